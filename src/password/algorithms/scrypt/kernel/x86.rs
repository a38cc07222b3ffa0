//! Salsa20/8 with each diagonal of its 4 × 4 words in one register, so that four quarter-rounds
//! are computed at once. Lines keep that order from the start of ROMix to its end.
//!
//! Each step waits for the one before, so two hashes take little longer than one.

use std::arch::x86_64::*;
use std::array::from_fn;

use super::{Memory, Romix, Scrypt, derive, romix};
use crate::password::algorithms::kernels::Kernel;
use crate::password::algorithms::kernels::x86::{has_avx512, prefetch};

type Line = [__m128i; 4];

const BATCH_SIZE: usize = 2;

/// Which of the standard's words is at each place.
const DIAGONALS: [usize; 16] = [0, 5, 10, 15, 4, 9, 14, 3, 8, 13, 2, 7, 12, 1, 6, 11];

#[allow(unsafe_code)]
pub(super) fn detect() -> impl Iterator<Item = Kernel<Scrypt>> {
    let avx512 = has_avx512().then_some(Kernel {
        name: "avx512",
        batch_size: BATCH_SIZE,
        derive: |settings, inputs, workspace| {
            // SAFETY: the kernel is handed out only if the processor has AVX-512F and VL.
            let romix: Romix = |all| on_diagonals(all, |all| unsafe { romix_avx512(all) });
            derive(settings, inputs, workspace, (BATCH_SIZE, romix))
        },
    });
    let sse2 = Kernel {
        name: "sse2",
        batch_size: BATCH_SIZE,
        derive: |settings, inputs, workspace| {
            // SAFETY: every x86-64 has SSE2.
            let romix: Romix = |all| on_diagonals(all, |all| unsafe { romix_sse2(all) });
            derive(settings, inputs, workspace, (BATCH_SIZE, romix))
        },
    };
    avx512.into_iter().chain([sse2])
}

fn on_diagonals(memories: &mut [Memory], romix: Romix) {
    for line in lines(memories) {
        *line = from_fn(|place| line[DIAGONALS[place]]);
    }
    romix(memories);
    for line in lines(memories) {
        for (word, index) in (*line).into_iter().zip(DIAGONALS) {
            line[index] = word;
        }
    }
}

fn lines<'a>(memories: &'a mut [Memory]) -> impl Iterator<Item = &'a mut [u32; 16]> {
    memories.iter_mut().flat_map(|memory| bytemuck::cast_slice_mut(memory.block))
}

/// Salsa20/8 of `$slots` lines, as a closure. `$step!(x, sum, bits)` is `x ^ sum.rotate_left(bits)`.
macro_rules! salsa {
    ($step:ident, $slots:literal) => {
        |inputs: [Line; $slots]| {
            let mut lines = inputs;
            for _ in 0..8 {
                for line in &mut lines {
                    let [mut a, mut b, mut c, mut d] = *line;
                    b = $step!(b, _mm_add_epi32(a, d), 7);
                    c = $step!(c, _mm_add_epi32(b, a), 9);
                    d = $step!(d, _mm_add_epi32(c, b), 13);
                    a = $step!(a, _mm_add_epi32(d, c), 18);
                    // This transposes the words, so that column rounds and row rounds take turns.
                    *line = [
                        a,
                        _mm_shuffle_epi32::<0b00_11_10_01>(d),
                        _mm_shuffle_epi32::<0b01_00_11_10>(c),
                        _mm_shuffle_epi32::<0b10_01_00_11>(b),
                    ];
                }
            }
            for slot in 0..$slots {
                for index in 0..4 {
                    lines[slot][index] = _mm_add_epi32(lines[slot][index], inputs[slot][index]);
                }
            }
            lines
        }
    };
}

/// ROMix of one or two memories.
macro_rules! romix {
    ($memories:ident, $step:ident) => {
        match $memories {
            [a] => romix([a], |x, y| xor(x, y), salsa!($step, 1), fetch),
            [a, b] => romix([a, b], |x, y| xor(x, y), salsa!($step, 2), fetch),
            _ => unreachable!("there are two slots"),
        }
    };
}

#[target_feature(enable = "avx512f,avx512vl")]
fn romix_avx512(memories: &mut [Memory]) {
    macro_rules! step {
        ($x:expr, $sum:expr, $bits:literal) => {
            _mm_xor_si128($x, _mm_rol_epi32::<$bits>($sum))
        };
    }
    romix!(memories, step);
}

#[target_feature(enable = "sse2")]
fn romix_sse2(memories: &mut [Memory]) {
    macro_rules! step {
        ($x:expr, $sum:expr, $bits:literal) => {{
            let sum = $sum;
            let (high, low) = (_mm_slli_epi32::<$bits>(sum), _mm_srli_epi32::<{ 32 - $bits }>(sum));
            _mm_xor_si128(_mm_xor_si128($x, high), low)
        }};
    }
    romix!(memories, step);
}

#[inline]
#[target_feature(enable = "sse2")]
fn xor(x: Line, y: Line) -> Line {
    let each = |index: usize| _mm_xor_si128(x[index], y[index]);
    [each(0), each(1), each(2), each(3)]
}

fn fetch(entry: &[Line]) {
    prefetch(entry.as_ptr(), size_of_val(entry));
}
