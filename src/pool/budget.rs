//! The encoder that new calls get, and the memory budget that goes with it.

use crate::container::MemoryLimit;
use crate::password::{DelegatingPasswordEncoder, PasswordEncoder};
use crate::{Error, Result};

/// The least that a budget is by default, outside a small container.
const DEFAULT_BUDGET: u64 = 256 << 20;

/// An encoder in a pool. Each job keeps the one that it was prepared under.
pub(super) struct BudgetedEncoder {
    /// The encoder knows the most that one hash may take.
    pub(super) encoder: DelegatingPasswordEncoder,
    pub(super) encode_memory: u64,
    /// The memory for all running hashes together, apart from one outsize hash.
    pub(super) budget: u64,
    /// The most that one hash takes which leaves room for others, or which the encoder itself asks for.
    usual: u64,
    /// The room for one outsize hash beside the budget.
    beside: u64,
}

/// How a pool finds the memory budget for an encoder.
#[derive(Clone, Copy)]
pub(super) enum Budget {
    Fixed(u64),
    Default { workers: usize, limit: MemoryLimit, machine_bytes: u64 },
}

impl Budget {
    /// The default for so many workers, here and now.
    pub(super) fn for_workers(workers: usize) -> Self {
        let machine_bytes = machine_bytes().unwrap_or(u64::MAX);
        Self::Default { workers, limit: MemoryLimit::current(), machine_bytes }
    }

    /// What the budget and one outsize hash may take together. Refusing such a hash locks its user out, but it
    /// may have been planted, so half of the memory is left to the service.
    fn with_an_outsize_hash(self) -> u64 {
        match self {
            Self::Fixed(_) => 0,
            Self::Default { limit, machine_bytes, .. } => limit.together.min(machine_bytes / 2),
        }
    }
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
            Budget::Default { workers, limit, .. } => {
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
        let usual = (together / 2).max(login).max(encoder.wrapping_memory().min(for_one));
        let beside = budget.with_an_outsize_hash().saturating_sub(together);
        let encoder = encoder.within_memory(for_one, for_one.max(beside));
        Ok(Self { encoder, encode_memory, budget: together, usual, beside })
    }

    /// Whether a login that takes `memory` would crowd the others out of the budget, and has room beside it.
    pub(super) fn is_outsize(&self, memory: u64) -> bool {
        self.usual < memory && memory <= self.beside
    }
}

/// The machine's memory, where Linux tells it.
fn machine_bytes() -> Option<u64> {
    let report = std::fs::read_to_string("/proc/meminfo").ok()?;
    let total = report.lines().find_map(|line| line.strip_prefix("MemTotal:"))?;
    total.trim().strip_suffix(" kB")?.parse::<u64>().ok()?.checked_mul(1024)
}

#[cfg(test)]
#[test]
fn a_default_budget_keeps_within_the_container() {
    let budgets = |limit_mib: u64| {
        let limit = MemoryLimit::of(limit_mib << 20);
        let budget = Budget::Default { workers: 64, limit, machine_bytes: u64::MAX };
        let budgeted =
            BudgetedEncoder::new(&DelegatingPasswordEncoder::recommended(), budget, 0).ok()?;
        Some((budgeted.budget >> 20, budgeted.encoder.memory_budget() >> 20))
    };
    assert_eq!(budgets(1 << 20), Some((64 * 19, 64 * 19)));
    assert_eq!(budgets(256), Some((128, 224)));
    assert_eq!(budgets(32), Some((19, 28)));
    assert_eq!(budgets(16), None);
}

#[cfg(test)]
#[test]
fn an_outsize_hash_and_the_budget_take_half_of_the_machine_or_the_container() {
    let ceiling = |limit_mib: u64, machine_mib: u64| {
        let (limit, machine_bytes) = (MemoryLimit::of(limit_mib << 20), machine_mib << 20);
        let budget = Budget::Default { workers: 1, limit, machine_bytes };
        let budgeted = BudgetedEncoder::new(&DelegatingPasswordEncoder::recommended(), budget, 0);
        budgeted.unwrap().encoder.memory_ceiling() >> 20
    };
    assert_eq!([ceiling(2048, 4096), ceiling(8192, 4096), ceiling(300, 4096)], [768, 1792, 256]);
    assert_eq!(machine_bytes().is_some(), cfg!(target_os = "linux"));
}
