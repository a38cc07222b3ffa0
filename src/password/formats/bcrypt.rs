//! bcrypt's text.

use base64ct::{Base64Bcrypt, Encoding};

use super::fields::{after, malformed, number, too_short};
use crate::password::algorithms::{Bcrypt, Kdf};
use crate::password::hash::Hash;
use crate::{Result, codec};

const NAME: &str = "bcrypt";

const SPARE_BITS: &str = "the last character of its salt or digest has spare bits set, as some old \
    libraries wrote it; passlib's `bcrypt.normhash` clears them without the password";

/// Reads `$2a$10$` and 53 characters.
pub(crate) fn parse(text: &str) -> Result<Hash> {
    let (label, rest) = after(NAME, text, "$2")?.split_once('$').ok_or_else(|| too_short(NAME))?;
    let terminated = match label {
        "a" | "b" | "y" => true,
        "" => false,
        "x" => {
            return Err(malformed(
                NAME,
                "`$2x$` marks a faulty implementation; reset the password",
            ));
        }
        _ => return Err(malformed(NAME, "its version is not 2, 2a, 2b or 2y")),
    };
    let (cost, body) = rest.split_once('$').ok_or_else(|| too_short(NAME))?;
    if cost.len() != 2 {
        return Err(malformed(NAME, "its cost is not two digits"));
    }
    let (salt, digest) = body.split_at_checked(22).unwrap_or((body, ""));
    from_fields(Bcrypt { cost: number(NAME, cost)?, terminated }, salt, digest)
}

pub(super) fn from_fields(kdf: Bcrypt, salt: &str, digest: &str) -> Result<Hash> {
    let decode = |text: &str, length: usize| match codec::decode::<Base64Bcrypt>(text) {
        Some(bytes) if text.len() == length => Ok(bytes),
        _ if text.len() < length && text.is_ascii() => Err(too_short(NAME)),
        None if text.len() == length && text.bytes().all(is_digit) => {
            Err(malformed(NAME, SPARE_BITS))
        }
        _ => Err(malformed(NAME, "it does not end in 53 characters of bcrypt's base64")),
    };
    Hash::new(kdf, decode(salt, 22)?, decode(digest, 31)?)
}

/// `label` is the version to write, unless the hash is a `$2$` one.
pub(crate) fn print(hash: &Hash, label: &str) -> Result<String> {
    let Kdf::Bcrypt(Bcrypt { cost, terminated }) = hash.derivation.kdf else {
        return Err(malformed(NAME, "it is of another algorithm"));
    };
    let label = if terminated { label } else { "2" };
    let [salt, digest] =
        [&hash.derivation.salt, &hash.digest].map(|b| Base64Bcrypt::encode_string(b));
    Ok(format!("${label}${cost:02}${salt}{digest}"))
}

fn is_digit(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'.' || byte == b'/'
}
