//! What Spring's Password4j encoders for PBKDF2 and Balloon store: `salt:digest`, and no settings.

use super::fields::{TextEncoding, split, too_short};
use crate::password::hash::{Hash, Recipe};
use crate::{Result, codec};

const NAME: &str = "Password4j";

/// `settings` says how the digest was made; the text gives the salt.
pub(in crate::password) fn parse(
    text: &str,
    settings: Recipe,
    encoding: TextEncoding,
) -> Result<Hash> {
    let [salt, digest] = split(NAME, text, ':')?;
    let salt = TextEncoding::Base64.decode(NAME, salt)?;
    if salt.is_empty() {
        return Err(too_short(NAME));
    }
    Hash::new(settings.kdf, salt, encoding.decode_exact(NAME, digest, settings.length)?)
}

pub(in crate::password) fn print(hash: &Hash, encoding: TextEncoding) -> String {
    format!("{}:{}", codec::base64(&hash.recipe.salt), encoding.encode(&hash.digest))
}
