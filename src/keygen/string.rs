use base64ct::{Base64UrlUnpadded, Encoding};

use super::bytes::MAX_KEY_LENGTH;
use super::{BytesKeyGenerator, SecureRandomBytesKeyGenerator, StringKeyGenerator};
use crate::error::check_range;
use crate::secret::Secret;
use crate::{Result, codec};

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
