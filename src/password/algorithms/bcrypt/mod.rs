//! bcrypt.

mod lanes;
mod pi;

use zeroize::Zeroizing;

use super::algorithm::{Algorithm, Input, Validity, refused, require, require_length};
use super::cost::{Cost, Standing};
use crate::Result;
use crate::memory::Workspace;
use crate::secret::Secret;
use lanes::Lane;

/// More lanes than this run out of registers and gain nothing.
pub(crate) const MAX_LANES: usize = 3;

const KEY_LENGTH: usize = 72;
const DIGEST_LENGTH: usize = 23;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::password) struct Bcrypt {
    /// The logarithm of the rounds. 0 is Spring's overflowed strength 31: no rounds at all.
    pub(in crate::password) cost: u32,
    /// Whether a NUL ends the key, as in every version but `$2$`.
    pub(in crate::password) terminated: bool,
}

impl Bcrypt {
    pub(in crate::password) fn new(cost: u32) -> Self {
        Self { cost, terminated: true }
    }

    /// The key is as Blowfish reads it: cut or repeated to 72 bytes.
    fn lane(&self, input: &Input) -> Result<Lane> {
        let terminator = self.terminated.then_some(&0);
        let mut key = Secret::zeroed(KEY_LENGTH);
        for (slot, byte) in key.iter_mut().zip(input.password.iter().chain(terminator).cycle()) {
            *slot = *byte;
        }
        Ok(Lane { key, salt: input.salt.try_into().map_err(|_| refused(self.name()))? })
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

    fn standing(&self) -> Standing {
        Standing::of_fit(self.cost >= 10)
    }

    fn raised_to(&self, old: &Self) -> Option<Self> {
        Some(Self { cost: self.cost.max(old.cost), ..*self })
    }

    fn wrapped_name(&self) -> Option<(String, u32)> {
        Some((if self.terminated { "bcrypt" } else { "bcrypt-2" }.to_owned(), self.cost))
    }

    fn from_wrapped_name(name: &str, cost: u32) -> Option<Self> {
        matches!(name, "bcrypt" | "bcrypt-2").then(|| Self { cost, terminated: name == "bcrypt" })
    }

    fn derive(&self, input: &Input, _: &mut Workspace) -> Result<Secret> {
        let lane = self.lane(input)?;
        let output = Zeroizing::new(match self.cost {
            // The crate cannot be asked for no rounds.
            0 => lanes::hash([&lane], 0)[0],
            cost => bcrypt::bcrypt(cost, lane.salt, &lane.key),
        });
        Ok(output[..DIGEST_LENGTH].into())
    }

    fn lanes(&self) -> usize {
        MAX_LANES
    }

    fn derive_together(&self, inputs: &[Input], workspace: &mut Workspace) -> Result<Vec<Secret>> {
        let lanes = inputs.iter().map(|input| self.lane(input)).collect::<Result<Vec<_>>>()?;
        let rounds = if self.cost == 0 { 0 } else { 1 << self.cost };
        let cut =
            |outputs: &[[u8; 24]]| outputs.iter().map(|o| o[..DIGEST_LENGTH].into()).collect();
        match &lanes[..] {
            [a, b] => Ok(cut(&*lanes::hash([a, b], rounds))),
            [a, b, c] => Ok(cut(&*lanes::hash([a, b, c], rounds))),
            _ => inputs.iter().map(|input| self.derive(input, workspace)).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_lane_agrees_with_the_bcrypt_crate_at_every_length() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut bytes = |length| (0..length).map(|_| rng.u8(..)).collect::<Vec<_>>();
        for length in 0..=80 {
            for width in 2..=MAX_LANES {
                let pairs: Vec<_> =
                    (0..width).map(|lane| (bytes((length + lane * 29) % 81), bytes(16))).collect();
                let inputs: Vec<_> = pairs
                    .iter()
                    .map(|(password, salt)| Input { password, salt, secret: &[], length: 23 })
                    .collect();
                let digests = Bcrypt::new(4).derive_together(&inputs, &mut Workspace::default());
                for ((password, salt), digest) in pairs.iter().zip(digests.unwrap()) {
                    let mut key = [password, &[0][..]].concat();
                    key.truncate(72);
                    assert_eq!(
                        digest[..],
                        bcrypt::bcrypt(4, salt[..].try_into().unwrap(), &key)[..23]
                    );
                }
            }
        }
    }
}
