//! Django's hashers. Salts are used as their text.

use super::common::{digest_named, scrypt_kdf};
use crate::Result;
use crate::password::TextEncoding::{Base64, Hex};
use crate::password::algorithms::{Iterated, Pbkdf2, SaltOrder};
use crate::password::formats::fields::{after, number, split};
use crate::password::hash::Hash;

const NAME: &str = "Django";

pub(super) fn pbkdf2(text: &str) -> Result<Hash> {
    let [digest, rounds, salt, key] = split(NAME, after(NAME, text, "pbkdf2_")?, '$')?;
    let digest = digest_named(NAME, digest)?;
    let kdf = Pbkdf2 { digest, rounds: number(NAME, rounds)? };
    Hash::new(kdf, salt.as_bytes(), Base64.decode_exact(NAME, key, digest.size())?)
}

pub(super) fn argon2(text: &str) -> Result<Hash> {
    crate::password::formats::argon2::parse(after(NAME, text, "argon2")?)
}

pub(super) fn scrypt(text: &str) -> Result<Hash> {
    let [_, n, salt, r, p, key] = split(NAME, text, '$')?;
    Hash::new(scrypt_kdf(NAME, [n, r, p])?, salt.as_bytes(), Base64.decode_exact(NAME, key, 64)?)
}

/// `md5$` and `sha1$`.
pub(super) fn salted_digest(text: &str) -> Result<Hash> {
    let [digest, salt, hex] = split(NAME, text, '$')?;
    let digest = digest_named(NAME, digest)?;
    let kdf = Iterated { digest, order: SaltOrder::SaltFirst, rounds: 1 };
    Hash::new(kdf, salt.as_bytes(), Hex.decode_exact(NAME, hex, digest.size())?)
}
