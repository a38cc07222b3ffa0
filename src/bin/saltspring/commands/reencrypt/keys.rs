//! The keyring, and how many values each of its keys holds.

use saltspring::encrypt::{KeyInfo, KeyStatus, Keyring};

use crate::secrets::Bytes;
use crate::terminal::Result;

pub struct Keys {
    keyring: Keyring,
    keys: Vec<Key>,
}

struct Key {
    info: KeyInfo,
    /// The keyring with only this key enabled, as a RAW key's values do not name it.
    alone: Option<Keyring>,
    values: u64,
}

pub struct Opened {
    pub plaintext: Bytes,
    pub is_primary: bool,
}

impl Keys {
    pub fn new(keyring: Keyring) -> Result<Self> {
        let is_enabled =
            |key: &KeyInfo| matches!(key.status, KeyStatus::Primary | KeyStatus::Enabled);
        let enabled: Vec<_> = keyring.keys().into_iter().filter(is_enabled).map(|k| k.id).collect();
        let mut keys = Vec::new();
        for info in keyring.keys() {
            let alone = is_enabled(&info).then(|| only(&keyring, info.id, &enabled)).transpose()?;
            keys.push(Key { info, alone, values: 0 });
        }
        Ok(Self { keyring, keys })
    }

    pub fn encrypt(&self, plaintext: &[u8], context: &str) -> Result<Vec<u8>> {
        Ok(self.keyring.encrypt_with_context(plaintext, context.as_bytes())?)
    }

    /// Counts the value for the key that opens it.
    pub fn open(&mut self, ciphertext: &[u8], context: &str) -> Option<Opened> {
        self.keys.iter_mut().find_map(|key| {
            let plaintext =
                key.alone.as_ref()?.decrypt_with_context(ciphertext, context.as_bytes());
            let plaintext = Bytes::new(plaintext.ok()?);
            key.values += 1;
            Some(Opened { plaintext, is_primary: key.info.status == KeyStatus::Primary })
        })
    }

    /// For a value that did not open: an error if it names one of the keys, which then holds it.
    pub fn refuse_named(&mut self, ciphertext: &[u8]) -> Result<()> {
        // Tink's prefix is a version byte, and the key's id.
        let Some(&[0 | 1, a, b, c, d]) = ciphertext.first_chunk() else { return Ok(()) };
        let id = u32::from_be_bytes([a, b, c, d]);
        let Some(key) = self.keys.iter_mut().find(|key| key.info.id == id) else { return Ok(()) };
        key.values += 1;
        Err(match key.alone {
            Some(_) => format!("key {id} does not open it: check --context and --id-column").into(),
            None => format!("its key {id} is not enabled: see `saltspring keyring enable`").into(),
        })
    }

    /// A line for each key. `is_whole` says that every value of the column was counted.
    pub fn describe(&self, is_whole: bool) -> impl Iterator<Item = String> {
        // A column without values may be the wrong one, or an export that failed.
        let has_values = self.keys.iter().any(|key| key.values > 0);
        self.keys.iter().map(move |Key { info, values, .. }| {
            let remark = match info.status {
                KeyStatus::Primary => " (primary)",
                KeyStatus::Enabled if *values == 0 && is_whole && has_values => {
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

fn only(keyring: &Keyring, id: u32, enabled: &[u32]) -> saltspring::Result<Keyring> {
    let mut alone = keyring.clone();
    alone.promote(id)?;
    enabled.iter().filter(|&&other| other != id).try_for_each(|&other| alone.disable(other))?;
    Ok(alone)
}
