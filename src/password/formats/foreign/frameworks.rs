//! The texts of Django, Werkzeug, ASP.NET Identity and Apache Shiro.

use super::{digest_named, salt_first, scrypt_kdf};
use crate::Result;
use crate::password::TextEncoding::{Base64, Hex};
use crate::password::algorithms::{Bcrypt, Digest, Iterated, Pbkdf2, SaltOrder};
use crate::password::formats::fields::{
    after, any_base64_exact, exact, malformed, number, split, too_short,
};
use crate::password::formats::spring;
use crate::password::hash::Hash;

const DJANGO: &str = "Django";

/// Reads `pbkdf2_sha256$rounds$salt$key`.
pub(crate) fn django_pbkdf2(text: &str) -> Result<Hash> {
    let [method, rounds, salt, key] = split(DJANGO, text, '$')?;
    let digest = digest_named(DJANGO, method.trim_start_matches("pbkdf2_"))?;
    let kdf = Pbkdf2 { digest, rounds: number(DJANGO, rounds)? };
    Hash::new(kdf, salt.as_bytes(), any_base64_exact(DJANGO, key, digest.size())?)
}

/// Reads `scrypt$n$salt$r$p$key`.
pub(crate) fn django_scrypt(text: &str) -> Result<Hash> {
    let [_, n, salt, r, p, key] = split(DJANGO, text, '$')?;
    Hash::new(scrypt_kdf(DJANGO, [n, r, p])?, salt.as_bytes(), any_base64_exact(DJANGO, key, 64)?)
}

/// Reads `md5$salt$hex` and `sha1$salt$hex`.
pub(crate) fn django_digest(text: &str) -> Result<Hash> {
    let [method, salt, hex] = split(DJANGO, text, '$')?;
    let digest = digest_named(DJANGO, method)?;
    Hash::new(salt_first(digest, 1), salt.as_bytes(), Hex.decode_exact(DJANGO, hex, digest.size())?)
}

const WERKZEUG: &str = "Werkzeug";

/// Reads `pbkdf2:digest:rounds$salt$hex`.
pub(crate) fn werkzeug_pbkdf2(text: &str) -> Result<Hash> {
    let [method, salt, key] = split(WERKZEUG, text, '$')?;
    let [_, digest, rounds] = werkzeug_settings(method)?;
    let digest = digest_named(WERKZEUG, digest)?;
    let kdf = Pbkdf2 { digest, rounds: number(WERKZEUG, rounds)? };
    Hash::new(kdf, salt.as_bytes(), Hex.decode_exact(WERKZEUG, key, digest.size())?)
}

/// Reads `scrypt:n:r:p$salt$hex`.
pub(crate) fn werkzeug_scrypt(text: &str) -> Result<Hash> {
    let [method, salt, key] = split(WERKZEUG, text, '$')?;
    let [_, n, r, p] = werkzeug_settings(method)?;
    Hash::new(
        scrypt_kdf(WERKZEUG, [n, r, p])?,
        salt.as_bytes(),
        Hex.decode_exact(WERKZEUG, key, 64)?,
    )
}

/// Werkzeug's defaults have changed over time, so settings that are left out are not guessed.
fn werkzeug_settings<const N: usize>(method: &str) -> Result<[&str; N]> {
    split(WERKZEUG, method, ':')
        .map_err(|_| malformed(WERKZEUG, "it does not state exactly its settings"))
}

const ASPNET: &str = "ASP.NET Identity";

/// Reads base64 of a version byte, a salt and a key.
pub(crate) fn aspnet_v2(text: &str) -> Result<Hash> {
    let bytes = any_base64_exact(ASPNET, text, 1 + 16 + 32)?;
    Hash::new(Pbkdf2 { digest: Digest::Sha1, rounds: 1000 }, &bytes[1..17], &bytes[17..])
}

/// Reads base64 of a version byte, the settings, a salt and a key.
pub(crate) fn aspnet_v3(text: &str) -> Result<Hash> {
    let bytes = Base64.decode(ASPNET, text)?;
    let (header, rest) = bytes.split_first_chunk::<13>().ok_or_else(|| too_short(ASPNET))?;
    let [prf, rounds, salt_length] =
        [1, 5, 9].map(|at| u32::from_be_bytes(std::array::from_fn(|byte| header[at + byte])));
    let digest = *[Digest::Sha1, Digest::Sha256, Digest::Sha512]
        .get(prf as usize)
        .ok_or_else(|| malformed(ASPNET, "its HMAC is not SHA-1, SHA-256 or SHA-512"))?;
    let (salt, key) =
        rest.split_at_checked(salt_length as usize).ok_or_else(|| too_short(ASPNET))?;
    // A key may have any length, and a cut one would still match. So the text must show that it is
    // whole, by its padding, or else by ending at a length that someone would choose.
    let is_whole =
        text.ends_with('=') || text.len().is_multiple_of(4) && key.len().is_multiple_of(8);
    let length =
        if is_whole && key.len() >= 16 { key.len() } else { key.len().div_ceil(32).max(1) * 32 };
    Hash::new(Pbkdf2 { digest, rounds }, salt, exact(ASPNET, key.into(), length)?)
}

const SHIRO: &str = "Shiro";

/// Reads `$shiro1$SHA-256$rounds$salt$hash`.
pub(crate) fn shiro1(text: &str) -> Result<Hash> {
    shiro1_in_order(text, SaltOrder::SaltFirst)
}

/// A private salt, which is the derivation's secret, comes before the public one.
pub(crate) fn shiro1_with_private_salt(text: &str) -> Result<Hash> {
    shiro1_in_order(text, SaltOrder::SecretFirst)
}

fn shiro1_in_order(text: &str, order: SaltOrder) -> Result<Hash> {
    let [_, _, digest, rounds, salt, hash] = split(SHIRO, text, '$')?;
    let digest = Digest::spelt(digest)
        .ok_or_else(|| malformed(SHIRO, "its digest algorithm is not one that is read"))?;
    let kdf = Iterated { digest, order, rounds: number(SHIRO, rounds)? };
    Hash::new(kdf, Base64.decode(SHIRO, salt)?, Base64.decode_exact(SHIRO, hash, digest.size())?)
}

/// Reads `$shiro2` before Argon2, or before bcrypt whose cost has no leading zero.
pub(crate) fn shiro2(text: &str) -> Result<Hash> {
    let rest = after(SHIRO, text, "$shiro2")?;
    if rest.starts_with("$argon2") {
        return spring::parse_argon2(rest);
    }
    let [_, version, cost, body] = split(SHIRO, rest, '$')?;
    if !matches!(version, "2a" | "2b" | "2y") {
        return Err(malformed(SHIRO, "its algorithm is not Argon2 or bcrypt"));
    }
    let (salt, digest) = body.split_at_checked(22).unwrap_or((body, ""));
    spring::bcrypt_from_fields(Bcrypt::new(number(SHIRO, cost)?), salt, digest)
}
