//! All that an algorithm must say of itself, and the units of its cost.

use std::fmt;
use std::time::Duration;

use crate::memory::Workspace;
use crate::secret::Secret;
use crate::{Error, Result};

/// One algorithm with its settings.
pub(crate) trait Algorithm {
    /// Its name for people, such as `argon2id`.
    fn name(&self) -> &'static str;

    /// The settings in the algorithm's own terms, such as `m=19456,t=2,p=1`.
    fn describe(&self) -> String;

    /// Refuses all that the computation would refuse, panic on or silently change, given the
    /// lengths of the salt and the digest.
    fn validate(&self, salt: usize, length: usize) -> Validity;

    /// What a digest of `length` bytes takes.
    fn cost(&self, length: usize) -> Cost;

    fn rating(&self) -> Rating;

    /// Whether Argon2 over its digest hardens it. An algorithm that is memory-hard itself is not wrapped.
    fn is_wrappable(&self) -> bool {
        true
    }

    /// The settings that `{wrapped}v1` or `v2` gives this name and cost. Newer algorithms have none.
    fn from_wrapped_name(_name: &str, _cost: u32) -> Option<Self>
    where
        Self: Sized,
    {
        None
    }

    /// The digest. The input has passed [`validate`](Self::validate), and the limits.
    fn derive(&self, input: &Input, workspace: &mut Workspace) -> Result<Secret>;

    /// Whether every round digests the salt, whose length then changes the time.
    fn repeats_salt(&self) -> bool {
        false
    }

    /// Whether a shorter password has the same digest as this one, whatever the salt.
    fn overlooks_part_of(&self, _password: &[u8]) -> bool {
        false
    }

    /// The most bytes of a password that it reads.
    fn reach(&self) -> usize {
        usize::MAX
    }

    /// How many times as long it takes as [`Cost::estimated_time`] reckons.
    fn time_factor(&self) -> u32 {
        1
    }

    /// Whether these are rare settings that cost what the usual ones do, but cannot run beside them. Such
    /// hashes are a kind of their own that is never batched, or a burst's time would tell them from their decoy.
    fn runs_alone(&self) -> bool {
        false
    }

    /// How many digests [`derive_together`](Self::derive_together) computes side by side.
    fn batch_size(&self) -> usize {
        1
    }

    /// The digests of the inputs, in order.
    fn derive_together(&self, inputs: &[Input], workspace: &mut Workspace) -> Result<Vec<Secret>> {
        inputs.iter().map(|input| self.derive(input, workspace)).collect()
    }

    /// Whether these settings take less time or less memory than `old`.
    fn is_cheaper_than(&self, old: &Self) -> bool
    where
        Self: Sized,
    {
        self.cost(0).is_partly_below(&old.cost(0))
    }

    /// These settings, raised until they take no less time and no less memory than `old`, and no
    /// more memory than the larger of the two. `None` if no encoder could store the result.
    fn raised_to(&self, _old: &Self) -> Option<Self>
    where
        Self: Sized,
    {
        None
    }
}

/// What one digest is made of.
pub(crate) struct Input<'a> {
    pub(crate) password: &'a [u8],
    pub(crate) salt: &'a [u8],
    /// A site-wide secret, usually empty. An algorithm that takes one says where it goes.
    pub(crate) secret: &'a [u8],
    /// The digest's length.
    pub(crate) length: usize,
}

/// The rule that some settings break, if any.
pub(crate) type Validity = Result<(), &'static str>;

pub(super) fn require(holds: bool, rule: &'static str) -> Validity {
    if holds { Ok(()) } else { Err(rule) }
}

pub(super) fn require_length(length: usize, size: usize) -> Validity {
    require(length == size, "its digest has the wrong length")
}

/// A primitive refused settings that [`Algorithm::validate`] let through.
pub(super) fn refused(name: &str) -> Error {
    Error::malformed_hash(name, "its settings cannot be computed on this system")
}

/// For the algorithms whose every round digests the whole password: a client could otherwise
/// multiply a high cost by fifty.
#[cfg(feature = "foreign")]
pub(super) fn refuse_long_password(password: &[u8], rounds: u32) -> Result<()> {
    if password.len() < 512 || rounds <= 1 << 14 {
        return Ok(());
    }
    let message = "above 16,384 rounds, this format takes passwords of up to 511 bytes";
    Err(Error::new(crate::ErrorKind::InvalidPassword, message))
}

/// How a stored hash stands against OWASP's Password Storage Cheat Sheet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rating {
    /// Plain text, or an algorithm that is not fit for passwords at any cost.
    Weak,
    /// A fit algorithm at less than the minimum cost.
    BelowMinimum,
    /// At or above the minimum.
    MeetsMinimum,
    /// Not visible: an encoder of your own, or a sealed value without its keyring.
    Unknown,
}

impl Rating {
    /// The rating of an algorithm that is fit for passwords.
    pub(super) fn of_fit(meets_minimum: bool) -> Self {
        if meets_minimum { Self::MeetsMinimum } else { Self::BelowMinimum }
    }
}

impl fmt::Display for Rating {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Weak => "weak",
            Self::BelowMinimum => "below OWASP's minimum",
            Self::MeetsMinimum => "meets OWASP's minimum",
            Self::Unknown => "unknown",
        })
    }
}

/// The quantities that the limits bound; 0 where one does not apply.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Cost {
    pub(crate) bcrypt: u64,
    pub(crate) memory: u64,
    pub(crate) memory_work: u64,
    pub(crate) rounds: u64,
}

impl Cost {
    pub(crate) fn of_rounds(rounds: impl Into<u64>) -> Self {
        Self { rounds: rounds.into(), ..Self::default() }
    }

    pub(super) fn of_memory(memory: u64, passes: u64) -> Self {
        Self { memory, memory_work: memory.saturating_mul(passes), ..Self::default() }
    }

    /// The cost of doing this once, and then `other` so many `times`.
    pub(crate) fn then(&self, other: &Self, times: u64) -> Self {
        let sum = |own: u64, other: u64| own.saturating_add(other.saturating_mul(times));
        Self {
            bcrypt: self.bcrypt.max(other.bcrypt),
            memory: self.memory.max(other.memory),
            memory_work: sum(self.memory_work, other.memory_work),
            rounds: sum(self.rounds, other.rounds),
        }
    }

    pub(crate) fn quantities(&self) -> [u64; 4] {
        [self.bcrypt, self.memory, self.memory_work, self.rounds]
    }

    /// Reckons 50 µs for each of bcrypt's rounds, 0.6 ns for each byte of a pass, and 0.2 µs for any other round.
    pub(crate) fn estimated_time(&self) -> Duration {
        let bcrypt = if self.bcrypt == 0 { 0 } else { 50_000 << self.bcrypt.min(31) };
        let parts = [bcrypt, self.memory_work / 5 * 3, self.rounds.saturating_mul(200)];
        parts.into_iter().map(Duration::from_nanos).sum()
    }

    /// Whether any one quantity is lower than `other`'s.
    pub(super) fn is_partly_below(&self, other: &Self) -> bool {
        self.quantities().into_iter().zip(other.quantities()).any(|(own, other)| own < other)
    }
}
