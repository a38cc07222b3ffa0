//! bcrypt: its cost and rating, and its computation by a kernel or by the `bcrypt` crate.

#[cfg(feature = "kernels")]
mod kernel;
#[cfg(feature = "kernels")]
mod pi;

use std::sync::LazyLock;

use blowfish::Blowfish;
use zeroize::Zeroizing;

use super::algorithm::{
    Algorithm, Cost, Input, Rating, Validity, refused, require, require_length,
};
use super::kernels::{Accelerated, Kernel, choose};
use crate::Result;
use crate::memory::Workspace;
use crate::secret::Secret;

const KEY_LENGTH: usize = 72;
const DIGEST_LENGTH: usize = 23;

/// The text whose encryption is the digest.
const TEXT: &[u8; 24] = b"OrpheanBeholderScryDoubt";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bcrypt {
    /// The logarithm of the rounds. 0 is Spring's overflowed strength 31: no rounds at all.
    pub(crate) cost: u32,
    /// Whether a NUL ends the key, as in every version but `$2$`.
    pub(crate) terminated: bool,
}

/// One hash's input.
struct Slot {
    /// The key, which has exactly 72 bytes.
    key: Secret,
    salt: [u8; 16],
}

impl Bcrypt {
    pub(crate) fn new(cost: u32) -> Self {
        Self { cost, terminated: true }
    }

    /// The key is as Blowfish reads it: cut or repeated to 72 bytes.
    fn slot(&self, input: &Input) -> Result<Slot> {
        let terminator = self.terminated.then_some(&0);
        let mut key = Secret::zeroed(KEY_LENGTH);
        for (slot, byte) in key.iter_mut().zip(input.password.iter().chain(terminator).cycle()) {
            *slot = *byte;
        }
        Ok(Slot { key, salt: input.salt.try_into().map_err(|_| refused(self.name()))? })
    }
}

impl Algorithm for Bcrypt {
    fn name(&self) -> &'static str {
        "bcrypt"
    }

    fn describe(&self) -> String {
        format!("cost={}", self.cost)
    }

    fn validate(&self, salt: usize, length: usize) -> Validity {
        require(matches!(self.cost, 0 | 4..=31), "its cost is not from 4 to 31")?;
        require(salt == 16, "its salt is not 16 bytes")?;
        require_length(length, DIGEST_LENGTH)
    }

    fn cost(&self, _: usize) -> Cost {
        Cost { bcrypt: self.cost.into(), ..Cost::default() }
    }

    fn rating(&self) -> Rating {
        Rating::of_fit(self.cost >= 10)
    }

    fn raised_to(&self, old: &Self) -> Option<Self> {
        Some(Self { cost: self.cost.max(old.cost), ..*self })
    }

    fn from_wrapped_name(name: &str, cost: u32) -> Option<Self> {
        matches!(name, "bcrypt" | "bcrypt-2").then(|| Self { cost, terminated: name == "bcrypt" })
    }

    /// The key is repeated, with a NUL after each copy unless the version is `$2$`.
    fn overlooks_part_of(&self, password: &[u8]) -> bool {
        let repeats =
            |period: usize| password.chunks(period).all(|chunk| *chunk == password[..period]);
        password.contains(&0)
            || !self.terminated && (1..password.len().min(KEY_LENGTH)).any(repeats)
    }

    fn reach(&self) -> usize {
        KEY_LENGTH
    }

    fn derive(&self, input: &Input, workspace: &mut Workspace) -> Result<Secret> {
        self.derive_one(input, workspace)
    }

    fn runs_alone(&self) -> bool {
        !self.terminated
    }

    fn batch_size(&self) -> usize {
        self.kernel().map_or(1, |kernel| kernel.batch_size)
    }

    fn derive_together(&self, inputs: &[Input], workspace: &mut Workspace) -> Result<Vec<Secret>> {
        self.derive_all(inputs, workspace)
    }
}

impl Accelerated for Bcrypt {
    fn by_crate(&self, input: &Input, _: &mut Workspace) -> Result<Secret> {
        let slot = self.slot(input)?;
        let output = Zeroizing::new(match self.cost {
            0 => without_rounds(&slot),
            cost => bcrypt::bcrypt(cost, slot.salt, &slot.key),
        });
        Ok(output[..DIGEST_LENGTH].into())
    }

    fn candidates(&self) -> Vec<Kernel<Self>> {
        #[cfg(feature = "kernels")]
        return vec![kernel::KERNEL];
        #[cfg(not(feature = "kernels"))]
        Vec::new()
    }

    fn kernel(&self) -> Option<&'static Kernel<Self>> {
        static KERNEL: LazyLock<Option<Kernel<Bcrypt>>> =
            LazyLock::new(|| choose(&Bcrypt::new(1), DIGEST_LENGTH));
        KERNEL.as_ref()
    }
}

/// The `bcrypt` crate cannot be asked for no rounds, so this calls the cipher under it.
fn without_rounds(slot: &Slot) -> [u8; 24] {
    let mut cipher = Blowfish::bc_init_state();
    cipher.salted_expand_key(&slot.salt, &slot.key);
    let mut output = *TEXT;
    for block in output.as_chunks_mut::<8>().0 {
        let text = u64::from_be_bytes(*block);
        let mut halves = [(text >> 32) as u32, text as u32];
        for _ in 0..64 {
            halves = cipher.bc_encrypt(halves);
        }
        block.copy_from_slice(halves.map(u32::to_be_bytes).as_flattened());
    }
    output
}
