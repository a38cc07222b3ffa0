//! The compression function with AVX2. Two registers stand for each of a block's vectors.

use std::arch::x86_64::*;

use bytemuck::{must_cast, must_cast_mut, must_cast_ref};

use super::block::Block;
use super::fill::{self, Step};
use super::{Argon2, BATCH_SIZE, Job, derive};
use crate::password::algorithms::kernels::Kernel;

/// A block as `[pair][quarter][row of the pair]`.
type Halves = [Rounds; 4];

/// The a, b, c and d of two rounds.
type Rounds = [[__m256i; 2]; 4];

#[allow(unsafe_code)]
pub(super) fn detect() -> Option<Kernel<Argon2>> {
    is_x86_feature_detected!("avx2").then_some(Kernel {
        name: "avx2",
        batch_size: BATCH_SIZE,
        derive: |settings, inputs, workspace| {
            // SAFETY: the kernel is handed out only if the processor has AVX2.
            derive(settings, inputs, workspace, |job, memories| unsafe { fill(job, memories) })
        },
    })
}

#[target_feature(enable = "avx2")]
fn fill(job: &Job, memories: &mut [&mut [Block]]) {
    fill::fill(job, memories, &|step| compress(step, |_| ()), |step, lookahead| {
        compress(step, |word| _ = lookahead.inspect(|next| next.fetch(word)));
    });
}

/// G. It gives `tell` the new block's first word before it computes the rest.
#[inline]
#[target_feature(enable = "avx2")]
fn compress(step: Step, tell: impl Fn(u64)) {
    let (previous, reference): (&Halves, &Halves) =
        (must_cast_ref(step.previous), must_cast_ref(step.reference));
    let out: &mut Halves = must_cast_mut(step.out);

    let mut rows = *previous;
    for pair in 0..4 {
        let mut rounds = previous[pair];
        for quarter in 0..4 {
            let input = xor(rounds[quarter], reference[pair][quarter]);
            rounds[quarter] = input;
            out[pair][quarter] = if step.xor { xor(out[pair][quarter], input) } else { input };
        }
        permute_rows(&mut rounds);
        rows[pair] = rounds;
    }

    for quarter in 0..4 {
        let mut rounds = [rows[0][quarter], rows[1][quarter], rows[2][quarter], rows[3][quarter]];
        permute_columns(&mut rounds);
        for pair in 0..4 {
            out[pair][quarter] = xor(out[pair][quarter], rounds[pair]);
        }
        if quarter == 0 {
            tell(_mm256_extract_epi64::<0>(out[0][0][0]) as u64);
        }
    }
}

/// The permutation P of two rows, each in registers of its own.
#[inline]
#[target_feature(enable = "avx2")]
fn permute_rows(rounds: &mut Rounds) {
    const ONE: i32 = 0b00_11_10_01;
    const TWO: i32 = 0b01_00_11_10;
    const THREE: i32 = 0b10_01_00_11;
    // The diagonals line up around b, which is the last to be ready.
    let [a, b, c, d] = mix(*rounds);
    let [a, b, c, d] = mix([turn_rows::<THREE>(a), b, turn_rows::<ONE>(c), turn_rows::<TWO>(d)]);
    *rounds = [turn_rows::<ONE>(a), b, turn_rows::<THREE>(c), turn_rows::<TWO>(d)];
}

/// The permutation P of two columns: one in the registers' low halves, and one in the high halves.
#[inline]
#[target_feature(enable = "avx2")]
fn permute_columns(rounds: &mut Rounds) {
    // These turn each column's four words left by one, two and three places.
    let one = |[x, y]: [__m256i; 2]| [_mm256_alignr_epi8::<8>(y, x), _mm256_alignr_epi8::<8>(x, y)];
    let two = |[x, y]: [__m256i; 2]| [y, x];
    let three = |words| two(one(words));
    let [a, b, c, d] = mix(*rounds);
    let [a, b, c, d] = mix([three(a), b, one(c), two(d)]);
    *rounds = [one(a), b, three(c), two(d)];
}

#[inline]
#[target_feature(enable = "avx2")]
fn turn_rows<const ORDER: i32>([x, y]: [__m256i; 2]) -> [__m256i; 2] {
    [_mm256_permute4x64_epi64::<ORDER>(x), _mm256_permute4x64_epi64::<ORDER>(y)]
}

/// The function GB.
#[inline]
#[target_feature(enable = "avx2")]
fn mix([mut a, mut b, mut c, mut d]: Rounds) -> Rounds {
    a = multiply_add(a, b);
    d = rotate_bytes::<4>(xor(d, a));
    c = multiply_add(c, d);
    b = rotate_bytes::<3>(xor(b, c));
    a = multiply_add(a, b);
    d = rotate_bytes::<2>(xor(d, a));
    c = multiply_add(c, d);
    b = rotate_63(xor(b, c));
    [a, b, c, d]
}

/// x + y + 2 · low(x) · low(y)
#[inline]
#[target_feature(enable = "avx2")]
fn multiply_add(x: [__m256i; 2], y: [__m256i; 2]) -> [__m256i; 2] {
    let each = |x, y| {
        let product = _mm256_mul_epu32(x, y);
        _mm256_add_epi64(_mm256_add_epi64(x, y), _mm256_add_epi64(product, product))
    };
    [each(x[0], y[0]), each(x[1], y[1])]
}

/// Rotates each word right by whole bytes.
#[inline]
#[target_feature(enable = "avx2")]
fn rotate_bytes<const BYTES: u32>([x, y]: [__m256i; 2]) -> [__m256i; 2] {
    let order = const {
        let low = 0x0706_0504_0302_0100_u64.rotate_right(8 * BYTES);
        let high = 0x0f0e_0d0c_0b0a_0908_u64.rotate_right(8 * BYTES);
        must_cast([low, high, low, high])
    };
    [_mm256_shuffle_epi8(x, order), _mm256_shuffle_epi8(y, order)]
}

/// Rotates each word right by 63 bits.
#[inline]
#[target_feature(enable = "avx2")]
fn rotate_63([x, y]: [__m256i; 2]) -> [__m256i; 2] {
    let each = |x| _mm256_or_si256(_mm256_srli_epi64::<63>(x), _mm256_add_epi64(x, x));
    [each(x), each(y)]
}

#[inline]
#[target_feature(enable = "avx2")]
fn xor(x: [__m256i; 2], y: [__m256i; 2]) -> [__m256i; 2] {
    [_mm256_xor_si256(x[0], y[0]), _mm256_xor_si256(x[1], y[1])]
}
