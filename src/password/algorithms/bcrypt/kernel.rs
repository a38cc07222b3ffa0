//! bcrypt's kernel: up to four hashes at once on one core.
//!
//! Each Blowfish round waits for table loads whose addresses come from the round before, so one
//! hash leaves most of a core idle. Independent hashes fill those waits.

use std::array::from_fn;
use std::hint::black_box;

use zeroize::Zeroizing;

use super::pi::PI;
use super::{Bcrypt, DIGEST_LENGTH, Slot, TEXT};
use crate::Result;
use crate::password::algorithms::Input;
use crate::password::algorithms::kernels::Kernel;
use crate::secret::Secret;

pub(super) const KERNEL: Kernel<Bcrypt> = Kernel {
    name: "portable",
    batch_size: BATCH_SIZE,
    derive: |settings, inputs, _| derive(settings, inputs),
};

/// More slots than this run out of registers and gain nothing.
const BATCH_SIZE: usize = 4;

const P_WORDS: usize = 18;

/// P and then the four S-boxes, which is the order in which key expansion rewrites them.
type State = [u32; PI.len()];
type Words = [u32; P_WORDS];
/// The two halves of each slot's block.
type Blocks<const L: usize> = ([u32; L], [u32; L]);

fn derive(settings: &Bcrypt, inputs: &[Input]) -> Result<Vec<Secret>> {
    let slots = inputs.iter().map(|input| settings.slot(input)).collect::<Result<Vec<_>>>()?;
    let rounds = if settings.cost == 0 { 0 } else { 1 << settings.cost };
    let (full, rest) = slots.as_chunks::<BATCH_SIZE>();
    let mut digests: Vec<_> =
        full.iter().flat_map(|slots| hash(slots.each_ref(), rounds)).collect();
    match rest {
        [a] => digests.extend(hash([a], rounds)),
        [a, b] => digests.extend(hash([a, b], rounds)),
        [a, b, c] => digests.extend(hash([a, b, c], rounds)),
        _ => assert!(rest.is_empty()),
    }
    Ok(digests)
}

/// Each slot's digest, after `rounds` rounds of key expansion.
fn hash<const L: usize>(slots: [&Slot; L], rounds: u32) -> [Secret; L] {
    let keys = Zeroizing::new(slots.map(|slot| words(&slot.key)));
    let salts = slots.map(|slot| words(&slot.salt));
    // On the heap, as four would take half of the stack that is wiped.
    let mut states = Zeroizing::new(vec![PI; L]);
    let states: &mut [State; L] = states.first_chunk_mut().expect("each slot has a state");

    expand::<L, true>(states, &keys, &salts);
    for _ in 0..rounds {
        expand::<L, false>(states, &keys, &salts);
        expand::<L, false>(states, &salts, &salts);
    }

    let text = words(TEXT);
    let mut outputs = Zeroizing::new([[0; 24]; L]);
    for index in 0..3 {
        let mut blocks = ([text[2 * index]; L], [text[2 * index + 1]; L]);
        for _ in 0..64 {
            blocks = encrypt(states, blocks);
        }
        for (slot, output) in outputs.iter_mut().enumerate() {
            output[8 * index..][..4].copy_from_slice(&blocks.0[slot].to_be_bytes());
            output[8 * index + 4..][..4].copy_from_slice(&blocks.1[slot].to_be_bytes());
        }
    }
    outputs.each_ref().map(|output| output[..DIGEST_LENGTH].into())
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
            for (slot, salt) in salts.iter().enumerate() {
                blocks.0[slot] ^= salt[2 * pair % 4];
                blocks.1[slot] ^= salt[2 * pair % 4 + 1];
            }
        }
        blocks = encrypt(states, blocks);
        for (slot, state) in states.iter_mut().enumerate() {
            state[2 * pair] = blocks.0[slot];
            state[2 * pair + 1] = blocks.1[slot];
        }
    }
}

#[inline(always)]
fn encrypt<const L: usize>(states: &[State; L], (mut left, mut right): Blocks<L>) -> Blocks<L> {
    // A lone hash is as slow as its chain of lookups. Adding a zero that the compiler cannot see
    // stops it from moving the XOR with P into that chain.
    let zero = if L == 1 { black_box(0) } else { 0 };
    // Written out, as a loop's counter would take a register that the slots need.
    macro_rules! rounds {
        ($($index:literal)*) => {$(
            round(states, &mut right, &left, $index, zero);
            round(states, &mut left, &right, $index + 1, zero);
        )*};
    }

    for slot in 0..L {
        left[slot] ^= states[slot][0];
    }
    rounds!(1 3 5 7 9 11 13 15);
    for slot in 0..L {
        right[slot] ^= states[slot][17];
    }
    (right, left)
}

#[inline(always)]
fn round<const L: usize>(
    states: &[State; L],
    halves: &mut [u32; L],
    others: &[u32; L],
    index: usize,
    zero: u32,
) {
    // A `for` loop would double the time of an unoptimised build.
    let mut slot = 0;
    while slot < L {
        let keyed = (halves[slot] ^ states[slot][index]).wrapping_add(zero);
        halves[slot] = keyed ^ feistel(&states[slot], others[slot]);
        slot += 1;
    }
}

#[inline(always)]
fn feistel(state: &State, half: u32) -> u32 {
    let a = state[P_WORDS + (half >> 24) as usize];
    let b = state[P_WORDS + 256 + (half >> 16 & 0xff) as usize];
    let c = state[P_WORDS + 512 + (half >> 8 & 0xff) as usize];
    let d = state[P_WORDS + 768 + (half & 0xff) as usize];
    (a.wrapping_add(b) ^ c).wrapping_add(d)
}
