//! Several bcrypt hashes at once on one core.
//!
//! Each Blowfish round waits for table loads whose addresses come from the round before, so one
//! hash leaves most of a core idle. Independent hashes fill those waits.

use std::array::from_fn;

use zeroize::{Zeroize, Zeroizing};

use super::pi::PI;
use crate::secret::Secret;

const P_WORDS: usize = 18;

pub(super) struct Lane {
    /// Exactly 72 bytes.
    pub(super) key: Secret,
    pub(super) salt: [u8; 16],
}

/// P and then the four S-boxes, which is the order in which key expansion rewrites them.
type State = [u32; PI.len()];
type Words = [u32; P_WORDS];
/// The two halves of each lane's block.
type Blocks<const L: usize> = ([u32; L], [u32; L]);

/// bcrypt's 24 bytes for each lane, after `rounds` rounds of key expansion.
pub(super) fn hash<const L: usize>(lanes: [&Lane; L], rounds: u32) -> Zeroizing<[[u8; 24]; L]> {
    let keys = Zeroizing::new(lanes.map(|lane| words(&lane.key)));
    let salts = lanes.map(|lane| words(&lane.salt));
    let mut states = [PI; L];

    expand::<L, true>(&mut states, &keys, &salts);
    for _ in 0..rounds {
        expand::<L, false>(&mut states, &keys, &salts);
        expand::<L, false>(&mut states, &salts, &salts);
    }

    let text = words(b"OrpheanBeholderScryDoubt");
    let mut outputs = Zeroizing::new([[0; 24]; L]);
    for index in 0..3 {
        let mut blocks = ([text[2 * index]; L], [text[2 * index + 1]; L]);
        for _ in 0..64 {
            blocks = encrypt(&states, blocks);
        }
        for (lane, output) in outputs.iter_mut().enumerate() {
            output[8 * index..][..4].copy_from_slice(&blocks.0[lane].to_be_bytes());
            output[8 * index + 4..][..4].copy_from_slice(&blocks.1[lane].to_be_bytes());
        }
    }
    states.zeroize();
    outputs
}

/// `bytes`, repeated, as big-endian words.
fn words(bytes: &[u8]) -> Words {
    from_fn(|word| u32::from_be_bytes(from_fn(|byte| bytes[(4 * word + byte) % bytes.len()])))
}

#[inline(never)]
fn expand<const L: usize, const SALTED: bool>(
    states: &mut [State; L],
    keys: &[Words; L],
    salts: &[Words; L],
) {
    for (state, key) in states.iter_mut().zip(keys) {
        state.iter_mut().zip(key).for_each(|(word, key)| *word ^= key);
    }
    let mut blocks = ([0; L], [0; L]);
    for pair in 0..PI.len() / 2 {
        if SALTED {
            for (lane, salt) in salts.iter().enumerate() {
                blocks.0[lane] ^= salt[2 * pair % 4];
                blocks.1[lane] ^= salt[2 * pair % 4 + 1];
            }
        }
        blocks = encrypt(states, blocks);
        for (lane, state) in states.iter_mut().enumerate() {
            state[2 * pair] = blocks.0[lane];
            state[2 * pair + 1] = blocks.1[lane];
        }
    }
}

#[inline(always)]
fn encrypt<const L: usize>(states: &[State; L], (mut left, mut right): Blocks<L>) -> Blocks<L> {
    for lane in 0..L {
        left[lane] ^= states[lane][0];
    }
    for round in 0..8 {
        for lane in 0..L {
            right[lane] ^= states[lane][2 * round + 1] ^ feistel(&states[lane], left[lane]);
        }
        for lane in 0..L {
            left[lane] ^= states[lane][2 * round + 2] ^ feistel(&states[lane], right[lane]);
        }
    }
    for lane in 0..L {
        right[lane] ^= states[lane][17];
    }
    (right, left)
}

#[inline(always)]
fn feistel(state: &State, half: u32) -> u32 {
    let look_up =
        |table: usize| state[P_WORDS + 256 * table + (half >> (24 - 8 * table) & 0xff) as usize];
    (look_up(0).wrapping_add(look_up(1)) ^ look_up(2)).wrapping_add(look_up(3))
}
