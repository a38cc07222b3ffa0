//! The keyring, and how many values each of its keys holds.

use std::collections::HashMap;

use crate::encrypt::{KeyStatus, Keyring};

use super::witness::Witness;
use crate::cli::secrets::Bytes;
use crate::cli::terminal::Result;

/// A prefix, an IV and a tag.
pub const MIN_CIPHERTEXT: usize = 33;

pub struct Keys {
    pub keyring: Keyring,
    /// By each key's id.
    values: HashMap<u32, u64>,
    pub witness: Witness,
}

impl Keys {
    pub fn new(keyring: Keyring) -> Self {
        let values = keyring.keys().iter().map(|key| (key.id, 0)).collect();
        Self { keyring, values, witness: Witness::default() }
    }

    /// The plaintext, and whether the primary key opened it. Counts the value for its key.
    pub fn open(&mut self, ciphertext: &[u8], context: &str) -> Option<(Bytes, bool)> {
        let (plaintext, id) =
            self.keyring.decrypt_and_identify(ciphertext, context.as_bytes()).ok()?;
        *self.values.entry(id?).or_default() += 1;
        Some((Bytes::new(plaintext), id == Some(self.keyring.primary_id())))
    }

    pub fn has(&self, id: u32) -> bool {
        self.values.contains_key(&id)
    }

    /// For a value that did not open: an error if it names one of the keys, which then holds it.
    pub fn refuse_named(&mut self, ciphertext: &[u8]) -> Result<()> {
        let Some(id) = named_key(ciphertext).filter(|&id| self.has(id)) else { return Ok(()) };
        *self.values.entry(id).or_default() += 1;
        self.witness.add_misbound();
        Err(match is_enabled(&self.keyring, id) {
            true => format!("key {id} does not open it: check --context and --id-column, and that the key is AES-GCM").into(),
            false => format!("its key {id} is not enabled: see `saltspring keyring enable`").into(),
        })
    }

    pub fn forget_counts(&mut self) {
        self.values.values_mut().for_each(|count| *count = 0);
    }

    /// A line for each key. `is_whole` says that every value of the column was counted.
    pub fn describe(&self, is_whole: bool) -> impl Iterator<Item = String> {
        // A column without values may be the wrong one, or an export that failed.
        let has_values = self.values.values().any(|&count| count > 0);
        self.keyring.keys().into_iter().map(move |info| {
            let values = self.values[&info.id];
            let remark = match info.status {
                KeyStatus::Primary => " (primary)",
                KeyStatus::Enabled if values == 0 && is_whole && has_values => {
                    " (not needed for this column)"
                }
                KeyStatus::Enabled => "",
                _ => " (not enabled)",
            };
            let bound = if is_whole { "" } else { "at least " };
            format!("key {} holds {bound}{values} values{remark}", info.id)
        })
    }
}

pub fn is_enabled(keyring: &Keyring, id: u32) -> bool {
    keyring
        .keys()
        .iter()
        .any(|key| key.id == id && matches!(key.status, KeyStatus::Primary | KeyStatus::Enabled))
}

/// Tink's prefix is a version byte, and the key's id.
pub fn named_key(ciphertext: &[u8]) -> Option<u32> {
    let &[0 | 1, a, b, c, d] = ciphertext.first_chunk()? else { return None };
    Some(u32::from_be_bytes([a, b, c, d]))
}
