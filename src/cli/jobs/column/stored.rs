//! A value as a column holds it: its encoding, and the prefix by which a keyring's value names its key.

use anyhow::{Result, anyhow, bail};

use crate::encrypt::{KeyStatus, Keyring};

use crate::cli::ciphers::encoding::Encoding;
use crate::cli::tables::rows::Row;

/// A keyring's value has at least a prefix, an IV and a tag.
pub const MIN_CIPHERTEXT: usize = 33;

pub struct Stored<'a> {
    pub row: &'a Row,
    /// Raw bytes come from the table as hex, and go into a changes file as hex.
    pub value: &'a str,
    pub encoding: Encoding,
    /// The context that the row's value is to have.
    pub context: String,
}

impl<'a> Stored<'a> {
    /// `encoding` is the one that the user gave, if any.
    pub fn of(row: &'a Row, encoding: Option<Encoding>, context: String) -> Result<Self> {
        let value = row.value.as_deref().map_err(|reason| anyhow!("{reason}"))?;
        let encoding = match (encoding, row.is_binary) {
            (None | Some(Encoding::Raw), true) => Encoding::Raw,
            (Some(_), true) => bail!("it holds raw bytes: leave out --encoding"),
            (given, false) => given.unwrap_or(Encoding::Hex),
        };
        Ok(Self { row, value, encoding, context })
    }

    /// The value as a ciphertext.
    pub fn decode(&self) -> Result<Vec<u8>> {
        decode(self.value, self.encoding)
    }

    /// A new ciphertext in the value's encoding.
    pub fn encode(&self, ciphertext: &[u8]) -> String {
        as_text(self.encoding).encode(ciphertext)
    }
}

pub fn decode(value: &str, encoding: Encoding) -> Result<Vec<u8>> {
    // A `BINARY(n)` column pads text with NUL bytes.
    let text = value.trim_end_matches('\0');
    as_text(encoding).decode(text.into()).map_err(|cause| anyhow!("{cause:#}, and --encoding"))
}

/// The bytes that `held` spells as hex or else as base64, for when its encoding is not known.
pub fn decode_any(held: &[u8]) -> Option<Vec<u8>> {
    let text = str::from_utf8(held).ok()?;
    [Encoding::Hex, Encoding::Base64].into_iter().find_map(|encoding| decode(text, encoding).ok())
}

/// The id in Tink's prefix, which follows a version byte.
pub fn named_key(ciphertext: &[u8]) -> Option<u32> {
    let &[0 | 1, a, b, c, d] = ciphertext.first_chunk()? else { return None };
    Some(u32::from_be_bytes([a, b, c, d]))
}

pub fn is_enabled(keyring: &Keyring, id: u32) -> bool {
    let keys = keyring.keyset().keys();
    keys.iter()
        .any(|key| key.id == id && matches!(key.status, KeyStatus::Primary | KeyStatus::Enabled))
}

fn as_text(encoding: Encoding) -> Encoding {
    if encoding == Encoding::Raw { Encoding::Hex } else { encoding }
}
