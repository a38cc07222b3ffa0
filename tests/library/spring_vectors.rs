//! What Spring wrote is read, and written again byte for byte.

use base64ct::{Base64, Base64Bcrypt, Base64Unpadded, Encoding};
use saltspring::encrypt::*;
use saltspring::keygen::KeyGenerators;
use saltspring::password::legacy::*;
use saltspring::password::*;
use saltspring::{Error, ErrorKind};
use serde_json::json;

use crate::common::{Row, vectors};

/// The encoder that a row describes, writing `salt`.
fn encoder(settings: &Row, salt: &[u8]) -> Box<dyn PasswordEncoder> {
    macro_rules! finish {
        ($builder:expr) => {
            Box::new(
                $builder
                    .insecure_salt_generator(KeyGenerators::insecure_fixed(salt))
                    .build()
                    .unwrap(),
            )
        };
    }
    let s = settings;
    let encoding =
        || if s.text("text") == "hex" { TextEncoding::Hex } else { TextEncoding::Base64 };
    let digest = |algorithm| {
        MessageDigestPasswordEncoder::insecure(algorithm).to_builder().encoding(encoding())
    };
    match s.text("type") {
        "delegating" => Box::new(DelegatingPasswordEncoder::spring()),
        "bcrypt" => {
            finish!(BcryptPasswordEncoder::builder().strength(s.number("strength")).version(
                match s.text("version") {
                    "2a" => BcryptVersion::V2a,
                    "2b" => BcryptVersion::V2b,
                    _ => BcryptVersion::V2y,
                }
            ))
        }
        "argon2" => finish!(
            Argon2PasswordEncoder::builder()
                .salt_length(s.number("salt_length"))
                .hash_length(s.number("hash_length"))
                .parallelism(s.number("parallelism"))
                .memory_kib(s.number("memory_kib"))
                .iterations(s.number("iterations"))
        ),
        "scrypt" => finish!(
            ScryptPasswordEncoder::builder()
                .cpu_cost(s.number("n"))
                .block_size(s.number("r"))
                .parallelism(s.number("p"))
                .key_length(s.number("key_length"))
                .salt_length(s.number("salt_length"))
        ),
        "pbkdf2" => finish!(
            Pbkdf2PasswordEncoder::builder()
                .secret(s.text("secret"))
                .salt_length(s.number("salt_length"))
                .iterations(s.number("iterations"))
                .hash_length(s.number("hash_length"))
                .encoding(encoding())
                .algorithm(match s.text("hmac") {
                    "SHA-1" => Pbkdf2Algorithm::Sha1,
                    "SHA-256" => Pbkdf2Algorithm::Sha256,
                    _ => Pbkdf2Algorithm::Sha512,
                })
        ),
        "digest" => finish!(
            digest(match s.text("algorithm") {
                "MD5" => DigestAlgorithm::Md5,
                "SHA-1" => DigestAlgorithm::Sha1,
                "SHA-256" => DigestAlgorithm::Sha256,
                "SHA-384" => DigestAlgorithm::Sha384,
                _ => DigestAlgorithm::Sha512,
            })
            .iterations(s.number("iterations"))
        ),
        "md4" => finish!(digest(DigestAlgorithm::Md4)),
        "ldap" => finish!(
            LdapShaPasswordEncoder::insecure()
                .to_builder()
                .salt_length(s.number("salt_length"))
                .lower_case_prefix(s.text("prefix") == "lower")
        ),
        "standard" => {
            finish!(StandardPasswordEncoder::insecure().to_builder().secret(s.text("secret")))
        }
        "noop" => Box::new(NoOpPasswordEncoder::insecure()),
        other => panic!("unknown encoder {other}"),
    }
}

/// The settings behind each of Spring's ids, stated apart from the crate's presets.
fn settings_of(id: &str) -> Row {
    let argon2 = |m, t| json!({"type": "argon2", "salt_length": 16, "hash_length": 32, "parallelism": 1, "memory_kib": m, "iterations": t});
    let scrypt = |n, salt| json!({"type": "scrypt", "n": n, "r": 8, "p": 1, "key_length": 32, "salt_length": salt});
    let pbkdf2 = |hmac, n, salt| json!({"type": "pbkdf2", "secret": "", "salt_length": salt, "iterations": n, "hmac": hmac, "hash_length": 32, "text": "hex"});
    Row(match id {
        "bcrypt" => json!({"type": "bcrypt", "version": "2a", "strength": 10}),
        "argon2" => argon2(4096, 3),
        "argon2@SpringSecurity_v5_8" => argon2(16384, 2),
        "scrypt" => scrypt(16384, 64),
        "scrypt@SpringSecurity_v5_8" => scrypt(65536, 16),
        "pbkdf2" => pbkdf2("SHA-1", 185_000, 8),
        "pbkdf2@SpringSecurity_v5_8" => pbkdf2("SHA-256", 310_000, 16),
        "ldap" => json!({"type": "ldap", "salt_length": 8, "prefix": "upper"}),
        "sha256" => json!({"type": "standard", "secret": ""}),
        "noop" => json!({"type": "noop"}),
        "MD4" => json!({"type": "md4", "text": "hex"}),
        digest => json!({"type": "digest", "algorithm": digest, "iterations": 1, "text": "hex"}),
    })
}

fn salt_in(settings: &Row, text: &str) -> Vec<u8> {
    let field = |index| text.split('$').nth(index).unwrap();
    let base64 = |text: &str| Base64::decode_vec(text).unwrap();
    match settings.text("type") {
        "bcrypt" => Base64Bcrypt::decode_vec(&text[7..29]).unwrap(),
        "argon2" => Base64Unpadded::decode_vec(field(4)).unwrap(),
        "scrypt" => base64(field(2)),
        "pbkdf2" => const_hex::decode(text).unwrap_or_else(|_| base64(text))
            [..settings.number("salt_length")]
            .to_vec(),
        "standard" => const_hex::decode(&text[..16]).unwrap(),
        "ldap" => base64(text.split_once('}').unwrap().1)[20..].to_vec(),
        "noop" => Vec::new(),
        _ => base64(&text[1..45]),
    }
}

#[test]
fn every_password_row_gives_its_verdict_and_upgrade() {
    for row in vectors("spring-passwords") {
        let encoder = encoder(&Row(row.0["encoder"].clone()), &[]);
        let (password, stored) = (row.text("password"), row.text("encoded"));
        let got = match encoder.verify(password, stored) {
            Ok(()) => "match",
            Err(error) => {
                assert!(password.len() < 8 || !error.to_string().contains(password), "{error}");
                if error.kind() == ErrorKind::Mismatch { "mismatch" } else { "error" }
            }
        };
        let want = row.text("want");
        assert!(got == want || want == "reject" && got != "match", "{got}: {row:?}");
        if let Some(upgrade) = row.0["upgrade"].as_bool() {
            assert_eq!(encoder.upgrade_encoding(stored), upgrade, "{row:?}");
        }
    }
}

#[test]
fn a_rows_own_salt_gives_springs_text() {
    let mut compared = 0;
    for row in vectors("spring-passwords").iter().filter(|row| row.text("want") == "match") {
        let (note, stored) = (row.text("note"), row.text("encoded"));
        let (settings, text) = match note.strip_prefix("default id ") {
            Some(id) => (settings_of(id), &stored[id.len() + 2..]),
            None if note.starts_with("configured") => (Row(row.0["encoder"].clone()), stored),
            None => continue,
        };
        let encoder = encoder(&settings, &salt_in(&settings, text));
        assert_eq!(encoder.encode(row.text("password")).unwrap(), text);
        compared += 1;
    }
    assert_eq!(compared, 80);
}

#[test]
fn each_id_writes_springs_settings() {
    let spring = DelegatingPasswordEncoder::spring();
    let rows = vectors("spring-passwords");
    let rows = rows.iter().filter(|row| row.text("password") == "myPassword");
    let ids: Vec<_> =
        rows.filter_map(|row| Some((row.text("note").strip_prefix("default id ")?, row))).collect();
    assert_eq!(ids.len(), 14);
    for (id, row) in ids {
        let ours =
            spring.to_builder().encode_with(id).build().unwrap().encode("myPassword").unwrap();
        assert_eq!(ours.len(), row.text("encoded").len(), "{id}");
        assert_eq!(spring.inspect(&ours), spring.inspect(row.text("encoded")));
    }
}

fn encryptor(row: &Row) -> Box<dyn BytesEncryptor> {
    let length = row.number("iv_length");
    let iv =
        KeyGenerators::insecure_fixed(row.hex("ciphertext_hex").get(..length).unwrap_or_default());
    let gcm = |made: Result<AesGcmBytesEncryptor, Error>| -> Box<dyn BytesEncryptor> {
        Box::new(made.unwrap().insecure_iv_generator(iv.clone()).with_iv_length(length).unwrap())
    };
    let cbc = |made: Result<AesCbcBytesEncryptor, Error>| {
        Box::new(made.unwrap().insecure_iv_generator(iv.clone()))
    };
    let (password, salt) =
        (row.0["password"].as_str().unwrap_or(""), row.0["salt"].as_str().unwrap_or(""));
    match row.text("scheme") {
        "stronger" => gcm(Encryptors::stronger(password, salt)),
        "gcm" => gcm(AesGcmBytesEncryptor::with_password(password, salt)),
        "gcm-key" => gcm(AesGcmBytesEncryptor::with_key(&row.hex("key_hex"))),
        "standard" => cbc(Encryptors::standard(password, salt)),
        "cbc" => cbc(AesCbcBytesEncryptor::with_password(password, salt)),
        "cbc-key" => cbc(AesCbcBytesEncryptor::with_key(&row.hex("key_hex"))),
        "queryable" => Box::new(Encryptors::insecure_queryable(password, salt).unwrap()),
        other => panic!("unknown scheme {other}"),
    }
}

#[test]
fn every_encryptor_row_passes_in_both_directions() {
    for row in vectors("spring-encryptors") {
        let (encryptor, ciphertext) = (encryptor(&row), row.hex("ciphertext_hex"));
        if row.text("want") == "error" {
            assert_eq!(encryptor.decrypt(&ciphertext).unwrap_err().kind(), ErrorKind::Decryption);
            continue;
        }
        let plaintext = row.hex("plaintext_hex");
        assert_eq!(encryptor.decrypt(&ciphertext).unwrap(), plaintext, "{row:?}");
        assert_eq!(encryptor.encrypt(&plaintext).unwrap(), ciphertext, "{row:?}");
        let Ok(text) = String::from_utf8(plaintext) else { continue };
        let hex = row.text("ciphertext_hex");
        assert_eq!(HexEncodingTextEncryptor::new(encryptor).encrypt(&text).unwrap(), hex);
        let factory: Box<dyn TextEncryptor> = match row.text("scheme") {
            "stronger" => {
                Box::new(Encryptors::delux(row.text("password"), row.text("salt")).unwrap())
            }
            "standard" => {
                Box::new(Encryptors::text(row.text("password"), row.text("salt")).unwrap())
            }
            _ => continue,
        };
        assert_eq!(factory.decrypt(&format!(" {}\r\n", hex.to_uppercase())).unwrap(), text);
    }
}
