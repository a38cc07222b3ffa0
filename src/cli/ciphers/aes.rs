//! Spring's AES schemes, by password or by key.

use crate::encrypt::{AesCbcBytesEncryptor, AesGcmBytesEncryptor, BytesEncryptor, Encryptors};
use crate::keygen::SecretKey;

use super::Scheme;
use crate::cli::secrets::Bytes;
use crate::cli::terminal::Result;

pub const NO_SALT: &str = "`saltspring keygen --bytes 8` makes a new one";

pub enum Key<'a> {
    /// With its salt.
    Password(Bytes, &'a str),
    Raw(SecretKey),
}

/// `iv_length` is only GCM's.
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
            return Err(format!(
                "an AES key has 16, 24 or 32 bytes, and this one has {}",
                key.len()
            )
            .into());
        }
        (Scheme::Gcm, Key::Raw(key)) => Box::new(gcm(AesGcmBytesEncryptor::with_key(key)?)?),
        (Scheme::Cbc, Key::Raw(key)) => Box::new(AesCbcBytesEncryptor::with_key(key)?),
        (Scheme::Queryable, Key::Raw(key)) => {
            Box::new(AesCbcBytesEncryptor::with_key(key)?.insecure_without_iv())
        }
        _ => return Err("a raw key does not apply to this scheme: name gcm or cbc".into()),
    })
}
