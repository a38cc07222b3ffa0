//! Bearer tokens, and the digests that are stored in their place.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;

use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::{Base64StringKeyGenerator, StringKeyGenerator};
use crate::secret::SecretText;
use crate::{Error, ErrorKind, Result, codec};

/// A 256-bit URL-safe secret, for bearer tokens, API keys and one-time login links.
///
/// Give the token to its owner and store only its [digest](Self::digest). A token cannot be
/// guessed, so a fast hash protects it as well as a slow one would. Expiry and single use are
/// yours to enforce.
///
/// ```
/// use saltspring::keygen::{Token, TokenDigest};
///
/// let token = Token::generate()?;
/// let stored = token.digest().to_hex();
///
/// let presented = token.expose();
/// assert!(TokenDigest::from_hex(&stored)?.matches(presented));
/// assert_eq!(TokenDigest::of(presented).to_hex(), stored); // the key to look a token up by
/// # Ok::<(), saltspring::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Token(SecretText);

impl Token {
    /// Makes a token of 43 characters.
    ///
    /// # Errors
    /// If the operating system gives no random bytes.
    pub fn generate() -> Result<Self> {
        Ok(Self(Base64StringKeyGenerator::url_safe().generate_key()?.into()))
    }

    /// The text to send to the token's owner. Do not store or log it.
    pub fn expose(&self) -> &str {
        &self.0
    }

    /// The value to store.
    pub fn digest(&self) -> TokenDigest {
        TokenDigest::of(self.expose())
    }
}

/// The SHA-256 of a [`Token`]'s text. `==` takes constant time.
///
/// # Security
/// Looking a row up by digest is safe although an index is not constant time: timing can reveal
/// only part of a digest, and that says nothing about the token.
#[derive(Clone, Eq)]
pub struct TokenDigest([u8; 32]);

impl TokenDigest {
    /// The digest of a presented token. Never use it for a password.
    pub fn of(token: impl AsRef<[u8]>) -> Self {
        Self(Sha256::digest(token).into())
    }

    /// Reads a digest stored by [`to_hex`](Self::to_hex).
    ///
    /// # Errors
    /// [`MalformedHash`](ErrorKind::MalformedHash) unless it is 64 hex digits.
    pub fn from_hex(stored: &str) -> Result<Self> {
        let bytes = codec::secret_from_hex(stored.trim_ascii()).and_then(|b| b[..].try_into().ok());
        bytes.map(Self).ok_or_else(|| {
            let message = "a token digest is 64 hex digits: check the column and its width";
            Error::new(ErrorKind::MalformedHash, message)
        })
    }

    /// The digest as 64 lower-case hex digits.
    pub fn to_hex(&self) -> String {
        codec::hex(&self.0)
    }

    /// Whether `presented` is the token behind this digest, in constant time.
    #[must_use]
    pub fn matches(&self, presented: impl AsRef<[u8]>) -> bool {
        *self == Self::of(presented)
    }
}

/// As [`to_hex`](Self::to_hex).
impl fmt::Display for TokenDigest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.to_hex())
    }
}

/// As [`from_hex`](Self::from_hex). For a presented token, use [`of`](Self::of).
impl FromStr for TokenDigest {
    type Err = Error;

    fn from_str(stored: &str) -> Result<Self> {
        Self::from_hex(stored)
    }
}

impl PartialEq for TokenDigest {
    fn eq(&self, other: &Self) -> bool {
        self.0.ct_eq(&other.0).into()
    }
}

impl Hash for TokenDigest {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl fmt::Debug for TokenDigest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TokenDigest").finish_non_exhaustive()
    }
}
