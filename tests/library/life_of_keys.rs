//! A keyring from its file to a deleted key, with its masters and fallbacks.

use saltspring::ErrorKind::*;
use saltspring::encrypt::*;

use crate::common::{assert_says, kind, vectors};
use crate::fixtures::with_text_fallback;
use crate::keyring::{keyring_of, load};

/// A keyset whose first key is no longer the primary, that key's id, and one of its values.
fn rotated() -> (Keyset, u32, Vec<u8>) {
    let keyring = Keyring::generate().unwrap();
    let mut keyset = keyring.keyset().clone();
    let (first, second) = (keyset.primary_id(), keyset.add_key().unwrap());
    keyset.promote(second).unwrap();
    (keyset, first, keyring.encrypt(b"old").unwrap())
}

#[test]
fn enums_may_be_numbers() {
    let (mut keyset, first, _) = rotated();
    keyset.disable(first).unwrap();
    let keyring = keyring_of(&keyset);
    let mut json = keyring.expose_json();
    for (name, number) in [("ENABLED", "1"), ("DISABLED", "2"), ("TINK", "1"), ("SYMMETRIC", "1")] {
        json = json.replace(&format!("\"{name}\""), number);
    }
    let read = load(&json).unwrap();
    assert_eq!(read.keys(), keyring.keys());
    assert_eq!(read.decrypt(&keyring.encrypt(b"x").unwrap()).unwrap(), b"x");
    assert_says(load(json.replace("\"status\": 2", "\"status\": 0")), "status");
}

#[test]
fn only_a_disabled_key_is_deleted_and_nothing_of_it_stays() {
    let (keyset, first, value) = rotated();
    let json: serde_json::Value = serde_json::from_slice(&keyset.expose_file()).unwrap();
    let material = json["key"][0]["keyData"]["value"].as_str().unwrap();
    let mut keyset = Keyset::parse(keyset.expose_file()).unwrap();
    assert_says(keyset.delete(first), "disable it");
    assert_says(keyset.delete(keyset.primary_id()), "promote another key");
    keyset.disable(first).unwrap();
    keyset.delete(first).unwrap();

    let file = String::from_utf8(keyset.expose_file()).unwrap();
    assert!(!file.contains(material) && !file.contains(&first.to_string()));
    assert_eq!(kind(load(file).unwrap().decrypt(&value)), KeyUnavailable);
    assert_eq!([kind(keyset.enable(first)), kind(keyset.delete(first))], [KeyUnavailable; 2]);
}

struct Outage;

impl BytesEncryptor for Outage {
    fn encrypt(&self, _: &[u8]) -> saltspring::Result<Vec<u8>> {
        let cause = std::io::Error::from(std::io::ErrorKind::TimedOut);
        Err(saltspring::Error::new(Other, "the KMS is down").with_source(cause))
    }

    fn decrypt(&self, ciphertext: &[u8]) -> saltspring::Result<Vec<u8>> {
        self.encrypt(ciphertext)
    }

    fn is_authenticated(&self) -> bool {
        true
    }
}

#[test]
fn an_outage_does_not_look_like_bad_data() {
    let keyring = Keyring::generate().unwrap();
    let file = keyring.keyset().encrypt(Keyring::generate().unwrap()).unwrap();
    let text = || HexEncodingTextEncryptor::new(Outage);
    let config = ConfigCipher::new(text()).with_alias("a", ConfigCipher::new(text()));
    let cbc = AesCbcBytesEncryptor::with_key(&[7; 32]).unwrap();
    let fits_cbc = cbc.encrypt(&[7; 20]).unwrap();
    let both = with_text_fallback(keyring.clone(), cbc).unwrap().with_fallback(Outage).unwrap();
    for error in [
        both.decrypt(&fits_cbc).unwrap_err(),
        Keyset::parse_encrypted(file, Outage).unwrap_err(),
        keyring.keyset().encrypt(Outage).unwrap_err(),
        keyring.clone().with_fallback(Outage).unwrap().decrypt(&[7; 48]).unwrap_err(),
        keyring.with_checked_fallback(Outage, [1; 48], "known").unwrap_err(),
        config.resolve("{cipher}{key:b}00").unwrap_err(),
    ] {
        let message = error.to_string();
        assert!(message.contains("is down") && !message.contains("not open"), "{message}");
        let source = std::error::Error::source(&error).unwrap().downcast_ref::<std::io::Error>();
        assert_eq!((error.kind(), source.unwrap().kind()), (Other, std::io::ErrorKind::TimedOut));
        // A source costs an error none of its automatic traits.
        assert!(std::panic::catch_unwind(|| error == error.clone()).unwrap());
    }
}

#[test]
fn a_value_without_an_iv_is_never_read_with_its_start_cut_off() {
    let rows = vectors("more-ciphertexts");
    let rows = Vec::from_iter(rows.iter().filter(|row| row.text("kind").contains("two-arg")));
    let (password, salt) = (rows[0].text("password"), rows[0].text("salt"));
    let standard = Encryptors::standard(password, salt).unwrap();
    let queryable = Encryptors::insecure_queryable(password, salt).unwrap();
    let keyring = || Keyring::generate().unwrap();

    let mut pairs =
        Vec::from_iter(rows.iter().map(|row| (row.hex("value"), row.text("plaintext").as_bytes())));
    let plaintexts: [&[u8]; 3] =
        [b"exactly 16 bytes", b"M\xfcllerstrasse 1, 10115 Berlin", &[0xff; 20]];
    pairs.extend(plaintexts.map(|plaintext| (queryable.encrypt(plaintext).unwrap(), plaintext)));
    let one_block = queryable.encrypt(plaintexts[0]).unwrap();
    assert_says(keyring().with_checked_fallback(standard.clone(), one_block, ""), "is empty");
    for (value, plaintext) in pairs.into_iter().filter(|(_, plaintext)| !plaintext.is_empty()) {
        assert_says(
            keyring().with_checked_fallback(standard.clone(), &value, plaintext),
            "insecure_queryable",
        );
        let right = keyring().with_checked_fallback(queryable.clone(), &value, plaintext).unwrap();
        assert_eq!(right.decrypt(&value).unwrap(), plaintext);
    }
}

#[test]
fn a_fallback_that_only_refuses_does_not_keep_cbc_from_a_value() {
    struct Refuses;
    impl BytesEncryptor for Refuses {
        fn encrypt(&self, _: &[u8]) -> saltspring::Result<Vec<u8>> {
            Err(saltspring::Error::new(Other, "not mine"))
        }
        fn decrypt(&self, ciphertext: &[u8]) -> saltspring::Result<Vec<u8>> {
            self.encrypt(ciphertext)
        }
        fn is_authenticated(&self) -> bool {
            true
        }
    }
    let cbc = AesCbcBytesEncryptor::with_key(&[7; 32]).unwrap();
    let value = cbc.encrypt(b"old").unwrap();
    let keyring = Keyring::generate().unwrap().with_fallback(Refuses).unwrap();
    assert_eq!(with_text_fallback(keyring, cbc).unwrap().decrypt(&value).unwrap(), b"old");
}
