//! The encoder that new calls get, and the memory budget that goes with it.

use crate::container::MemoryLimit;
use crate::password::{DelegatingPasswordEncoder, PasswordEncoder};
use crate::{Error, Result};

/// The least that a budget is by default, outside a small container.
const DEFAULT_BUDGET: u64 = 256 << 20;

/// An encoder in a pool. Each job keeps the one that it was prepared under.
pub(super) struct BudgetedEncoder {
    /// The encoder's own budget is the most that one hash may take.
    pub(super) encoder: DelegatingPasswordEncoder,
    pub(super) encode_memory: u64,
    /// The memory for all running hashes together. A hash that needs more runs alone.
    pub(super) budget: u64,
}

/// How a pool finds the memory budget for an encoder.
#[derive(Clone, Copy)]
pub(super) enum Budget {
    Fixed(u64),
    Default { workers: usize, limit: MemoryLimit },
}

impl BudgetedEncoder {
    /// By default one hash may take `so_far` at least, as earlier hashes must still be checked.
    pub(super) fn new(
        encoder: &DelegatingPasswordEncoder,
        budget: Budget,
        so_far: u64,
    ) -> Result<Self> {
        let login = encoder.login_memory();
        let (for_one, together, remedy) = match budget {
            Budget::Fixed(bytes) => (bytes, bytes, "raise it"),
            Budget::Default { workers, limit } => {
                let wanted = login.saturating_mul(workers as u64).max(DEFAULT_BUDGET);
                let for_one = wanted.max(encoder.wrapping_memory()).max(so_far).min(limit.alone);
                (
                    for_one,
                    for_one.min(limit.together).max(login),
                    "raise the container's memory limit",
                )
            }
        };
        if for_one < login {
            return Err(Error::config(format!(
                "the memory budget is {for_one} bytes, and one new hash needs {login}, or an expected \
                 one does: {remedy}"
            )));
        }
        let encode_memory = encoder.memory_cost(None);
        Ok(Self { encoder: encoder.within_budget(for_one), encode_memory, budget: together })
    }
}

#[cfg(test)]
#[test]
fn a_default_budget_keeps_within_the_container() {
    let budgets = |limit_mib: u64| {
        let budget = Budget::Default { workers: 64, limit: MemoryLimit::of(limit_mib << 20) };
        let budgeted =
            BudgetedEncoder::new(&DelegatingPasswordEncoder::recommended(), budget, 0).ok()?;
        Some((budgeted.budget >> 20, budgeted.encoder.memory_budget() >> 20))
    };
    assert_eq!(budgets(1 << 20), Some((64 * 19, 64 * 19)));
    assert_eq!(budgets(256), Some((128, 224)));
    assert_eq!(budgets(32), Some((19, 28)));
    assert_eq!(budgets(16), None);
}
