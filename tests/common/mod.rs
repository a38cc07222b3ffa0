#![allow(dead_code, reason = "each test binary uses a part")]

use std::path::{Path, PathBuf};

use saltspring::ErrorKind;
#[cfg(feature = "keyring")]
use saltspring::encrypt::Keyring;
use serde_json::Value;

pub fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(name)
}

pub fn file(name: &str) -> Vec<u8> {
    std::fs::read(path(name)).unwrap()
}

/// One line of a JSON Lines file.
#[derive(Clone, Debug)]
pub struct Row(pub Value);

impl Row {
    pub fn text(&self, key: &str) -> &str {
        self.0[key].as_str().unwrap_or_else(|| panic!("no {key} in {self:?}"))
    }

    pub fn number<T: TryFrom<u64>>(&self, key: &str) -> T {
        self.0[key].as_u64().and_then(|n| n.try_into().ok()).unwrap()
    }

    pub fn hex(&self, key: &str) -> Vec<u8> {
        const_hex::decode(self.text(key)).unwrap()
    }

    pub fn base64(&self, key: &str) -> Vec<u8> {
        <base64ct::Base64 as base64ct::Encoding>::decode_vec(self.text(key)).unwrap()
    }
}

pub fn parse_rows(text: &[u8]) -> Vec<Row> {
    serde_json::Deserializer::from_slice(text).into_iter().map(|row| Row(row.unwrap())).collect()
}

pub fn vectors(name: &str) -> Vec<Row> {
    let rows = parse_rows(&file(&format!("vectors/{name}.jsonl")));
    assert!(!rows.is_empty());
    rows
}

#[track_caller]
pub fn kind<T: std::fmt::Debug>(result: saltspring::Result<T>) -> ErrorKind {
    result.unwrap_err().kind()
}

#[track_caller]
pub fn assert_says<T: std::fmt::Debug>(result: saltspring::Result<T>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}

/// Adds a key to `keyring`, makes it the primary one, and returns its id.
#[cfg(feature = "keyring")]
pub fn rotate(keyring: &mut Keyring) -> u32 {
    let mut keyset = keyring.keyset().clone();
    let id = keyset.add_key().unwrap();
    keyset.promote(id).unwrap();
    *keyring = Keyring::from_keyset(keyset).unwrap();
    id
}

#[cfg(feature = "keyring")]
pub fn disable(keyring: &mut Keyring, id: u32) {
    let mut keyset = keyring.keyset().clone();
    keyset.disable(id).unwrap();
    *keyring = Keyring::from_keyset(keyset).unwrap();
}
