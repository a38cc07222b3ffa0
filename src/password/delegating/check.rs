//! The work of verifying one password, ready to run.

use std::sync::Arc;

use crate::Result;
use crate::memory::Workspace;
use crate::password::PasswordEncoder;
use crate::password::hash::Hash;
use crate::secret::{SecretText, wiping_stack};

#[derive(Clone)]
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

    pub(super) fn memory(&self) -> u64 {
        match self {
            Self::Hash(hash) => hash.memory(),
            Self::Custom { encoder, text } => encoder.memory_cost(Some(text)),
        }
    }
}
