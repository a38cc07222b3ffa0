//! The texts that only a declared source reads.

use super::{bcrypt_after, crypt, digest_named, salt_first};
use crate::Result;
use crate::password::TextEncoding::{Base64, Hex};
use crate::password::algorithms::{Digest, Keyed, Magento};
use crate::password::formats::fields::{after, malformed, split, too_short};
use crate::password::formats::spring;
use crate::password::hash::Hash;
use crate::password::preparations::Preparation;
use crate::secret::Secret;

pub(crate) fn peppered_bcrypt(text: &str) -> Result<Hash> {
    Ok(spring::parse_bcrypt(text)?.after(Preparation::Pepper))
}

pub(crate) fn phpbb(text: &str) -> Result<Hash> {
    Ok(crypt::php(text)?.after(Preparation::PhpBbForm))
}

/// WordPress's login form gives every kind of row the same slashed and trimmed password.
pub(crate) fn wordpress(text: &str) -> Result<Hash> {
    let hash = match text.as_bytes() {
        [b'$', b'w', ..] => return bcrypt_after("$wp", Preparation::WordPressHmac, text),
        [b'$', ..] => crypt::php(text)?,
        _ => Hash::new(
            salt_first(Digest::Md5, 1),
            Secret::default(),
            Hex.decode("WordPress", text)?,
        )?,
    };
    Ok(hash.after(Preparation::WordPress))
}

/// Werkzeug up to 2.2. Without a salt, it is a plain digest.
pub(crate) fn werkzeug(text: &str) -> Result<Hash> {
    const NAME: &str = "Werkzeug";
    let [method, salt, hex] = split(NAME, text, '$')?;
    let digest = digest_named(NAME, method)?;
    let bytes = Hex.decode_exact(NAME, hex, digest.size())?;
    if salt.is_empty() {
        return Hash::new(salt_first(digest, 1), Secret::default(), bytes);
    }
    Hash::new(Keyed(digest), salt.as_bytes(), bytes)
}

/// `BasicPasswordEncryptor` and `StrongPasswordEncryptor`: the salt and then the digest.
pub(crate) fn jasypt(text: &str) -> Result<Hash> {
    let bytes = Base64.decode("Jasypt", text)?;
    let (kdf, salt_length) = match bytes.len() {
        24 => (salt_first(Digest::Md5, 1000), 8),
        48 => (salt_first(Digest::Sha256, 100_000), 16),
        _ => return Err(too_short("Jasypt")),
    };
    Ok(Hash::new(kdf, &bytes[..salt_length], &bytes[salt_length..])?.after(Preparation::Nfc))
}

pub(crate) fn magento(text: &str) -> Result<Hash> {
    const NAME: &str = "Magento";
    let mut fields = text.split(':');
    let (hex, salt) = fields.next().zip(fields.next()).ok_or_else(|| too_short(NAME))?;
    let chain =
        Magento::named(fields).ok_or_else(|| malformed(NAME, "a step is not 0, 1, 2 or 3_…"))?;
    let hash = Hash::new(chain.clone(), salt.as_bytes(), Hex.decode(NAME, hex)?)?;
    // A chain that is one Argon2 is read as that, so that it keeps its cost through an upgrade.
    match chain.as_argon2(salt.as_bytes()) {
        Some((kdf, salt)) => Hash::new(kdf, salt, hash.digest),
        None => Ok(hash),
    }
}

/// MySQL's `*` and the hex of SHA-1, twice over.
pub(crate) fn mysql(text: &str) -> Result<Hash> {
    let digest = Hex.decode_exact("MySQL", after("MySQL", text, "*")?, Digest::Sha1.size())?;
    Hash::new(salt_first(Digest::Sha1, 2), Secret::default(), digest)
}
