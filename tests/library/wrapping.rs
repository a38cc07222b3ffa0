use saltspring::ErrorKind::*;
use saltspring::password::legacy::*;
use saltspring::password::*;

use crate::common::{kind, vectors};
use crate::fixtures::*;

#[test]
fn every_weak_vector_wraps_and_becomes_a_plain_hash_at_login() {
    let encoder = cheap().build().unwrap();
    let reader = DelegatingPasswordEncoder::insecure_for_tests();
    let spring = vectors("spring-passwords").into_iter();
    let mut rows: Vec<_> = spring
        .filter(|row| row.0["encoder"]["type"] == "delegating" && row.text("want") == "match")
        .collect();
    if cfg!(feature = "foreign") {
        rows.extend(vectors("foreign-hashes"));
    }
    for row in rows {
        let (password, old) = (row.text("password"), row.text("encoded"));
        let info = encoder.inspect(old).unwrap();
        let is_memory_hard =
            info.algorithm.starts_with("argon2") || info.algorithm.ends_with("scrypt");
        let is_due = !is_memory_hard && info.cost != "cost=10";
        let new = encoder.wrap(old).unwrap();
        assert_eq!((new.is_some(), info.wrappable), (is_due, is_due), "{old}");
        let Some(new) = new else { continue };

        let tail = old.trim_end().trim_end_matches('=');
        let is_ldap = info.format.contains("ldap");
        assert!(
            !new.contains(password)
                && (is_ldap || !new.contains(tail.get(tail.len() - 10..).unwrap_or(password)))
        );
        assert_eq!(encoder.wrap(&new), Ok(None));
        assert!(reader.inspect(&new).unwrap().wrapped && reader.upgrade_encoding(&new));
        assert_eq!(kind(reader.verify(&format!("?{password}"), &new)), Mismatch);
        let verified = reader.authenticate(password, Some(&new)).unwrap();
        assert!(verified.upgraded().unwrap().starts_with("{argon2}"));
    }
}

#[test]
fn the_old_digest_is_not_a_password() {
    let encoder = cheap().build().unwrap();
    let digest = "5f4dcc3b5aa765d61d8327deb882cf99";
    let new = encoder.wrap(&format!("{{MD5}}{digest}")).unwrap().unwrap();
    assert!(new.starts_with("{wrapped}v1$md5-salt-last$1$16$$$argon2id$"), "{new}");
    assert!(
        !encoder.matches(digest, &new)
            && !encoder.matches_bytes(&const_hex::decode(digest).unwrap(), &new)
    );
    assert!(
        encoder
            .wrap("{noop}seven!!")
            .unwrap()
            .unwrap()
            .starts_with("{wrapped}v1$plain$0$0$$$argon2id$")
    );
}

#[test]
fn a_site_secret_is_needed_but_not_stored() {
    let peppered =
        |secret| StandardPasswordEncoder::insecure().to_builder().secret(secret).build().unwrap();
    let with_id = |secret| writing("old", peppered(secret));
    let as_fallback =
        |secret| cheap().fallback(peppered(secret)).encode_with_fallback().build().unwrap();
    for make in [&with_id as &dyn Fn(&'static str) -> DelegatingPasswordEncoder, &as_fallback] {
        let encoder = make("pepper");
        let new = encoder.wrap(&encoder.encode("pw").unwrap()).unwrap().unwrap();
        assert!(encoder.matches("pw", &new));
        assert_eq!(new.split('$').nth(4).unwrap().len(), 11, "the salt's 8 bytes alone");
        assert_eq!(kind(make("another").verify("pw", &new)), Mismatch);
        assert_eq!(kind(make("").verify("pw", &new)), KeyUnavailable);
        assert_eq!(kind(cheap().build().unwrap().verify("pw", &new)), KeyUnavailable);
    }
}

#[test]
fn the_documented_maximum_length_holds() {
    let id = "x".repeat(64);
    let widest = |salt| {
        pbkdf2(1).to_builder().secret("s").salt_length(salt).hash_length(1000).build().unwrap()
    };
    let wrap = |salt| {
        let encoder = DelegatingPasswordEncoder::builder()
            .encoder(&id, widest(salt))
            .encode_with(&id)
            .build()
            .unwrap();
        encoder.wrap(&encoder.encode("pw").unwrap())
    };
    // The longest name has 7 more characters than this one, and a cost 9 more digits.
    assert!(wrap(128).unwrap().unwrap().len() + 7 + 9 <= 405);
    assert_eq!(kind(wrap(129)), LimitExceeded);
}

#[test]
fn a_wraps_settings_are_checked_without_its_digest() {
    let encoder = |memory_kib| {
        let wrapper = saltspring::password::Argon2PasswordEncoder::builder()
            .memory_kib(memory_kib)
            .build()
            .unwrap();
        DelegatingPasswordEncoder::builder().allow_weak_ids().wrap_with(wrapper).build().unwrap()
    };
    let salted = |salt: &str, digit: &str| format!("{{MD5}}{{{salt}}}{}", digit.repeat(32));
    let new = encoder(8).wrap(&salted("a", "1")).unwrap().unwrap();
    let passes = |memory, old: String| encoder(memory).check_wrap_settings(&old, &new).is_ok();
    assert!(passes(8, salted("a", "1")) && passes(8, salted("a", "2")));
    assert!(!passes(16, salted("a", "1")) && !passes(8, salted("b", "1")));
}

#[test]
fn an_old_digest_has_at_most_65535_bytes() {
    let encoder = writing("x", pbkdf2(1));
    let wrapped = encoder.wrap(&encoder.encode("pw").unwrap()).unwrap().unwrap();
    let inspect = |length| encoder.inspect(&wrapped.replacen("$32$", length, 1));
    assert!(inspect("$65535$").is_ok());
    assert_eq!(kind(inspect("$65536$")), MalformedHash);
}

#[test]
fn twice_the_memory_halves_the_threads() {
    let threads = |kib| {
        let encoder = cheap().wrap_with(argon2(kib, 1)).build().unwrap();
        encoder.max_wrapping_threads().unwrap()
    };
    assert!(threads(2048) > 1);
    assert_eq!(threads(1024) / 2, threads(2048));
}
