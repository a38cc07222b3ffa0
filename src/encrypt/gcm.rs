//! AES-GCM in the layout that Spring and Tink share. `back_end` chooses what computes it.

use std::fmt;
use std::sync::Arc;

use super::aes_key::Derivation;
use super::gcm_cipher::{Cipher, TAG_LENGTH};
use super::{BytesEncryptor, back_end};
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
        Gcm::new(key, 16, None).map(Self)
    }

    /// Reads and writes IVs of `length` bytes instead of Spring's default 16.
    ///
    /// # Errors
    /// Unless `length` is 12 or 16.
    pub fn with_iv_length(self, length: usize) -> Result<Self> {
        Ok(Self(Gcm { ivs: self.0.ivs, ..Gcm::new(&self.0.key, length, None)? }))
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
    /// Tink's version byte and key id. No empty slice stands for Spring's lack of one: with AVX-512, a
    /// `memcmp` of no memory takes longer than decrypting a field.
    prefix: Option<[u8; 5]>,
    iv_length: usize,
    ivs: NonceSource,
}

impl Gcm {
    pub(super) fn new(key: &[u8], iv_length: usize, prefix: Option<[u8; 5]>) -> Result<Self> {
        let cipher = back_end::gcm(key, iv_length)?;
        let ivs = NonceSource::default();
        Ok(Self { cipher, key: key.into(), prefix, iv_length, ivs })
    }

    pub(super) fn encrypt(&self, plaintext: &[u8], context: &[u8]) -> Result<Vec<u8>> {
        check_size(plaintext)?;
        let iv = &mut [0; 16][..self.iv_length];
        self.ivs.generate(iv)?;
        let header_length = self.prefix.map_or(0, |prefix| prefix.len()) + iv.len();
        let mut frame = Vec::with_capacity(header_length + plaintext.len() + TAG_LENGTH);
        if let Some(prefix) = &self.prefix {
            frame.extend_from_slice(prefix);
        }
        frame.extend_from_slice(iv);
        let tag = self.cipher.seal(iv, context, plaintext, &mut frame).ok_or_else(too_large)?;
        frame.extend_from_slice(&tag);
        Ok(frame)
    }

    pub(super) fn decrypt(&self, frame: &[u8], context: &[u8]) -> Option<Vec<u8>> {
        let frame = match &self.prefix {
            Some(prefix) => frame.strip_prefix(prefix)?,
            None => frame,
        };
        let (iv, rest) = frame.split_at_checked(self.iv_length)?;
        let (body, tag) = rest.split_last_chunk::<TAG_LENGTH>()?;
        check_size(body).ok()?;
        self.cipher.open(iv, context, body, tag)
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
