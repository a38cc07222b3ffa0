//! Argon2, in its three variants and two versions. A secret is the standard's K.

#[cfg(all(feature = "kernels", target_arch = "x86_64"))]
mod kernel;

use std::sync::LazyLock;

use super::algorithm::{Algorithm, Cost, Input, Rating, Validity, refused, require};
use super::kernels::{Accelerated, Kernel, choose};
use crate::Result;
use crate::memory::{Workspace, argon2_blocks};
use crate::secret::{Secret, wipe_debug_stack};

/// OWASP's minimums, as KiB and passes.
const MINIMUMS: [(u32, u32); 5] = [(47104, 1), (19456, 2), (12288, 3), (9216, 4), (7168, 5)];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Argon2 {
    pub(crate) variant: argon2::Algorithm,
    pub(crate) version: argon2::Version,
    /// The memory in KiB.
    pub(crate) m: u32,
    /// The passes over that memory.
    pub(crate) t: u32,
    /// The lanes that the memory is divided into.
    pub(crate) p: u32,
    /// Associated data, which is public and usually empty.
    pub(crate) data: Vec<u8>,
}

impl Argon2 {
    /// Argon2id in its current version.
    pub(crate) fn id(m: u32, t: u32, p: u32) -> Self {
        Self {
            variant: argon2::Algorithm::Argon2id,
            version: argon2::Version::V0x13,
            m,
            t,
            p,
            data: Vec::new(),
        }
    }

    /// What both the crate and the kernels compute from.
    fn params(&self, length: usize) -> Result<argon2::Params> {
        let mut builder = argon2::ParamsBuilder::new();
        builder.m_cost(self.m).t_cost(self.t).p_cost(self.p).output_len(length);
        let params =
            argon2::AssociatedData::new(&self.data).and_then(|data| builder.data(data).build());
        params.map_err(|_| refused(self.name()))
    }
}

impl Algorithm for Argon2 {
    fn name(&self) -> &'static str {
        self.variant.as_str()
    }

    fn describe(&self) -> String {
        format!("m={},t={},p={}", self.m, self.t, self.p)
    }

    fn validate(&self, salt: usize, _: usize) -> Validity {
        require(self.t > 0, "t must be at least 1")?;
        require((1..1 << 24).contains(&self.p), "p must be from 1 to 2^24 - 1")?;
        require(self.m / 8 >= self.p, "m must be at least 8 times p")?;
        require(self.data.len() <= argon2::Params::MAX_DATA_LEN, "its `data` has over 32 bytes")?;
        require(salt >= 8, "its salt has under 8 bytes")
    }

    fn cost(&self, _: usize) -> Cost {
        Cost::of_memory(u64::from(self.m) * 1024, self.t.into())
    }

    fn rating(&self) -> Rating {
        let fewest_passes = match self.variant {
            argon2::Algorithm::Argon2id => 1,
            argon2::Algorithm::Argon2i => 3,
            argon2::Algorithm::Argon2d => return Rating::BelowMinimum,
        };
        let is_listed = MINIMUMS.iter().any(|&(m, t)| self.m >= m && self.t >= t);
        Rating::of_fit(is_listed && self.t >= fewest_passes)
    }

    fn raised_to(&self, old: &Self) -> Option<Self> {
        let m = self.m.max(old.m);
        let passes = (u64::from(old.m) * u64::from(old.t)).div_ceil(m.into());
        Some(Self { m, t: self.t.max(passes.try_into().ok()?), ..self.clone() })
    }

    fn is_wrappable(&self) -> bool {
        false
    }

    fn derive(&self, input: &Input, workspace: &mut Workspace) -> Result<Secret> {
        let digest = self.derive_one(input, workspace);
        wipe_debug_stack();
        digest
    }

    fn runs_alone(&self) -> bool {
        self.version != argon2::Version::V0x13 || !self.data.is_empty()
    }

    fn batch_size(&self) -> usize {
        self.kernel().map_or(1, |kernel| kernel.batch_size)
    }

    fn derive_together(&self, inputs: &[Input], workspace: &mut Workspace) -> Result<Vec<Secret>> {
        let digests = self.derive_all(inputs, workspace);
        wipe_debug_stack();
        digests
    }
}

impl Accelerated for Argon2 {
    fn by_crate(&self, input: &Input, workspace: &mut Workspace) -> Result<Secret> {
        let params = self.params(input.length)?;
        let bytes = params.block_count() as u64 * 1024;
        let argon2 =
            argon2::Argon2::new_with_secret(input.secret, self.variant, self.version, params)
                .map_err(|_| refused(self.name()))?;
        let mut out = Secret::zeroed(input.length);
        let hashed = workspace.lend(bytes, |memory| {
            let blocks = argon2_blocks(memory);
            argon2.hash_password_into_with_memory(input.password, input.salt, &mut out, blocks)
        })?;
        hashed.map_err(|_| refused(self.name()))?;
        Ok(out)
    }

    fn candidates(&self) -> Vec<Kernel<Self>> {
        #[cfg(all(feature = "kernels", target_arch = "x86_64"))]
        return kernel::candidates();
        #[cfg(not(all(feature = "kernels", target_arch = "x86_64")))]
        Vec::new()
    }

    fn kernel(&self) -> Option<&'static Kernel<Self>> {
        static KERNEL: LazyLock<Option<Kernel<Argon2>>> = LazyLock::new(|| {
            // Two lanes refer to each other, and 67 blocks do not divide evenly between them.
            let lanes = if cfg!(feature = "parallel") { 1 } else { 2 };
            choose(&Argon2::id(67, 2, lanes), 32)
        });
        // Only the `argon2` crate can run lanes on several threads.
        if cfg!(feature = "parallel") && self.p > 1 { None } else { KERNEL.as_ref() }
    }
}
