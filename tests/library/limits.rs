//! Each limit at its edge. `inspect` applies the same check as a login, without the work.

use saltspring::ErrorKind::*;
use saltspring::password::*;

use crate::common::{assert_says, kind};
use crate::fixtures::*;

#[track_caller]
fn assert_edge(within: &str, over: &str) {
    let encoder = cheap().build().unwrap();
    assert_eq!(encoder.inspect(within).unwrap().over_limit, None, "{within}");
    assert!(encoder.inspect(over).unwrap().over_limit.is_some(), "{over}");
    assert_eq!(kind(encoder.verify("pw", over)), LimitExceeded);
    assert_eq!(kind(encoder.authenticate("pw", Some(over))), LimitExceeded);
    assert_eq!(kind(encoder.verify_batch(&[("pw", over)]).remove(0)), LimitExceeded);
    assert_eq!(kind(encoder.wrap(over)), LimitExceeded);
}

/// Base64 of 32 bytes.
const KEY: &str = "AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA";

#[test]
fn the_default_costs() {
    let bcrypt = |cost| format!("{{bcrypt}}$2a${cost}${}", ".".repeat(53));
    assert_edge(&bcrypt(16), &bcrypt(17));
    let argon2 = |m: u32, t: u32| format!("$argon2id$v=19$m={m},t={t},p=1${KEY}${KEY}");
    let wrapped = |old| format!("{{wrapped}}v1${old}$${}", argon2(8, 1));
    for label in ["{argon2}", "{wrapped}v1$plain$0$0$$"] {
        let stored = |m, t| format!("{label}{}", argon2(m, t));
        assert_edge(&stored(2 << 20, 1), &stored((2 << 20) + 1, 1));
        assert_edge(&stored(1 << 20, 8), &stored(1 << 20, 9));
        assert_edge(&stored(8, 1 << 20), &stored(u32::MAX, u32::MAX));
    }
    let scrypt = |settings| format!("{{scrypt}}${settings}$AAAA${KEY}");
    assert_edge(&scrypt("150801"), &scrypt("150901"));
    assert_edge(&scrypt("150804"), &scrypt("150805"));
    assert_edge(&scrypt("1ffff"), &scrypt("3fffff"));
    assert_edge(&wrapped("pbkdf2-sha1$10000000$40"), &wrapped("pbkdf2-sha1$10000000$41"));
    assert_edge(&wrapped("md5-salt-last$20000000$16"), &wrapped("md5-salt-last$20000001$16"));
}

#[cfg(feature = "foreign")]
#[test]
fn the_foreign_costs() {
    let dots = |count| ".".repeat(count);
    let sha = |rounds: u32| format!("$5$rounds={rounds}$salt${}", dots(43));
    assert_edge(&sha(20_000_000), &sha(20_000_001));
    assert_edge(&format!("$P$M{}", dots(30)), &format!("$P$N{}", dots(30)));
    let django = |rounds: u32| format!("pbkdf2_sha256${rounds}$salt${KEY}=");
    assert_edge(&django(20_000_000), &django(20_000_001));
    let yescrypt = |settings| format!("$y${settings}$....${}", dots(43));
    assert_edge(&yescrypt("jGT"), &yescrypt("jHT"));
    assert_edge(&yescrypt("jGT/0"), &yescrypt("jGT/1"));
    assert_edge(&yescrypt("jGT.0"), &yescrypt("jGT.1"));
    // A tiny table, but buffers of r times p blocks, or yescrypt's 12 KiB for each of p.
    let scrypt = |r: u32, p: u32| format!("$scrypt$ln=1,r={r},p={p}$AAAA${KEY}");
    assert_edge(&scrypt(3_000_000, 1), &scrypt(3_400_000, 1));
    assert_edge(&scrypt(1, 8000), &scrypt(1, 9000));
    let small = cheap().limits(Limits::default().max_memory_bytes(1 << 20)).build().unwrap();
    assert_eq!(small.memory_cost(Some(&yescrypt("j7."))), 128 << 10);
    assert_eq!(kind(small.verify("pw", &yescrypt("j7..l."))), LimitExceeded);
}

#[test]
fn settings_that_no_primitive_takes_are_malformed() {
    let encoder = cheap().build().unwrap();
    let argon2 = |settings, salt: usize, hash: usize| {
        format!("{{argon2}}$argon2id${settings}${}${}", &KEY[..salt], &KEY[..hash])
    };
    assert_eq!(kind(encoder.verify("pw", &argon2("v=19$m=16,t=1,p=2", 11, 11))), Mismatch);
    let mut bad = vec![argon2("v=19$m=8,t=1,p=1", 10, 11), argon2("v=19$m=8,t=1,p=1", 11, 10)];
    bad.extend(
        [
            "v=19$m=15,t=1,p=2",
            "v=19$m=8,t=0,p=1",
            "v=19$m=8,t=1,p=0",
            "v=18$m=8,t=1,p=1",
            "v=19$m=8,t=1",
            "v=19$m=8,m=8,t=1",
            "v=19$m=+8,t=1,p=1",
            "v=19$m=8,t=1,p=1,data=AA",
            "v=19$m=4294967296,t=1,p=1",
            "v=19$m=4294967295,t=1,p=16777216",
        ]
        .map(|settings| argon2(settings, 11, 11)),
    );
    bad.extend(
        ["801", "40001", "40800", "400801", "+40801"]
            .map(|settings| format!("{{scrypt}}${settings}$AAAA${KEY}")),
    );
    bad.extend(
        [
            "md5-salt-last$0$16$",
            "md5-salt-last$1$15$",
            "pbkdf2-sha1$0$20$",
            "pbkdf2-sha1$1$7$",
            "pbkdf2-sha1$1$65536$",
            "bcrypt$4$23$AAAA",
            "bcrypt$4$24$AAAAAAAAAAAAAAAAAAAAAA",
            "plain$0$0$AAAA",
            "plain$0$9$",
            "plain$1$0$",
            "rot13$1$16$",
        ]
        .map(|old| format!("{{wrapped}}v1${old}$$argon2id$v=19$m=8,t=1,p=1${KEY}${KEY}")),
    );
    for stored in bad {
        assert_eq!(kind(encoder.inspect(&stored)), MalformedHash, "{stored}");
    }
}

#[test]
fn lengths() {
    let encoder = cheap().build().unwrap();
    let longest = "x".repeat(4096);
    assert!(encoder.matches(&longest, &encoder.encode(&longest).unwrap()));
    assert!(encoder.matches(&longest[6..], &format!("{{noop}}{}", &longest[6..])));
    assert_eq!(
        kind(encoder.verify(&longest[5..], &format!("{{noop}}{}", &longest[5..]))),
        LimitExceeded
    );
    // What could not be read back is not written.
    assert_eq!(kind(cheap().encode_with("noop").build().unwrap().encode(&longest)), LimitExceeded);

    let tight = cheap()
        .limits(Limits::default().max_password_bytes(3).max_stored_bytes(9))
        .build()
        .unwrap();
    assert!(tight.matches("abc", "{noop}abc"));
    assert_says(tight.verify("abcd", "{noop}abc"), "4 bytes, over the limit of 3");
    assert_says(tight.verify("abc", "{noop}abcd"), "10, over the limit of 9");
}

#[test]
fn limits_can_be_lowered_but_an_encoder_reads_what_it_writes() {
    let none = Limits::default();
    type Encoder = Box<dyn PasswordEncoder>;
    let cases: [(Limits, Encoder, Encoder); 3] = [
        (none.clone().max_bcrypt_cost(0), Box::new(bcrypt(4)), Box::new(bcrypt(5))),
        (none.clone().max_memory_bytes(0), Box::new(argon2(8, 2)), Box::new(argon2(9, 1))),
        (none.clone().max_memory_work_bytes(0), Box::new(scrypt(4, 1)), Box::new(scrypt(4, 2))),
    ];
    for (limits, own, costlier) in cases {
        let encoder = writing("x", own).to_builder().limits(limits).build().unwrap();
        assert!(encoder.matches("pw", &encoder.encode("pw").unwrap()));
        assert_eq!(
            kind(encoder.verify("pw", &format!("{{x}}{}", costlier.encode("pw").unwrap()))),
            LimitExceeded
        );
    }
    let encoder =
        writing("x", pbkdf2(5)).to_builder().limits(none.clone().max_rounds(4)).build().unwrap();
    let stored = encoder.encode("pw").unwrap();
    assert!(encoder.matches("pw", &stored));
    assert_eq!(kind(encoder.wrap(&stored)), LimitExceeded);

    let read_only = format!("{{pbkdf2}}{}", "0".repeat(80));
    assert_eq!(kind(encoder.verify("pw", &read_only)), LimitExceeded);

    let wrapping = cheap().limits(none.clone().max_memory_bytes(0)).build().unwrap();
    assert!(wrapping.matches("pw", &wrapping.wrap("{noop}pw").unwrap().unwrap()));

    // An encoder's own limits hold alone, and inside a delegating encoder that sets none.
    let strict = bcrypt(4).to_builder().limits(none.max_bcrypt_cost(4)).build().unwrap();
    let costlier = bcrypt(5).encode("pw").unwrap();
    assert_says(strict.verify("pw", &costlier), "of 5, over the limit of 4");
    assert_eq!(
        kind(
            cheap()
                .fallback(strict.clone())
                .encode_with_fallback()
                .build()
                .unwrap()
                .verify("pw", &costlier)
        ),
        LimitExceeded
    );
    assert_eq!(kind(writing("x", strict).verify("pw", &format!("{{x}}{costlier}"))), LimitExceeded);
}

#[test]
fn memory_costs_are_the_real_ones() {
    assert_eq!(DelegatingPasswordEncoder::recommended().memory_cost(None), 19 << 20);
    assert_eq!(ScryptPasswordEncoder::owasp().memory_cost(None), 128 << 20);
    assert_eq!(argon2(8, 1).memory_cost(Some(&argon2(100, 3).encode("pw").unwrap())), 100 << 10);
    assert_eq!(
        cheap().build().unwrap().memory_cost(Some(&format!("{{scrypt}}$e0801$AAAA${KEY}"))),
        16 << 20
    );
}

#[test]
fn limits_are_equal_if_their_figures_are() {
    let limits = |cost| Limits::default().max_bcrypt_cost(cost);
    assert!(limits(9) == limits(9) && limits(9) != limits(10));
}

#[cfg(feature = "foreign")]
#[test]
fn only_a_wrapped_hash_may_cost_what_wrapping_does() {
    let encoder = cheap().limits(Limits::default().max_memory_bytes(0)).build().unwrap();
    assert_eq!(kind(encoder.verify("pw", &argon2(8, 1).encode("pw").unwrap())), LimitExceeded);
}
