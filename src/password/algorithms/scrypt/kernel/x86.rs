//! Salsa20/8 with each diagonal of its 4 × 4 words in one register, so that four quarter-rounds
//! are computed at once. Lines keep that order from the start of ROMix to its end.

use std::arch::x86_64::*;
use std::array::from_fn;

use super::{Memory, Scrypt, derive, romix};
use crate::password::algorithms::kernels::Kernel;
use crate::password::algorithms::kernels::x86::{has_avx512, prefetch};

type Line = [__m128i; 4];

/// Which of the standard's words is at each place.
const DIAGONALS: [usize; 16] = [0, 5, 10, 15, 4, 9, 14, 3, 8, 13, 2, 7, 12, 1, 6, 11];

#[allow(unsafe_code)]
pub(super) fn detect() -> impl Iterator<Item = Kernel<Scrypt>> {
    let avx512 = has_avx512().then_some(Kernel {
        name: "avx512",
        lanes: 1,
        derive: |settings, inputs, workspace| {
            derive(settings, inputs, workspace, |memory| {
                // SAFETY: the kernel is handed out only if the processor has AVX-512F and VL.
                on_diagonals(memory, |memory| unsafe { romix_avx512(memory) });
            })
        },
    });
    let sse2 = Kernel {
        name: "sse2",
        lanes: 1,
        derive: |settings, inputs, workspace| {
            derive(settings, inputs, workspace, |memory| {
                // SAFETY: every x86-64 has SSE2.
                on_diagonals(memory, |memory| unsafe { romix_sse2(memory) });
            })
        },
    };
    avx512.into_iter().chain([sse2])
}

fn on_diagonals(Memory { block, spare, table }: Memory, romix: fn(Memory)) {
    for line in bytemuck::cast_slice_mut::<_, [u32; 16]>(block) {
        *line = from_fn(|place| line[DIAGONALS[place]]);
    }
    romix(Memory { block, spare, table });
    for line in bytemuck::cast_slice_mut::<_, [u32; 16]>(block) {
        for (word, index) in (*line).into_iter().zip(DIAGONALS) {
            line[index] = word;
        }
    }
}

/// Salsa20/8 as a closure. `$step!(x, sum, bits)` is `x ^ sum.rotate_left(bits)`.
macro_rules! salsa {
    ($step:ident) => {
        |input: Line| {
            let [mut a, mut b, mut c, mut d] = input;
            for _ in 0..8 {
                b = $step!(b, _mm_add_epi32(a, d), 7);
                c = $step!(c, _mm_add_epi32(b, a), 9);
                d = $step!(d, _mm_add_epi32(c, b), 13);
                a = $step!(a, _mm_add_epi32(d, c), 18);
                // This transposes the words, so that column rounds and row rounds take turns.
                (b, c, d) = (
                    _mm_shuffle_epi32::<0b00_11_10_01>(d),
                    _mm_shuffle_epi32::<0b01_00_11_10>(c),
                    _mm_shuffle_epi32::<0b10_01_00_11>(b),
                );
            }
            let add = |x, index: usize| _mm_add_epi32(x, input[index]);
            [add(a, 0), add(b, 1), add(c, 2), add(d, 3)]
        }
    };
}

#[target_feature(enable = "avx512f,avx512vl")]
fn romix_avx512(memory: Memory) {
    macro_rules! step {
        ($x:expr, $sum:expr, $bits:literal) => {
            _mm_xor_si128($x, _mm_rol_epi32::<$bits>($sum))
        };
    }
    romix(memory, |x, y| xor(x, y), salsa!(step), fetch);
}

#[target_feature(enable = "sse2")]
fn romix_sse2(memory: Memory) {
    macro_rules! step {
        ($x:expr, $sum:expr, $bits:literal) => {{
            let sum = $sum;
            let (high, low) = (_mm_slli_epi32::<$bits>(sum), _mm_srli_epi32::<{ 32 - $bits }>(sum));
            _mm_xor_si128(_mm_xor_si128($x, high), low)
        }};
    }
    romix(memory, |x, y| xor(x, y), salsa!(step), fetch);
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
