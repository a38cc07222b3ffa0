//! A secret key, read from its text.

use std::ops::Deref;
use std::str::FromStr;

use crate::secret::Secret;
use crate::{Error, Result, codec};

/// The shortest key that anything in this crate takes.
const MIN_LENGTH: usize = 16;

/// A random key, read from the text that a setting or a file holds. It is wiped on drop.
///
/// `&key` goes wherever a key's bytes do. Passing the text's own bytes instead would also be
/// accepted in some places, but as another key, and as a third one with a newline after it.
///
/// ```
/// use saltspring::{encrypt::AesGcmBytesEncryptor, keygen::SecretKey};
///
/// // This is what `saltspring keygen` printed.
/// let text = "6b3f0c9e5d2a47f1b8c4e7a0d3961f52c07e8b4a1d5f3926e0b7c8a4f2d1593e\n";
/// let encryptor = AesGcmBytesEncryptor::with_key(&SecretKey::from_hex(text)?)?;
/// # Ok::<(), saltspring::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SecretKey(Secret);

impl SecretKey {
    /// A new key of 32 bytes.
    ///
    /// # Errors
    /// If the operating system gives no random bytes.
    pub fn generate() -> Result<Self> {
        Secret::random(32).map(Self)
    }

    /// Reads hex in either case, as [`str::parse`] does too. White space around it and a byte-order
    /// mark are no part of the key.
    ///
    /// # Errors
    /// [`InvalidKey`](crate::ErrorKind::InvalidKey) if it is not hex, or has under 16 bytes.
    pub fn from_hex(text: &str) -> Result<Self> {
        let bytes = codec::from_typed_hex(trim(text)).map_err(|problem| {
            Error::key(format!("the key {problem}: give all that `saltspring keygen` printed"))
        });
        Self::new(bytes?)
    }

    /// Reads base64 in the standard or the URL-safe alphabet, with or without padding. Hex is refused.
    fn from_base64(text: &str) -> Result<Self> {
        let text = trim(text);
        if !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Err(Error::key(
                "the key is all hex digits, and would be another key as base64: give it as hex",
            ));
        }
        let url_safe = || codec::decode::<base64ct::Base64UrlUnpadded>(text.trim_end_matches('='));
        let bytes = codec::from_base64(text).or_else(url_safe);
        Self::new(bytes.ok_or_else(|| Error::key("the key is not base64: check that it is whole"))?)
    }

    /// Reads a file that holds a key's hex or base64.
    #[cfg(feature = "keyring")]
    pub(crate) fn from_file(file: &[u8]) -> Result<Self> {
        let text = codec::file_text(file);
        let digits = trim(&text).strip_prefix("0x").unwrap_or(trim(&text));
        if codec::is_hex(digits) {
            return Self::from_hex(digits);
        }
        Self::from_base64(&text)
            .map_err(|_| Error::key("it must hold a key of 16 bytes or more, as hex or base64"))
    }

    /// Whether it is as long as a keyring's ciphertext of a key. A keyring adds 33 bytes to a key of 32, 48 or
    /// 64, or 28 if its own key is RAW.
    pub(crate) fn seems_encrypted(&self) -> bool {
        matches!(self.len(), 65 | 81 | 97 | 60 | 76 | 92)
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.0 == other.0
    }

    /// Takes bytes that are the key itself, as a KMS gives them, and not its text.
    ///
    /// # Errors
    /// [`InvalidKey`](crate::ErrorKind::InvalidKey) if there are under 16.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Self::new(bytes.into())
    }

    /// The key as hex, **in the clear**, for a secret store.
    pub fn expose_hex(&self) -> String {
        codec::hex(&self.0)
    }

    fn new(bytes: Secret) -> Result<Self> {
        let length = bytes.len();
        if length < MIN_LENGTH {
            return Err(Error::key(format!(
                "the key has {length} bytes, and needs at least {MIN_LENGTH}: make one with \
                 `saltspring keygen`"
            )));
        }
        Ok(Self(bytes))
    }
}

impl Deref for SecretKey {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl FromStr for SecretKey {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::from_hex(text)
    }
}

fn trim(text: &str) -> &str {
    codec::without_bom(text).trim()
}

#[cfg(test)]
#[test]
fn base64_is_read_in_either_alphabet_and_hex_is_not_taken_for_it() {
    for text in ["+/v7".repeat(10) + "+/s=\n", "-_v7".repeat(10) + "-_s"] {
        assert_eq!(*SecretKey::from_base64(&text).unwrap(), [0xfb; 32]);
    }
    let refusal = |text: &str| SecretKey::from_base64(text).unwrap_err().to_string();
    assert!(refusal(&"ab".repeat(32)).contains("all hex digits"));
    assert!(refusal("not base64").contains("not base64"));
}
