//! A block, in the order in which the rounds want its words.
//!
//! The standard's block is eight rows of sixteen words. Here `block[pair][quarter]` holds one
//! quarter of two rows: four words of row `2 * pair`, then the four below them. So `block[pair]` is
//! the a, b, c and d of two row rounds, and `block[..][quarter]` those of two column rounds. Blocks
//! keep this order in memory, and word 0 is first in both.

use std::arch::x86_64::__m512i;

pub(super) type Block = [[__m512i; 4]; 4];

pub(super) const WORDS: usize = 128;

/// The word that the standard numbers `index`.
pub(super) fn word(block: &Block, index: usize) -> u64 {
    bytemuck::must_cast_ref::<_, [u64; WORDS]>(block)[place(index)]
}

pub(super) fn set_word(block: &mut Block, index: usize, word: u64) {
    bytemuck::must_cast_mut::<_, [u64; WORDS]>(block)[place(index)] = word;
}

/// Sets `block` from the standard's bytes.
pub(super) fn read(block: &mut Block, bytes: &[u8; 8 * WORDS]) {
    for (index, bytes) in bytes.as_chunks().0.iter().enumerate() {
        set_word(block, index, u64::from_le_bytes(*bytes));
    }
}

/// XORs `block` into the standard's bytes.
pub(super) fn xor_into(block: &Block, bytes: &mut [u8; 8 * WORDS]) {
    for (index, bytes) in bytes.as_chunks_mut().0.iter_mut().enumerate() {
        *bytes = (u64::from_le_bytes(*bytes) ^ word(block, index)).to_le_bytes();
    }
}

fn place(index: usize) -> usize {
    let (row, column) = (index / 16, index % 16);
    32 * (row / 2) + 8 * (column / 4) + 4 * (row % 2) + column % 4
}
