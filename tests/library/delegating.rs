use saltspring::ErrorKind::*;
use saltspring::password::legacy::NoOpPasswordEncoder;
use saltspring::password::*;

use crate::common::{assert_says, kind, vectors};
use crate::fixtures::*;

#[test]
fn recommended_reads_the_strong_ids_alone() {
    let encoder = DelegatingPasswordEncoder::recommended();
    for row in vectors("spring-passwords").iter().filter(|row| row.text("password") == "myPassword")
    {
        let Some(id) = row.text("note").strip_prefix("default id ") else { continue };
        let stored = row.text("encoded");
        if ["bcrypt", "argon2", "scrypt", "pbkdf2"].iter().any(|strong| id.starts_with(strong)) {
            assert!(encoder.matches("myPassword", stored));
        } else {
            assert_says(encoder.verify("myPassword", stored), &format!("allow_weak_id({id:?})"));
            assert!(
                encoder
                    .to_builder()
                    .allow_weak_id(id)
                    .build()
                    .unwrap()
                    .matches("myPassword", stored)
            );
        }
    }
    assert!(DelegatingPasswordEncoder::spring().matches("pw", &encoder.encode("pw").unwrap()));
}

#[test]
fn errors_give_advice() {
    let (spring, bare) = (DelegatingPasswordEncoder::spring(), bcrypt(4).encode("pw").unwrap());
    assert_says(spring.verify("pw", &bare), "put {bcrypt} before it");
    assert_says(spring.verify("pw", &argon2(8, 1).encode("pw").unwrap()), "put {argon2} before it");
    assert_says(spring.verify("pw", &format!("{{BCRYPT}}{bare}")), "should start with {bcrypt}");
    assert_says(spring.verify("pw", "{nope}x"), "its id has no encoder");
    assert_says(spring.verify("pw", &format!("{{bcrypt}}{}", bare.replace("$2a", "$2x"))), "$2x$");
    for row in
        vectors("spring-passwords").iter().filter(|row| row.text("note").starts_with("cut short"))
    {
        assert_says(spring.verify(row.text("password"), row.text("encoded")), "too narrow");
    }
}

#[test]
fn the_fallback_gets_the_whole_unmapped_value() {
    let encoder = cheap().fallback(NoOpPasswordEncoder::insecure()).build().unwrap();
    for stored in ["plain", "{unknown}text", "!bang", "*star", "!{unknown}text"] {
        assert!(encoder.matches(stored, stored) && encoder.upgrade_encoding(stored));
    }
    assert!(!encoder.matches("{noop}x", "{noop}x"));
    for lock in [
        "!",
        "*",
        "!!",
        "*LK*",
        "!$6$salt$hash",
        "*LK*$6$salt$hash",
        "!{noop}x",
        "!{sealed}x",
        "!{wrapped}x",
        " ",
    ] {
        assert_eq!(kind(encoder.verify(lock, lock)), Locked, "{lock}");
    }
}

#[test]
fn a_table_without_ids_can_be_written_too() {
    let encoder = cheap().fallback(bcrypt(5)).encode_with_fallback().build().unwrap();
    let old = bcrypt(4).encode("pw").unwrap();
    let new = encoder.authenticate("pw", Some(&old)).unwrap().upgraded().unwrap().to_owned();
    assert!(new.starts_with("$2a$05$") && encoder.matches("pw", &new));
    assert!(!encoder.upgrade_encoding(&new) && encoder.upgrade_encoding("{noop}pw"));
}

#[test]
fn delimiters_and_ids_can_be_replaced() {
    for (prefix, suffix) in [("[", "]"), ("", ":"), ("<<", ">>"), ("*", "#")] {
        let builder = cheap().id_delimiters(prefix, suffix).encoder("mine", Probe::default());
        let encoder = builder.encode_with("mine").remove("bcrypt").build().unwrap();
        let stored = encoder.encode("pw").unwrap();
        assert_eq!(stored, format!("{prefix}mine{suffix}probe:pw"));
        assert!(encoder.matches("pw", &stored) && !encoder.matches("pw", "{noop}pw"));
        assert!(
            encoder
                .matches("pw", &encoder.wrap(&format!("{prefix}noop{suffix}pw")).unwrap().unwrap())
        );
        assert!(
            encoder
                .inspect(&format!("{prefix}bcrypt{suffix}{}", bcrypt(4).encode("pw").unwrap()))
                .is_err()
        );
    }
}

#[test]
fn a_mistaken_builder_is_refused() {
    let with_id = |id: &str| cheap().encoder(id, bcrypt(4));
    for builder in [
        cheap().encode_with("missing"),
        cheap().remove("argon2"),
        cheap().remove("typo"),
        cheap().allow_weak_id("md5"),
        cheap().encode_with_fallback(),
        cheap().id_delimiters("{", ""),
        cheap().id_delimiters("$", "$"),
        with_id(""),
        with_id("a}b"),
        with_id("a{b"),
        with_id("sealed"),
        with_id("wrapped"),
        with_id(&"x".repeat(65)),
    ] {
        assert_eq!(kind(builder.build()), InvalidConfig);
    }
    assert_says(cheap().encode_with("missing").build(), "no encoder has the id \"missing\"");
}

#[test]
fn rating_follows_owasps_tables() {
    use Rating::*;
    let encoder = cheap().build().unwrap();
    let rating = |stored: String| encoder.inspect(&stored).unwrap().rating;
    let argon2 = |variant, m: u32, t| {
        rating(format!("{{argon2}}$argon2{variant}$v=19$m={m},t={t},p=1$AAAAAAAAAAA$AAAAAAAAAAA"))
    };
    for (m, t) in [(47104, 1), (19456, 2), (12288, 3), (9216, 4), (7168, 5)] {
        assert_eq!(
            [argon2("id", m, t), argon2("id", m - 1, t), argon2("d", m, t)],
            [MeetsMinimum, BelowMinimum, BelowMinimum]
        );
        assert_eq!(argon2("i", m, t) == MeetsMinimum, t >= 3);
    }
    let scrypt = |log_n: u32, p: u32| {
        rating(format!("{{scrypt}}${log_n:x}08{p:02x}$AAAA${}", "A".repeat(43)))
    };
    for (log_n, p) in [(17, 1), (16, 2), (15, 3), (14, 5), (13, 10)] {
        assert_eq!([scrypt(log_n, p), scrypt(log_n - 1, p)], [MeetsMinimum, BelowMinimum]);
    }
    let bcrypt = |cost| rating(format!("{{bcrypt}}$2a${cost}${}", ".".repeat(53)));
    assert_eq!(
        [bcrypt("10"), bcrypt("09"), rating("{noop}x".into())],
        [MeetsMinimum, BelowMinimum, Weak]
    );
    assert_eq!(rating(format!("{{pbkdf2@SpringSecurity_v5_8}}{}", "0".repeat(96))), BelowMinimum);
    assert_eq!(writing("probe", Probe::default()).inspect("{probe}x").unwrap().rating, Unknown);
}

#[test]
fn a_label_that_is_no_id_does_not_decide_an_upgrade() {
    let ldap = saltspring::password::legacy::LdapShaPasswordEncoder::insecure();
    let builder = DelegatingPasswordEncoder::insecure_for_tests().to_builder();
    let encoder = builder.fallback(ldap).encode_with_fallback().build().unwrap();
    assert!(!encoder.upgrade_encoding(&encoder.encode("pw").unwrap()));

    #[cfg(feature = "foreign")]
    {
        let encoder = cheap().build().unwrap();
        let ldaps = encoder.encode("pw").unwrap().replace("{argon2}", "{ARGON2}");
        assert!(encoder.matches("pw", &ldaps) && encoder.upgrade_encoding(&ldaps));
    }
}
