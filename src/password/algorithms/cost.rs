//! What a hash costs, and how that stands against OWASP's minimums.

use std::fmt;
use std::time::Duration;

/// How a stored hash stands against OWASP's Password Storage Cheat Sheet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Standing {
    /// Plain text, or an algorithm that is not fit for passwords at any cost.
    Weak,
    /// A fit algorithm at less than the minimum cost.
    BelowMinimum,
    /// At or above the minimum.
    MeetsMinimum,
    /// Not visible: an encoder of your own, or a sealed value without its keyring.
    Unknown,
}

impl Standing {
    /// The standing of an algorithm that is fit for passwords.
    pub(super) fn of_fit(meets_minimum: bool) -> Self {
        if meets_minimum { Self::MeetsMinimum } else { Self::BelowMinimum }
    }
}

impl fmt::Display for Standing {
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

    /// This, and after it `other` so many `times`.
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

    /// At 50 µs for each of bcrypt's rounds, 0.6 ns for each byte of a pass, and 0.2 µs for any other round.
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

/// How many hashes of one kind can be computed side by side, and the memory that each then takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Width {
    pub(crate) lanes: usize,
    pub(crate) memory: u64,
}

impl Width {
    /// The lanes that `room` bytes allow. One hash runs in any case.
    pub(crate) fn within(self, room: u64) -> usize {
        let fitting = room.checked_div(self.memory).unwrap_or(u64::MAX);
        fitting.clamp(1, self.lanes as u64) as usize
    }

    /// The memory that `count` hashes put to use, of `room` bytes.
    pub(crate) fn memory_for(self, count: usize, room: u64) -> u64 {
        self.memory * self.within(room).min(count) as u64
    }
}
