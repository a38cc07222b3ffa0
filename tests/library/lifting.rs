//! A login lifts a hash that is below OWASP's minimum, and lowers neither its time nor its memory.

use saltspring::ErrorKind::*;
use saltspring::password::*;

use crate::fixtures::*;

/// The cost that a login gives `stored`, after which the next login must leave it alone.
fn lifted(encoder: &DelegatingPasswordEncoder, stored: &str) -> Option<String> {
    let verified = encoder.authenticate("pw", Some(stored)).unwrap();
    let new = verified.upgraded()?;
    assert_eq!(encoder.authenticate("pw", Some(new)).unwrap().upgraded(), None);
    let info = encoder.inspect(new).unwrap();
    assert_eq!(info.standing, Standing::MeetsMinimum);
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
