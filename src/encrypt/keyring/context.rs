//! A keyring and one context, as an encryptor.

use std::borrow::Borrow;

use super::Keyring;
use crate::Result;
use crate::encrypt::BytesEncryptor;

/// A keyring, borrowed or owned, and the context of all that it encrypts.
pub(crate) struct WithContext<K, C> {
    keyring: K,
    context: C,
}

impl Keyring {
    /// This keyring with one context, to put in a text adapter for a text column.
    ///
    /// ```
    /// use saltspring::encrypt::{HexEncodingTextEncryptor, Keyring};
    /// use saltspring::prelude::*;
    ///
    /// let keyring = Keyring::generate()?;
    /// let row = |id: u64| HexEncodingTextEncryptor::new(keyring.with_context(format!("users.name:{id}")));
    /// let value = row(42).encrypt("Ada")?;
    /// assert_eq!(row(42).decrypt(&value)?, "Ada");
    /// assert!(row(43).decrypt(&value).is_err());
    /// # Ok::<(), saltspring::Error>(())
    /// ```
    pub fn with_context(&self, context: impl AsRef<[u8]> + Send + Sync) -> impl BytesEncryptor {
        WithContext { keyring: self, context }
    }

    /// As [`with_context`](Self::with_context), but the encryptor owns the keyring.
    #[cfg(feature = "cli")]
    pub(crate) fn into_context(self, context: impl AsRef<[u8]>) -> WithContext<Self, Vec<u8>> {
        WithContext { keyring: self, context: context.as_ref().to_vec() }
    }
}

impl<K: Borrow<Keyring> + Send + Sync, C: AsRef<[u8]> + Send + Sync> BytesEncryptor
    for WithContext<K, C>
{
    fn encrypt(&self, plaintext: &[u8]) -> Result<Vec<u8>> {
        self.keyring.borrow().encrypt_with_context(plaintext, self.context.as_ref())
    }

    fn decrypt(&self, ciphertext: &[u8]) -> Result<Vec<u8>> {
        self.keyring.borrow().decrypt_with_context(ciphertext, self.context.as_ref())
    }

    fn is_authenticated(&self) -> bool {
        self.keyring.borrow().is_authenticated()
    }
}
