use super::key::RsaKey;
use super::padding::RsaPadding;
use super::wire::Wire;
use crate::encrypt::aes_key::DEFAULT_SALT;
use crate::encrypt::aes_key::Derivation;
use crate::encrypt::{AesCbcBytesEncryptor, AesGcmBytesEncryptor, BytesEncryptor};
use crate::secret::{Secret, SecretText};
use crate::{Error, Result, codec};

const SECRET_LENGTH: usize = 16;

/// Spring's `RsaSecretEncryptor`: AES under a fresh secret, which RSA encrypts. Needs the feature
/// `rsa`. For its text form, put it in a
/// [`Base64EncodingTextEncryptor`](crate::encrypt::Base64EncodingTextEncryptor).
///
/// ```
/// use saltspring::encrypt::{RsaKey, RsaSecretEncryptor};
/// use saltspring::prelude::*;
///
/// let key = RsaKey::generate(2048)?;
/// let public = RsaKey::parse(key.public_pem()?)?;
/// let value = RsaSecretEncryptor::oaep_gcm(public).encrypt(b"data")?;
/// assert_eq!(RsaSecretEncryptor::oaep_gcm(key).decrypt(&value)?, b"data");
/// # Ok::<(), saltspring::Error>(())
/// ```
///
/// # Security
/// Spring's defaults are [PKCS#1 v1.5](RsaPadding::Pkcs1v15) and
/// [CBC](crate::encrypt::AesCbcBytesEncryptor#security): never decrypt values from strangers with
/// them. Anyone with the public key can write a valid value, in every mode.
#[derive(Clone, Debug)]
pub struct RsaSecretEncryptor {
    key: RsaKey,
    padding: RsaPadding,
    mode: AesMode,
    salt: Secret,
}

/// The cipher inside an [`RsaSecretEncryptor`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AesMode {
    /// Spring's default. Not authenticated.
    Cbc,
    /// Spring's `gcm = true`, and Spring Cloud's `encrypt.rsa.strong`.
    Gcm,
}

impl RsaSecretEncryptor {
    /// Spring's defaults, for data that exists: PKCS#1 v1.5, CBC and the salt `deadbeef`.
    pub fn spring(key: RsaKey) -> Self {
        Self { key, padding: RsaPadding::Pkcs1v15, mode: AesMode::Cbc, salt: salt(DEFAULT_SALT) }
    }

    /// OAEP with GCM: the choice for new uses.
    pub fn oaep_gcm(key: RsaKey) -> Self {
        Self::spring(key).with_padding(RsaPadding::Oaep).with_mode(AesMode::Gcm)
    }

    /// Uses another padding.
    #[must_use]
    pub fn with_padding(self, padding: RsaPadding) -> Self {
        Self { padding, ..self }
    }

    /// Uses another cipher.
    #[must_use]
    pub fn with_mode(self, mode: AesMode) -> Self {
        Self { mode, ..self }
    }

    /// Uses another salt: hex, or else any text, which stands for its UTF-8 bytes.
    ///
    /// # Errors
    /// If it is empty.
    pub fn with_salt(self, text: &str) -> Result<Self> {
        if text.is_empty() {
            return Err(Error::config("the salt is empty: leave it unset to use `deadbeef`"));
        }
        Ok(Self { salt: salt(text), ..self })
    }

    fn aes(&self, secret: &[u8]) -> Result<Box<dyn BytesEncryptor>> {
        let password = SecretText::from(codec::hex(secret));
        let key = Derivation::Classic.derive(password.as_bytes(), &self.salt);
        Ok(match self.mode {
            AesMode::Cbc => Box::new(AesCbcBytesEncryptor::with_key(&key)?),
            AesMode::Gcm => Box::new(AesGcmBytesEncryptor::with_key(&key)?),
        })
    }
}

impl BytesEncryptor for RsaSecretEncryptor {
    fn encrypt(&self, plaintext: &[u8]) -> Result<Vec<u8>> {
        let secret = Secret::random(SECRET_LENGTH)?;
        let block = self.padding.encrypt(&self.key, &secret)?;
        let mut frame = self.aes(&secret)?.encrypt(plaintext)?;
        // In place, as a value may be large.
        frame.reserve_exact(2 + block.len());
        frame.splice(..0, (block.len() as u16).to_be_bytes().into_iter().chain(block));
        Ok(frame)
    }

    fn decrypt(&self, ciphertext: &[u8]) -> Result<Vec<u8>> {
        let key = self.key.private()?;
        let mut wire = Wire(ciphertext);
        let secret =
            self.padding.decrypt(key, wire.short_field().ok_or_else(Error::decryption)?)?;
        // A secret made up for bad padding goes through AES too, so both failures take as long.
        let plaintext = Secret::from(self.aes(&secret)?.decrypt(wire.0)?);
        if secret.len() == SECRET_LENGTH {
            Ok(plaintext.into_vec())
        } else {
            Err(Error::decryption())
        }
    }

    fn is_authenticated(&self) -> bool {
        self.mode == AesMode::Gcm
    }
}

fn salt(text: &str) -> Secret {
    codec::from_hex(text).unwrap_or_else(|| text.as_bytes().into())
}
