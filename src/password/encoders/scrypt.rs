//! The scrypt encoder: its settings, and how they are read and written.

use std::sync::Arc;

use super::encoder::{Format, MAX_FIELD_LENGTH, Scheme, builtin_encoder};
use crate::error::check_range;
use crate::password::algorithms::{Kdf, Scrypt};
use crate::password::formats::fields::unpad;
use crate::password::formats::spring;
use crate::password::hash::{Derivation, Hash, MIN_DIGEST_LENGTH};
use crate::{Error, Result};

/// scrypt, in Spring's own text format.
///
/// It reads any cost within the limits. A stored key shorter than this encoder's is refused,
/// because a key that was cut short would still match.
#[derive(Clone, Debug)]
#[doc(alias = "SCryptPasswordEncoder")]
pub struct ScryptPasswordEncoder(Arc<Scheme<ScryptFormat>>);

/// The settings of a [`ScryptPasswordEncoder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct ScryptBuilder(Scheme<ScryptFormat>);

impl ScryptPasswordEncoder {
    /// OWASP's minimum: N=2<sup>17</sup>, r=8, p=1 (128 MiB), a 16-byte salt and a 32-byte key.
    pub fn owasp() -> Self {
        Self::preset(1 << 17, 16)
    }

    /// Spring's `{scrypt@SpringSecurity_v5_8}`: N=65,536.
    #[doc(alias = "defaultsForSpringSecurity_v5_8")]
    pub fn spring_v5_8() -> Self {
        Self::preset(1 << 16, 16)
    }

    /// Spring's `{scrypt}`: N=16,384, with a 64-byte salt.
    #[doc(alias = "defaultsForSpringSecurity_v4_1")]
    pub fn spring_v4_1() -> Self {
        Self::preset(1 << 14, 64)
    }

    /// A builder that starts from [`owasp`](Self::owasp).
    pub fn builder() -> ScryptBuilder {
        Self::owasp().to_builder()
    }

    fn preset(n: u64, salt_length: usize) -> Self {
        Self::from_format(ScryptFormat { n, r: 8, p: 1, salt_length, key_length: 32 })
    }
}

impl ScryptBuilder {
    /// N, a power of two from 2 to 2<sup>30</sup>. A hash takes 128 × N × r bytes.
    #[doc(alias = "cpuCost")]
    pub fn cpu_cost(mut self, n: u64) -> Self {
        self.0.format.n = n;
        self
    }

    /// r, from 1 to 255: Spring's `memoryCost`.
    #[doc(alias = "memoryCost")]
    pub fn block_size(mut self, r: u32) -> Self {
        self.0.format.r = r;
        self
    }

    /// p, from 1 to 255. It multiplies the time, not the memory.
    #[doc(alias = "parallelization")]
    pub fn parallelism(mut self, p: u32) -> Self {
        self.0.format.p = p;
        self
    }

    /// The salt's length in bytes, from 1 to 1,000.
    pub fn salt_length(mut self, bytes: usize) -> Self {
        self.0.format.salt_length = bytes;
        self
    }

    /// The key's length in bytes, from 8 to 1,000.
    pub fn key_length(mut self, bytes: usize) -> Self {
        self.0.format.key_length = bytes;
        self
    }
}

builtin_encoder!(ScryptPasswordEncoder, ScryptBuilder, ScryptFormat);

#[derive(Clone, Debug)]
struct ScryptFormat {
    n: u64,
    r: u32,
    p: u32,
    salt_length: usize,
    key_length: usize,
}

impl Format for ScryptFormat {
    fn check_settings(&self) -> Result<()> {
        // With r=1, RFC 7914 and so Spring allow no N from 65,536 on.
        check_range("scrypt's N", self.n, 2..=if self.r == 1 { 1 << 15 } else { 1 << 30 })?;
        if !self.n.is_power_of_two() {
            return Err(Error::config(format!("scrypt's N is {}, not a power of two", self.n)));
        }
        check_range("scrypt's r", self.r, 1..=255)?;
        check_range("scrypt's p", self.p, 1..=255)?;
        check_range("scrypt's salt length", self.salt_length, 1..=MAX_FIELD_LENGTH)?;
        check_range("scrypt's key length", self.key_length, MIN_DIGEST_LENGTH..=MAX_FIELD_LENGTH)
    }

    fn salt_length(&self) -> usize {
        self.salt_length
    }

    fn derivation(&self, random: &[u8]) -> Derivation {
        let kdf = Scrypt { log_n: self.n.ilog2(), r: self.r, p: self.p };
        Derivation::new(kdf, random, self.key_length)
    }

    fn parse(&self, text: &str) -> Result<Hash> {
        spring::parse_scrypt(unpad(text), self.key_length)
    }

    fn print(&self, hash: &Hash) -> Result<String> {
        spring::print_scrypt(hash)
    }

    fn is_outdated(&self, stored: &Derivation) -> bool {
        matches!(stored.kdf, Kdf::Scrypt(Scrypt { log_n, r, p })
            if log_n < self.n.ilog2() || r < self.r || p < self.p)
    }
}
