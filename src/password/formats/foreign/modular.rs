//! PHC strings, and passlib's formats that resemble them.

use super::common::{adapted_base64, digest_named};
use crate::Result;
use crate::password::TextEncoding::Base64;
use crate::password::algorithms::{Bcrypt, Digest, Pbkdf2, Scrypt};
use crate::password::formats::bcrypt;
use crate::password::formats::fields::{after, exact, malformed, named_numbers, number, split};
use crate::password::hash::Hash;
use crate::password::preparations::Preparation;

pub(super) fn phc_pbkdf2(text: &str) -> Result<Hash> {
    const NAME: &str = "PHC PBKDF2";
    let (digest, [settings, salt, key]) = pbkdf2_fields(NAME, text)?;
    let [rounds, length] = match named_numbers(NAME, settings, ["i"]) {
        Ok([rounds]) => [rounds, digest.size() as u32],
        Err(_) => named_numbers(NAME, settings, ["i", "l"])?,
    };
    let key = Base64.decode_exact(NAME, key, length as usize)?;
    Hash::new(Pbkdf2 { digest, rounds }, Base64.decode(NAME, salt)?, key)
}

pub(super) fn passlib_pbkdf2(text: &str) -> Result<Hash> {
    const NAME: &str = "passlib PBKDF2";
    let (digest, [rounds, salt, key]) = pbkdf2_fields(NAME, text)?;
    let decode = |text| adapted_base64(NAME, text);
    let kdf = Pbkdf2 { digest, rounds: number(NAME, rounds)? };
    Hash::new(kdf, decode(salt)?, exact(NAME, decode(key)?, digest.size())?)
}

pub(super) fn phc_scrypt(text: &str) -> Result<Hash> {
    const NAME: &str = "PHC scrypt";
    let [_, _, settings, salt, key] = split(NAME, text, '$')?;
    let [log_n, r, p] = named_numbers(NAME, settings, ["ln", "r", "p"])?;
    // The text does not state the key's length, and a cut key would still match, so only the two
    // lengths in use are read.
    let key = Base64.decode(NAME, key)?;
    let length = if key.len() > 32 { 64 } else { 32 };
    Hash::new(Scrypt { log_n, r, p }, Base64.decode(NAME, salt)?, exact(NAME, key, length)?)
}

pub(super) fn passlib_bcrypt(text: &str) -> Result<Hash> {
    const NAME: &str = "passlib bcrypt-sha256";
    let [_, _, settings, salt, digest] = split(NAME, text, '$')?;
    let (preparation, cost) = match settings.split_once(',') {
        Some(("2a" | "2b", cost)) => (Preparation::Sha256Base64, cost),
        Some(("v=2", rest)) => (Preparation::HmacSha256, after(NAME, rest, "t=2b,r=")?),
        _ => return Err(malformed(NAME, "its version is not 1 or 2")),
    };
    Ok(bcrypt::from_fields(Bcrypt::new(number(NAME, cost)?), salt, digest)?.after(preparation))
}

fn pbkdf2_fields<'a>(format: &str, text: &'a str) -> Result<(Digest, [&'a str; 3])> {
    let [_, id, settings, salt, key] = split(format, text, '$')?;
    let digest = digest_named(format, id.strip_prefix("pbkdf2-").unwrap_or("sha1"))?;
    Ok((digest, [settings, salt, key]))
}
