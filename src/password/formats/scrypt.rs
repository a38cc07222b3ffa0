//! Spring's text for scrypt: `$settings$salt$key`, with the settings packed into one hex number.

use super::fields::TextEncoding::Base64;
use super::fields::{after, exact, malformed, split};
use crate::password::algorithms::{Kdf, Scrypt};
use crate::password::hash::Hash;
use crate::{Result, codec};

const NAME: &str = "scrypt";

/// A key that was cut short would still match, so it must have at least `key_length` bytes.
pub(crate) fn parse(text: &str, key_length: usize) -> Result<Hash> {
    let [settings, salt, key] = split(NAME, after(NAME, text, "$")?, '$')?;
    let packed = u32::from_str_radix(settings, 16).ok().filter(|_| !settings.starts_with('+'));
    let packed = packed.ok_or_else(|| malformed(NAME, "its settings are not a hex number"))?;
    let kdf = Scrypt { log_n: packed >> 16, r: packed >> 8 & 0xff, p: packed & 0xff };
    let key = Base64.decode(NAME, key)?;
    let length = key.len().max(key_length);
    Hash::new(kdf, Base64.decode(NAME, salt)?, exact(NAME, key, length)?)
}

pub(crate) fn print(Hash { derivation, digest, .. }: &Hash) -> Result<String> {
    let Kdf::Scrypt(Scrypt { log_n, r, p }) = derivation.kdf else {
        return Err(malformed(NAME, "it is of another algorithm"));
    };
    let (salt, key) = (codec::base64(&derivation.salt), codec::base64(digest));
    Ok(format!("${:x}${salt}${key}", log_n << 16 | r << 8 | p))
}
