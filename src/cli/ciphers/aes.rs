//! Spring's AES schemes, by password or by key.

use anyhow::{Result, bail};

use crate::encrypt::{AesCbcBytesEncryptor, AesGcmBytesEncryptor, BytesEncryptor, Encryptors};
use crate::keygen::SecretKey;

use super::{Direction, Options, Scheme};
use crate::cli::secrets::{Bytes, secret_key};

pub const NO_SALT: &str = "`saltspring keygen --bytes 8` makes a new one";

pub enum Key<'a> {
    /// A password, and its salt in hex.
    Password(Bytes, &'a str),
    Raw(SecretKey),
}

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
    let key = match (&options.key, &options.salt) {
        (Some(path), _) => Key::Raw(secret_key(path)?),
        (None, Some(salt)) => {
            Key::Password(options.password().require(direction == Direction::Encrypt)?, salt)
        }
        (None, None) => bail!("this scheme needs --salt HEX; {NO_SALT}"),
    };
    open(scheme, &key, options.iv_length)
}

/// Opens the encryptor of `scheme` under `key`. Only GCM uses `iv_length`.
pub fn open(
    scheme: Scheme,
    key: &Key,
    iv_length: Option<usize>,
) -> Result<Box<dyn BytesEncryptor>> {
    let gcm = |gcm: AesGcmBytesEncryptor| gcm.with_iv_length(iv_length.unwrap_or(16));
    Ok(match (scheme, key) {
        (Scheme::Stronger, Key::Password(password, salt)) => {
            Box::new(gcm(Encryptors::stronger(password, salt)?)?)
        }
        (Scheme::Standard, Key::Password(password, salt)) => {
            Box::new(Encryptors::standard(password, salt)?)
        }
        (Scheme::Gcm, Key::Password(password, salt)) => {
            Box::new(gcm(AesGcmBytesEncryptor::with_password(password, salt)?)?)
        }
        (Scheme::Cbc, Key::Password(password, salt)) => {
            Box::new(AesCbcBytesEncryptor::with_password(password, salt)?)
        }
        (Scheme::Queryable, Key::Password(password, salt)) => {
            Box::new(Encryptors::insecure_queryable(password, salt)?)
        }
        (_, Key::Raw(key)) if ![16, 24, 32].contains(&key.len()) => {
            bail!("an AES key has 16, 24 or 32 bytes, and this one has {}", key.len())
        }
        (Scheme::Gcm, Key::Raw(key)) => Box::new(gcm(AesGcmBytesEncryptor::with_key(key)?)?),
        (Scheme::Cbc, Key::Raw(key)) => Box::new(AesCbcBytesEncryptor::with_key(key)?),
        (Scheme::Queryable, Key::Raw(key)) => {
            Box::new(AesCbcBytesEncryptor::with_key(key)?.insecure_without_iv())
        }
        _ => bail!("a raw key does not apply to this scheme: name gcm or cbc"),
    })
}
