//! scrypt: its cost and rating, and its computation by a kernel or by the `scrypt` crate.

mod kernel;

use std::sync::LazyLock;

use super::algorithm::{Algorithm, Cost, Input, Rating, Validity, refused, require};
use super::kernels::{Accelerated, Kernel, choose};
use crate::memory::Workspace;
use crate::secret::Secret;
use crate::{Error, Result};

const MIB: u64 = 1 << 20;

/// OWASP's minimums, as the table's MiB and p.
const MINIMUMS: [(u64, u32); 5] = [(128, 1), (64, 2), (32, 3), (16, 5), (8, 10)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Scrypt {
    pub(crate) log_n: u32,
    pub(crate) r: u32,
    pub(crate) p: u32,
}

impl Algorithm for Scrypt {
    fn name(&self) -> &'static str {
        "scrypt"
    }

    fn describe(&self) -> String {
        format!("N={},r={},p={}", 1u64 << self.log_n, self.r, self.p)
    }

    fn validate(&self, _: usize, _: usize) -> Validity {
        let blocks = u64::from(self.r) * u64::from(self.p);
        require(
            (1..64).contains(&self.log_n) && (1..1 << 30).contains(&blocks),
            "N must be from 2 to 2^63, and r times p from 1 to 2^30 - 1",
        )
    }

    fn cost(&self, _: usize) -> Cost {
        Cost::of_memory(self.memory(0), self.p.into())
    }

    fn rating(&self) -> Rating {
        Rating::of_fit(MINIMUMS.iter().any(|&(mib, p)| self.table() >= mib * MIB && self.p >= p))
    }

    fn raised_to(&self, old: &Self) -> Option<Self> {
        let larger = if old.table() > self.table() { old } else { self };
        let passes = old.table().checked_mul(old.p.into())?.div_ceil(larger.table());
        Some(Self { p: self.p.max(passes.try_into().ok()?), ..*larger })
    }

    fn is_wrappable(&self) -> bool {
        false
    }

    fn time_factor(&self) -> u32 {
        3
    }

    /// HMAC fills its key up with NULs.
    fn overlooks_part_of(&self, password: &[u8]) -> bool {
        password.ends_with(&[0])
    }

    fn derive(&self, input: &Input, workspace: &mut Workspace) -> Result<Secret> {
        self.derive_one(input, workspace)
    }

    fn batch_size(&self) -> usize {
        self.kernel().map_or(1, |kernel| kernel.batch_size)
    }

    fn derive_together(&self, inputs: &[Input], workspace: &mut Workspace) -> Result<Vec<Secret>> {
        self.derive_all(inputs, workspace)
    }
}

impl Accelerated for Scrypt {
    fn by_crate(&self, input: &Input, workspace: &mut Workspace) -> Result<Secret> {
        make_room(self.memory(0), workspace)?;
        let mut out = Secret::zeroed(input.length);
        scrypt::scrypt(input.password, input.salt, &self.params()?, &mut out)
            .map_err(|_| refused(self.name()))?;
        Ok(out)
    }

    fn candidates(&self) -> Vec<Kernel<Self>> {
        kernel::candidates()
    }

    fn kernel(&self) -> Option<&'static Kernel<Self>> {
        static KERNEL: LazyLock<Option<Kernel<Scrypt>>> =
            LazyLock::new(|| choose(&Scrypt { log_n: 3, r: 2, p: 1 }, 32));
        // Any crate in a build can turn on `scrypt/parallel`, which takes a table for each of the p
        // blocks where the cost counts one. So p > 1 goes to a kernel even without the feature.
        if cfg!(feature = "kernels") || self.p > 1 { KERNEL.as_ref() } else { None }
    }
}

impl Scrypt {
    fn params(&self) -> Result<scrypt::Params> {
        scrypt::Params::new(self.log_n as u8, self.r, self.p).map_err(|_| refused(self.name()))
    }

    fn table(&self) -> u64 {
        (128 * u64::from(self.r)).saturating_mul(1 << self.log_n)
    }

    /// The table, and the other buffers in whole MiB: they matter only when r or p is extreme, and
    /// a table of exactly the limit should pass.
    pub(super) fn memory(&self, more_for_each_lane: u64) -> u64 {
        let (block, p) = (128 * u64::from(self.r), u64::from(self.p));
        let buffers = block.saturating_mul(p + 2).saturating_add(more_for_each_lane * p);
        self.table().saturating_add(buffers / MIB * MIB)
    }
}

/// For a crate that allocates for itself and aborts if that fails: the allocation is tried first.
/// The workspace's memory goes back beforehand, which keeps a job within what a pool counted.
pub(super) fn make_room(bytes: u64, workspace: &mut Workspace) -> Result<()> {
    workspace.release();
    let mut trial = Vec::<u8>::new();
    let reserved = usize::try_from(bytes).is_ok_and(|bytes| trial.try_reserve_exact(bytes).is_ok());
    std::hint::black_box(&trial);
    if reserved { Ok(()) } else { Err(Error::out_of_memory(bytes)) }
}
