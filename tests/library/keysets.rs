use base64ct::{Base64, Encoding};
use saltspring::ErrorKind::*;
use saltspring::encrypt::*;
use serde_json::Value;

use crate::common::{Row, assert_says, kind, vectors};

fn keyring(file: impl AsRef<[u8]>) -> Keyring {
    Keyring::from_keyset(Keyset::parse(file).unwrap()).unwrap()
}

fn key_file(kind: &str) -> Row {
    vectors("key-files").into_iter().find(|row| row.text("kind") == kind).unwrap()
}

fn json(file: &[u8]) -> Value {
    serde_json::from_slice(file).unwrap()
}

#[test]
fn every_key_file_row_decrypts_or_names_its_type() {
    let rows = vectors("key-files").into_iter().filter(|row| row.text("kind").starts_with("tink"));
    for row in rows {
        let file = row.base64("file_base64");
        let keyset = match row.0.get("master_keyset_base64") {
            Some(_) => Keyset::parse_encrypted(file, keyring(row.base64("master_keyset_base64"))),
            None => Keyset::parse(file),
        };
        let opened = Keyring::from_keyset(keyset.unwrap()).and_then(|keyring| {
            keyring.decrypt_with_context(
                &row.base64("ciphertext_base64"),
                row.text("context").as_bytes(),
            )
        });
        match row.text("want") {
            "error" => assert_says(opened, row.text("says")),
            _ => assert_eq!(opened.unwrap(), row.text("plaintext").as_bytes()),
        }
    }
}

/// Checks what it is asked to encrypt, and answers as Tink's master did.
struct Replay {
    plaintext: Vec<u8>,
    ciphertext: Vec<u8>,
}

impl BytesEncryptor for Replay {
    fn encrypt(&self, plaintext: &[u8]) -> saltspring::Result<Vec<u8>> {
        assert_eq!(plaintext, self.plaintext);
        Ok(self.ciphertext.clone())
    }

    fn decrypt(&self, _: &[u8]) -> saltspring::Result<Vec<u8>> {
        Err(saltspring::Error::new(Other, "the KMS is away"))
    }
}

#[test]
fn every_encrypted_keyset_opens_and_is_written_as_tink_writes_it() {
    let rows: Vec<_> = vectors("tink-more")
        .into_iter()
        .filter(|row| row.text("format").contains("keyset"))
        .collect();
    assert_eq!(rows.len(), 8);
    for row in rows {
        let is_json = row.text("format").ends_with("json");
        let stored = if is_json { row.text("stored").into() } else { row.base64("stored_base64") };
        let master = keyring(row.0["master_keyset"].to_string());
        let bound = master.with_context(row.hex("associated_data_hex"));
        let keyset = Keyset::parse_encrypted(&stored, &bound).unwrap();
        let plaintext = row.base64("keyset_binary_base64");
        assert_eq!(keyset.expose_for_master(), plaintext);
        assert_says(Keyset::parse(Base64::encode_string(&stored)), "is encrypted");
        assert_says(Keyset::parse(&stored), "is encrypted");
        assert_eq!(
            kind(Keyset::parse_encrypted(&stored, master.with_context("other"))),
            Decryption
        );

        if is_json {
            assert_eq!(json(&keyset.expose_file()), row.0["keyset"]);
            let ciphertext = Row(json(&stored)).base64("encryptedKeyset");
            assert_eq!(
                json(&keyset.encrypt(Replay { plaintext, ciphertext }).unwrap()),
                json(&stored)
            );
        } else {
            // After the field's tag and its length of two bytes.
            let kms = Replay { plaintext, ciphertext: stored[3..].to_vec() };
            assert_eq!(keyset.encrypt(&kms).unwrap(), stored);
            assert_says(Keyset::parse_encrypted(&stored, kms), "the KMS is away");
        }
    }
}

#[test]
fn every_format_is_kept_through_a_rewrite() {
    let (original, master) = (Keyring::generate().unwrap(), Keyring::generate().unwrap());
    let (json, binary) = (original.keyset().expose_file(), original.keyset().expose_for_master());
    let base64 = |file: &[u8]| Base64::encode_string(file).into_bytes();
    for (format, clear) in [base64(&json), base64(&binary), json, binary].into_iter().enumerate() {
        let keyset = Keyset::parse(&clear).unwrap();
        let encrypted = keyset.encrypt(&master).unwrap();
        assert_eq!(keyset.expose_file(), clear);
        assert_eq!(Keyset::parse_encrypted(&encrypted, &master).unwrap().expose_file(), clear);
        assert_says(Keyset::parse_encrypted(&clear, &master), "not encrypted");
        // The last four characters of base64 may hold only the JSON's final newline.
        for length in 0..clear.len() - 4 {
            assert_eq!(kind(Keyset::parse(&clear[..length])), InvalidKey, "{format:?} {length}");
        }
    }
}

#[test]
fn a_key_of_another_type_is_kept_and_named_when_it_is_needed() {
    let file = key_file("tink-json-gcm-primary-with-enabled-other-type").base64("file_base64");
    let before = json(&file);
    let is_other =
        |key: &&Value| !key["keyData"]["typeUrl"].as_str().unwrap().ends_with(".AesGcmKey");
    let other = before["key"].as_array().unwrap().iter().find(is_other).unwrap();
    let id = u32::try_from(other["keyId"].as_u64().unwrap()).unwrap();
    let type_name = other["keyData"]["typeUrl"].as_str().unwrap().rsplit('.').next().unwrap();

    let value = [&[1], &id.to_be_bytes()[..], &[0; 40]].concat();
    assert_says(keyring(&file).decrypt(&value), type_name);
    let mut keyset = Keyset::parse(&file).unwrap();
    assert_says(keyset.promote(id), type_name);
    let new = keyset.add_key().unwrap();
    keyset.promote(new).unwrap();

    let master = Keyring::generate().unwrap();
    let reopened = Keyset::parse_encrypted(keyset.encrypt(&master).unwrap(), &master);
    for after in [keyset.expose_file(), reopened.unwrap().expose_file()] {
        assert!(json(&after)["key"].as_array().unwrap().contains(other));
    }
}

#[test]
fn unknown_binary_fields_are_kept() {
    let file = [&key_file("tink-binary").base64("file_base64")[..], b"\x7a\x04note"].concat();
    let mut keyset = Keyset::parse(&file).unwrap();
    assert_eq!(keyset.expose_file(), file);
    keyset.add_key().unwrap();
    assert!(keyset.expose_file().ends_with(b"\x7a\x04note"));
}

#[test]
fn a_file_with_both_encrypted_and_clear_keys_is_refused() {
    let (master, keys) = (Keyring::generate().unwrap(), Keyring::generate().unwrap());
    let mut both = json(&keys.keyset().encrypt(&master).unwrap());
    both["key"] = json(keys.expose_json().as_bytes())["key"].take();
    assert_says(Keyset::parse_encrypted(both.to_string(), &master), "both encrypted and cleartext");
}

#[test]
fn a_failure_names_a_raw_key_of_another_type_and_no_other() {
    let row = key_file("tink-json-gcm-primary-with-enabled-other-type");
    let failure = |prefix: &str| {
        let mut keyset = json(&row.base64("file_base64"));
        for key in keyset["key"].as_array_mut().unwrap() {
            key["outputPrefixType"] = prefix.into();
        }
        keyring(keyset.to_string()).decrypt(&[7; 48]).unwrap_err().to_string()
    };
    assert!(failure("RAW").contains("was not tried") && !failure("TINK").contains("was not tried"));
}

#[test]
fn an_encrypted_file_keeps_its_other_fields() {
    let master = Keyring::generate().unwrap();
    let mut file = json(&master.keyset().encrypt(&master).unwrap());
    file["owner"] = "billing".into();
    let keyset = Keyset::parse_encrypted(file.to_string(), &master).unwrap();
    assert_eq!(json(&keyset.encrypt(&master).unwrap())["owner"], "billing");
}

#[test]
fn a_damaged_binary_keyset_is_not_taken_for_an_encrypted_one() {
    let (primary_id, key) = ([0x08, 1], [0x12, 2, 0xff, 0xff]);
    assert_says(Keyset::parse(key), "is encrypted");
    assert_says(Keyset::parse([&primary_id[..], &key].concat()), "damaged");
}
