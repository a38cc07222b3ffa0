//! The Argon2 encoder: its settings, and how they are read and written.

use std::sync::Arc;

use super::encoder::{Format, MAX_FIELD_LENGTH, Scheme, builtin_encoder};
use crate::Result;
use crate::error::check_range;
use crate::password::algorithms::{Argon2, Kdf};
use crate::password::formats::fields::unpad;
use crate::password::formats::spring;
use crate::password::hash::{Derivation, Hash, MIN_DIGEST_LENGTH};

/// Argon2, the first choice for new passwords.
///
/// It writes Argon2id, and reads Argon2id, Argon2i and Argon2d of any cost within the limits.
///
/// ```
/// use saltspring::{password::Argon2PasswordEncoder, prelude::*};
///
/// let encoder = Argon2PasswordEncoder::builder().memory_kib(32 * 1024).iterations(3).build()?;
/// assert!(encoder.encode("correct horse")?.starts_with("$argon2id$v=19$m=32768,t=3,p=1$"));
/// # Ok::<(), saltspring::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Argon2PasswordEncoder(pub(crate) Arc<Scheme<Argon2Format>>);

/// The settings of an [`Argon2PasswordEncoder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Argon2Builder(Scheme<Argon2Format>);

impl Argon2PasswordEncoder {
    /// OWASP's minimum: 19 MiB, 2 passes, 1 lane, with a 16-byte salt and a 32-byte hash.
    pub fn owasp() -> Self {
        Self::preset(19 * 1024, 2)
    }

    /// Spring's `{argon2@SpringSecurity_v5_8}`: 16 MiB, 2 passes.
    #[doc(alias = "defaultsForSpringSecurity_v5_8")]
    pub fn spring_v5_8() -> Self {
        Self::preset(16 * 1024, 2)
    }

    /// Spring's `{argon2}`: 4 MiB, 3 passes.
    #[doc(alias = "defaultsForSpringSecurity_v5_2")]
    pub fn spring_v5_2() -> Self {
        Self::preset(4 * 1024, 3)
    }

    /// A builder that starts from [`owasp`](Self::owasp).
    pub fn builder() -> Argon2Builder {
        Self::owasp().to_builder()
    }

    pub(crate) fn preset(m: u32, t: u32) -> Self {
        Self::from_format(Argon2Format { m, t, p: 1, salt_length: 16, hash_length: 32 })
    }
}

impl Argon2Builder {
    /// The memory for one hash in KiB: at least 8 for each lane.
    pub fn memory_kib(mut self, kib: u32) -> Self {
        self.0.format.m = kib;
        self
    }

    /// The passes over that memory.
    pub fn iterations(mut self, passes: u32) -> Self {
        self.0.format.t = passes;
        self
    }

    /// The lanes. They run on one thread, unless the feature `parallel` is on.
    pub fn parallelism(mut self, lanes: u32) -> Self {
        self.0.format.p = lanes;
        self
    }

    /// The salt's length in bytes, from 8 to 1,000.
    pub fn salt_length(mut self, bytes: usize) -> Self {
        self.0.format.salt_length = bytes;
        self
    }

    /// The hash's length in bytes, from 8 to 1,000.
    pub fn hash_length(mut self, bytes: usize) -> Self {
        self.0.format.hash_length = bytes;
        self
    }
}

builtin_encoder!(Argon2PasswordEncoder, Argon2Builder, Argon2Format);

#[derive(Clone, Debug)]
pub(crate) struct Argon2Format {
    m: u32,
    t: u32,
    p: u32,
    salt_length: usize,
    hash_length: usize,
}

impl Format for Argon2Format {
    fn check_settings(&self) -> Result<()> {
        check_range("Argon2's parallelism", self.p, 1..=argon2::Params::MAX_P_COST)?;
        check_range("Argon2's memory in KiB", self.m, 8 * self.p..=u32::MAX)?;
        check_range("Argon2's iterations", self.t, 1..=u32::MAX)?;
        check_range("Argon2's salt length", self.salt_length, 8..=MAX_FIELD_LENGTH)?;
        check_range("Argon2's hash length", self.hash_length, MIN_DIGEST_LENGTH..=MAX_FIELD_LENGTH)
    }

    fn salt_length(&self) -> usize {
        self.salt_length
    }

    fn derivation(&self, random: &[u8]) -> Derivation {
        Derivation::new(Argon2::id(self.m, self.t, self.p), random, self.hash_length)
    }

    fn parse(&self, text: &str) -> Result<Hash> {
        spring::parse_argon2(unpad(text))
    }

    fn print(&self, hash: &Hash) -> Result<String> {
        spring::print_argon2(hash)
    }

    fn is_outdated(&self, stored: &Derivation) -> bool {
        matches!(stored.kdf, Kdf::Argon2(Argon2 { m, t, .. }) if m < self.m || t < self.t)
    }
}
