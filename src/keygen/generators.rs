//! Spring's key generators, and the source of this crate's own salts and IVs.

use std::fmt;
use std::sync::Arc;

use base64ct::{Base64UrlUnpadded, Encoding};

use crate::error::check_range;
use crate::secret::{Secret, fill_random, random_bytes};
use crate::{Error, Result, codec};

const MAX_KEY_LENGTH: usize = 1 << 20;

/// A source of keys as bytes.
pub trait BytesKeyGenerator: Send + Sync {
    /// The length of every key, in bytes.
    fn key_length(&self) -> usize;

    /// Makes a key.
    ///
    /// # Errors
    /// [`System`](crate::ErrorKind::System) if the operating system gives no random bytes.
    fn generate_key(&self) -> Result<Vec<u8>>;
}

/// A source of keys as text.
pub trait StringKeyGenerator: Send + Sync {
    /// Makes a key.
    ///
    /// # Errors
    /// [`System`](crate::ErrorKind::System) if the operating system gives no random bytes.
    fn generate_key(&self) -> Result<String>;
}

/// Makes the common key generators.
///
/// ```
/// use saltspring::{keygen::KeyGenerators, prelude::*};
///
/// let salt = KeyGenerators::string().generate_key()?;
/// assert_eq!(salt.len(), 16);
/// let key = KeyGenerators::secure_random_with_length(32)?.generate_key()?;
/// assert_eq!(key.len(), 32);
/// # Ok::<(), saltspring::Error>(())
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub struct KeyGenerators;

impl KeyGenerators {
    /// A new 8-byte key on every call: enough for a salt, too short for a secret.
    #[doc(alias = "secureRandom")]
    pub fn secure_random() -> SecureRandomBytesKeyGenerator {
        SecureRandomBytesKeyGenerator { length: 8 }
    }

    /// A new key of `length` bytes on every call.
    ///
    /// # Errors
    /// If `length` is 0 or over 1 MiB.
    pub fn secure_random_with_length(length: usize) -> Result<SecureRandomBytesKeyGenerator> {
        check_range("the key length in bytes", length, 1..=MAX_KEY_LENGTH)?;
        Ok(SecureRandomBytesKeyGenerator { length })
    }

    /// One random key of `length` bytes, the same on every call.
    ///
    /// # Errors
    /// If `length` is 0 or over 1 MiB, or the operating system gives no random bytes.
    pub fn shared(length: usize) -> Result<SharedKeyGenerator> {
        let key = Self::secure_random_with_length(length)?.generate_key()?;
        Ok(SharedKeyGenerator(key.into()))
    }

    /// Eight new bytes as hex on every call: the salt that [encryptors](crate::encrypt) take.
    pub fn string() -> HexEncodingStringKeyGenerator {
        HexEncodingStringKeyGenerator::new(Self::secure_random())
    }

    /// The given bytes on every call, to fix a salt or an IV in a test.
    pub fn insecure_fixed(key: impl AsRef<[u8]>) -> SharedKeyGenerator {
        SharedKeyGenerator(key.as_ref().into())
    }
}

/// New random bytes on every call. Made by [`KeyGenerators`].
#[derive(Clone, Debug)]
pub struct SecureRandomBytesKeyGenerator {
    length: usize,
}

impl BytesKeyGenerator for SecureRandomBytesKeyGenerator {
    fn key_length(&self) -> usize {
        self.length
    }

    fn generate_key(&self) -> Result<Vec<u8>> {
        random_bytes(self.length)
    }
}

/// The same bytes on every call. Made by [`KeyGenerators`].
#[derive(Clone, Debug)]
pub struct SharedKeyGenerator(Secret);

impl BytesKeyGenerator for SharedKeyGenerator {
    fn key_length(&self) -> usize {
        self.0.len()
    }

    fn generate_key(&self) -> Result<Vec<u8>> {
        Ok(self.0.to_vec())
    }
}

/// Another generator's keys as lower-case hex.
#[derive(Clone, Debug)]
pub struct HexEncodingStringKeyGenerator<G = SecureRandomBytesKeyGenerator>(G);

impl<G: BytesKeyGenerator> HexEncodingStringKeyGenerator<G> {
    /// Encodes the keys of `generator`.
    pub fn new(generator: G) -> Self {
        Self(generator)
    }
}

impl<G: BytesKeyGenerator> StringKeyGenerator for HexEncodingStringKeyGenerator<G> {
    fn generate_key(&self) -> Result<String> {
        Ok(codec::hex(&Secret::from(self.0.generate_key()?)))
    }
}

/// Random keys of 32 bytes or more, as base64.
///
/// ```
/// use saltspring::{keygen::Base64StringKeyGenerator, prelude::*};
///
/// let pkce_verifier = Base64StringKeyGenerator::url_safe().generate_key()?;
/// assert_eq!(pkce_verifier.len(), 43);
/// # Ok::<(), saltspring::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Base64StringKeyGenerator {
    length: usize,
    url_safe: bool,
}

impl Base64StringKeyGenerator {
    const MIN_LENGTH: usize = 32;

    /// The standard alphabet, padded.
    pub fn standard() -> Self {
        Self { length: Self::MIN_LENGTH, url_safe: false }
    }

    /// The URL-safe alphabet, unpadded: fit for OAuth 2.0 `state`, `nonce` and PKCE values.
    pub fn url_safe() -> Self {
        Self { length: Self::MIN_LENGTH, url_safe: true }
    }

    /// Draws `length` bytes for each key instead of 32.
    ///
    /// # Errors
    /// If `length` is under 32, as in Spring, or over 1 MiB.
    pub fn with_length(self, length: usize) -> Result<Self> {
        check_range("a base64 key's length in bytes", length, Self::MIN_LENGTH..=MAX_KEY_LENGTH)?;
        Ok(Self { length, ..self })
    }
}

impl Default for Base64StringKeyGenerator {
    fn default() -> Self {
        Self::standard()
    }
}

impl StringKeyGenerator for Base64StringKeyGenerator {
    fn generate_key(&self) -> Result<String> {
        let key = Secret::random(self.length)?;
        Ok(if self.url_safe { Base64UrlUnpadded::encode_string(&key) } else { codec::base64(&key) })
    }
}

macro_rules! forward {
    ($($pointer:ty),*) => {$(
        impl<T: BytesKeyGenerator + ?Sized> BytesKeyGenerator for $pointer {
            fn key_length(&self) -> usize {
                (**self).key_length()
            }
            fn generate_key(&self) -> Result<Vec<u8>> {
                (**self).generate_key()
            }
        }

        impl<T: StringKeyGenerator + ?Sized> StringKeyGenerator for $pointer {
            fn generate_key(&self) -> Result<String> {
                (**self).generate_key()
            }
        }
    )*};
}

forward!(&T, Box<T>, Arc<T>);

/// Where salts and IVs come from: the operating system, unless a test fixed them.
#[derive(Clone, Default)]
pub(crate) struct NonceSource(Option<Arc<dyn BytesKeyGenerator>>);

impl NonceSource {
    pub(crate) fn from_generator(generator: impl BytesKeyGenerator + 'static) -> Self {
        Self(Some(Arc::new(generator)))
    }

    /// Fills `nonce` with one new salt or IV.
    pub(crate) fn generate(&self, nonce: &mut [u8]) -> Result<()> {
        match &self.0 {
            Some(generator) if !nonce.is_empty() => {
                let value = Secret::from(generator.generate_key()?);
                if value.len() != nonce.len() {
                    let (got, needed) = (value.len(), nonce.len());
                    return Err(Error::config(format!(
                        "the salt or IV generator gave {got} bytes; give it {needed}"
                    )));
                }
                nonce.copy_from_slice(&value);
                Ok(())
            }
            _ => fill_random(nonce),
        }
    }
}

impl fmt::Debug for NonceSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.is_some() { "custom" } else { "system" })
    }
}
