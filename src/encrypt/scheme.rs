//! Spring's and Jasypt's schemes, by the names that the settings and the command give them.

use super::{AesCbcBytesEncryptor, AesGcmBytesEncryptor, BytesEncryptor, Encryptors};
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub(crate) enum Scheme {
    /// Encryptors.stronger and delux: AES-GCM; hex
    Stronger,
    /// Encryptors.standard and text: AES-CBC, not authenticated; hex
    Standard,
    /// AesGcmBytesEncryptor, by password or --key; hex
    Gcm,
    /// AesCbcBytesEncryptor, by password or --key: not authenticated; hex
    Cbc,
    /// The old queryableText and two-argument AesBytesEncryptor: AES-CBC with a fixed IV, insecure; hex
    Queryable,
    /// RsaSecretEncryptor; base64
    RsaSecret,
    /// RsaRawEncryptor; base64
    RsaRaw,
    /// A Spring Cloud Config {cipher} value, by password or --key
    Config,
    /// A Jasypt ENC(…) value: not authenticated
    Jasypt,
    /// Only a column has it, while it is not encrypted yet.
    #[cfg_attr(feature = "cli", value(hide = true))]
    Plain,
}

#[derive(Clone, Copy)]
pub(crate) enum AesKey<'a> {
    /// A password, and its salt in hex.
    Password(&'a [u8], &'a str),
    Raw(&'a [u8]),
}

impl Scheme {
    pub(crate) const NAMES: [(&str, Self); 10] = [
        ("plain", Self::Plain),
        ("stronger", Self::Stronger),
        ("standard", Self::Standard),
        ("gcm", Self::Gcm),
        ("cbc", Self::Cbc),
        ("queryable", Self::Queryable),
        ("rsa-secret", Self::RsaSecret),
        ("rsa-raw", Self::RsaRaw),
        ("config", Self::Config),
        ("jasypt", Self::Jasypt),
    ];

    /// The encryptor of one of the AES schemes. Only GCM uses `iv_length`.
    pub(crate) fn aes(
        self,
        key: AesKey,
        iv_length: Option<usize>,
    ) -> Result<Box<dyn BytesEncryptor>> {
        let gcm = |gcm: AesGcmBytesEncryptor| gcm.with_iv_length(iv_length.unwrap_or(16));
        Ok(match (self, key) {
            (Self::Stronger, AesKey::Password(password, salt)) => {
                Box::new(gcm(Encryptors::stronger(password, salt)?)?)
            }
            (Self::Standard, AesKey::Password(password, salt)) => {
                Box::new(Encryptors::standard(password, salt)?)
            }
            (Self::Gcm, AesKey::Password(password, salt)) => {
                Box::new(gcm(AesGcmBytesEncryptor::with_password(password, salt)?)?)
            }
            (Self::Cbc, AesKey::Password(password, salt)) => {
                Box::new(AesCbcBytesEncryptor::with_password(password, salt)?)
            }
            (Self::Queryable, AesKey::Password(password, salt)) => {
                Box::new(Encryptors::insecure_queryable(password, salt)?)
            }
            (_, AesKey::Raw(key)) if ![16, 24, 32].contains(&key.len()) => {
                let length = key.len();
                let message =
                    format!("an AES key has 16, 24 or 32 bytes, and this one has {length}");
                return Err(Error::key(message));
            }
            (Self::Gcm, AesKey::Raw(key)) => Box::new(gcm(AesGcmBytesEncryptor::with_key(key)?)?),
            (Self::Cbc, AesKey::Raw(key)) => Box::new(AesCbcBytesEncryptor::with_key(key)?),
            (Self::Queryable, AesKey::Raw(key)) => {
                Box::new(AesCbcBytesEncryptor::with_key(key)?.insecure_without_iv())
            }
            _ => {
                return Err(Error::config(
                    "a raw key does not apply to this scheme: name gcm or cbc",
                ));
            }
        })
    }
}
