//! What a password is checked against.

use std::sync::Arc;

use subtle::ConstantTimeEq;

use crate::password::algorithms::Width;
use crate::password::hash::Hash;
use crate::password::{HashKind, PasswordEncoder};
use crate::secret::SecretText;

#[derive(Clone)]
#[allow(clippy::large_enum_variant, reason = "nearly every check is a hash")]
pub(crate) enum Check {
    Hash(Hash),
    Custom { encoder: Arc<dyn PasswordEncoder>, text: SecretText },
}

impl Check {
    pub(crate) fn hash(&self) -> Option<&Hash> {
        match self {
            Self::Hash(hash) => Some(hash),
            Self::Custom { .. } => None,
        }
    }

    /// Whether both take the same time. Nothing is known of the costs of a user's encoder, so all its
    /// hashes are one kind.
    pub(crate) fn is_same_kind(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Hash(a), Self::Hash(b)) => HashKind::of(a) == HashKind::of(b),
            (Self::Custom { encoder: a, .. }, Self::Custom { encoder: b, .. }) => Arc::ptr_eq(a, b),
            (Self::Hash(_), Self::Custom { .. }) | (Self::Custom { .. }, Self::Hash(_)) => false,
        }
    }

    pub(crate) fn is_plain_text(&self) -> bool {
        self.hash().is_some_and(|hash| hash.derivation.is_plain_text())
    }

    /// Whether both are the very same hash.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Custom { text: a, .. }, Self::Custom { text: b, .. }) => {
                self.is_same_kind(other) && a.as_bytes().ct_eq(b.as_bytes()).into()
            }
            _ => self.hash() == other.hash(),
        }
    }

    pub(crate) fn width(&self) -> Width {
        // The memory of a user's encoder is not a workspace's.
        self.hash().map_or(Width { lanes: 1, memory: 0 }, Hash::width)
    }

    pub(crate) fn memory(&self) -> u64 {
        match self {
            Self::Hash(hash) => hash.memory(),
            Self::Custom { encoder, text } => encoder.memory_cost(Some(text)),
        }
    }
}
