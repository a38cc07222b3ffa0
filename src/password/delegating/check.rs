//! The work of verifying one password, ready to run.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use crate::memory::Workspace;
use crate::password::hash::Hash;
use crate::password::{HashKind, PasswordEncoder};
use crate::secret::{SecretText, wiping_stack};
use crate::{Error, Result};

#[derive(Clone)]
#[allow(clippy::large_enum_variant, reason = "nearly every check is a hash")]
pub(super) enum Check {
    Hash(Hash),
    Custom { encoder: Arc<dyn PasswordEncoder>, text: SecretText },
}

impl Check {
    pub(super) fn run(&self, password: &[u8], workspace: &mut Workspace) -> Result<()> {
        match self {
            Self::Hash(hash) => hash.verify(password, workspace),
            Self::Custom { encoder, text } => {
                // It allocates for itself, and a pool has counted only one job's memory.
                workspace.release();
                wiping_stack(|| encoder.verify_bytes(password, text))
            }
        }
    }

    pub(super) fn hash(&self) -> Option<&Hash> {
        match self {
            Self::Hash(hash) => Some(hash),
            Self::Custom { .. } => None,
        }
    }

    /// Runs each pair, side by side where their checks share lanes. A panic fails one pair alone.
    pub(super) fn run_all(pairs: &[(&[u8], &Self)], workspace: &mut Workspace) -> Vec<Result<()>> {
        let hashes = pairs.iter().map(|(password, check)| Some((*password, check.hash()?)));
        if let Some(hashes) = hashes.collect::<Option<Vec<_>>>() {
            return Hash::verify_together(&hashes, workspace);
        }
        let mut results = Vec::new();
        for (password, check) in pairs {
            let run = AssertUnwindSafe(|| check.run(password, workspace));
            results.push(catch_unwind(run).unwrap_or_else(|_| Err(Error::panicked())));
        }
        results
    }

    /// Whether both take the same time. Nothing is known of the costs of a user's encoder, so all its
    /// hashes are one kind.
    pub(super) fn is_same_kind(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Hash(a), Self::Hash(b)) => HashKind::of(a) == HashKind::of(b),
            (Self::Custom { encoder: a, .. }, Self::Custom { encoder: b, .. }) => Arc::ptr_eq(a, b),
            (Self::Hash(_), Self::Custom { .. }) | (Self::Custom { .. }, Self::Hash(_)) => false,
        }
    }

    pub(super) fn lanes(&self) -> usize {
        self.hash().map_or(1, Hash::lanes)
    }

    pub(super) fn memory(&self) -> u64 {
        match self {
            Self::Hash(hash) => hash.memory(),
            Self::Custom { encoder, text } => encoder.memory_cost(Some(text)),
        }
    }
}
