//! A keyring from its file to a deleted key, with its masters and fallbacks.

use saltspring::ErrorKind::*;
use saltspring::encrypt::*;

use crate::common::{assert_says, kind, vectors};

/// A keyring whose first key is no longer the primary, that key's id, and one of its values.
fn rotated() -> (Keyring, u32, Vec<u8>) {
    let mut keyring = Keyring::generate().unwrap();
    let (first, value) = (keyring.primary_id(), keyring.encrypt(b"old").unwrap());
    let second = keyring.add_key().unwrap();
    keyring.promote(second).unwrap();
    (keyring, first, value)
}

#[test]
fn enums_may_be_numbers() {
    let (mut keyring, first, _) = rotated();
    keyring.disable(first).unwrap();
    let mut json = keyring.expose_json();
    for (name, number) in [("ENABLED", "1"), ("DISABLED", "2"), ("TINK", "1"), ("SYMMETRIC", "1")] {
        json = json.replace(&format!("\"{name}\""), number);
    }
    let read = Keyring::from_json(&json).unwrap();
    assert_eq!(read.keys(), keyring.keys());
    assert_eq!(read.decrypt(&keyring.encrypt(b"x").unwrap()).unwrap(), b"x");
    assert_says(Keyring::from_json(json.replace("\"status\": 2", "\"status\": 0")), "status");
}

#[test]
fn only_a_disabled_key_is_deleted_and_nothing_of_it_stays() {
    let (mut keyring, first, value) = rotated();
    let json: serde_json::Value = serde_json::from_str(&keyring.expose_json()).unwrap();
    let material = json["key"][0]["keyData"]["value"].as_str().unwrap();
    keyring = Keyring::from_json(keyring.expose_json()).unwrap();
    assert_says(keyring.delete(first), "disable it");
    assert_says(keyring.delete(keyring.primary_id()), "promote another key");
    keyring.disable(first).unwrap();
    keyring.delete(first).unwrap();

    let file = keyring.expose_json();
    assert!(!file.contains(material) && !file.contains(&first.to_string()));
    assert_eq!(kind(Keyring::from_json(file).unwrap().decrypt(&value)), KeyUnavailable);
    assert_eq!([kind(keyring.enable(first)), kind(keyring.delete(first))], [KeyUnavailable; 2]);
}
