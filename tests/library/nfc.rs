//! Normalising new passwords.

use saltspring::ErrorKind::*;
use saltspring::password::*;
use saltspring::pool::PasswordPool;

use crate::common::kind;
use crate::fixtures::*;

const COMPOSED: &str = "caf\u{e9}";
const DECOMPOSED: &str = "cafe\u{301}";

fn normalising(encoder: &DelegatingPasswordEncoder) -> DelegatingPasswordEncoder {
    encoder.to_builder().normalize_nfc(true).build().unwrap()
}

/// The answer of every way to check a password, which must agree.
fn accepts(encoder: &DelegatingPasswordEncoder, password: &str, stored: &str) -> bool {
    let pool = PasswordPool::builder(encoder.clone()).workers(1).build().unwrap();
    let burst =
        [password, "wrong e\u{301}", password].map(|pw| pool.authenticate(pw, Some(stored)));
    let burst = burst.map(|reply| reply.wait().is_ok());
    let batch = encoder.verify_batch(&[(password, stored), ("wrong", stored)]);
    let answer = encoder.matches(password, stored);
    assert_eq!(burst, [answer, false, answer]);
    assert_eq!([batch[0].is_ok(), batch[1].is_ok()], [answer, false]);
    assert_eq!(encoder.authenticate(password, Some(stored)).is_ok(), answer);
    answer
}

#[test]
fn new_hashes_take_either_spelling_and_old_ones_still_match() {
    for plain in
        [cheap().build().unwrap(), writing("bcrypt", bcrypt(4)), writing("own", Probe::default())]
    {
        let nfc = normalising(&plain);
        let new = nfc.encode(DECOMPOSED).unwrap();
        assert!(accepts(&nfc, COMPOSED, &new) && accepts(&nfc, DECOMPOSED, &new));
        assert!(accepts(&plain, COMPOSED, &new) && !accepts(&plain, DECOMPOSED, &new));
        assert!(!accepts(&nfc, "cafe", &new));
        assert!(accepts(&nfc, DECOMPOSED, &plain.encode(DECOMPOSED).unwrap()));
    }
    let nfc = normalising(&cheap().build().unwrap());
    assert!(nfc.matches_bytes(b"\xff", &nfc.encode_bytes(b"\xff").unwrap()));
}

#[test]
fn an_upgrade_is_normalised() {
    let nfc = normalising(&cheap().build().unwrap());
    let verified = nfc.authenticate(DECOMPOSED, Some(&format!("{{noop}}{DECOMPOSED}"))).unwrap();
    let new = verified.upgraded().unwrap();
    assert!(accepts(&nfc, COMPOSED, new) && accepts(&nfc, DECOMPOSED, new));
}

#[test]
fn the_number_of_tries_depends_on_the_password_alone() {
    let probe = Probe::default();
    let nfc = normalising(&writing("probe", probe.clone()));
    for (password, tries) in [(COMPOSED, 1), (DECOMPOSED, 2)] {
        for stored in [None, Some("{probe}probe:other"), Some("!")] {
            probe.take_calls();
            assert!(nfc.authenticate(password, stored).is_err());
            assert_eq!(probe.take_calls().len(), tries);
        }
    }
}

#[test]
fn a_password_that_grows_past_the_encoder_is_refused() {
    // Three bytes that NFC makes six.
    let grows = "\u{958}".repeat(13);
    assert_eq!(kind(normalising(&writing("bcrypt", bcrypt(4))).encode(&grows)), InvalidPassword);
    let limited = cheap().limits(Limits::default().max_password_bytes(39)).normalize_nfc(true);
    assert_eq!(kind(limited.build().unwrap().encode(&grows)), InvalidPassword);
}

#[test]
fn a_spelling_over_the_limit_is_not_tried() {
    let probe = Probe::default();
    let builder = normalising(&writing("probe", probe.clone())).to_builder();
    let limited = builder.limits(Limits::default().max_password_bytes(39)).build().unwrap();
    probe.take_calls();
    assert_eq!(kind(limited.authenticate("\u{958}".repeat(13), None)), Mismatch);
    assert_eq!(probe.take_calls().len(), 1);
}

#[cfg(feature = "serde")]
#[test]
fn the_settings_turn_it_on() {
    let settings = saltspring::Settings::from_toml("normalize_nfc = true\nweak_ids = ['noop']");
    assert!(settings.unwrap().encoder().matches(DECOMPOSED, &format!("{{noop}}{COMPOSED}")));
}
