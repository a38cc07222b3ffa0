//! Argon2's PHC string, which Spring and most others write.

use argon2::{Algorithm, Version};

use super::fields::TextEncoding::Base64;
use super::fields::{after, malformed, named_numbers, split, too_short};
use crate::password::algorithms::{Argon2, Kdf};
use crate::password::hash::Hash;
use crate::{Result, codec};

const NAME: &str = "Argon2";

/// Reads `$argon2id$v=19$m=…,t=…,p=…$salt$hash`.
pub(crate) fn parse(text: &str) -> Result<Hash> {
    parse_with(text, |settings| Ok((settings, Vec::new())))
}

/// Also reads `,keyid=…` and `,data=…` after the settings, which Spring does not know. The key's id
/// plays no part in the hash, so each declared secret is tried.
pub(super) fn parse_with_data(text: &str) -> Result<Hash> {
    parse_with(text, |settings| {
        let (settings, data) = settings.split_once(",data=").unwrap_or((settings, ""));
        let (settings, key_id) = settings.split_once(",keyid=").unwrap_or((settings, ""));
        Base64.decode(NAME, key_id)?;
        Ok((settings, Base64.decode(NAME, data)?.into_vec()))
    })
}

fn parse_with(text: &str, split_data: impl Fn(&str) -> Result<(&str, Vec<u8>)>) -> Result<Hash> {
    let (variant, rest) =
        after(NAME, text, "$argon2")?.split_once('$').ok_or_else(|| too_short(NAME))?;
    let variant = match variant {
        "id" => Algorithm::Argon2id,
        "i" => Algorithm::Argon2i,
        "d" => Algorithm::Argon2d,
        _ => return Err(malformed(NAME, "its variant is not argon2id, argon2i or argon2d")),
    };
    let (version, rest) = match rest.split_once('$') {
        Some(("v=19", rest)) => (Version::V0x13, rest),
        Some(("v=16", rest)) => (Version::V0x10, rest),
        Some((field, _)) if field.starts_with("v=") => {
            return Err(malformed(NAME, "its version is not 16 or 19"));
        }
        _ => (Version::V0x10, rest),
    };
    let [settings, salt, digest] = split(NAME, rest, '$')?;
    let (settings, data) = split_data(settings)?;
    let [m, t, p] = named_numbers(NAME, settings, ["m", "t", "p"])?;
    let kdf = Argon2 { variant, version, m, t, p, data };
    Hash::new(kdf, Base64.decode(NAME, salt)?, Base64.decode(NAME, digest)?)
}

pub(crate) fn print(Hash { derivation, digest, .. }: &Hash) -> Result<String> {
    let Kdf::Argon2(Argon2 { variant, version, m, t, p, .. }) = derivation.kdf else {
        return Err(malformed(NAME, "it is of another algorithm"));
    };
    let (salt, digest) = (codec::base64_unpadded(&derivation.salt), codec::base64_unpadded(digest));
    Ok(format!("${variant}$v={}$m={m},t={t},p={p}${salt}${digest}", u32::from(version)))
}
