//! The check that a keyring puts around a fallback.

use crate::encrypt::BytesEncryptor;
use crate::secret::Secret;
use crate::{Error, Result};

/// An encryptor whose implausible plaintexts count as failures.
pub(super) struct Checked<E, F> {
    pub(super) encryptor: E,
    pub(super) is_plausible: F,
}

impl<E: BytesEncryptor, F: Fn(&[u8]) -> bool + Send + Sync> BytesEncryptor for Checked<E, F> {
    fn encrypt(&self, plaintext: &[u8]) -> Result<Vec<u8>> {
        self.encryptor.encrypt(plaintext)
    }

    fn decrypt(&self, ciphertext: &[u8]) -> Result<Vec<u8>> {
        let plaintext = Secret::from(self.encryptor.decrypt(ciphertext)?);
        if (self.is_plausible)(&plaintext) {
            Ok(plaintext.into_vec())
        } else {
            Err(Error::decryption())
        }
    }

    fn is_authenticated(&self) -> bool {
        self.encryptor.is_authenticated()
    }
}
