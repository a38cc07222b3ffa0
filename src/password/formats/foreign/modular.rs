//! PHC strings, and passlib's formats that resemble them.

use super::{adapted_base64, digest_named, scrypt_with_n};
use crate::Result;
use crate::password::TextEncoding::Base64;
use crate::password::algorithms::{Bcrypt, Digest, Pbkdf2, Scrypt};
use crate::password::formats::fields::{
    after, exact, malformed, named_numbers, number, split, too_short,
};
use crate::password::formats::spring;
use crate::password::hash::Hash;
use crate::password::preparations::Preparation;

/// Reads PBKDF2 as PHC and Kratos write it.
pub(crate) fn phc_pbkdf2(text: &str) -> Result<Hash> {
    const NAME: &str = "PHC PBKDF2";
    let (digest, [settings, salt, key]) = pbkdf2_fields(NAME, text)?;
    let [rounds, stated] = match named_numbers(NAME, settings, ["i"]) {
        Ok([rounds]) => [rounds, digest.size() as u32],
        Err(_) => named_numbers(NAME, settings, ["i", "l"])?,
    };
    let (key, stated) = (Base64.decode(NAME, key)?, stated as usize);
    // Kratos ignores `l`, and some of its writers give it in bits. Only a key of 128 bytes or more,
    // cut to an eighth, could pass as one of those.
    let is_in_bits = key.len() >= 16 && stated == 8 * key.len();
    let length = if is_in_bits { key.len() } else { stated };
    Hash::new(Pbkdf2 { digest, rounds }, Base64.decode(NAME, salt)?, exact(NAME, key, length)?)
}

/// Reads PBKDF2 as passlib and Zitadel write it.
pub(crate) fn passlib_pbkdf2(text: &str) -> Result<Hash> {
    const NAME: &str = "passlib PBKDF2";
    let (digest, [rounds, salt, key]) = pbkdf2_fields(NAME, text)?;
    let key = adapted_base64(NAME, key)?;
    // passlib's key has the digest's size. Zitadel also holds longer ones, such as Keycloak's.
    let length = if key.len() > digest.size() { usual_length(&key) } else { digest.size() };
    let kdf = Pbkdf2 { digest, rounds: number(NAME, rounds)? };
    Hash::new(kdf, adapted_base64(NAME, salt)?, exact(NAME, key, length)?)
}

/// PHC's `ln` is log₂N. AdonisJS writes N itself as `n`, and Kratos as `ln`, with padded base64.
pub(crate) fn phc_scrypt(text: &str) -> Result<Hash> {
    const NAME: &str = "PHC scrypt";
    let [_, _, settings, salt, key] = split(NAME, text, '$')?;
    let (is_padded, is_whole) = (salt.ends_with('=') || key.ends_with('='), key.ends_with('='));
    let is_cut = is_padded && !key.len().is_multiple_of(4);
    let (salt, key) = (Base64.decode(NAME, salt)?, Base64.decode(NAME, key)?);
    let length = if is_whole && key.len() >= 16 { key.len() } else { usual_length(&key) };
    let key = exact(NAME, key, length)?;

    if let Ok(settings) = named_numbers(NAME, settings, ["n", "r", "p"]) {
        return Hash::new(scrypt_with_n(NAME, settings)?, salt, key);
    }
    let [ln, r, p] = named_numbers(NAME, settings, ["ln", "r", "p"])?;
    let as_kratos = if is_cut { Err(too_short(NAME)) } else { scrypt_with_n(NAME, [ln, r, p]) };
    if ln >= 64 || ln == 32 && is_padded {
        return Hash::new(as_kratos?, salt, key);
    }
    let mut hash = Hash::new(Scrypt { log_n: ln, r, p }, salt, key)?;
    // With `ln` of 2, 4, 8 or 16, a padded text is valid in both dialects.
    if let Ok(kdf) = as_kratos
        && is_padded
        && ln > 1
    {
        hash.other_reading = Some(kdf.into());
    }
    Ok(hash)
}

/// Where a text does not state its key's length and a cut key would still match, only the two
/// lengths in use are read.
fn usual_length(key: &[u8]) -> usize {
    if key.len() > 32 { 64 } else { 32 }
}

pub(crate) fn passlib_bcrypt(text: &str) -> Result<Hash> {
    const NAME: &str = "passlib bcrypt-sha256";
    let [_, _, settings, salt, digest] = split(NAME, text, '$')?;
    let (preparation, cost) = match settings.split_once(',') {
        Some(("2a" | "2b", cost)) => (Preparation::Sha256Base64, cost),
        Some(("v=2", rest)) => (Preparation::HmacSha256, after(NAME, rest, "t=2b,r=")?),
        _ => return Err(malformed(NAME, "its version is not 1 or 2")),
    };
    Ok(spring::bcrypt_from_fields(Bcrypt::new(number(NAME, cost)?), salt, digest)?
        .after(preparation))
}

fn pbkdf2_fields<'a>(format: &str, text: &'a str) -> Result<(Digest, [&'a str; 3])> {
    let [_, id, settings, salt, key] = split(format, text, '$')?;
    let digest = digest_named(format, id.strip_prefix("pbkdf2-").unwrap_or("sha1"))?;
    Ok((digest, [settings, salt, key]))
}
