//! A stored value, parsed once. Every later decision is made from this.

use super::seals::Seal;
use crate::password::Standing;
use crate::password::encoders::ids;
use crate::password::encoders::verify::Check;
use crate::password::formats::wrapped;
use crate::password::hash::Hash;
use crate::password::systems::ForeignFormat;
use crate::secret::{Secret, SecretText};
use crate::{Error, Result};

pub(super) struct Record {
    /// The value, with any seal taken off.
    pub(super) text: SecretText,
    /// The salt that the row has in another column, whether or not anything uses it.
    pub(super) salt: Option<Secret>,
    pub(super) seal: Option<Seal>,
    /// Never empty. Where several sources claim the value, each has one, in their order.
    pub(super) readings: Vec<Reading>,
    /// Whether the readings are within the limits.
    pub(super) limits: Result<()>,
}

/// One way in which a stored value may have been made.
pub(super) struct Reading {
    pub(super) route: Route,
    pub(super) check: Check,
}

/// Who reads a value.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Route {
    Id(String),
    Wrapped {
        /// Whether the settings that it was wrapped under said more of it than today's do.
        lacks_source: bool,
        /// Whether another salt is tried too, of which this reading's is a part. A password that is typed
        /// with the rest of that salt then matches as well.
        has_partial_salt: bool,
    },
    Foreign(ForeignFormat),
    /// By its name.
    Source(&'static str),
    Fallback,
}

impl Route {
    pub(super) fn name(&self) -> &str {
        match self {
            Self::Id(id) => id,
            Self::Wrapped { .. } => ids::WRAPPED,
            Self::Foreign(format) => format.name(),
            Self::Source(name) => name,
            Self::Fallback => "fallback",
        }
    }
}

impl Record {
    /// The reading that describes the value, until a login has shown which one is right.
    pub(super) fn first(&self) -> &Reading {
        &self.readings[0]
    }

    /// Its checks run one after the other, so this is the most that one takes.
    pub(super) fn memory(&self) -> u64 {
        self.readings.iter().map(|reading| reading.check.memory()).max().unwrap_or(0)
    }

    /// Whether wrapping would harden it.
    pub(super) fn is_wrappable(&self) -> bool {
        let mut kdfs = self.hashes().map(|hash| &hash.derivation.kdf);
        kdfs.any(|kdf| kdf.standing() != Standing::MeetsMinimum && kdf.is_wrappable())
    }

    /// Empty if a user's encoder reads it.
    pub(super) fn hashes(&self) -> impl Iterator<Item = &Hash> {
        self.readings.iter().filter_map(|reading| reading.check.hash())
    }

    pub(super) fn lacks_source(&self) -> bool {
        matches!(self.first().route, Route::Wrapped { lacks_source: true, .. })
    }

    /// The answer to a password that no reading matches.
    pub(super) fn mismatch(&self) -> Error {
        if self.lacks_source() { wrapped::lacks_source() } else { Error::mismatch() }
    }
}
