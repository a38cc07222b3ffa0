use std::sync::Arc;

use super::{Function, Password4j};
use crate::Result;
use crate::error::check_range;
use crate::password::TextEncoding;
use crate::password::algorithms::{Balloon, Digest};
use crate::password::encoders::scheme::{Scheme, builtin_encoder};
use crate::password::hash::Derivation;
use crate::password::legacy::DigestAlgorithm;

/// Balloon hashing, as Spring's encoder on Password4j stores it: the salt in base64, `:`, and the
/// digest in hex. OWASP does not list it, so it counts as [weak](crate::password::Standing::Weak).
///
/// **Its text holds no settings.** A hash verifies only under the settings that wrote it, which in
/// Spring come from the constructor or from `psw4j.properties`. It has no standard id.
#[derive(Clone, Debug)]
pub struct BalloonHashingPassword4jPasswordEncoder(pub(crate) Arc<Scheme<Settings>>);

/// The settings of a [`BalloonHashingPassword4jPasswordEncoder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct BalloonHashingPassword4jBuilder(Scheme<Settings>);

impl BalloonHashingPassword4jPasswordEncoder {
    /// Spring's defaults: SHA-256, 1,024 blocks, 3 passes, parallelism 1, delta 3 and a 32-byte salt.
    pub fn new() -> Self {
        let function = Balloon { digest: Digest::Sha256, space: 1024, time: 3, lanes: 1, delta: 3 };
        Self::from_format(Settings { function, salt_length: 32 })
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

type Settings = Password4j<Balloon>;

builtin_encoder!(BalloonHashingPassword4jPasswordEncoder, BalloonHashingPassword4jBuilder);

impl Function for Balloon {
    const ENCODING: TextEncoding = TextEncoding::Hex;

    fn check(&self) -> Result<()> {
        check_range("Balloon's space cost", self.space, 1..=u32::MAX)
    }

    fn derivation(&self, salt: &[u8]) -> Derivation {
        Derivation::new(*self, salt, self.digest.size())
    }
}
