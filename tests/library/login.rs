//! A login, and the hash that it stores: a weak one is lifted, and neither time nor memory is lowered.

use saltspring::Error;
use saltspring::ErrorKind::*;
use saltspring::password::*;

use crate::common::kind;
use crate::fixtures::*;

#[test]
fn every_refusal_costs_one_verification_from_the_first_call() {
    let cases = [
        (None, Mismatch),
        (Some("{probe}probe:right"), Mismatch),
        (Some(""), Locked),
        (Some("!"), Locked),
        (Some("*"), Locked),
        (Some("!{probe}probe:right"), Locked),
        (Some("plain"), UnknownFormat),
        (Some("{bcrypt}$2a$10$cut"), MalformedHash),
        (Some("{probe}damaged"), MalformedHash),
        (Some("{sealed}v1$AAAA"), KeyUnavailable),
    ];
    for password in ["wrong", &"x".repeat(73), &"x".repeat(4096), "A decoy, 1 of a kind"] {
        for (stored, expected) in cases {
            let probe = Probe::default();
            let encoder = writing("probe", probe.clone());
            probe.take_calls();
            let error = encoder.authenticate(password, stored).unwrap_err();
            assert_eq!(error.kind(), expected, "{stored:?}");
            assert!(expected != Mismatch || error == Error::mismatch());
            assert_eq!(probe.take_calls(), [format!("verify {password}")], "{stored:?}");
        }
    }
}

#[test]
fn an_unknown_user_and_a_wrong_password_get_the_same_error_for_every_password() {
    for writer in hashing_encoders() {
        let encoder = writing("x", writer);
        let stored = encoder.encode("right").unwrap();
        for password in ["", "wrong", &"x".repeat(100), &"x".repeat(5000)] {
            assert_eq!(encoder.authenticate(password, None).unwrap_err(), Error::mismatch());
            assert_eq!(
                encoder.authenticate(password, Some(&stored)).unwrap_err(),
                Error::mismatch()
            );
        }
    }
    for stored in [None, Some("{probe}probe:a"), Some("{noop}a")] {
        assert_eq!(
            kind(writing("probe", Probe::default()).authenticate("unfit", stored)),
            Mismatch
        );
    }
    for stored in [None, Some("{probe}probe:a")] {
        assert_eq!(kind(writing("probe", Probe::default()).authenticate("outage", stored)), System);
    }
    // Here the decoy's digest is empty, and so is matched.
    let lenient = cheap().encode_with("noop").allow_empty_password(true).build().unwrap();
    assert_eq!(kind(lenient.authenticate("", None)), Mismatch);
    assert_eq!(kind(lenient.authenticate("", Some(""))), Locked);
}

/// Whether a login under `new` replaces what `old` wrote, under the same id and under another.
fn upgrades(
    old: impl PasswordEncoder + Clone + 'static,
    new: impl PasswordEncoder + 'static,
) -> [bool; 2] {
    let encoder = writing("new", new).to_builder().encoder("old", old.clone()).build().unwrap();
    ["new", "old"].map(|id| {
        let stored = format!("{{{id}}}{}", old.encode("pw").unwrap());
        let verified = encoder.authenticate("pw", Some(&stored)).ok();
        let upgraded = verified.as_ref().and_then(Verified::upgraded);
        assert!(
            upgraded.is_none_or(|new| encoder.matches("pw", new) && !encoder.upgrade_encoding(new))
        );
        upgraded.is_some()
    })
}

#[test]
fn an_upgrade_is_never_cheaper_within_one_algorithm() {
    assert_eq!(upgrades(bcrypt(4), bcrypt(5)), [true, true]);
    assert_eq!(upgrades(bcrypt(5), bcrypt(5)), [false, true]);
    assert_eq!(upgrades(bcrypt(6), bcrypt(5)), [false, false]);
    assert_eq!(upgrades(argon2(16, 3), argon2(64, 2)), [true, true]);
    assert_eq!(upgrades(argon2(80, 1), argon2(64, 2)), [false, false]);
    assert_eq!(upgrades(argon2(32, 5), argon2(64, 2)), [false, false]);
    assert_eq!(upgrades(scrypt(8, 1), scrypt(16, 2)), [true, true]);
    assert_eq!(upgrades(scrypt(64, 1), scrypt(16, 2)), [false, false]);
    assert!(upgrades(pbkdf2(10), pbkdf2(10))[1] && !upgrades(pbkdf2(11), pbkdf2(10))[1]);
    let sha1 =
        |rounds| pbkdf2(rounds).to_builder().algorithm(Pbkdf2Algorithm::Sha1).build().unwrap();
    assert!(upgrades(sha1(14), pbkdf2(6))[1] && !upgrades(sha1(15), pbkdf2(6))[1]);
    assert!(upgrades(bcrypt(6), argon2(8, 1))[1]);
}

#[test]
fn upgrades_can_be_turned_off() {
    let encoder = cheap().upgrades(false).build().unwrap();
    assert_eq!(encoder.authenticate("pw", Some("{noop}pw")).unwrap().upgraded(), None);
    assert!(encoder.upgrade_encoding("{noop}pw"));
}

#[test]
fn a_failed_upgrade_does_not_fail_the_login() {
    let long = "x".repeat(100);
    let stored = format!("{{bcrypt}}{}", bcrypt(4).encode(&long[..72]).unwrap());
    let verified = DelegatingPasswordEncoder::spring().authenticate(&long, Some(&stored)).unwrap();
    assert_eq!(
        (verified.upgraded(), verified.upgrade_error().map(Error::kind)),
        (None, Some(InvalidPassword))
    );

    for (password, cause) in [("no upgrade", Other), ("panic", Panicked)] {
        let verified = writing("probe", Probe::default())
            .authenticate(password, Some(&format!("{{noop}}{password}")))
            .unwrap();
        assert_eq!(
            (verified.upgraded(), verified.upgrade_error().map(Error::kind)),
            (None, Some(cause))
        );
    }
}

/// The cost that a login gives `stored`, after which the next login must leave it alone.
fn lifted(encoder: &DelegatingPasswordEncoder, stored: &str) -> Option<String> {
    let verified = encoder.authenticate("pw", Some(stored)).unwrap();
    let new = verified.upgraded()?;
    assert_eq!(encoder.authenticate("pw", Some(new)).unwrap().upgraded(), None);
    let info = encoder.inspect(new).unwrap();
    assert_eq!(info.rating, Rating::MeetsMinimum);
    Some(info.cost)
}

#[test]
fn argon2_keeps_its_time_and_its_memory() {
    let encoder = DelegatingPasswordEncoder::recommended();
    let lift =
        |m, t| lifted(&encoder, &format!("{{argon2}}{}", argon2(m, t).encode("pw").unwrap()));
    assert_eq!(lift(4096, 10).unwrap(), "m=19456,t=3,p=1");
    assert_eq!(lift(20_000, 1).unwrap(), "m=20000,t=2,p=1");
    assert_eq!(lift(7168, 6), None, "it meets the minimum, and takes longer");
}

#[test]
fn argon2d_is_lifted_at_the_writers_own_cost() {
    let params = ::argon2::Params::new(19456, 2, 1, Some(9)).unwrap();
    let mut digest = [0; 9];
    ::argon2::Argon2::new(::argon2::Algorithm::Argon2d, Default::default(), params)
        .hash_password_into_with_memory(
            b"pw",
            &[0; 9],
            &mut digest,
            vec![::argon2::Block::new(); 19456],
        )
        .unwrap();
    let digest = <base64ct::Base64 as base64ct::Encoding>::encode_string(&digest);
    let stored = format!("{{argon2}}$argon2d$v=19$m=19456,t=2,p=1$AAAAAAAAAAAA${digest}");
    assert_eq!(
        lifted(&DelegatingPasswordEncoder::recommended(), &stored).unwrap(),
        "m=19456,t=2,p=1"
    );
}

#[test]
fn scrypt_keeps_its_memory() {
    let stored = format!("{{scrypt}}{}", scrypt(1 << 14, 1).encode("pw").unwrap());
    assert_eq!(
        lifted(&writing("scrypt", scrypt(1 << 13, 10)), &stored).unwrap(),
        "N=16384,r=8,p=10"
    );
}

#[test]
fn a_lift_never_writes_what_the_limits_would_refuse() {
    let limits = Limits::default().max_memory_work_bytes(40 << 20);
    let encoder = DelegatingPasswordEncoder::builder().limits(limits).build().unwrap();
    let stored = format!("{{argon2}}{}", argon2(4096, 10).encode("pw").unwrap());
    let verified = encoder.authenticate("pw", Some(&stored)).unwrap();
    assert_eq!(verified.upgraded(), None);
    assert_eq!(verified.upgrade_error().map(|error| error.kind()), Some(LimitExceeded));
}
