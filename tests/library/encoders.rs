//! One conformance suite over every encoder, then what is particular to each.

use saltspring::ErrorKind::*;
use saltspring::keygen::KeyGenerators;
use saltspring::password::legacy::*;
use saltspring::password::*;

use crate::common::{assert_says, kind};
use crate::fixtures::*;

fn every_encoder() -> Vec<Box<dyn PasswordEncoder>> {
    let mut all = hashing_encoders();
    all.push(Box::new(NoOpPasswordEncoder::insecure()));
    all
}

#[test]
fn the_right_password_matches_and_no_other() {
    for encoder in every_encoder() {
        for password in ["a", "correct horse", " padded ", "пароль-🔑", "nul\0inside", "{noop}$2a$"]
        {
            let stored = encoder.encode(password).unwrap();
            assert!(
                encoder.matches(password, &stored)
                    && encoder.matches_bytes(password.as_bytes(), &stored)
            );
            assert!(!encoder.upgrade_encoding(&stored));
            for wrong in [&format!("{password}x"), &format!("x{password}"), "A", ""] {
                assert_eq!(kind(encoder.verify(wrong, &stored)), Mismatch);
                assert!(
                    !encoder.matches(wrong, &stored)
                        && !encoder.matches_bytes(wrong.as_bytes(), &stored)
                );
            }
        }
    }
}

#[test]
fn empty_and_oversized_input_is_refused() {
    for encoder in every_encoder() {
        let (stored, long) = (encoder.encode("password").unwrap(), "x".repeat(4097));
        assert_eq!(kind(encoder.encode("")), InvalidPassword);
        assert_eq!(kind(encoder.encode(&long)), InvalidPassword);
        assert_eq!(kind(encoder.verify(&long, &stored)), InvalidPassword);
        assert_eq!(kind(encoder.verify("password", &long)), LimitExceeded);
        assert!(!encoder.matches("", "") && !encoder.matches("password", ""));
    }
}

#[test]
fn salts_differ_and_any_bytes_are_a_password() {
    for encoder in hashing_encoders() {
        let stored = encoder.encode_bytes(b"\xff\xfe").unwrap();
        assert_ne!(stored, encoder.encode_bytes(b"\xff\xfe").unwrap());
        assert!(encoder.matches_bytes(b"\xff\xfe", &format!("{stored}  \r\n")));
        assert!(!encoder.matches_bytes(b"\xfe\xff", &stored));
        assert!(!encoder.matches(&stored, &stored));
    }
    assert_eq!(kind(NoOpPasswordEncoder::insecure().encode_bytes(b"\xff")), InvalidPassword);
}

#[test]
fn threads_share_one_encoder() {
    for encoder in &every_encoder() {
        std::thread::scope(|scope| {
            for thread in 0..4 {
                scope.spawn(move || {
                    let password = format!("thread {thread}");
                    let stored = encoder.encode(&password).unwrap();
                    assert!(
                        encoder.matches(&password, &stored) && !encoder.matches("thread", &stored)
                    );
                });
            }
        });
    }
}

#[test]
fn settings_out_of_range_are_refused() {
    let (argon2, scrypt) = (Argon2PasswordEncoder::builder, ScryptPasswordEncoder::builder);
    let pbkdf2 = Pbkdf2PasswordEncoder::builder;
    let md5 = || MessageDigestPasswordEncoder::insecure(DigestAlgorithm::Md5).to_builder();
    let mut kinds = vec![kind(md5().iterations(0).build()), kind(md5().salt_length(1001).build())];
    kinds.push(kind(LdapShaPasswordEncoder::insecure().to_builder().salt_length(1001).build()));
    kinds.extend(
        [3, 32].map(|strength| kind(BcryptPasswordEncoder::builder().strength(strength).build())),
    );
    kinds.extend(
        [
            argon2().memory_kib(15).parallelism(2),
            argon2().iterations(0),
            argon2().parallelism(0),
            argon2().salt_length(7),
            argon2().hash_length(7),
        ]
        .map(|builder| kind(builder.build())),
    );
    kinds.extend(
        [
            scrypt().cpu_cost(1),
            scrypt().cpu_cost(1000),
            scrypt().block_size(1),
            scrypt().block_size(256),
            scrypt().parallelism(256),
            scrypt().salt_length(0),
            scrypt().key_length(7),
        ]
        .map(|builder| kind(builder.build())),
    );
    kinds.extend(
        [pbkdf2().iterations(0), pbkdf2().salt_length(0), pbkdf2().hash_length(7)]
            .map(|builder| kind(builder.build())),
    );
    assert!(kinds.iter().all(|kind| *kind == InvalidConfig), "{kinds:?}");
    let short_salt =
        BcryptPasswordEncoder::builder().insecure_salt_generator(KeyGenerators::secure_random());
    assert_says(short_salt.build().unwrap().encode("password"), "gave 8 bytes; give it 16");
}

#[test]
fn the_owasp_presets_have_owasps_settings() {
    let cost = |encoder: DelegatingPasswordEncoder| {
        let info = encoder.inspect(&encoder.encode("password").unwrap()).unwrap();
        assert_eq!(info.rating, Rating::MeetsMinimum);
        format!("{} {}", info.algorithm, info.cost)
    };
    assert_eq!(cost(writing("x", Argon2PasswordEncoder::owasp())), "argon2id m=19456,t=2,p=1");
    assert_eq!(cost(writing("x", ScryptPasswordEncoder::owasp())), "scrypt N=131072,r=8,p=1");
    assert_eq!(cost(writing("x", Pbkdf2PasswordEncoder::owasp())), "pbkdf2-sha256 rounds=600000");
    assert_eq!(cost(writing("x", BcryptPasswordEncoder::default())), "bcrypt cost=10");
}

#[test]
fn bcrypt_refuses_a_new_password_over_72_bytes() {
    let stored = bcrypt(4).encode(&"é".repeat(36)).unwrap();
    assert!(bcrypt(4).matches(&"é".repeat(40), &stored));
    assert_says(bcrypt(4).encode(&format!("{}x", "é".repeat(36))), "has 73 bytes");
}

#[test]
fn the_empty_password_can_be_allowed() {
    let lenient = bcrypt(4).to_builder().allow_empty_password(true).build().unwrap();
    let stored = lenient.encode("").unwrap();
    assert!(
        lenient.matches("", &stored)
            && !lenient.matches("x", &stored)
            && !bcrypt(4).matches("", &stored)
    );
    assert!(lenient.matches("", &stored.replace("$2a$", "$2$")));
    let stored = format!("{{bcrypt}}{stored}");
    assert!(
        cheap().allow_empty_password(true).build().unwrap().authenticate("", Some(&stored)).is_ok()
    );
    assert_eq!(kind(cheap().build().unwrap().authenticate("", Some(&stored))), Mismatch);
}

#[test]
fn a_mixed_batch_gives_what_single_checks_give() {
    let encoder = cheap().encoder("probe", Probe::default()).build().unwrap();
    let mut rng = fastrand::Rng::with_seed(6);
    let mut pairs =
        vec![("a".to_owned(), "{probe}probe:a".to_owned()), ("b".into(), "{probe}probe:a".into())];
    for length in 1..=72 {
        let password: String = (0..length).map(|_| rng.alphanumeric()).collect();
        let stored = match rng.u8(..8) {
            0 => encoder.encode(&password).unwrap(),
            1 => "{bcrypt}$2a$04$short".to_owned(),
            n => format!("{{bcrypt}}{}", bcrypt(4 + u32::from(n % 2)).encode(&password).unwrap()),
        };
        pairs.push((if rng.bool() { password } else { "wrong".into() }, stored));
    }
    let old = crate::common::vectors("spring-passwords").into_iter();
    let old = old.filter(|row| {
        ["{bcrypt}$2$", "{bcrypt}$2a$00"].iter().any(|s| row.text("encoded").starts_with(s))
    });
    pairs.extend(
        old.flat_map(|row| vec![(row.text("password").into(), row.text("encoded").into()); 2]),
    );

    let single: Vec<_> =
        pairs.iter().map(|(password, stored)| encoder.verify(password, stored)).collect();
    assert!(single.iter().filter(|result| result.is_ok()).count() > 20);
    assert_eq!(encoder.verify_batch(&pairs), single);

    let bare: Vec<_> = pairs
        .iter()
        .map(|(password, stored)| (password, stored.trim_start_matches("{bcrypt}")))
        .collect();
    let single: Vec<_> =
        bare.iter().map(|(password, stored)| bcrypt(4).verify(password, stored)).collect();
    assert_eq!(bcrypt(4).verify_batch(&bare), single);
}
