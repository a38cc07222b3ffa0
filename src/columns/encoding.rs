//! How a cell spells a ciphertext, and how to know one among plain text.

use super::Cell;
use crate::codec;
use crate::secret::Secret;

/// A keyring's value has at least a prefix, an IV and a tag.
pub(crate) const MIN_CIPHERTEXT: usize = 33;
pub(crate) const IV_AND_TAG: usize = 28;
const AES_BLOCK: usize = 16;
const DES_BLOCK: usize = 8;
/// The shortest encrypted setting is `ENC(…)` around one block of DES.
const MIN_SETTING: usize = 17;

#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub(crate) enum Encoding {
    /// Either case is read, and so is PostgreSQL's \x…
    Hex,
    /// Either alphabet is read, with or without padding
    Base64,
    /// The bytes themselves
    Raw,
}

impl Encoding {
    pub(crate) fn cell(self, ciphertext: Vec<u8>) -> Cell {
        match self {
            Self::Hex => Cell::text(codec::hex(&ciphertext)),
            Self::Base64 => Cell::text(codec::base64(&ciphertext)),
            Self::Raw => Cell::new(Some(ciphertext.into()), true),
        }
    }
}

/// A cell's contents, with the bytes that they would be as a ciphertext.
pub(crate) struct Decoded<'a> {
    pub held: &'a [u8],
    pub encoding: Encoding,
    /// What `held` spells, unless it is raw. It may have been plain text, so it is wiped.
    spelt: Option<Secret>,
}

impl<'a> Decoded<'a> {
    /// Takes whatever is not hex or base64 for raw bytes. A keyring's prefix is neither, and 16 random bytes
    /// are one of them less than once in 10^9.
    pub(crate) fn new(held: &'a [u8]) -> Self {
        match str::from_utf8(held).ok().and_then(codec::from_hex_or_base64) {
            Some((bytes, true)) => Self { held, encoding: Encoding::Hex, spelt: Some(bytes) },
            Some((bytes, false)) => Self { held, encoding: Encoding::Base64, spelt: Some(bytes) },
            None => Self { held, encoding: Encoding::Raw, spelt: None },
        }
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        self.spelt.as_deref().unwrap_or(self.held)
    }

    /// The id in Tink's prefix, which follows a version byte.
    pub(crate) fn named_key(&self) -> Option<u32> {
        named_key(self.bytes()).or_else(|| named_key(&self.start(12)?))
    }

    /// Whether some keyring could have written it.
    pub(crate) fn has_keyring_form(&self) -> bool {
        let has_form = |bytes: &[u8]| bytes.len() >= MIN_CIPHERTEXT && named_key(bytes).is_some();
        has_form(self.bytes()) || self.start(self.held.len()).is_some_and(|bytes| has_form(&bytes))
    }

    /// The bytes that the whole groups among its first `length` characters spell, as a keyring's hex or base64. A
    /// narrow column may have cut the rest.
    fn start(&self, length: usize) -> Option<Secret> {
        let is_keyrings_start = matches!(self.held, [b'0', b'0' | b'1', ..] | [b'A', ..]);
        let whole = &self.held[..length.min(self.held.len()) / 4 * 4];
        let whole = str::from_utf8(whole).ok().filter(|_| is_keyrings_start)?;
        Some(codec::from_hex_or_base64(whole)?.0)
    }

    /// Whether any system could have encrypted it. Spring's, Jasypt's and Fernet's values bear no mark, so
    /// this goes by whether it looks random and has a cipher's length.
    pub(crate) fn is_lookalike(&self) -> bool {
        let (held, bytes) = (self.held, self.bytes());
        let is_setting = held.starts_with(b"{cipher}") || held.starts_with(b"ENC(");
        if is_setting && held.len() >= MIN_SETTING || self.has_keyring_form() {
            return true;
        }
        let has_length = bytes.len() >= IV_AND_TAG
            || bytes.len() >= AES_BLOCK && bytes.len().is_multiple_of(DES_BLOCK);
        let seems_random = || match self.encoding {
            Encoding::Raw => looks_random(bytes),
            Encoding::Hex | Encoding::Base64 => mixes_digits_and_cases(held),
        };
        has_length && str::from_utf8(bytes).is_err() && seems_random()
    }
}

pub(crate) fn named_key(ciphertext: &[u8]) -> Option<u32> {
    let &[0 | 1, a, b, c, d] = ciphertext.first_chunk()? else { return None };
    Some(u32::from_be_bytes([a, b, c, d]))
}

/// Whether a fifth of the bytes are not printable ASCII. Latin text in a code page has fewer.
pub(super) fn looks_random(bytes: &[u8]) -> bool {
    5 * bytes.iter().filter(|byte| !(b' '..=b'~').contains(byte)).count() >= bytes.len()
}

/// Long numbers and words are valid hex or base64 too, but they seldom do this.
fn mixes_digits_and_cases(text: &[u8]) -> bool {
    let class = |byte: u8| (byte.is_ascii_digit(), byte.is_ascii_uppercase());
    8 * text.windows(2).filter(|pair| class(pair[0]) != class(pair[1])).count() >= text.len()
}
