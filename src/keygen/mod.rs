//! Random keys, salts, tokens and codes, drawn from the operating system on every call.
//!
//! | to | use |
//! | --- | --- |
//! | make a bearer token, an API key or a login link | [`Token`] |
//! | make a code that a person types, and store it safely | [`Code`], [`CodeKey`] |
//! | read a key from a setting | [`SecretKey`] |
//! | make salts and keys as Spring does | [`KeyGenerators`] |

mod bytes;
mod code;
mod code_key;
#[cfg(valgrind)]
mod constant_time;
mod key;
mod sample;
mod string;
mod token;

use std::sync::Arc;

pub use bytes::{SecureRandomBytesKeyGenerator, SharedKeyGenerator};
pub use code::Code;
pub use code_key::CodeKey;
#[cfg(valgrind)]
pub(crate) use constant_time::check_constant_time;
pub use key::SecretKey;
pub use string::{Base64StringKeyGenerator, HexEncodingStringKeyGenerator};
pub use token::{Token, TokenDigest};

use crate::secret::{Secret, fill_random};
use crate::{Error, Result};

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
        SecureRandomBytesKeyGenerator::new(length)
    }

    /// One random key of `length` bytes, the same on every call.
    ///
    /// # Errors
    /// If `length` is 0 or over 1 MiB, or the operating system gives no random bytes.
    pub fn shared(length: usize) -> Result<SharedKeyGenerator> {
        let key = SecureRandomBytesKeyGenerator::new(length)?.generate_key()?;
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

    /// The same as [`generate`](Self::generate).
    pub(crate) fn fill(&self, nonce: &mut [u8], _length: usize) -> Result<()> {
        self.generate(nonce)
    }
}

impl std::fmt::Debug for NonceSource {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(if self.0.is_some() { "custom" } else { "system" })
    }
}
