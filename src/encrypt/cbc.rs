//! AES-CBC in Spring's layout, with its padding. `back_end` chooses what computes the blocks.

use std::fmt;
use std::sync::Arc;

use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::aes_key::Derivation;
use super::cbc_cipher::{BLOCK, Block, Cipher};
use super::{BytesEncryptor, back_end};
use crate::keygen::{BytesKeyGenerator, NonceSource};
use crate::{Error, Result};

/// AES-CBC as Spring writes it: 16-byte IV, then the ciphertext with PKCS#7 padding.
///
/// # Security
/// **CBC is not authenticated.** A changed value can decrypt to changed data, and a wrong key
/// gives garbage instead of an error about once in 256 values. Anyone who can submit ciphertexts
/// and see which ones fail can decrypt them all. Use it for data that already exists, and
/// [`AesGcmBytesEncryptor`](super::AesGcmBytesEncryptor) for the rest.
#[derive(Clone)]
pub struct AesCbcBytesEncryptor {
    cipher: Arc<dyn Cipher>,
    /// The queryable form has no source of IVs: its IV is all zeros, and is not stored.
    ivs: Option<NonceSource>,
}

impl AesCbcBytesEncryptor {
    /// Derives a 256-bit key with 600,000 rounds of PBKDF2-HMAC-SHA256. That is slow by design:
    /// make the encryptor once and share it. It cannot read the values of
    /// [`Encryptors::standard`](super::Encryptors::standard), which derives another key.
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
        Ok(Self { cipher: back_end::cbc(key)?, ivs: Some(NonceSource::default()) })
    }

    /// Takes IVs from `generator`, to make a test's output repeatable.
    ///
    /// # Security
    /// With a repeated IV, values that begin alike have ciphertexts that begin alike.
    #[must_use]
    pub fn insecure_iv_generator(self, generator: impl BytesKeyGenerator + 'static) -> Self {
        Self { ivs: Some(NonceSource::from_generator(generator)), ..self }
    }

    /// Uses an IV of zeros, which is not stored, as Spring's two-argument `AesBytesEncryptor` and the
    /// `magic-crypt` crate do.
    ///
    /// # Security
    /// It shows which values are equal or begin alike. Use it to read old data.
    #[must_use]
    pub fn insecure_without_iv(self) -> Self {
        Self { ivs: None, ..self }
    }
}

impl BytesEncryptor for AesCbcBytesEncryptor {
    fn encrypt(&self, plaintext: &[u8]) -> Result<Vec<u8>> {
        let (blocks, rest) = plaintext.as_chunks();
        let padding = BLOCK - rest.len();
        let mut frame = Vec::with_capacity(BLOCK + plaintext.len() + padding);
        let mut iv = Block::default();
        if let Some(ivs) = &self.ivs {
            ivs.generate(&mut iv)?;
            frame.extend_from_slice(&iv);
        }
        let mut last = Zeroizing::new([padding as u8; BLOCK]);
        last[..rest.len()].copy_from_slice(rest);
        self.cipher.encrypt(iv, blocks, &last, &mut frame);
        Ok(frame)
    }

    fn decrypt(&self, ciphertext: &[u8]) -> Result<Vec<u8>> {
        let (iv, body) = match self.ivs {
            Some(_) => ciphertext.split_first_chunk().ok_or_else(Error::decryption)?,
            None => (&[0; BLOCK], ciphertext),
        };
        let (blocks, []) = body.as_chunks() else { return Err(Error::decryption()) };
        let mut plaintext = Zeroizing::new(self.cipher.decrypt(*iv, blocks));
        let padding = plaintext.last_chunk().and_then(padding_of).ok_or_else(Error::decryption)?;
        plaintext.truncate(body.len() - padding);
        Ok(std::mem::take(&mut plaintext))
    }
}

impl fmt::Debug for AesCbcBytesEncryptor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AesCbcBytesEncryptor").field("ivs", &self.ivs).finish_non_exhaustive()
    }
}

/// The length of the PKCS#7 padding that ends `last`, if that is valid. It takes constant time, so as
/// not to show which byte is wrong.
fn padding_of(last: &Block) -> Option<usize> {
    let padding = last[BLOCK - 1];
    // The high bits of `faults` start out set unless the padding is from 1 to 16.
    let mut faults = padding.wrapping_sub(1) & 0xf0;
    for (distance, byte) in (0u16..).zip(last.iter().rev()) {
        // The subtraction's borrow makes `is_inside` all ones inside the padding, and zero before it.
        let [is_inside, _] = distance.wrapping_sub(padding.into()).to_be_bytes();
        faults |= is_inside & (byte ^ padding);
    }
    bool::from(faults.ct_eq(&0)).then_some(padding.into())
}

#[cfg(test)]
#[test]
fn only_whole_paddings_are_valid() {
    for padding in 0..=255 {
        let expected = (1..=BLOCK).contains(&padding).then_some(padding);
        assert_eq!(padding_of(&[padding as u8; BLOCK]), expected);
        for changed in 0..BLOCK - 1 {
            let mut block = [padding as u8; BLOCK];
            block[changed] ^= 1 << (changed % 8);
            assert_eq!(padding_of(&block), expected.filter(|_| changed + padding < BLOCK));
        }
    }
}
