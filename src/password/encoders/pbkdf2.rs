//! The PBKDF2 encoder: its settings, and how they are read and written.

use std::sync::Arc;

use super::encoder::{Format, MAX_FIELD_LENGTH, Scheme, builtin_encoder};
use crate::Result;
use crate::error::check_range;
use crate::password::TextEncoding;
use crate::password::algorithms::{Digest, Pbkdf2};
use crate::password::hash::{Derivation, Hash, MIN_DIGEST_LENGTH};
use crate::secret::Secret;

/// PBKDF2, for where FIPS-approved algorithms are required.
///
/// **Its text holds no settings.** A hash verifies only under the settings that wrote it, so give
/// changed settings a new id in the delegating encoder.
#[derive(Clone, Debug)]
pub struct Pbkdf2PasswordEncoder(pub(crate) Arc<Scheme<Pbkdf2Format>>);

/// The settings of a [`Pbkdf2PasswordEncoder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Pbkdf2Builder(Scheme<Pbkdf2Format>);

/// The HMAC inside PBKDF2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias = "SecretKeyFactoryAlgorithm")]
pub enum Pbkdf2Algorithm {
    /// `PBKDF2WithHmacSHA1`.
    Sha1,
    /// `PBKDF2WithHmacSHA256`.
    Sha256,
    /// `PBKDF2WithHmacSHA512`.
    Sha512,
    /// `PBKDF2WithHmacSHA224`.
    Sha224,
    /// `PBKDF2WithHmacSHA384`.
    Sha384,
}

impl Pbkdf2Algorithm {
    pub(super) fn digest(self) -> Digest {
        match self {
            Self::Sha1 => Digest::Sha1,
            Self::Sha224 => Digest::Sha224,
            Self::Sha256 => Digest::Sha256,
            Self::Sha384 => Digest::Sha384,
            Self::Sha512 => Digest::Sha512,
        }
    }
}

impl Pbkdf2PasswordEncoder {
    /// OWASP's minimum: SHA-256 and 600,000 rounds, with a 16-byte salt and a 32-byte hash.
    pub fn owasp() -> Self {
        Self::preset(Digest::Sha256, 600_000, 16)
    }

    /// Spring's `{pbkdf2@SpringSecurity_v5_8}`: SHA-256, 310,000 rounds.
    #[doc(alias = "defaultsForSpringSecurity_v5_8")]
    pub fn spring_v5_8() -> Self {
        Self::preset(Digest::Sha256, 310_000, 16)
    }

    /// Spring's `{pbkdf2}`: SHA-1, 185,000 rounds, with an 8-byte salt.
    #[doc(alias = "defaultsForSpringSecurity_v5_5")]
    pub fn spring_v5_5() -> Self {
        Self::preset(Digest::Sha1, 185_000, 8)
    }

    /// A builder that starts from [`owasp`](Self::owasp).
    pub fn builder() -> Pbkdf2Builder {
        Self::owasp().to_builder()
    }

    fn preset(digest: Digest, rounds: u32, salt_length: usize) -> Self {
        let (secret, encoding) = (Secret::default(), TextEncoding::Hex);
        Self::from_format(Pbkdf2Format {
            digest,
            rounds,
            salt_length,
            hash_length: 32,
            secret,
            encoding,
        })
    }
}

impl Pbkdf2Builder {
    /// The HMAC. Spring's constructors also set the hash's length to this digest's (20, 32 or 64
    /// bytes); here that is [`hash_length`](Self::hash_length).
    pub fn algorithm(mut self, algorithm: Pbkdf2Algorithm) -> Self {
        self.0.format.digest = algorithm.digest();
        self
    }

    /// The rounds.
    pub fn iterations(mut self, rounds: u32) -> Self {
        self.0.format.rounds = rounds;
        self
    }

    /// A site-wide secret, which joins the salt and is not stored. Default: none.
    pub fn secret(mut self, secret: impl AsRef<[u8]>) -> Self {
        self.0.format.secret = secret.as_ref().into();
        self
    }

    /// The salt's length in bytes, up to 1,000; 0 only beside a secret.
    pub fn salt_length(mut self, bytes: usize) -> Self {
        self.0.format.salt_length = bytes;
        self
    }

    /// The hash's length in bytes, from 8 to 1,000: Spring's `hashWidth` divided by 8.
    #[doc(alias = "hashWidth")]
    pub fn hash_length(mut self, bytes: usize) -> Self {
        self.0.format.hash_length = bytes;
        self
    }

    /// Hex, the default, or base64.
    #[doc(alias = "setEncodeHashAsBase64")]
    pub fn encoding(mut self, encoding: TextEncoding) -> Self {
        self.0.format.encoding = encoding;
        self
    }
}

builtin_encoder!(Pbkdf2PasswordEncoder, Pbkdf2Builder, Pbkdf2Format);

#[derive(Clone, Debug)]
pub(crate) struct Pbkdf2Format {
    digest: Digest,
    rounds: u32,
    salt_length: usize,
    hash_length: usize,
    secret: Secret,
    encoding: TextEncoding,
}

impl Format for Pbkdf2Format {
    fn check_settings(&self) -> Result<()> {
        let shortest_salt = usize::from(self.secret.is_empty());
        check_range("PBKDF2's iterations", self.rounds, 1..=u32::MAX)?;
        check_range("PBKDF2's salt length", self.salt_length, shortest_salt..=MAX_FIELD_LENGTH)?;
        check_range("PBKDF2's hash length", self.hash_length, MIN_DIGEST_LENGTH..=MAX_FIELD_LENGTH)
    }

    fn salt_length(&self) -> usize {
        self.salt_length
    }

    fn derivation(&self, random: &[u8]) -> Derivation {
        let kdf = Pbkdf2 { digest: self.digest, rounds: self.rounds };
        Derivation { secret: self.secret.clone(), ..Derivation::new(kdf, random, self.hash_length) }
    }

    fn parse(&self, text: &str) -> Result<Hash> {
        self.parse_joined("PBKDF2", self.encoding, text)
    }

    fn print(&self, hash: &Hash) -> Result<String> {
        Ok(self.encoding.encode(&Secret::concat(&[&hash.derivation.salt, &hash.digest])))
    }
}
