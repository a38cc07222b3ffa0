//! Werkzeug: `method:settings$salt$hex`. Salts are used as their text.

use super::common::{digest_named, scrypt_kdf};
use crate::Result;
use crate::password::TextEncoding::Hex;
use crate::password::algorithms::Pbkdf2;
use crate::password::formats::fields::{malformed, number, split};
use crate::password::hash::Hash;

const NAME: &str = "Werkzeug";

pub(super) fn pbkdf2(text: &str) -> Result<Hash> {
    let [method, salt, key] = split(NAME, text, '$')?;
    let [_, digest, rounds] = settings(method)?;
    let digest = digest_named(NAME, digest)?;
    let kdf = Pbkdf2 { digest, rounds: number(NAME, rounds)? };
    Hash::new(kdf, salt.as_bytes(), Hex.decode_exact(NAME, key, digest.size())?)
}

pub(super) fn scrypt(text: &str) -> Result<Hash> {
    let [method, salt, key] = split(NAME, text, '$')?;
    let [_, n, r, p] = settings(method)?;
    Hash::new(scrypt_kdf(NAME, [n, r, p])?, salt.as_bytes(), Hex.decode_exact(NAME, key, 64)?)
}

/// Werkzeug's defaults have changed over time, so settings that are left out are not guessed.
fn settings<const N: usize>(method: &str) -> Result<[&str; N]> {
    split(NAME, method, ':').map_err(|_| malformed(NAME, "it does not state exactly its settings"))
}
