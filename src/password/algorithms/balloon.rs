//! Balloon hashing, as Password4j computes it. Integers are 8 bytes, little-endian.

use sha2::digest::Output;

use super::algorithm::{Algorithm, Cost, Input, Rating, Validity, require, require_length};
use super::digest::{Digest, digest_of, with_hasher};
use crate::Result;
use crate::memory::Workspace;
use crate::secret::Secret;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Balloon {
    pub(crate) digest: Digest,
    /// The buffer's length, in digests.
    pub(crate) space: u32,
    /// Passes over the buffer.
    pub(crate) time: u32,
    /// Buffers whose results are joined. With 0 there is one, and no final digest.
    pub(crate) lanes: u32,
    /// The other blocks that each block is mixed with.
    pub(crate) delta: u32,
}

impl Algorithm for Balloon {
    fn name(&self) -> &'static str {
        "balloon"
    }

    fn describe(&self) -> String {
        let Self { digest, space, time, lanes, delta } = self;
        format!("{},s={space},t={time},p={lanes},delta={delta}", digest.name())
    }

    fn validate(&self, _: usize, length: usize) -> Validity {
        require(self.space > 0, "it has no space")?;
        require_length(length, self.digest.size())
    }

    /// Its rounds are the digests that it computes.
    fn cost(&self, _: usize) -> Cost {
        let Self { space, time, lanes, delta, .. } = *self;
        let for_each_block =
            (3 * u64::from(delta) + 1).saturating_mul(time.into()).saturating_add(1);
        let rounds =
            for_each_block.saturating_mul(space.into()).saturating_mul(lanes.max(1).into());
        Cost { memory: self.buffer_bytes(), ..Cost::of_rounds(rounds) }
    }

    /// OWASP does not list it, and its usual buffer of 32 KiB is no burden to an attacker.
    fn rating(&self) -> Rating {
        Rating::Weak
    }

    fn repeats_salt(&self) -> bool {
        true
    }

    fn from_wrapped_name(name: &str, time: u32) -> Option<Self> {
        let fields: Vec<_> = name.strip_prefix("balloon-")?.split('-').collect();
        let [digest, space, lanes, delta] = fields[..] else { return None };
        let (space, lanes, delta) = (space.parse().ok()?, lanes.parse().ok()?, delta.parse().ok()?);
        Some(Self { digest: Digest::named(digest)?, space, time, lanes, delta })
    }

    fn derive(&self, input: &Input, workspace: &mut Workspace) -> Result<Secret> {
        workspace.lend(self.buffer_bytes(), |buffer| {
            with_hasher!(self.digest, D => self.hash::<D>(input.password, input.salt, buffer)[..].into())
        })
    }
}

impl Balloon {
    fn buffer_bytes(&self) -> u64 {
        u64::from(self.space) * self.digest.size() as u64
    }

    fn hash<D: sha2::Digest>(&self, password: &[u8], salt: &[u8], buffer: &mut [u8]) -> Output<D> {
        if self.lanes == 0 {
            return self.lane::<D>(password, salt, buffer);
        }
        let mut joined = Output::<D>::default();
        for lane in 1..=u64::from(self.lanes) {
            let result = self.lane::<D>(password, &[salt, &lane.to_le_bytes()].concat(), buffer);
            joined.iter_mut().zip(result).for_each(|(byte, other)| *byte ^= other);
        }
        digest_of::<D>(&[password, salt, &joined])
    }

    fn lane<D: sha2::Digest>(&self, password: &[u8], salt: &[u8], buffer: &mut [u8]) -> Output<D> {
        let (space, size) = (self.space as usize, self.digest.size());
        let block = |index: usize| index * size..(index + 1) * size;
        let mut counter = 0u64;
        let mut counted = |first: &[u8], second: &[u8]| {
            let digest = digest_of::<D>(&[&counter.to_le_bytes(), first, second]);
            counter += 1;
            digest
        };

        // `last` is always the block that was written last.
        let mut last = counted(password, salt);
        buffer[block(0)].copy_from_slice(&last);
        for index in 1..space {
            last = counted(&last, &[]);
            buffer[block(index)].copy_from_slice(&last);
        }
        for pass in 0..u64::from(self.time) {
            for index in 0..space {
                last = counted(&last, &buffer[block(index)]);
                buffer[block(index)].copy_from_slice(&last);
                for turn in 0..u64::from(self.delta) {
                    let [a, b, c] = [pass, index as u64, turn].map(u64::to_le_bytes);
                    let other =
                        remainder(&counted(salt, &digest_of::<D>(&[&a, &b, &c])), self.space);
                    last = counted(&last, &buffer[block(other)]);
                    buffer[block(index)].copy_from_slice(&last);
                }
            }
        }
        last
    }
}

/// `number`, which is little-endian, modulo `divisor`.
fn remainder(number: &[u8], divisor: u32) -> usize {
    let step = |rest: u64, byte: &u8| (rest << 8 | u64::from(*byte)) % u64::from(divisor);
    number.iter().rev().fold(0, step) as usize
}
