//! PBKDF2 with HMAC. A secret follows the salt, as in Spring.

#[cfg(feature = "kernels")]
mod kernel;

use std::sync::OnceLock;

use super::algorithm::{Algorithm, Cost, Input, Rating, Validity, require};
use super::digest::{Digest, with_hasher};
use super::kernels::{Accelerated, Kernel, choose};
use crate::Result;
use crate::memory::Workspace;
use crate::secret::Secret;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Pbkdf2 {
    pub(crate) digest: Digest,
    pub(crate) rounds: u32,
}

impl Algorithm for Pbkdf2 {
    fn name(&self) -> &'static str {
        match self.digest {
            Digest::Md4 => "pbkdf2-md4",
            Digest::Md5 => "pbkdf2-md5",
            Digest::Sha1 => "pbkdf2-sha1",
            Digest::Sha224 => "pbkdf2-sha224",
            Digest::Sha256 => "pbkdf2-sha256",
            Digest::Sha384 => "pbkdf2-sha384",
            Digest::Sha512 => "pbkdf2-sha512",
        }
    }

    fn describe(&self) -> String {
        format!("rounds={}", self.rounds)
    }

    fn validate(&self, _: usize, _: usize) -> Validity {
        require(self.rounds > 0, "it has no rounds")
    }

    fn cost(&self, length: usize) -> Cost {
        let blocks = length.div_ceil(self.digest.size()) as u64;
        Cost::of_rounds(blocks.saturating_mul(self.rounds.into()))
    }

    fn rating(&self) -> Rating {
        Rating::of_fit(u64::from(self.rounds) >= self.minimum_rounds())
    }

    fn from_wrapped_name(name: &str, rounds: u32) -> Option<Self> {
        Some(Self { digest: Digest::named(name.strip_prefix("pbkdf2-")?)?, rounds })
    }

    fn time_factor(&self) -> u32 {
        match self.digest {
            Digest::Sha1 | Digest::Sha224 | Digest::Sha256 => 1,
            Digest::Md4 | Digest::Md5 => 2,
            Digest::Sha384 | Digest::Sha512 => 3,
        }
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

    /// Each digest's rounds count in proportion to its minimum.
    fn is_cheaper_than(&self, old: &Self) -> bool {
        u64::from(self.rounds) * old.minimum_rounds()
            < u64::from(old.rounds) * self.minimum_rounds()
    }
}

impl Accelerated for Pbkdf2 {
    fn by_crate(&self, input: &Input, _: &mut Workspace) -> Result<Secret> {
        let salt = Secret::concat(&[input.salt, input.secret]);
        let mut out = Secret::zeroed(input.length);
        with_hasher!(self.digest, D => {
            pbkdf2::pbkdf2_hmac::<D>(input.password, &salt, self.rounds, &mut out);
        });
        Ok(out)
    }

    fn candidates(&self) -> Vec<Kernel<Self>> {
        #[cfg(feature = "kernels")]
        return kernel::candidates(self.digest);
        #[cfg(not(feature = "kernels"))]
        Vec::new()
    }

    fn kernel(&self) -> Option<&'static Kernel<Self>> {
        static KERNELS: [OnceLock<Option<Kernel<Pbkdf2>>>; 3] = [const { OnceLock::new() }; 3];
        let kernel = match self.digest {
            Digest::Sha1 => &KERNELS[0],
            Digest::Sha256 => &KERNELS[1],
            Digest::Sha512 => &KERNELS[2],
            Digest::Md4 | Digest::Md5 | Digest::Sha224 | Digest::Sha384 => return None,
        };
        // Two blocks and a part of a third.
        let length = 2 * self.digest.size() + 1;
        kernel.get_or_init(|| choose(&Self { rounds: 3, ..*self }, length)).as_ref()
    }
}

impl Pbkdf2 {
    fn minimum_rounds(&self) -> u64 {
        match self.digest {
            Digest::Sha384 | Digest::Sha512 => 220_000,
            Digest::Sha224 | Digest::Sha256 => 600_000,
            Digest::Md4 | Digest::Md5 | Digest::Sha1 => 1_400_000,
        }
    }
}
