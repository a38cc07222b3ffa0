//! The passes over the memory, and which earlier block each new one refers to (section 3.4).

use argon2::{Algorithm, Version};
use bytemuck::Zeroable;

use super::Job;
use super::block::{self, Block, WORDS};
use crate::password::algorithms::kernels::x86::prefetch;

const SLICES: usize = 4;

/// One use of the compression function G.
pub(super) struct Step<'a> {
    pub(super) previous: &'a Block,
    pub(super) reference: &'a Block,
    pub(super) out: &'a mut Block,
    /// Whether the result is XORed into `out`, rather than written over it.
    pub(super) xor: bool,
}

/// Fetches the next step's reference while this step ends. Waiting for memory is most of Argon2's time.
#[derive(Clone, Copy)]
pub(super) struct Lookahead<'a> {
    segment: &'a Segment,
    index: usize,
    blocks: *const Block,
}

impl Lookahead<'_> {
    #[inline(always)]
    pub(super) fn fetch(self, random: u64) {
        let reference = self.segment.reference(self.index, random);
        prefetch(self.blocks.wrapping_add(reference), size_of::<Block>());
    }
}

/// Computes every block but the first two of each lane, in the memories of one or more hashes. They
/// take turns block by block, so that one's reference arrives while another is computed.
///
/// `compress` and `compress_ahead` are both G, and the second also tells any lookahead the block's
/// first word as soon as that is known. It is inlined into the loop, with its caller's instructions.
#[inline(always)]
pub(super) fn fill(
    job: &Job,
    memories: &mut [&mut [Block]],
    compress: &dyn Fn(Step),
    compress_ahead: impl Fn(Step, Option<Lookahead>),
) {
    let lanes = job.params.p_cost() as usize;
    let length = job.params.block_count() / lanes / SLICES;
    for pass in 0..job.params.t_cost() {
        for slice in 0..SLICES {
            // From here on, Argon2id's addresses are meant to depend on the password.
            #[cfg(valgrind)]
            if job.variant == Algorithm::Argon2id && (pass, slice) == (0, 2) {
                memories.iter().for_each(|memory| crate::valgrind::reveal(&**memory));
            }
            for lane in 0..lanes {
                let segment = Segment { pass, slice, lane, lanes, length };
                let addresses = Addresses::of(&segment, job, compress);
                let xor = pass > 0 && job.version == Version::V0x13;
                segment.fill(memories, addresses, xor, &compress_ahead);
            }
        }
    }
}

/// One lane's part of one slice.
struct Segment {
    pass: u32,
    slice: usize,
    lane: usize,
    lanes: usize,
    length: usize,
}

impl Segment {
    #[inline(always)]
    fn fill(
        &self,
        memories: &mut [&mut [Block]],
        mut addresses: Option<Addresses>,
        xor: bool,
        compress: &impl Fn(Step, Option<Lookahead>),
    ) {
        let first = if self.is_first() { 2 } else { 0 };
        let takes_turns = memories.len() > 1;
        for index in first..self.length {
            let current = self.start() + index;
            // A lane's first block follows its last.
            let wraps = self.slice == 0 && index == 0;
            let previous = if wraps { current + SLICES * self.length } else { current } - 1;
            let known = addresses.as_mut().map(|all| (all.get(index), all.get(index + 1)));
            for blocks in &mut *memories {
                // For one hash, the processor sees this coming by itself.
                if takes_turns {
                    prefetch(blocks.as_ptr().wrapping_add(current + 1), size_of::<Block>());
                }
                let next = Lookahead { segment: self, index: index + 1, blocks: blocks.as_ptr() };
                let mut lookahead = (next.index < self.length).then_some(next);
                let random = match known {
                    Some((random, next_random)) => {
                        lookahead.take().inspect(|next| next.fetch(next_random));
                        random
                    }
                    None => block::word(&blocks[previous], 0),
                };
                let [previous, reference, out] = blocks
                    .get_disjoint_mut([previous, self.reference(index, random), current])
                    .expect("a block refers neither to itself nor to the one before it");
                compress(Step { previous, reference, out, xor }, lookahead);
            }
        }
    }

    /// The block that this segment's block `index` refers to.
    #[inline(always)]
    fn reference(&self, index: usize, random: u64) -> usize {
        let stays = self.lanes == 1 || self.is_first();
        let lane = if stays { self.lane } else { (random >> 32) as usize % self.lanes };

        // The candidates are the finished slices and, in its own lane, this segment so far.
        let (oldest_slice, slices) = match self.pass {
            0 => (0, self.slice),
            _ => (self.slice + 1, SLICES - 1),
        };
        let candidates = if lane == self.lane {
            slices * self.length + index - 1
        } else {
            slices * self.length - usize::from(index == 0)
        };

        let low = random & 0xffff_ffff;
        let age = (candidates as u64 * ((low * low) >> 32)) >> 32;
        let column = oldest_slice * self.length + candidates - 1 - age as usize;
        let lane_length = SLICES * self.length;
        lane * lane_length + if column < lane_length { column } else { column - lane_length }
    }

    fn start(&self) -> usize {
        (self.lane * SLICES + self.slice) * self.length
    }

    fn is_first(&self) -> bool {
        self.pass == 0 && self.slice == 0
    }
}

/// A segment's random words where they must not depend on the password (section 3.4.1.2).
struct Addresses<'a> {
    input: Block,
    words: Block,
    compress: &'a dyn Fn(Step),
}

impl<'a> Addresses<'a> {
    /// The input's word that counts blocks of addresses, from 1.
    const COUNTER: usize = 6;

    /// `None` for a segment whose references come from its blocks.
    fn of(segment: &Segment, job: &Job, compress: &'a dyn Fn(Step)) -> Option<Self> {
        let is_independent = match job.variant {
            Algorithm::Argon2d => false,
            Algorithm::Argon2i => true,
            Algorithm::Argon2id => segment.pass == 0 && segment.slice < SLICES / 2,
        };
        let header = [
            u64::from(segment.pass),
            segment.lane as u64,
            segment.slice as u64,
            job.params.block_count() as u64,
            u64::from(job.params.t_cost()),
            job.variant as u64,
        ];
        let mut input = Block::zeroed();
        for (index, word) in header.into_iter().enumerate() {
            block::set_word(&mut input, index, word);
        }
        is_independent.then_some(Self { input, words: Block::zeroed(), compress })
    }

    fn get(&mut self, index: usize) -> u64 {
        let counter = (index / WORDS + 1) as u64;
        if block::word(&self.input, Self::COUNTER) != counter {
            block::set_word(&mut self.input, Self::COUNTER, counter);
            let (previous, mut half_way) = (&Block::zeroed(), Block::zeroed());
            let compress = self.compress;
            compress(Step { previous, reference: &self.input, out: &mut half_way, xor: false });
            compress(Step { previous, reference: &half_way, out: &mut self.words, xor: false });
        }
        block::word(&self.words, index % WORDS)
    }
}
