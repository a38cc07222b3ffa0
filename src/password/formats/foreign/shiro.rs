//! Apache Shiro.

use crate::Result;
use crate::password::TextEncoding::Base64;
use crate::password::algorithms::{Bcrypt, Digest, Iterated, SaltOrder};
use crate::password::formats::fields::{after, malformed, number, split};
use crate::password::formats::spring;
use crate::password::hash::Hash;

const NAME: &str = "Shiro";

/// `$shiro1$SHA-256$rounds$salt$hash`.
pub(super) fn v1(text: &str) -> Result<Hash> {
    v1_in_order(text, SaltOrder::SaltFirst)
}

/// A private salt, which is the derivation's secret, comes before the public one.
pub(crate) fn v1_with_private_salt(text: &str) -> Result<Hash> {
    v1_in_order(text, SaltOrder::SecretFirst)
}

fn v1_in_order(text: &str, order: SaltOrder) -> Result<Hash> {
    let [_, _, digest, rounds, salt, hash] = split(NAME, text, '$')?;
    let digest = Digest::spelt(digest)
        .ok_or_else(|| malformed(NAME, "its digest algorithm is not one that is read"))?;
    let kdf = Iterated { digest, order, rounds: number(NAME, rounds)? };
    Hash::new(kdf, Base64.decode(NAME, salt)?, Base64.decode_exact(NAME, hash, digest.size())?)
}

/// `$shiro2` before Argon2, or before bcrypt whose cost has no leading zero.
pub(super) fn v2(text: &str) -> Result<Hash> {
    let rest = after(NAME, text, "$shiro2")?;
    if rest.starts_with("$argon2") {
        return spring::parse_argon2(rest);
    }
    let [_, version, cost, body] = split(NAME, rest, '$')?;
    if !matches!(version, "2a" | "2b" | "2y") {
        return Err(malformed(NAME, "its algorithm is not Argon2 or bcrypt"));
    }
    let (salt, digest) = body.split_at_checked(22).unwrap_or((body, ""));
    spring::bcrypt_from_fields(Bcrypt::new(number(NAME, cost)?), salt, digest)
}
