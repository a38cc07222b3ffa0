use std::sync::Arc;

use super::{Function, Password4j};
use crate::Result;
use crate::error::check_range;
use crate::password::algorithms::{Digest, Pbkdf2};
use crate::password::encoders::scheme::{MAX_FIELD_LENGTH, Scheme, builtin_encoder};
use crate::password::hash::{Derivation, MIN_DIGEST_LENGTH};
use crate::password::{Pbkdf2Algorithm, TextEncoding};

/// PBKDF2, as Spring's encoder on Password4j stores it: `salt:digest`, both in base64.
///
/// **Its text holds no settings.** A hash verifies only under the settings that wrote it, which in
/// Spring come from the constructor or from `psw4j.properties`. It has no standard id.
#[derive(Clone, Debug)]
pub struct Pbkdf2Password4jPasswordEncoder(pub(crate) Arc<Scheme<Settings>>);

/// The settings of a [`Pbkdf2Password4jPasswordEncoder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Pbkdf2Password4jBuilder(Scheme<Settings>);

impl Pbkdf2Password4jPasswordEncoder {
    /// Spring's defaults: SHA-256, 310,000 rounds, a 256-bit digest and a 32-byte salt.
    pub fn new() -> Self {
        let kdf = Pbkdf2 { digest: Digest::Sha256, rounds: 310_000 };
        Self::from_format(Settings { function: Truncated { kdf, bits: 256 }, salt_length: 32 })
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

type Settings = Password4j<Truncated>;

/// PBKDF2 with the length of its digest.
#[derive(Clone, Debug)]
pub(crate) struct Truncated {
    kdf: Pbkdf2,
    bits: usize,
}

builtin_encoder!(Pbkdf2Password4jPasswordEncoder, Pbkdf2Password4jBuilder);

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
