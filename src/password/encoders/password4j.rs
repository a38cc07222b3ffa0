//! Spring's two encoders on Password4j that have a text of their own: `salt:digest`, with no settings.

use std::fmt::Debug;
use std::sync::Arc;

use super::encoder::{Format, MAX_FIELD_LENGTH, Scheme, builtin_encoder};
use crate::error::check_range;
use crate::password::algorithms::{Balloon, Digest, Pbkdf2};
use crate::password::formats::fields::{split, too_short, unpad};
use crate::password::hash::{Derivation, Hash, MIN_DIGEST_LENGTH};
use crate::password::legacy::DigestAlgorithm;
use crate::password::{Pbkdf2Algorithm, TextEncoding};
use crate::{Result, codec};

/// PBKDF2, as Spring's encoder on Password4j stores it: `salt:digest`, both in base64.
///
/// **Its text holds no settings.** A hash verifies only under the settings that wrote it, which in
/// Spring come from the constructor or from `psw4j.properties`. It has no standard id.
#[derive(Clone, Debug)]
pub struct Pbkdf2Password4jPasswordEncoder(pub(crate) Arc<Scheme<Pbkdf2Format>>);

/// The settings of a [`Pbkdf2Password4jPasswordEncoder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Pbkdf2Password4jBuilder(Scheme<Pbkdf2Format>);

impl Pbkdf2Password4jPasswordEncoder {
    /// Spring's defaults: SHA-256, 310,000 rounds, a 256-bit digest and a 32-byte salt.
    pub fn new() -> Self {
        let kdf = Pbkdf2 { digest: Digest::Sha256, rounds: 310_000 };
        Self::from_format(Pbkdf2Format { function: Truncated { kdf, bits: 256 }, salt_length: 32 })
    }

    /// A builder that starts from [`new`](Self::new).
    pub fn builder() -> Pbkdf2Password4jBuilder {
        Self::new().to_builder()
    }
}

impl Default for Pbkdf2Password4jPasswordEncoder {
    fn default() -> Self {
        Self::new()
    }
}

impl Pbkdf2Password4jBuilder {
    /// The HMAC.
    pub fn algorithm(mut self, algorithm: Pbkdf2Algorithm) -> Self {
        self.0.format.function.kdf.digest = algorithm.digest();
        self
    }

    /// The rounds.
    pub fn iterations(mut self, rounds: u32) -> Self {
        self.0.format.function.kdf.rounds = rounds;
        self
    }

    /// The digest's length in **bits**, as Password4j counts it, from 64 to 8,000. It is rounded down
    /// to whole bytes.
    pub fn length_bits(mut self, bits: usize) -> Self {
        self.0.format.function.bits = bits;
        self
    }

    /// A new salt's length in bytes, from 1 to 1,000. Any length is read.
    pub fn salt_length(mut self, bytes: usize) -> Self {
        self.0.format.salt_length = bytes;
        self
    }
}

type Pbkdf2Format = Password4j<Truncated>;

/// PBKDF2 with the length of its digest.
#[derive(Clone, Debug)]
pub(crate) struct Truncated {
    kdf: Pbkdf2,
    bits: usize,
}

builtin_encoder!(Pbkdf2Password4jPasswordEncoder, Pbkdf2Password4jBuilder, Pbkdf2Format);

impl Function for Truncated {
    const ENCODING: TextEncoding = TextEncoding::Base64;

    fn check(&self) -> Result<()> {
        check_range("PBKDF2's iterations", self.kdf.rounds, 1..=u32::MAX)?;
        let range = 8 * MIN_DIGEST_LENGTH..=8 * MAX_FIELD_LENGTH;
        check_range("PBKDF2's length in bits", self.bits, range)
    }

    fn derivation(&self, salt: &[u8]) -> Derivation {
        Derivation::new(self.kdf, salt, self.bits / 8)
    }
}

/// Balloon hashing, as Spring's encoder on Password4j stores it: the salt in base64, `:`, and the
/// digest in hex. OWASP does not list it, so it counts as [weak](crate::password::Rating::Weak).
///
/// **Its text holds no settings.** A hash verifies only under the settings that wrote it, which in
/// Spring come from the constructor or from `psw4j.properties`. It has no standard id.
#[derive(Clone, Debug)]
pub struct BalloonHashingPassword4jPasswordEncoder(pub(crate) Arc<Scheme<BalloonFormat>>);

/// The settings of a [`BalloonHashingPassword4jPasswordEncoder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct BalloonHashingPassword4jBuilder(Scheme<BalloonFormat>);

impl BalloonHashingPassword4jPasswordEncoder {
    /// Spring's defaults: SHA-256, 1,024 blocks, 3 passes, parallelism 1, delta 3 and a 32-byte salt.
    pub fn new() -> Self {
        let function = Balloon { digest: Digest::Sha256, space: 1024, time: 3, lanes: 1, delta: 3 };
        Self::from_format(BalloonFormat { function, salt_length: 32 })
    }

    /// A builder that starts from [`new`](Self::new).
    pub fn builder() -> BalloonHashingPassword4jBuilder {
        Self::new().to_builder()
    }
}

impl Default for BalloonHashingPassword4jPasswordEncoder {
    fn default() -> Self {
        Self::new()
    }
}

impl BalloonHashingPassword4jBuilder {
    /// The digest.
    pub fn algorithm(mut self, algorithm: DigestAlgorithm) -> Self {
        self.0.format.function.digest = algorithm;
        self
    }

    /// The buffer's length in digests, at least 1.
    pub fn space_cost(mut self, blocks: u32) -> Self {
        self.0.format.function.space = blocks;
        self
    }

    /// The passes over that buffer.
    pub fn time_cost(mut self, passes: u32) -> Self {
        self.0.format.function.time = passes;
        self
    }

    /// The buffers whose results are joined. They are computed in turn. 0 and 1 give different hashes.
    pub fn parallelism(mut self, lanes: u32) -> Self {
        self.0.format.function.lanes = lanes;
        self
    }

    /// The other blocks that each block is mixed with.
    pub fn delta(mut self, delta: u32) -> Self {
        self.0.format.function.delta = delta;
        self
    }

    /// A new salt's length in bytes, from 1 to 1,000. Any length is read.
    pub fn salt_length(mut self, bytes: usize) -> Self {
        self.0.format.salt_length = bytes;
        self
    }
}

type BalloonFormat = Password4j<Balloon>;

builtin_encoder!(
    BalloonHashingPassword4jPasswordEncoder,
    BalloonHashingPassword4jBuilder,
    BalloonFormat
);

impl Function for Balloon {
    const ENCODING: TextEncoding = TextEncoding::Hex;

    fn check(&self) -> Result<()> {
        check_range("Balloon's space cost", self.space, 1..=u32::MAX)
    }

    fn derivation(&self, salt: &[u8]) -> Derivation {
        Derivation::new(*self, salt, self.digest.size())
    }
}

const NAME: &str = "Password4j";

/// All that the two encoders differ in.
pub(crate) trait Function: Debug + Send + Sync {
    /// How the digest is written. The salt is always in base64.
    const ENCODING: TextEncoding;

    fn check(&self) -> Result<()>;

    fn derivation(&self, salt: &[u8]) -> Derivation;
}

#[derive(Clone, Debug)]
pub(crate) struct Password4j<F> {
    function: F,
    salt_length: usize,
}

impl<F: Function> Format for Password4j<F> {
    fn check_settings(&self) -> Result<()> {
        self.function.check()?;
        check_range("the salt's length", self.salt_length, 1..=MAX_FIELD_LENGTH)
    }

    fn salt_length(&self) -> usize {
        self.salt_length
    }

    fn derivation(&self, random: &[u8]) -> Derivation {
        self.function.derivation(random)
    }

    fn parse(&self, text: &str) -> Result<Hash> {
        let [salt, digest] = split(NAME, unpad(text), ':')?;
        let derivation = self.derivation(&TextEncoding::Base64.decode(NAME, salt)?);
        if derivation.salt.is_empty() {
            return Err(too_short(NAME));
        }
        Hash::new(
            derivation.kdf,
            derivation.salt,
            F::ENCODING.decode_exact(NAME, digest, derivation.length)?,
        )
    }

    fn print(&self, hash: &Hash) -> Result<String> {
        Ok(format!("{}:{}", codec::base64(&hash.derivation.salt), F::ENCODING.encode(&hash.digest)))
    }
}
