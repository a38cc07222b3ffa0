//! A keyset's file in every form and under a master key, and all that a rewrite must keep.

use base64ct::{Base64, Encoding};
use saltspring::ErrorKind::*;
use saltspring::encrypt::*;
use serde_json::{Value, json};

use crate::common::{Row, assert_says, file, kind, vectors};
use crate::keyring::{keyring_of, load, tink_keyset};

fn keyring(file: impl AsRef<[u8]>) -> Keyring {
    load(file).unwrap()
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

fn edited(pointer: &str, value: Value) -> saltspring::Result<Keyring> {
    let mut keyset = tink_keyset();
    *keyset.pointer_mut(pointer).unwrap() = value;
    load(keyset.to_string())
}

#[test]
fn keysets_load_as_other_tools_save_them() {
    let text = tink_keyset().to_string();
    let expected = load(&text).unwrap().expose_json();
    let utf16: Vec<u8> =
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let escaped = text
        .replace("Z/u", "Z\\/u")
        .replace('=', "\\u003d")
        .replace("keyId", "key_id")
        .replace(":250733320", ":\"250733320\"");
    for file in [utf16, format!("\u{feff}{text}\r\n").into_bytes(), escaped.into_bytes()] {
        assert_eq!(load(file).unwrap().expose_json(), expected);
    }
    assert_eq!(edited("/key/1/keyId", json!(-1)).unwrap().keys()[1].id, u32::MAX);
    let destroyed = edited("/key/1/status", json!("DESTROYED")).unwrap();
    assert_says(destroyed.keyset().clone().enable(744584814), "destroyed");
    assert_eq!(load(destroyed.expose_json()).unwrap().keys(), destroyed.keys());
    let legacy = edited("/key/0/outputPrefixType", json!("LEGACY")).unwrap();
    assert_eq!(legacy.encrypt(b"").unwrap()[..5], [0, 0x0e, 0xf1, 0xe3, 0x08]);
}

#[test]
fn bad_keysets_are_refused_by_name_without_their_keys() {
    let key = tink_keyset()["key"][0]["keyData"]["value"].clone();
    let other_type = json!("type.googleapis.com/google.crypto.tink.AesSivKey");
    for (result, words) in [
        (edited("/key/0/keyData/typeUrl", other_type), "AesSivKey"),
        (edited("/primaryKeyId", json!(5)), "no usable primary key"),
        (edited("/key/0/status", json!("DISABLED")), "no usable primary key"),
        (edited("/key/1/keyId", json!(250733320)), "several"),
        (edited("/key/1/keyData/value", json!("GgMAAAA=")), "has 3 bytes"),
        (edited("/key/1/keyData/value", json!("CAEaEAAAAAAAAAAAAAAAAAAAAAA=")), "version"),
        (edited("/key", key.clone()), "line 1"),
        (edited("/key", json!([])), "no keys"),
        (load(r#"{"encryptedKeyset": "AAAA"}"#), "encrypted"),
    ] {
        assert!(!format!("{result:?}").contains(key.as_str().unwrap()));
        assert_eq!(kind(result.clone()), InvalidKey);
        assert_says(result, words);
    }
    let keyring = Keyring::generate().unwrap();
    let id = keyring.keyset().primary_id();
    assert_eq!(
        format!("{keyring:?}"),
        format!("Keyring {{ keys: [KeyInfo {{ id: {id}, status: Primary }}], fallbacks: 0 }}")
    );
}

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

/// Rotates to a new key, and checks that nothing else has changed.
#[track_caller]
fn assert_rotation_keeps(keyset: &Value, file: &[u8]) {
    let mut keys = Keyset::parse(file).unwrap();
    let (old, new) = (keys.primary_id(), keys.add_key().unwrap());
    keys.promote(new).unwrap();
    keys.disable(old).unwrap();
    let text = String::from_utf8(keys.expose_file()).unwrap();
    assert_eq!(load(&text).unwrap().expose_json(), text);

    let mut written: Value = serde_json::from_str(&text).unwrap();
    assert_eq!(written["key"].as_array_mut().unwrap().pop().unwrap()["keyId"], new);
    let mut expected = keyset.clone();
    expected["primaryKeyId"] = json!(new);
    expected["key"][0]["status"] = json!("DISABLED");
    assert_eq!(written, expected);
}

/// Tink for Go refuses a whole keyset if any key lacks `keyData`, whatever the key's status.
#[test]
fn a_destroyed_key_keeps_its_key_data() {
    let whole = tink_keyset()["key"][1]["keyData"].take();
    let other_type = "type.googleapis.com/google.crypto.tink.AesSivKey";
    for data in [
        whole.clone(),
        json!({"typeUrl": whole["typeUrl"], "value": "", "keyMaterialType": "SYMMETRIC"}),
        json!({"typeUrl": other_type, "value": "not base64!"}),
        // Protobuf's JSON may leave out what is empty.
        json!({"typeUrl": whole["typeUrl"]}),
        json!({}),
        json!(null),
    ] {
        let mut keyset = tink_keyset();
        keyset["key"][1]["status"] = json!("DESTROYED");
        keyset["key"][1]["keyData"] = data;
        assert_rotation_keeps(&keyset, keyset.to_string().as_bytes());

        let mut keys = Keyset::parse(keyset.to_string()).unwrap();
        assert_says(keys.enable(keys.keys()[1].id), "was destroyed");
        assert!(!format!("{keys:?}").contains(whole["value"].as_str().unwrap()));

        keyset["key"][1].as_object_mut().unwrap().remove("keyData");
        assert_rotation_keeps(&keyset, keyset.to_string().as_bytes());
    }
}

#[test]
fn a_live_key_still_needs_its_type_and_value() {
    for field in ["typeUrl", "value"] {
        let mut keyset = tink_keyset();
        keyset["key"][1]["keyData"].as_object_mut().unwrap().remove(field);
        assert_says(load(keyset.to_string()), field);
    }
}

#[test]
fn unknown_fields_and_unusual_values_are_kept_in_every_encoding() {
    let mut keyset = tink_keyset();
    keyset["owner \"é\""] = json!({"team": "Zürich 密 🔑", "key": [1, null]});
    keyset["key"][0]["created"] = json!("2024-05-01");
    keyset["key"][0]["keyData"]["origin"] = json!(["hsm", 2]);
    keyset["key"][1]["outputPrefixType"] = json!("CRUNCHY");
    keyset["key"][1]["keyData"]["keyMaterialType"] = json!("UNKNOWN_KEYMATERIAL");
    keyset["key"][2]["outputPrefixType"] = json!("LEGACY");
    // A key whose message spells out its version, 0.
    keyset["key"][2]["keyData"]["value"] = json!("CAAaEAAAAAAAAAAAAAAAAAAAAAA=");

    let marked = format!("\u{feff}{keyset}");
    for text in [keyset.to_string(), marked.clone()] {
        assert_rotation_keeps(&keyset, text.as_bytes());
        for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_rotation_keeps(
                &keyset,
                &text.encode_utf16().flat_map(bytes).collect::<Vec<_>>(),
            );
        }
    }
    let utf32: Vec<_> = marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
    assert_rotation_keeps(&keyset, &utf32);
}

#[test]
fn a_file_in_a_code_page_still_loads() {
    let file = [b"{\"note\": \"Z\xfcrich\",", &tink_keyset().to_string().as_bytes()[1..]].concat();
    assert!(load(file).unwrap().expose_json().contains("Z?rich"));
}

#[test]
fn fields_keep_their_order_and_their_text() {
    let sample = String::from_utf8(file("samples/keyring.json")).unwrap();
    let edited = sample
        .replacen("{\n", "{\n  \"z\": 1.50,\n  \"a\": 123456789012345678901234567890,\n", 1)
        .replace("      \"keyId\"", "      \"note\": \"\\u00e9\",\n      \"keyId\"");
    for text in [sample, edited] {
        assert_eq!(load(&text).unwrap().expose_json(), text);
    }
}
