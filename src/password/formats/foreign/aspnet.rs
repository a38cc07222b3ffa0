//! ASP.NET Identity 3: base64 of a version byte, settings, salt and key.

use crate::Result;
use crate::password::TextEncoding::Base64;
use crate::password::algorithms::{Digest, Pbkdf2};
use crate::password::formats::fields::{exact, malformed, too_short};
use crate::password::hash::Hash;

pub(super) const NAME: &str = "ASP.NET Identity";

pub(super) fn v3(text: &str) -> Result<Hash> {
    let bytes = Base64.decode(NAME, text)?;
    let (header, rest) = bytes.split_first_chunk::<13>().ok_or_else(|| too_short(NAME))?;
    let [prf, rounds, salt_length] =
        [1, 5, 9].map(|at| u32::from_be_bytes(std::array::from_fn(|byte| header[at + byte])));
    let digest = *[Digest::Sha1, Digest::Sha256, Digest::Sha512]
        .get(prf as usize)
        .ok_or_else(|| malformed(NAME, "its HMAC is not SHA-1, SHA-256 or SHA-512"))?;
    let (salt, key) = rest.split_at_checked(salt_length as usize).ok_or_else(|| too_short(NAME))?;
    // A key may have any length, and a cut one would still match. So the text must show that it is
    // whole, by its padding, or else by ending at a length that someone would choose.
    let is_whole =
        text.ends_with('=') || text.len().is_multiple_of(4) && key.len().is_multiple_of(8);
    let length =
        if is_whole && key.len() >= 16 { key.len() } else { key.len().div_ceil(32).max(1) * 32 };
    Hash::new(Pbkdf2 { digest, rounds }, salt, exact(NAME, key.into(), length)?)
}
