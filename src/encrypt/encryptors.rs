//! Spring's `Encryptors` factories.

use super::aes_key::Derivation;
use super::{
    AesCbcBytesEncryptor, AesGcmBytesEncryptor, HexEncodingTextEncryptor, NoOpTextEncryptor,
};
use crate::Result;

/// Spring's `Encryptors` factories: 256-bit AES with a key derived from a password and a hex salt.
///
/// ```
/// use saltspring::{encrypt::Encryptors, keygen::KeyGenerators, prelude::*};
///
/// let salt = KeyGenerators::string().generate_key()?; // keep it: decrypting needs it too
/// let encryptor = Encryptors::delux("a long random password", &salt)?;
/// assert_eq!(encryptor.decrypt(&encryptor.encrypt("text")?)?, "text");
/// # Ok::<(), saltspring::Error>(())
/// ```
///
/// # Errors
/// Each factory refuses an empty password, and a salt that is empty or not hex.
///
/// # Security
/// The key comes from only 1,024 rounds of PBKDF2-HMAC-SHA1, which **protect only a high-entropy
/// password**: one from a generator, not one that a person chose.
/// [`AesGcmBytesEncryptor::with_password`] uses 600,000.
#[derive(Debug)]
#[non_exhaustive]
pub struct Encryptors;

impl Encryptors {
    /// AES-GCM, which detects any change to a value.
    #[doc(alias = "BouncyCastleAesGcmBytesEncryptor")]
    pub fn stronger(password: impl AsRef<[u8]>, hex_salt: &str) -> Result<AesGcmBytesEncryptor> {
        AesGcmBytesEncryptor::with_key(&Derivation::Classic.key(password.as_ref(), hex_salt)?)
    }

    /// AES-CBC, which is [**not authenticated**](AesCbcBytesEncryptor#security).
    #[doc(alias = "BouncyCastleAesCbcBytesEncryptor")]
    pub fn standard(password: impl AsRef<[u8]>, hex_salt: &str) -> Result<AesCbcBytesEncryptor> {
        AesCbcBytesEncryptor::with_key(&Derivation::Classic.key(password.as_ref(), hex_salt)?)
    }

    /// [`stronger`](Self::stronger) for text, with hex ciphertexts.
    pub fn delux(
        password: impl AsRef<[u8]>,
        hex_salt: &str,
    ) -> Result<HexEncodingTextEncryptor<AesGcmBytesEncryptor>> {
        Self::stronger(password, hex_salt).map(HexEncodingTextEncryptor::new)
    }

    /// [`standard`](Self::standard) for text, with hex ciphertexts. Not authenticated.
    pub fn text(
        password: impl AsRef<[u8]>,
        hex_salt: &str,
    ) -> Result<HexEncodingTextEncryptor<AesCbcBytesEncryptor>> {
        Self::standard(password, hex_salt).map(HexEncodingTextEncryptor::new)
    }

    /// Returns text unchanged, for tests and development.
    #[doc(alias = "noOpText")]
    pub fn no_op_text() -> NoOpTextEncryptor {
        NoOpTextEncryptor
    }

    /// AES-CBC with a fixed IV. In a [`HexEncodingTextEncryptor`] it is Spring's old
    /// `queryableText`.
    ///
    /// # Security
    /// It is not authenticated, and it shows which values are equal or begin alike. Use it to
    /// read old data; search new data through the index of an `EncryptedColumn`.
    #[doc(alias = "queryableText", alias = "AesBytesEncryptor")]
    pub fn insecure_queryable(
        password: impl AsRef<[u8]>,
        hex_salt: &str,
    ) -> Result<AesCbcBytesEncryptor> {
        Self::standard(password, hex_salt).map(AesCbcBytesEncryptor::insecure_without_iv)
    }
}
