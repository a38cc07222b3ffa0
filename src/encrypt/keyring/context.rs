//! A keyring and one context, as an encryptor.

use std::borrow::Borrow;
use std::sync::Arc;

use super::Keyring;
use crate::Result;
use crate::encrypt::BytesEncryptor;

/// A [`Keyring`] and one context, as an encryptor that can be kept in a struct or sent to a thread.
/// Made by [`Keyring::into_context`]. Needs the feature `keyring`.
#[derive(Clone, Debug)]
pub struct ContextEncryptor {
    inside: InContext<Keyring, Arc<[u8]>>,
}

#[derive(Clone, Debug)]
struct InContext<K, C> {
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
        InContext { keyring: self, context }
    }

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
        ContextEncryptor { inside: InContext { keyring: self, context: context.as_ref().into() } }
    }
}

impl<K: Borrow<Keyring> + Send + Sync, C: AsRef<[u8]> + Send + Sync> BytesEncryptor
    for InContext<K, C>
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

impl BytesEncryptor for ContextEncryptor {
    fn encrypt(&self, plaintext: &[u8]) -> Result<Vec<u8>> {
        self.inside.encrypt(plaintext)
    }

    fn decrypt(&self, ciphertext: &[u8]) -> Result<Vec<u8>> {
        self.inside.decrypt(ciphertext)
    }

    fn is_authenticated(&self) -> bool {
        self.inside.is_authenticated()
    }
}
