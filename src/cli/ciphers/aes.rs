//! Spring's AES schemes, by password or by key.

use anyhow::{Result, bail};

use super::{Direction, Options, Scheme};
use crate::cli::secrets::secret_key;
use crate::encrypt::{AesKey, BytesEncryptor};

pub const NO_SALT: &str = "`saltspring keygen --bytes 8` makes a new one";

/// Opens the encryptor that `options` name for one of the AES schemes.
pub(super) fn from_options(
    options: &Options,
    scheme: Scheme,
    direction: Direction,
) -> Result<Box<dyn BytesEncryptor>> {
    let mut allowed =
        if options.key.is_some() { vec!["key"] } else { vec!["salt", "password-file"] };
    if matches!(scheme, Scheme::Stronger | Scheme::Gcm) {
        allowed.push("iv-length");
    }
    if options.key.is_some() && matches!(scheme, Scheme::Stronger | Scheme::Standard) {
        bail!("--key does not apply here: for an AES key, give --scheme gcm or cbc");
    }
    options.allow_only(&allowed)?;
    Ok(match (&options.key, &options.salt) {
        (Some(path), _) => scheme.aes(AesKey::Raw(&secret_key(path)?), options.iv_length),
        (None, Some(salt)) => {
            let password = options.password().require(direction == Direction::Encrypt)?;
            scheme.aes(AesKey::Password(&password, salt), options.iv_length)
        }
        (None, None) => bail!("this scheme needs --salt HEX; {NO_SALT}"),
    }?)
}
