use std::fmt;

use super::json::Object;
use crate::encrypt::gcm::Gcm;
use crate::{Error, Result};

/// What may be shown of a key in a [`Keyring`](super::Keyring).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KeyInfo {
    /// The id that the key's ciphertexts bear.
    pub id: u32,
    /// What the key may do.
    pub status: KeyStatus,
}

/// What a key in a [`Keyring`](super::Keyring) may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum KeyStatus {
    /// Encrypts and decrypts.
    Primary,
    /// Decrypts.
    Enabled,
    /// Does nothing until it is enabled again.
    Disabled,
    /// Can never be used again. Other tools make such keys.
    Destroyed,
}

impl fmt::Display for KeyStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Primary => "primary",
            Self::Enabled => "enabled",
            Self::Disabled => "disabled",
            Self::Destroyed => "destroyed",
        })
    }
}

#[derive(Clone)]
pub(super) struct Key {
    pub(super) id: u32,
    pub(super) prefix: Prefix,
    pub(super) enabled: bool,
    /// `None` once destroyed.
    pub(super) cipher: Option<Gcm>,
    /// Its entry in the keyset that it was read from; empty for a new key.
    pub(super) fields: Object,
}

impl Key {
    pub(super) fn new(id: u32, prefix: Prefix, enabled: bool, key: Option<&[u8]>) -> Result<Self> {
        let header = prefix.bytes(id);
        let cipher = key.map(|key| match key.len() {
            16 | 32 => Gcm::new(key, 12, header.as_ref().map_or(&[], |bytes| bytes)),
            other => Err(Error::key(format!("key {id} has {other} bytes; Tink allows 16 or 32"))),
        });
        Ok(Self { id, prefix, enabled, cipher: cipher.transpose()?, fields: Object::default() })
    }

    pub(super) fn is_named_by(&self, ciphertext: &[u8]) -> bool {
        self.prefix.bytes(self.id).is_some_and(|prefix| ciphertext.starts_with(&prefix))
    }

    pub(super) fn info(&self, primary_id: u32) -> KeyInfo {
        let status = match self {
            Self { cipher: None, .. } => KeyStatus::Destroyed,
            Self { enabled: false, .. } => KeyStatus::Disabled,
            _ if self.id == primary_id => KeyStatus::Primary,
            _ => KeyStatus::Enabled,
        };
        KeyInfo { id: self.id, status }
    }
}

/// Tink's `OutputPrefixType`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Prefix {
    Tink,
    Legacy,
    Crunchy,
    Raw,
}

impl Prefix {
    pub(super) const ALL: [Self; 4] = [Self::Tink, Self::Legacy, Self::Crunchy, Self::Raw];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Tink => "TINK",
            Self::Legacy => "LEGACY",
            Self::Crunchy => "CRUNCHY",
            Self::Raw => "RAW",
        }
    }

    /// The key id that `ciphertext` bears, if it begins like a prefixed value.
    pub(super) fn id_in(ciphertext: &[u8]) -> Option<u32> {
        let [0 | 1, id @ ..] = *ciphertext.first_chunk::<5>()? else { return None };
        Some(u32::from_be_bytes(id))
    }

    fn bytes(self, id: u32) -> Option<[u8; 5]> {
        let [a, b, c, d] = id.to_be_bytes();
        (self != Self::Raw).then_some([u8::from(self == Self::Tink), a, b, c, d])
    }
}
