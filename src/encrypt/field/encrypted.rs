use std::fmt;
use std::marker::PhantomData;
use std::str::FromStr;

use super::plaintext::TryPlaintext;
use crate::encrypt::keyring::{Keyring, Opener};
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result, codec};

/// A field that holds only the ciphertext of a `T`. Needs the feature `keyring`.
///
/// It is made and opened with a keyring and a context, which an
/// [`EncryptedColumn`](super::EncryptedColumn) can supply. Its bytes are the keyring's own
/// ciphertext, so the command and Tink read them.
///
/// ```
/// use saltspring::encrypt::{Encrypted, Keyring};
///
/// let keyring = Keyring::generate()?;
/// let phone = Encrypted::<String>::new(&keyring, "users.phone:42", "555-0100")?;
/// assert_eq!(format!("{phone:?}"), "Encrypted(..)");
/// assert_eq!(phone.open(&keyring, "users.phone:42")?, "555-0100");
/// assert!(phone.open(&keyring, "users.phone:43").is_err());
/// # Ok::<(), saltspring::Error>(())
/// ```
///
/// | stored in | write | read |
/// | --- | --- | --- |
/// | a binary column, with the feature `sqlx` | `.bind(&field)` | as `Encrypted<T>` |
/// | a text column, with the feature `sqlx` | `.bind(field.to_string())`, which is hex | as `Encrypted<T>` |
/// | JSON and the like, with the feature `serde` | a string of hex | the same |
/// | anything else | [`ciphertext`](Self::ciphertext), or `to_string` | [`from_ciphertext`](Self::from_ciphertext), or `parse` |
pub struct Encrypted<T> {
    ciphertext: Vec<u8>,
    value: PhantomData<fn() -> T>,
}

impl<T: TryPlaintext> Encrypted<T> {
    /// Encrypts `value` with the primary key. The context is text or bytes, and is not stored.
    ///
    /// # Errors
    /// [`WrongType`](ErrorKind::WrongType) if the value cannot be encoded; or if the operating system
    /// gives no random bytes.
    pub fn new(keyring: &Keyring, context: impl AsRef<[u8]>, value: impl Into<T>) -> Result<Self> {
        let plaintext = Secret::from(value.into().try_into_plaintext()?);
        keyring.encrypt_with_context(&plaintext, context.as_ref()).map(Self::from_ciphertext)
    }

    /// Decrypts the value.
    ///
    /// # Errors
    /// As [`Keyring::decrypt_with_context`]; [`WrongType`](ErrorKind::WrongType) if it is authentic,
    /// and no `T`. From a CBC fallback, that is a failed decryption, since a wrong key shows so.
    pub fn open(&self, keyring: &Keyring, context: impl AsRef<[u8]>) -> Result<T> {
        Ok(self.open_with_bytes(keyring, context.as_ref())?.0)
    }

    /// The same value under the primary key, or `None` if that key wrote it.
    ///
    /// # Errors
    /// As [`open`](Self::open).
    pub fn reencrypt(&self, keyring: &Keyring, context: impl AsRef<[u8]>) -> Result<Option<Self>> {
        let context = context.as_ref();
        if !keyring.needs_reencrypt(&self.ciphertext, context) {
            return Ok(None);
        }
        // The bytes go back as they are, as a `T` may not keep all of them.
        let (_, plaintext) = self.open_with_bytes(keyring, context)?;
        let ciphertext = keyring.encrypt_with_context(&plaintext, context)?;
        Ok(Some(Self::from_ciphertext(ciphertext)))
    }

    fn open_with_bytes(&self, keyring: &Keyring, context: &[u8]) -> Result<(T, Secret)> {
        let (plaintext, opener) = keyring.open(&self.ciphertext, context)?;
        let plaintext = Secret::from(plaintext);
        match T::try_from_plaintext(&plaintext) {
            Ok(value) => Ok((value, plaintext)),
            Err(_) if opener == Opener::Unauthenticated => Err(Error::decryption()),
            Err(error) => Err(error),
        }
    }
}

impl<T> Encrypted<T> {
    /// Takes stored bytes. Nothing is checked until they are opened.
    pub fn from_ciphertext(ciphertext: impl Into<Vec<u8>>) -> Self {
        Self { ciphertext: ciphertext.into(), value: PhantomData }
    }

    /// The bytes to store.
    pub fn ciphertext(&self) -> &[u8] {
        &self.ciphertext
    }
}

impl<T> Clone for Encrypted<T> {
    fn clone(&self) -> Self {
        Self::from_ciphertext(self.ciphertext())
    }
}

impl<T> fmt::Debug for Encrypted<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Encrypted(..)")
    }
}

/// The ciphertext as lower-case hex.
impl<T> fmt::Display for Encrypted<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&codec::hex(&self.ciphertext))
    }
}

/// Reads hex, also after PostgreSQL's `\x`.
impl<T> FromStr for Encrypted<T> {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim_ascii();
        let bytes = codec::from_hex(text.strip_prefix("\\x").unwrap_or(text));
        // Anything shorter than one AES block is plain text that happens to be hex, such as a PIN.
        let bytes = bytes.filter(|bytes| bytes.len() >= 16).ok_or_else(|| {
            let message = "an encrypted field is not the hex of a ciphertext: it may be cut short, \
                           or not yet encrypted";
            Error::new(ErrorKind::MalformedCiphertext, message)
        })?;
        Ok(Self::from_ciphertext(bytes.into_vec()))
    }
}
