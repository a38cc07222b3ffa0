use base64ct::{Base64Unpadded, Encoding};
use saltspring::ErrorKind::*;
use saltspring::encrypt::*;
use saltspring::password::*;

use crate::common::kind;
use crate::fixtures::*;

fn sealing(keyring: &Keyring, mode: Sealing) -> DelegatingPasswordEncoder {
    cheap().sealing(keyring.clone(), mode).build().unwrap()
}

fn upgraded(encoder: &DelegatingPasswordEncoder, stored: &str) -> Option<String> {
    encoder.authenticate("pw", Some(stored)).unwrap().upgraded().map(str::to_owned)
}

#[test]
fn each_mode_reads_and_writes_what_it_says() {
    let keyring = Keyring::generate().unwrap();
    let [read, write, require] =
        [Sealing::Read, Sealing::Write, Sealing::Require].map(|mode| sealing(&keyring, mode));
    let (open, sealed) = (read.encode("pw").unwrap(), write.encode("pw").unwrap());
    assert!(open.starts_with("{argon2}") && sealed.starts_with("{sealed}v1$"));
    assert_eq!(sealed.len(), 11 + ((open.len() + 33) * 4).div_ceil(3));
    for encoder in [&read, &write, &require] {
        assert_eq!((upgraded(encoder, &sealed), encoder.upgrade_encoding(&sealed)), (None, false));
        assert_eq!(kind(encoder.verify("no", &sealed)), Mismatch);
        // An upgrade never takes a seal off.
        let weak = encoder.seal("{noop}pw").unwrap().unwrap();
        assert!(
            encoder
                .unseal(&upgraded(encoder, &weak).unwrap())
                .unwrap()
                .unwrap()
                .starts_with("{argon2}")
        );
    }
    assert_eq!(upgraded(&read, &open), None);
    assert!(write.upgrade_encoding(&open));
    assert_eq!(write.unseal(&upgraded(&write, &open).unwrap()), Ok(Some(open.clone())));
    assert_eq!(kind(require.verify("pw", &open)), NotSealed);
    assert_eq!(kind(require.authenticate("pw", Some(&open))), NotSealed);
    assert_eq!((write.seal(&sealed), write.unseal(&open)), (Ok(None), Ok(None)));
}

#[test]
fn rotation_needs_no_password_and_a_missing_key_is_no_mismatch() {
    let mut keyring = Keyring::generate().unwrap();
    let (before, old_id) = (sealing(&keyring, Sealing::Write), keyring.keyset().primary_id());
    let old = before.encode("pw").unwrap();
    crate::common::rotate(&mut keyring);
    let during = sealing(&keyring, Sealing::Write);
    crate::common::disable(&mut keyring, old_id);
    let after = sealing(&keyring, Sealing::Write);

    for new in [during.seal(&old).unwrap().unwrap(), upgraded(&during, &old).unwrap()] {
        assert_eq!(after.unseal(&new), before.unseal(&old));
        assert_eq!(kind(before.verify("pw", &new)), KeyUnavailable);
    }
    assert_eq!(kind(after.verify("pw", &old)), KeyUnavailable);
    let keyless = cheap().fallback(legacy::NoOpPasswordEncoder::insecure()).build().unwrap();
    assert_eq!(kind(keyless.verify(&old, &old)), KeyUnavailable);
    assert_eq!(kind(keyless.seal("{noop}pw")), KeyUnavailable);
    assert_eq!(
        keyless.inspect(&old).map(|info| (info.sealed, info.rating)),
        Ok((true, Rating::Unknown))
    );
}

#[test]
fn a_field_or_a_fallbacks_value_does_not_pass_as_a_hash() {
    let spring = Encryptors::standard("password", "deadbeef").unwrap();
    let keyring = with_text_fallback(Keyring::generate().unwrap(), spring.clone()).unwrap();
    for planted in [keyring.encrypt(b"{noop}pw"), spring.encrypt(b"{noop}pw")] {
        let stored = format!("{{sealed}}v1${}", Base64Unpadded::encode_string(&planted.unwrap()));
        assert!(matches!(
            kind(sealing(&keyring, Sealing::Require).verify("pw", &stored)),
            Decryption | KeyUnavailable
        ));
    }
}

#[test]
fn wrapping_keeps_the_seal_and_a_failed_rehash_still_seals() {
    let keyring = Keyring::generate().unwrap();
    let encoder = sealing(&keyring, Sealing::Write);
    let both = encoder.wrap(&encoder.seal("{noop}pw").unwrap().unwrap()).unwrap().unwrap();
    assert_eq!(encoder.inspect(&both).map(|info| (info.sealed, info.wrapped)), Ok((true, true)));
    assert!(encoder.matches("pw", &both));
    assert_eq!(kind(encoder.seal("not a hash")), UnknownFormat);
    assert_eq!(kind(encoder.seal(&format!("{{bcrypt}}$2a$17${}", ".".repeat(53)))), LimitExceeded);

    let encoder = encoder.to_builder().encode_with("bcrypt").build().unwrap();
    let (long, stored) = ("x".repeat(80), format!("{{noop}}{}", "x".repeat(80)));
    let verified = encoder.authenticate(long, Some(&stored)).unwrap();
    assert!(verified.upgrade_error().is_some());
    assert_eq!(encoder.unseal(verified.upgraded().unwrap()), Ok(Some(stored)));
}

#[test]
fn a_seal_is_known_whoever_reads_the_hash_inside() {
    let keyring = Keyring::generate().unwrap();
    let builder = writing("probe", Probe::default()).to_builder();
    let encoder = builder.sealing(keyring.clone(), Sealing::Write).build().unwrap();
    let stored = encoder.encode("pw").unwrap();
    assert!(encoder.inspect(&stored).unwrap().sealed);
    assert_eq!(sealing(&keyring, Sealing::Write).reseal(&stored), Ok(None));
}

#[test]
fn a_lock_inside_a_seal_is_no_password() {
    let keyring = Keyring::generate().unwrap();
    let inside = keyring.encrypt_with_context(b"*LOCKED*", b"saltspring sealed hash v1").unwrap();
    let stored = format!("{{sealed}}v1${}", Base64Unpadded::encode_string(&inside));
    let builder = cheap().fallback(legacy::NoOpPasswordEncoder::insecure());
    let encoder = builder.sealing(keyring, Sealing::Read).build().unwrap();
    assert_eq!(kind(encoder.verify("*LOCKED*", &stored)), Locked);
}
