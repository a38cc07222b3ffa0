//! The compression function with AVX-512, whose registers hold the whole block.

use std::arch::x86_64::*;

use super::block::Block;
use super::fill::{self, Step};
use super::{Argon2, BATCH_SIZE, Job, derive};
use crate::password::algorithms::kernels::Kernel;
use crate::password::algorithms::kernels::x86::has_avx512;

/// The a, b, c and d of two rounds.
type Rounds = [__m512i; 4];

/// The shuffles that turn each round's four words left by one, two and three places.
type Turns = [__m512i; 3];

/// One row is in words 0 to 3 of a register, and the other in 4 to 7.
const ROW_TURNS: Turns = bytemuck::must_cast([
    [1u64, 2, 3, 0, 5, 6, 7, 4],
    [2, 3, 0, 1, 6, 7, 4, 5],
    [3, 0, 1, 2, 7, 4, 5, 6],
]);

/// One column is in words 0, 1, 4 and 5 of a register, and the other in 2, 3, 6 and 7.
const COLUMN_TURNS: Turns = bytemuck::must_cast([
    [1u64, 4, 3, 6, 5, 0, 7, 2],
    [4, 5, 6, 7, 0, 1, 2, 3],
    [5, 0, 7, 2, 1, 4, 3, 6],
]);

#[allow(unsafe_code)]
pub(super) fn detect() -> Option<Kernel<Argon2>> {
    has_avx512().then_some(Kernel {
        name: "avx512",
        batch_size: BATCH_SIZE,
        derive: |settings, inputs, workspace| {
            // SAFETY: the kernel is handed out only if the processor has AVX-512F.
            derive(settings, inputs, workspace, |job, memories| unsafe { fill(job, memories) })
        },
    })
}

#[target_feature(enable = "avx512f")]
fn fill(job: &Job, memories: &mut [&mut [Block]]) {
    fill::fill(job, memories, &|step| compress(step, |_| ()), |step, lookahead| {
        compress(step, |word| _ = lookahead.inspect(|next| next.fetch(word)));
    });
}

/// G. It gives `tell` the new block's first word before it computes the rest.
#[inline]
#[target_feature(enable = "avx512f")]
fn compress(Step { previous, reference, out, xor }: Step, tell: impl Fn(u64)) {
    let mut rows = *previous;
    for pair in 0..4 {
        for quarter in 0..4 {
            let input = _mm512_xor_si512(previous[pair][quarter], reference[pair][quarter]);
            rows[pair][quarter] = input;
            out[pair][quarter] =
                if xor { _mm512_xor_si512(out[pair][quarter], input) } else { input };
        }
    }
    permute(&mut rows, &ROW_TURNS);

    let column =
        |quarter: usize| [rows[0][quarter], rows[1][quarter], rows[2][quarter], rows[3][quarter]];
    // The first columns go ahead, as their first word says what the next step will wait for.
    let mut first = [column(0)];
    let mut rest = [column(1), column(2), column(3)];
    permute(&mut first, &COLUMN_TURNS);
    let word = _mm512_castsi512_si128(_mm512_xor_si512(out[0][0], first[0][0]));
    tell(_mm_cvtsi128_si64(word) as u64);
    permute(&mut rest, &COLUMN_TURNS);
    let columns = [first[0], rest[0], rest[1], rest[2]];
    for pair in 0..4 {
        for quarter in 0..4 {
            out[pair][quarter] = _mm512_xor_si512(out[pair][quarter], columns[quarter][pair]);
        }
    }
}

/// The permutation P. Each step is taken in all the rounds before the next, so that none waits.
#[inline]
#[target_feature(enable = "avx512f")]
fn permute<const N: usize>(all: &mut [Rounds; N], [one, two, three]: &Turns) {
    half_mix::<N, 32, 24>(all);
    half_mix::<N, 16, 63>(all);
    // The diagonals line up around b, which is the last to be ready.
    turn(all, [three, one, two]);
    half_mix::<N, 32, 24>(all);
    half_mix::<N, 16, 63>(all);
    turn(all, [one, three, two]);
}

/// Half of the function GB, rotating d right by `D` bits and b by `B`.
#[inline]
#[target_feature(enable = "avx512f")]
fn half_mix<const N: usize, const D: i32, const B: i32>(all: &mut [Rounds; N]) {
    for [a, b, _, d] in all.iter_mut() {
        *a = multiply_add(*a, *b);
        *d = _mm512_ror_epi64::<D>(_mm512_xor_si512(*d, *a));
    }
    for [_, b, c, d] in all.iter_mut() {
        *c = multiply_add(*c, *d);
        *b = _mm512_ror_epi64::<B>(_mm512_xor_si512(*b, *c));
    }
}

#[inline]
#[target_feature(enable = "avx512f")]
fn turn<const N: usize>(all: &mut [Rounds; N], [of_a, of_c, of_d]: [&__m512i; 3]) {
    for [a, _, c, d] in all {
        *a = _mm512_permutexvar_epi64(*of_a, *a);
        *c = _mm512_permutexvar_epi64(*of_c, *c);
        *d = _mm512_permutexvar_epi64(*of_d, *d);
    }
}

/// x + y + 2 · low(x) · low(y)
#[inline]
#[target_feature(enable = "avx512f")]
fn multiply_add(x: __m512i, y: __m512i) -> __m512i {
    let product = _mm512_mul_epu32(x, y);
    _mm512_add_epi64(_mm512_add_epi64(x, y), _mm512_add_epi64(product, product))
}
