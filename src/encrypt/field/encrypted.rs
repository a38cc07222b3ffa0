//! One encrypted value, and the forms in which it is stored.

use std::any::type_name;
use std::fmt;
use std::marker::PhantomData;
use std::str::FromStr;

use super::plaintext::Plaintext;
use crate::encrypt::keyring::{Keyring, OpenedBy};
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result, codec};

/// The length of CBC's shortest ciphertext.
const BLOCK: usize = 16;
/// The length of GCM's shortest ciphertext.
const IV_AND_TAG: usize = 28;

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
/// | a text column, with the feature `sqlx` | `.bind(field.to_string())`, which is hex, or [`to_base64`](Self::to_base64) | as `Encrypted<T>` |
/// | JSON and the like, with the feature `serde` | a string of hex | the same |
/// | anything else | [`ciphertext`](Self::ciphertext), or `to_string` | `try_from` bytes or text |
pub struct Encrypted<T> {
    ciphertext: Vec<u8>,
    value: PhantomData<fn() -> T>,
}

impl<T: Plaintext> Encrypted<T> {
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
        let (plaintext, opened_by) = keyring.open(&self.ciphertext, context.as_ref())?;
        T::from_plaintext(&Secret::from(plaintext)).ok_or_else(|| {
            if opened_by == OpenedBy::Unauthenticated {
                return Error::decryption();
            }
            let message = format!(
                "the field decrypts, but holds no `{}`: open it as the type that wrote it",
                type_name::<T>()
            );
            Error::new(ErrorKind::WrongType, message)
        })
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

    /// The text to store in a column of base64. [`to_string`](ToString::to_string) gives hex.
    pub fn to_base64(&self) -> String {
        codec::base64(&self.ciphertext)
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

/// Compares the ciphertexts, so that an ORM can see what changed. Two encryptions of one value differ.
impl<T> PartialEq for Encrypted<T> {
    fn eq(&self, other: &Self) -> bool {
        self.ciphertext == other.ciphertext
    }
}

impl<T> Eq for Encrypted<T> {}

/// Reads hex, also after PostgreSQL's `\x`, or base64 in either alphabet.
impl<T> FromStr for Encrypted<T> {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        // Text that decodes to less than any ciphertext is plain text that happens to fit, such as a
        // PIN.
        let bytes = codec::from_hex_or_base64(text).filter(|(bytes, is_hex)| match is_hex {
            true => bytes.len() >= BLOCK,
            false => bytes.len() >= IV_AND_TAG || bytes.len() == BLOCK && text.contains('='),
        });
        let (bytes, _) = bytes.ok_or_else(|| {
            let message = "an encrypted field is not the hex or base64 of a ciphertext: it may be cut \
                           short, or not yet encrypted";
            Error::new(ErrorKind::MalformedCiphertext, message)
        })?;
        Ok(Self::from_ciphertext(bytes.into_vec()))
    }
}

/// Reads what a column gives as bytes: a ciphertext, or its text.
impl<T> TryFrom<Vec<u8>> for Encrypted<T> {
    type Error = Error;

    fn try_from(bytes: Vec<u8>) -> Result<Self> {
        // A keyring's prefix is not text, and the 28 or more random bytes of a value without one are
        // text less than once in 10^11. One block of CBC is too short to tell.
        let is_text = bytes.iter().all(|byte| matches!(byte, b' '..=b'~' | b'\r' | b'\n'));
        if bytes.len() == BLOCK || bytes.len() > BLOCK && !is_text {
            return Ok(Self::from_ciphertext(bytes));
        }
        String::from_utf8_lossy(&bytes).parse()
    }
}

/// As [`FromStr`].
impl<T> TryFrom<String> for Encrypted<T> {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

/// In serde, a field is a string of hex in every format.
#[cfg(feature = "serde")]
mod with_serde {
    use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

    use super::Encrypted;

    impl<T> Serialize for Encrypted<T> {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.collect_str(self)
        }
    }

    impl<'de, T> Deserialize<'de> for Encrypted<T> {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            // The format's own error would quote what it found, which may be the value in the clear.
            let text = String::deserialize(deserializer).map_err(|_| {
                de::Error::custom("an encrypted field must be a string of hex or base64")
            })?;
            text.parse().map_err(de::Error::custom)
        }
    }
}

/// In any database of `sqlx`, a field is written as bytes, and read from a binary or a text column.
#[cfg(feature = "sqlx")]
mod with_sqlx {
    use sqlx::encode::IsNull;
    use sqlx::error::BoxDynError;
    use sqlx::{Database, Decode, Encode, Type, ValueRef};

    use super::Encrypted;

    impl<T, DB: Database> Type<DB> for Encrypted<T>
    where
        Vec<u8>: Type<DB>,
        String: Type<DB>,
    {
        fn type_info() -> DB::TypeInfo {
            Vec::<u8>::type_info()
        }

        fn compatible(column: &DB::TypeInfo) -> bool {
            Vec::<u8>::compatible(column) || String::compatible(column)
        }
    }

    impl<'q, T, DB: Database> Encode<'q, DB> for Encrypted<T>
    where
        Vec<u8>: Encode<'q, DB>,
    {
        fn encode_by_ref(&self, buffer: &mut DB::ArgumentBuffer) -> Result<IsNull, BoxDynError> {
            self.ciphertext().to_vec().encode(buffer)
        }
    }

    impl<'r, T, DB: Database> Decode<'r, DB> for Encrypted<T>
    where
        Vec<u8>: Decode<'r, DB> + Type<DB>,
        String: Decode<'r, DB>,
    {
        fn decode(value: DB::ValueRef<'r>) -> Result<Self, BoxDynError> {
            if !Vec::<u8>::compatible(&value.type_info()) {
                return Ok(String::decode(value)?.parse()?);
            }
            // MySQL and SQLite also give a text column as bytes, and `try_from` tells the two apart.
            Ok(Vec::<u8>::decode(value)?.try_into()?)
        }
    }
}
