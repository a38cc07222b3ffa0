//! The kernels that a processor should get are in use. One that failed its check would be passed
//! over in silence, and every other test would still pass.

mod common;

use std::collections::{BTreeMap, HashSet};

use saltspring::encrypt::*;
use saltspring::keygen::KeyGenerators;
use saltspring::password::*;
use saltspring::pool::PasswordPool;

/// The kernels of Argon2, PBKDF2 with SHA-1 or SHA-256, PBKDF2-SHA512 and scrypt.
#[cfg(target_arch = "x86_64")]
fn for_this_processor() -> [Option<&'static str>; 4] {
    let avx512 = is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512vl");
    let avx512 = avx512.then_some("avx512");
    let widest = avx512.or(is_x86_feature_detected!("avx2").then_some("avx2"));
    [
        widest,
        Some(if is_x86_feature_detected!("sha") { "sha-ni" } else { "portable" }),
        widest.or(Some("portable")),
        avx512.or(Some("sse2")),
    ]
}

#[cfg(not(target_arch = "x86_64"))]
fn for_this_processor() -> [Option<&'static str>; 4] {
    [None, Some("portable"), Some("portable"), Some("portable")]
}

#[test]
fn the_fastest_kernels_pass_their_checks() {
    let [argon2, sha, sha512, scrypt] = for_this_processor();
    let expected = [
        ("argon2id", argon2),
        ("bcrypt", Some("portable")),
        ("pbkdf2-sha1", sha),
        ("pbkdf2-sha256", sha),
        ("pbkdf2-sha512", sha512),
        ("scrypt", scrypt),
    ];
    let expected =
        expected.map(|(name, kernel)| (name, kernel.filter(|_| cfg!(feature = "kernels"))));
    println!("{:?}", kernels());
    assert_eq!(kernels(), BTreeMap::from(expected));
}

#[test]
fn each_slot_of_a_batch_gets_its_own_answer() {
    let builder = DelegatingPasswordEncoder::builder()
        .encoder("bcrypt", BcryptPasswordEncoder::builder().strength(4).build().unwrap())
        .encoder("pbkdf2", Pbkdf2PasswordEncoder::builder().iterations(2000).build().unwrap());
    for id in ["bcrypt", "pbkdf2"] {
        let encoder = builder.clone().encode_with(id).build().unwrap();
        let expected = [true, false, true, true, false, false, true, false, true];
        let pairs = expected.iter().enumerate().map(|(user, &is_right)| {
            let typed = if is_right { user } else { user + 1 };
            (typed.to_string(), encoder.encode(&user.to_string()).unwrap())
        });
        let pairs: Vec<_> = pairs.collect();
        for width in 1..=pairs.len() {
            let results = encoder.verify_batch(&pairs[..width]);
            assert_eq!(results.iter().map(Result::is_ok).collect::<Vec<_>>(), expected[..width]);
        }

        let pool = PasswordPool::builder(encoder).workers(1).build().unwrap();
        let replies: Vec<_> =
            pairs.iter().map(|(typed, stored)| pool.authenticate(typed, Some(stored))).collect();
        let results: Vec<_> = replies.into_iter().map(|reply| reply.wait().is_ok()).collect();
        assert_eq!(results, expected, "{id}");
    }
}

/// For emulated processors: the first of Spring's hashes under each id.
#[test]
fn quick_hash_vectors() {
    let encoder = DelegatingPasswordEncoder::spring();
    let mut ids = HashSet::new();
    for row in common::vectors("spring-passwords") {
        let stored = row.text("encoded");
        let is_plain_match =
            row.0["encoder"]["type"] == "delegating" && row.text("want") == "match";
        if is_plain_match && ids.insert(stored.split('}').next().unwrap().to_owned()) {
            assert!(encoder.matches(row.text("password"), stored), "{row:?}");
        }
    }
    assert!(ids.len() >= 14);
}

/// For emulated processors: Spring's cipher vectors, less those that spend 600,000 rounds on a key.
#[test]
fn quick_cipher_vectors() {
    let mut checked = 0;
    for row in common::vectors("spring-encryptors") {
        let (ciphertext, length) = (row.hex("ciphertext_hex"), row.number("iv_length"));
        let iv = || KeyGenerators::insecure_fixed(ciphertext.get(..length).unwrap_or_default());
        let gcm = |made: AesGcmBytesEncryptor| -> Box<dyn BytesEncryptor> {
            Box::new(made.insecure_iv_generator(iv()).with_iv_length(length).unwrap())
        };
        let cbc = |made: AesCbcBytesEncryptor| Box::new(made.insecure_iv_generator(iv()));
        let encryptor = match row.text("scheme") {
            "stronger" => {
                gcm(Encryptors::stronger(row.text("password"), row.text("salt")).unwrap())
            }
            "standard" => {
                cbc(Encryptors::standard(row.text("password"), row.text("salt")).unwrap())
            }
            "gcm-key" => gcm(AesGcmBytesEncryptor::with_key(&row.hex("key_hex")).unwrap()),
            "cbc-key" => cbc(AesCbcBytesEncryptor::with_key(&row.hex("key_hex")).unwrap()),
            _ => continue,
        };
        let expected = (row.text("want") != "error").then(|| row.hex("plaintext_hex"));
        assert_eq!(encryptor.decrypt(&ciphertext).ok(), expected, "{row:?}");
        if let Some(plaintext) = expected {
            assert_eq!(encryptor.encrypt(&plaintext).unwrap(), ciphertext, "{row:?}");
        }
        checked += 1;
    }
    assert!(checked >= 37);
}

#[cfg(feature = "cli")]
#[test]
fn the_command_lists_them() {
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_saltspring"));
    let output = command.arg("kernels").output().unwrap();
    assert!(output.status.success());
    let text = String::from_utf8(output.stdout).unwrap();
    let lines = text.lines().map(|line| line.split_once(' ').unwrap());
    let listed: Vec<_> = lines.map(|(algorithm, kernel)| (algorithm, kernel.trim())).collect();
    let in_use =
        kernels().into_iter().map(|(name, kernel)| (name, kernel.unwrap_or("reference crate")));
    assert_eq!(listed, in_use.collect::<Vec<_>>());
}
