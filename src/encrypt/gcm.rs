//! AES-GCM in the layout that Spring and Tink share. `gcm_cipher` and `fast_gcm` are its back ends.

use std::fmt;
use std::sync::Arc;

use super::BytesEncryptor;
use super::aes_key::Derivation;
use super::gcm_cipher::{Cipher, TAG_LENGTH, portable};
use crate::keygen::{BytesKeyGenerator, NonceSource};
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

/// AES-GCM as Spring writes it: IV, ciphertext, 16-byte tag. Any change to a value is detected.
///
/// ```
/// use saltspring::{encrypt::AesGcmBytesEncryptor, keygen::KeyGenerators, prelude::*};
///
/// let key = KeyGenerators::secure_random_with_length(32)?.generate_key()?;
/// let encryptor = AesGcmBytesEncryptor::with_key(&key)?;
/// assert_eq!(encryptor.decrypt(&encryptor.encrypt(b"data")?)?, b"data");
/// # Ok::<(), saltspring::Error>(())
/// ```
///
/// # Security
/// IVs are random, so encrypt at most 2<sup>32</sup> values with one key.
#[derive(Clone, Debug)]
pub struct AesGcmBytesEncryptor(Gcm);

impl AesGcmBytesEncryptor {
    /// Derives a 256-bit key with 600,000 rounds of PBKDF2-HMAC-SHA256. That is slow by design:
    /// make the encryptor once and share it. It cannot read the values of
    /// [`Encryptors::stronger`](super::Encryptors::stronger), which derives another key.
    ///
    /// # Errors
    /// If the password is empty, or the salt is empty or not hex.
    #[doc(alias = "withPassword")]
    pub fn with_password(password: impl AsRef<[u8]>, hex_salt: &str) -> Result<Self> {
        Self::with_key(&Derivation::Current.key(password.as_ref(), hex_salt)?)
    }

    /// Uses a random key as it is.
    ///
    /// # Errors
    /// Unless the key has 16, 24 or 32 bytes.
    #[doc(alias = "withSecretKey")]
    pub fn with_key(key: &[u8]) -> Result<Self> {
        Gcm::new(key, 16, &[]).map(Self)
    }

    /// Reads and writes IVs of `length` bytes instead of Spring's default 16.
    ///
    /// # Errors
    /// Unless `length` is 12 or 16.
    pub fn with_iv_length(self, length: usize) -> Result<Self> {
        Ok(Self(Gcm { ivs: self.0.ivs, ..Gcm::new(&self.0.key, length, &[])? }))
    }

    /// Takes IVs from `generator`, to make a test's output repeatable.
    ///
    /// # Security
    /// Two values with one key and IV reveal their plaintexts and let anyone forge more.
    #[must_use]
    pub fn insecure_iv_generator(self, generator: impl BytesKeyGenerator + 'static) -> Self {
        Self(Gcm { ivs: NonceSource::from_generator(generator), ..self.0 })
    }
}

impl BytesEncryptor for AesGcmBytesEncryptor {
    fn encrypt(&self, plaintext: &[u8]) -> Result<Vec<u8>> {
        self.0.encrypt(plaintext, &[])
    }

    fn decrypt(&self, ciphertext: &[u8]) -> Result<Vec<u8>> {
        self.0.decrypt(ciphertext, &[]).ok_or_else(Error::decryption)
    }

    fn is_authenticated(&self) -> bool {
        true
    }
}

/// One expanded key, and the frame `prefix ‖ IV ‖ ciphertext ‖ tag` that Spring and Tink share.
#[derive(Clone)]
pub(super) struct Gcm {
    cipher: Arc<dyn Cipher>,
    key: Secret,
    prefix: Box<[u8]>,
    iv_length: usize,
    ivs: NonceSource,
}

impl Gcm {
    pub(super) fn new(key: &[u8], iv_length: usize, prefix: &[u8]) -> Result<Self> {
        let cipher = back_end(key, iv_length)?;
        let ivs = NonceSource::default();
        Ok(Self { cipher, key: key.into(), prefix: prefix.into(), iv_length, ivs })
    }

    pub(super) fn encrypt(&self, plaintext: &[u8], context: &[u8]) -> Result<Vec<u8>> {
        check_size(plaintext)?;
        let header_length = self.prefix.len() + self.iv_length;
        // The frame must not grow while it holds the plaintext, as that would leave a copy behind.
        let mut frame = Vec::with_capacity(header_length + plaintext.len() + TAG_LENGTH);
        frame.extend_from_slice(&self.prefix);
        frame.resize(header_length, 0);
        self.ivs.generate(&mut frame[self.prefix.len()..])?;
        frame.extend_from_slice(plaintext);

        let (iv, body) = frame[self.prefix.len()..].split_at_mut(self.iv_length);
        let tag = self.cipher.seal(iv, context, body).ok_or_else(too_large)?;
        frame.extend_from_slice(&tag);
        Ok(frame)
    }

    pub(super) fn decrypt(&self, frame: &[u8], context: &[u8]) -> Option<Vec<u8>> {
        let (iv, rest) = frame.strip_prefix(&*self.prefix)?.split_at_checked(self.iv_length)?;
        let (body, tag) = rest.split_last_chunk::<TAG_LENGTH>()?;
        check_size(body).ok()?;
        let mut plaintext = body.to_vec();
        self.cipher.open(iv, context, &mut plaintext, tag)?;
        Some(plaintext)
    }
}

impl fmt::Debug for Gcm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Gcm")
            .field("key_bits", &(self.key.len() * 8))
            .field("iv_length", &self.iv_length)
            .field("ivs", &self.ivs)
            .finish_non_exhaustive()
    }
}

fn check_size(plaintext: &[u8]) -> Result<()> {
    if plaintext.len() as u64 > aes_gcm::P_MAX { Err(too_large()) } else { Ok(()) }
}

fn too_large() -> Error {
    Error::new(
        ErrorKind::LimitExceeded,
        "AES-GCM encrypts less than 64 GiB at once: split the data",
    )
}

/// The fastest back end that this build and processor have for the key.
pub(super) fn back_end(key: &[u8], iv_length: usize) -> Result<Arc<dyn Cipher>> {
    #[cfg(all(feature = "fast-gcm", any(target_arch = "x86_64", target_arch = "aarch64")))]
    if let Some(cipher) = super::fast_gcm::cipher(key, iv_length) {
        return Ok(cipher);
    }
    portable(key, iv_length)
}
