//! The bcrypt encoder: its settings, and how they are read and written.

use std::sync::Arc;

use super::encoder::{Format, Scheme, builtin_encoder};
use super::verify::verify_all;
use crate::error::check_range;
use crate::memory::Workspace;
use crate::password::algorithms::Bcrypt;
use crate::password::formats::fields::unpad;
use crate::password::formats::spring;
use crate::password::hash::{Derivation, Hash};
use crate::{Error, ErrorKind, Result};

const MAX_PASSWORD_LENGTH: usize = 72;

/// bcrypt, Spring's default.
///
/// It reads `$2$`, `$2a$`, `$2b$` and `$2y$` hashes of any cost within the limits. As in Spring, a
/// new password over 72 bytes is refused, while a check uses only the first 72, so that old
/// hashes keep working.
///
/// All bcrypt versions are computed alike here, as in OpenBSD, so two kinds of `$2a$` hash do not match. Spring from 5.2
/// on, PHP and libxcrypt change the hash of some passwords that hold the byte 0xFF, which UTF-8 never does. Password4j from
/// 1.6.1 on, if it is set to write `$2a$`, makes that change for every password that is not ASCII, and Spring's own encoder
/// does not match those either.
///
/// ```
/// use saltspring::{password::BcryptPasswordEncoder, prelude::*};
///
/// let encoder = BcryptPasswordEncoder::builder().strength(11).build()?;
/// let stored = encoder.encode("correct horse")?;
/// assert!(stored.starts_with("$2a$11$") && encoder.matches("correct horse", &stored));
/// # Ok::<(), saltspring::Error>(())
/// ```
#[derive(Clone, Debug)]
#[doc(alias = "BCryptPasswordEncoder")]
pub struct BcryptPasswordEncoder(Arc<Scheme<BcryptFormat>>);

/// The settings of a [`BcryptPasswordEncoder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct BcryptBuilder(Scheme<BcryptFormat>);

/// The label on a new bcrypt hash. All three are computed alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias = "BCryptVersion")]
pub enum BcryptVersion {
    /// `$2a$`, Spring's default.
    V2a,
    /// `$2b$`, OpenBSD's.
    V2b,
    /// `$2y$`, PHP's and Apache's.
    V2y,
}

impl BcryptPasswordEncoder {
    /// `$2a$` at strength 10: Spring's default, and OWASP's minimum.
    pub fn new() -> Self {
        Self::from_format(BcryptFormat { version: BcryptVersion::V2a, strength: 10 })
    }

    /// A builder that starts from [`new`](Self::new).
    pub fn builder() -> BcryptBuilder {
        Self::new().to_builder()
    }

    /// Verifies pairs of password and stored value on this thread, and gives their results in
    /// order. Hashes of equal cost are computed side by side, which is about twice as fast.
    #[must_use]
    pub fn verify_batch(&self, pairs: &[(impl AsRef<[u8]>, impl AsRef<str>)]) -> Vec<Result<()>> {
        let admitted =
            pairs.iter().map(|(password, stored)| self.0.admit(password.as_ref(), stored.as_ref()));
        verify_all(&admitted.collect::<Vec<_>>(), &self.0.policy, &mut Workspace::default())
    }
}

impl Default for BcryptPasswordEncoder {
    fn default() -> Self {
        Self::new()
    }
}

impl BcryptBuilder {
    /// The base-2 logarithm of the rounds, from 4 to 31. Each step doubles the time.
    pub fn strength(mut self, strength: u32) -> Self {
        self.0.format.strength = strength;
        self
    }

    /// The label to write.
    pub fn version(mut self, version: BcryptVersion) -> Self {
        self.0.format.version = version;
        self
    }
}

builtin_encoder!(BcryptPasswordEncoder, BcryptBuilder, BcryptFormat);

#[derive(Clone, Debug)]
struct BcryptFormat {
    version: BcryptVersion,
    strength: u32,
}

impl Format for BcryptFormat {
    fn check_settings(&self) -> Result<()> {
        check_range("bcrypt's strength", self.strength, 4..=31)
    }

    fn salt_length(&self) -> usize {
        16
    }

    fn derivation(&self, random: &[u8]) -> Derivation {
        Derivation::new(Bcrypt::new(self.strength), random, 23)
    }

    fn parse(&self, text: &str) -> Result<Hash> {
        spring::parse_bcrypt(unpad(text))
    }

    fn print(&self, hash: &Hash) -> Result<String> {
        let label = match self.version {
            BcryptVersion::V2a => "2a",
            BcryptVersion::V2b => "2b",
            BcryptVersion::V2y => "2y",
        };
        spring::print_bcrypt(hash, label)
    }

    fn is_outdated(&self, stored: &Derivation) -> bool {
        stored.cost().bcrypt < self.strength.into()
    }

    fn max_password_bytes(&self) -> usize {
        MAX_PASSWORD_LENGTH
    }

    fn check_new_password(&self, password: &[u8]) -> Result<()> {
        if password.len() <= MAX_PASSWORD_LENGTH {
            return Ok(());
        }
        let message = format!(
            "the password has {} bytes, and bcrypt takes at most {MAX_PASSWORD_LENGTH}: ask for a \
             shorter one, or use Argon2",
            password.len()
        );
        Err(Error::new(ErrorKind::InvalidPassword, message))
    }
}
