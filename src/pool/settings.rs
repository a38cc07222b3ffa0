//! The encoder that new calls get, and the memory budget that goes with it.

use crate::password::{DelegatingPasswordEncoder, PasswordEncoder};
use crate::{Error, Result};

/// The least that a budget is by default.
const DEFAULT_BUDGET: u64 = 256 << 20;

/// An encoder in a pool. Each job keeps the one that it was prepared under.
pub(super) struct Settings {
    pub(super) encoder: DelegatingPasswordEncoder,
    pub(super) encode_memory: u64,
}

/// How a pool finds the memory budget for an encoder.
#[derive(Clone, Copy)]
pub(super) enum Budget {
    Fixed(u64),
    Default { workers: usize },
}

impl Settings {
    /// A default budget is at least `so_far`, as earlier hashes must still be checked.
    pub(super) fn new(
        encoder: &DelegatingPasswordEncoder,
        budget: Budget,
        so_far: u64,
    ) -> Result<Self> {
        let encode_memory = encoder.memory_cost(None);
        let login_memory = encoder.login_memory();
        let budget = match budget {
            Budget::Fixed(bytes) => bytes,
            Budget::Default { workers } => {
                let for_all = login_memory.saturating_mul(workers as u64);
                for_all.max(encoder.wrapping_memory()).max(DEFAULT_BUDGET).max(so_far)
            }
        };
        if budget < login_memory {
            return Err(Error::config(format!(
                "the memory budget is {budget} bytes, and one new hash needs {login_memory}, or an expected \
                 one does: raise it"
            )));
        }
        Ok(Self { encoder: encoder.within_budget(budget), encode_memory })
    }
}
