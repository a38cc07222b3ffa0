//! The keyring for fields, the keysets that it is loaded from, and streams under the same keysets.
//!
//! A [`Keyset`] holds and rotates the keys, each of which `key` describes. `file` reads and writes it,
//! with `json_keyset` for its JSON form. A [`Keyring`] uses its keys for values, and `stream` for streams.

mod fallbacks;
mod file;
mod json;
mod json_keyset;
mod key;
mod keyset;
mod proto;
mod stream;

use std::borrow::Borrow;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use key::{Key, Prefix, STREAM_TYPE, State, VALUE_TYPE};
pub use key::{KeyInfo, KeyStatus};
pub use keyset::Keyset;
pub use stream::{StreamDecryptor, StreamEncryptor, StreamKeyring, StreamReader, StreamWriter};

use super::BytesEncryptor;
use super::gcm::Gcm;
use crate::secret::{self, Secret};
use crate::{Error, ErrorKind, Result};

/// The bytes of a prefix, an IV and a tag.
const MIN_CIPHERTEXT_LENGTH: usize = 5 + 12 + 16;

/// Rotating AES-GCM keys: the encryptor to choose for new data. Needs the feature `keyring`.
///
/// Its ciphertexts and its JSON are those of Tink's AES-GCM keysets, so other languages read them
/// with Tink. The primary key encrypts; every enabled key decrypts.
///
/// ```
/// use saltspring::encrypt::Keyring;
///
/// let keyring = Keyring::generate()?;
/// let value = keyring.encrypt_with_context(b"555-0100", b"users.phone:42")?;
/// assert_eq!(keyring.decrypt_with_context(&value, b"users.phone:42")?, b"555-0100");
/// assert!(keyring.decrypt_with_context(&value, b"users.phone:43").is_err());
/// # Ok::<(), saltspring::Error>(())
/// ```
///
/// As a [`BytesEncryptor`] it uses the empty context.
///
/// # Security
/// IVs are random, so rotate before a key has encrypted 2<sup>32</sup> values.
#[derive(Clone)]
pub struct Keyring {
    keyset: Keyset,
    primary: Gcm,
    /// The authenticated fallbacks come first, as an unauthenticated one may take their values for its
    /// own.
    fallbacks: Vec<Arc<dyn BytesEncryptor>>,
}

/// What opened a value.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum OpenedBy {
    Key,
    Fallback,
    /// A fallback that may give garbage.
    Unauthenticated,
}

impl Keyring {
    /// A keyring with one new 256-bit key.
    ///
    /// # Errors
    /// If the operating system gives no random bytes.
    pub fn generate() -> Result<Self> {
        Self::from_keyset(Keyset::generate(VALUE_TYPE)?)
    }

    /// Reads a cleartext keyset's file in any of Tink's forms, such as `saltspring keyring new` writes.
    /// The bytes that it read are wiped.
    ///
    /// # Errors
    /// [`InvalidKey`](crate::ErrorKind::InvalidKey) if the file cannot be read or is over 1 MiB; or
    /// as [`Keyset::parse`] and [`from_keyset`](Self::from_keyset).
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        // The message leaves out the path, as the keyset itself may have been given in its place.
        let file = secret::read_file(path.as_ref())
            .map_err(|cause| Error::key(format!("the keyring's file cannot be read: {cause}")))?;
        Self::from_keyset(Keyset::parse(&*file)?)
    }

    /// Uses the AES-GCM keys of `keyset`. Keys of other types are kept, and only a value that needs
    /// one of them fails.
    ///
    /// # Errors
    /// [`InvalidKey`](crate::ErrorKind::InvalidKey), naming the type, if the primary key has another.
    pub fn from_keyset(keyset: Keyset) -> Result<Self> {
        Ok(Self { primary: primary_cipher(&keyset)?, keyset, fallbacks: Vec::new() })
    }

    /// The keys, to save or rotate them. Fallbacks are not part of it.
    pub fn keyset(&self) -> &Keyset {
        &self.keyset
    }

    /// Every key's id and status, in the keyset's order.
    pub fn keys(&self) -> Vec<KeyInfo> {
        self.keyset.keys()
    }

    /// The bytes that begin every value of the primary key, or `None` for a `RAW` key, whose values
    /// have no prefix.
    pub(crate) fn primary_prefix(&self) -> Option<[u8; 5]> {
        let primary = self.keyset.primary().ok()?;
        primary.prefix.bytes(primary.id)
    }

    /// The keyset as JSON, **with every key in the clear**. Fallbacks are not part of it.
    ///
    /// If the keyset was read from JSON, its unknown fields are kept, and so is whatever a destroyed key
    /// still holds.
    pub fn expose_json(&self) -> String {
        json_keyset::print(&self.keyset).into_string()
    }

    /// Encrypts with the primary key. Decrypting needs the same `context`, so name the table,
    /// column and row in it, and a value that is moved elsewhere fails. It is not stored.
    ///
    /// # Errors
    /// If the operating system gives no random bytes.
    pub fn encrypt_with_context(&self, plaintext: &[u8], context: &[u8]) -> Result<Vec<u8>> {
        self.primary.encrypt(plaintext, context)
    }

    /// Decrypts with the key that the value names, or else with a fallback. A value that names a
    /// key of this keyring never reaches a fallback.
    ///
    /// # Errors
    /// [`KeyUnavailable`](crate::ErrorKind::KeyUnavailable), with the id, if that key is unknown or
    /// disabled; [`Decryption`](crate::ErrorKind::Decryption) if the value or the context is wrong.
    /// If a fallback fails for any other cause, the error has that one's kind and source.
    pub fn decrypt_with_context(&self, ciphertext: &[u8], context: &[u8]) -> Result<Vec<u8>> {
        Ok(self.open(ciphertext, context)?.0)
    }

    /// Decrypts without the fallbacks, and also gives the id of the key that opened the value.
    pub(crate) fn decrypt_and_identify(
        &self,
        ciphertext: &[u8],
        context: &[u8],
    ) -> Option<(Secret, u32)> {
        self.try_keys(ciphertext, context).map(|(plaintext, id)| (plaintext.into(), id))
    }

    /// Whether any enabled key would be tried on this value.
    pub(crate) fn may_open(&self, ciphertext: &[u8]) -> bool {
        self.candidates(ciphertext).next().is_some()
    }

    /// Whether the keyset lists a `RAW` key, enabled or not.
    pub(crate) fn has_raw_key(&self) -> bool {
        self.keyset.keys.iter().any(|key| self.is_raw(key.id))
    }

    pub(crate) fn is_raw(&self, id: u32) -> bool {
        self.keyset.keys.iter().any(|key| key.id == id && key.prefix.bytes(id).is_none())
    }

    pub(crate) fn is_enabled(&self, id: u32) -> bool {
        self.enabled_keys().any(|key| key.id == id)
    }

    /// Whether a key was added before the primary one, or after it.
    #[cfg(feature = "cli")]
    pub(crate) fn order_to_primary(&self, id: u32) -> std::cmp::Ordering {
        let keys = self.keys();
        let position = |id| keys.iter().position(|key| key.id == id);
        position(id).cmp(&position(self.keyset().primary_id()))
    }

    /// Whether the keyset lists this key, enabled or not.
    pub(crate) fn has_key(&self, id: u32) -> bool {
        self.keyset.keys.iter().any(|key| key.id == id)
    }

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
        ContextEncryptor { keyring: self, context }
    }

    /// As [`with_context`](Self::with_context), but the encryptor owns the keyring.
    ///
    /// ```
    /// use saltspring::encrypt::{ContextEncryptor, HexEncodingTextEncryptor, Keyring};
    /// use saltspring::prelude::*;
    ///
    /// let sessions: ContextEncryptor = Keyring::generate()?.into_context("sessions");
    /// let sessions = HexEncodingTextEncryptor::new(sessions);
    /// assert_eq!(sessions.decrypt(&sessions.encrypt("cart: 3")?)?, "cart: 3");
    /// # Ok::<(), saltspring::Error>(())
    /// ```
    pub fn into_context(self, context: impl AsRef<[u8]>) -> ContextEncryptor {
        ContextEncryptor { keyring: self, context: context.as_ref().to_vec() }
    }

    /// Whether anything but the primary key wrote this value. Only a `RAW` primary key has to
    /// decrypt it to tell, and needs the `context` for that.
    pub fn needs_reencrypt(&self, ciphertext: &[u8], context: &[u8]) -> bool {
        match self.primary_prefix() {
            Some(prefix) => !ciphertext.starts_with(&prefix),
            None => self.primary.decrypt(ciphertext, context).map(Secret::from).is_none(),
        }
    }

    /// Decrypts a value and encrypts it again with the primary key.
    ///
    /// # Errors
    /// As [`decrypt_with_context`](Self::decrypt_with_context).
    pub fn reencrypt(&self, ciphertext: &[u8], context: &[u8]) -> Result<Vec<u8>> {
        let plaintext = Secret::from(self.decrypt_with_context(ciphertext, context)?);
        self.encrypt_with_context(&plaintext, context)
    }

    /// Decrypts with the keys, or else with the fallbacks.
    pub(super) fn open(&self, ciphertext: &[u8], context: &[u8]) -> Result<(Vec<u8>, OpenedBy)> {
        match self.decrypt_with_keys(ciphertext, context) {
            Ok(plaintext) => Ok((plaintext, OpenedBy::Key)),
            Err(error) if self.keyset.keys.iter().any(|key| key.is_named_by(ciphertext)) => {
                Err(error)
            }
            Err(error) => self.open_with_fallbacks(ciphertext, error),
        }
    }

    /// Decrypts without the fallbacks.
    pub(crate) fn decrypt_with_keys(&self, ciphertext: &[u8], context: &[u8]) -> Result<Vec<u8>> {
        let opened = self.try_keys(ciphertext, context);
        opened.map(|(plaintext, _)| plaintext).ok_or_else(|| self.explain_failure(ciphertext))
    }

    /// The plaintext, and the id of the first key that opens the value.
    #[inline]
    fn try_keys(&self, ciphertext: &[u8], context: &[u8]) -> Option<(Vec<u8>, u32)> {
        for key in self.candidates(ciphertext) {
            if let Some(cipher) = &key.cipher
                && let Some(plaintext) = cipher.decrypt(ciphertext, context)
            {
                return Some((plaintext, key.id));
            }
        }
        None
    }

    /// The enabled keys that the value names, and then those whose values name none.
    fn candidates(&self, ciphertext: &[u8]) -> impl Iterator<Item = &Key> {
        let named = self.enabled_keys().filter(|key| key.is_named_by(ciphertext));
        named.chain(self.enabled_keys().filter(|key| key.prefix == Prefix::Raw))
    }

    /// Says why no key opened a value. It uses only the value's prefix and length, so that it tells an
    /// attacker nothing.
    fn explain_failure(&self, ciphertext: &[u8]) -> Error {
        if let Some(key) = self.other_types().find(|key| key.is_named_by(ciphertext)) {
            let message =
                format!("the value's {}, which is not read: decrypt it with Tink", key.describe());
            return Error::new(ErrorKind::KeyUnavailable, message);
        }
        let id = Prefix::id_in(ciphertext);
        if self.enabled_keys().any(|key| Some(key.id) == id) {
            return Error::decryption();
        }
        let error = match id {
            Some(id) if ciphertext.len() >= MIN_CIPHERTEXT_LENGTH => self.keyset.unavailable(id),
            _ => Error::decryption(),
        };
        match self.other_types().find(|key| key.writes_raw_values()) {
            Some(key) => {
                Error::new(error.kind(), format!("{error}; {}, and was not tried", key.describe()))
            }
            None => error,
        }
    }

    fn enabled_keys(&self) -> impl Iterator<Item = &Key> {
        self.keyset.keys.iter().filter(|key| key.is_enabled())
    }

    /// The keys of types that are not for values, and that are not destroyed.
    fn other_types(&self) -> impl Iterator<Item = &Key> {
        self.keyset.keys.iter().filter(|key| key.state != State::Destroyed && key.cipher.is_none())
    }
}

impl BytesEncryptor for Keyring {
    fn encrypt(&self, plaintext: &[u8]) -> Result<Vec<u8>> {
        self.encrypt_with_context(plaintext, &[])
    }

    fn decrypt(&self, ciphertext: &[u8]) -> Result<Vec<u8>> {
        self.decrypt_with_context(ciphertext, &[])
    }

    fn is_authenticated(&self) -> bool {
        self.fallbacks.iter().all(|fallback| fallback.is_authenticated())
    }
}

impl fmt::Debug for Keyring {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Keyring")
            .field("keys", &self.keys())
            .field("fallbacks", &self.fallbacks.len())
            .finish()
    }
}

/// A keyring, and the context of all that it encrypts. [`Keyring::into_context`] makes one.
#[derive(Clone, Debug)]
pub struct ContextEncryptor<K = Keyring, C = Vec<u8>> {
    keyring: K,
    context: C,
}

impl<K: Borrow<Keyring> + Send + Sync, C: AsRef<[u8]> + Send + Sync> BytesEncryptor
    for ContextEncryptor<K, C>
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

fn primary_cipher(keyset: &Keyset) -> Result<Gcm> {
    let key = keyset.primary()?;
    key.cipher.clone().ok_or_else(|| {
        let remedy = if key.is_of(STREAM_TYPE) {
            "it is for streams (`StreamKeyring`, or `--stream`)"
        } else {
            "promote a key of that type"
        };
        Error::key(format!(
            "the primary {}, and values need {VALUE_TYPE}: {remedy}",
            key.describe()
        ))
    })
}
