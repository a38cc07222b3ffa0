use std::sync::Arc;

use super::{BytesEncryptor, Keyring};
use crate::Result;

/// A [`Keyring`] and one context, as an encryptor that can be kept in a struct or sent to a thread.
/// Made by [`Keyring::into_context`]. Needs the feature `keyring`.
#[derive(Clone, Debug)]
pub struct ContextEncryptor {
    keyring: Keyring,
    context: Arc<[u8]>,
}

impl Keyring {
    /// As [`with_context`](Self::with_context), but the encryptor owns the keyring. The context is
    /// text or bytes.
    ///
    /// ```
    /// use saltspring::encrypt::{ContextEncryptor, HexEncodingTextEncryptor, Keyring};
    /// use saltspring::prelude::*;
    ///
    /// struct Sessions(HexEncodingTextEncryptor<ContextEncryptor>);
    ///
    /// let encryptor = Keyring::generate()?.into_context("sessions");
    /// let sessions = Sessions(HexEncodingTextEncryptor::new(encryptor));
    /// assert_eq!(sessions.0.decrypt(&sessions.0.encrypt("cart: 3")?)?, "cart: 3");
    /// # Ok::<(), saltspring::Error>(())
    /// ```
    pub fn into_context(self, context: impl AsRef<[u8]>) -> ContextEncryptor {
        ContextEncryptor { keyring: self, context: context.as_ref().into() }
    }
}

impl BytesEncryptor for ContextEncryptor {
    fn encrypt(&self, plaintext: &[u8]) -> Result<Vec<u8>> {
        self.keyring.encrypt_with_context(plaintext, &self.context)
    }

    fn decrypt(&self, ciphertext: &[u8]) -> Result<Vec<u8>> {
        self.keyring.decrypt_with_context(ciphertext, &self.context)
    }

    fn is_authenticated(&self) -> bool {
        self.keyring.is_authenticated()
    }
}
