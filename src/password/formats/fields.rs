//! Pieces that the text formats share. No error here quotes what it was given.

use std::fmt::Display;

use crate::password::hash::CUT_SHORT;
use crate::secret::Secret;
use crate::{Error, Result, codec};

/// How an encoder writes its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TextEncoding {
    /// Lower-case hex, read in either case. Spring's default.
    Hex,
    /// Padded base64. Spring's `setEncodeHashAsBase64(true)`.
    Base64,
}

impl TextEncoding {
    pub(crate) fn encode(self, bytes: &[u8]) -> String {
        match self {
            Self::Hex => codec::hex(bytes),
            Self::Base64 => codec::base64(bytes),
        }
    }

    /// Decodes a field of any length.
    pub(crate) fn decode(self, format: &str, text: &str) -> Result<Secret> {
        match self {
            Self::Hex => codec::secret_from_hex(text).ok_or_else(|| undecodable(format, "hex")),
            Self::Base64 => codec::from_base64(text).ok_or_else(|| undecodable(format, "base64")),
        }
    }

    /// Decodes a field that must hold `length` bytes.
    pub(crate) fn decode_exact(self, format: &str, text: &str, length: usize) -> Result<Secret> {
        exact(format, self.decode(format, text)?, length)
    }
}

/// A hash without the white space of a `CHAR(n)` column or a file, and the NULs of a `BINARY(n)`
/// column or a C buffer.
pub(crate) fn unpad(text: &str) -> &str {
    text.trim_matches(is_padding)
}

pub(crate) fn is_padding(character: char) -> bool {
    character.is_ascii_whitespace() || character == '\0'
}

/// Reads the standard alphabet or the URL-safe one, with or without padding.
#[cfg(feature = "foreign")]
pub(crate) fn any_base64(text: &str) -> Option<Secret> {
    codec::from_base64(text)
        .or_else(|| codec::decode::<base64ct::Base64Url>(text))
        .or_else(|| codec::decode::<base64ct::Base64UrlUnpadded>(text))
}

/// Decodes a field in either base64 that must hold `length` bytes.
#[cfg(feature = "foreign")]
pub(crate) fn any_base64_exact(format: &str, text: &str, length: usize) -> Result<Secret> {
    exact(format, any_base64(text).ok_or_else(|| undecodable(format, "base64"))?, length)
}

pub(crate) fn malformed(format: &str, problem: impl Display) -> Error {
    Error::malformed_hash(format, problem)
}

pub(crate) fn too_short(format: &str) -> Error {
    malformed(format, format_args!("it is too short; {CUT_SHORT}"))
}

pub(crate) fn undecodable(format: &str, encoding: &str) -> Error {
    malformed(format, format_args!("a field is not valid {encoding}; {CUT_SHORT}"))
}

pub(crate) fn exact(format: &str, bytes: Secret, length: usize) -> Result<Secret> {
    let found = bytes.len();
    if found == length {
        return Ok(bytes);
    }
    let hint = if found < length { CUT_SHORT } else { "other settings may have written it" };
    Err(malformed(format, format_args!("it holds {found} bytes where {length} belong; {hint}")))
}

/// Splits `text` into exactly `N` fields.
pub(crate) fn split<'a, const N: usize>(
    format: &str,
    text: &'a str,
    separator: char,
) -> Result<[&'a str; N]> {
    let mut parts = text.split(separator);
    let mut fields = [""; N];
    for field in &mut fields {
        *field = parts.next().ok_or_else(|| too_short(format))?;
    }
    match parts.next() {
        None => Ok(fields),
        Some(_) => Err(malformed(format, "it has too many fields")),
    }
}

/// Removes the `prefix` that the format starts with.
pub(crate) fn after<'a>(format: &str, text: &'a str, prefix: &str) -> Result<&'a str> {
    text.strip_prefix(prefix).ok_or_else(|| {
        if prefix.starts_with(text) {
            too_short(format)
        } else {
            malformed(format, format_args!("`{prefix}` is missing where it belongs"))
        }
    })
}

/// Plain decimal digits: no sign, no space.
pub(crate) fn number(format: &str, text: &str) -> Result<u32> {
    let digits = text.bytes().all(|byte| byte.is_ascii_digit()).then_some(text);
    digits
        .and_then(|digits| digits.parse().ok())
        .ok_or_else(|| malformed(format, "a setting is not a number that fits 32 bits"))
}

/// Reads `a=1,b=2` in any order, each of `names` once.
pub(crate) fn named_numbers<const N: usize>(
    format: &str,
    text: &str,
    names: [&str; N],
) -> Result<[u32; N]> {
    let wrong = || malformed(format, format_args!("its settings must be {}", names.join(", ")));
    let pairs = split::<N>(format, text, ',').map_err(|_| wrong())?;
    let mut values = [0; N];
    for (value, name) in values.iter_mut().zip(names) {
        let text = pairs.iter().find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='));
        *value = number(format, text.ok_or_else(wrong)?)?;
    }
    Ok(values)
}
