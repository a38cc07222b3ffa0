//! PBKDF2-HMAC-SHA1's rounds with the SHA extensions, never leaving the registers.
//!
//! Each round instruction waits for the one before, so two chains take little longer than one.
//! Spring's 32 bytes are two chains, so even one login gains.

use std::arch::x86_64::*;

use bytemuck::must_cast;

use super::{Chain, Pbkdf2, Sha1, derive};
use crate::password::algorithms::kernels::Kernel;

/// What follows a digest in its block: a 1 bit, zeros, and the bits in the key's block and itself.
/// The first word of all is the digest's last.
const PADDING: [__m128i; 3] = must_cast([[0, 0, 1u32 << 31, 0], [0; 4], [(64 + 20) * 8, 0, 0, 0]]);

/// A state as the instructions want it, the first word highest: A, B, C, D, and then E and zeros.
type State = [__m128i; 2];

/// One chain while a block is compressed.
#[derive(Clone, Copy)]
struct Slot {
    abcd: __m128i,
    /// The next four words of the schedule, with E added to the first.
    input: __m128i,
    /// Those four without E, and the twelve after them.
    schedule: [__m128i; 4],
}

#[allow(unsafe_code)]
pub(super) fn detect() -> Option<Kernel<Pbkdf2>> {
    is_x86_feature_detected!("sha").then_some(Kernel {
        name: "sha-ni",
        batch_size: 2,
        derive: |settings, inputs, _| {
            // SAFETY: the kernel is handed out only if the processor has SHA.
            Ok(derive(inputs, |chains| unsafe { finish(chains, settings.rounds) }))
        },
    })
}

#[target_feature(enable = "sha")]
fn finish(chains: &mut [Chain<Sha1>], rounds: u32) {
    let (fours, rest) = chains.as_chunks_mut::<4>();
    let (pairs, odd) = rest.as_chunks_mut::<2>();
    fours.iter_mut().for_each(|four| side_by_side(four, rounds));
    pairs.iter_mut().for_each(|pair| side_by_side(pair, rounds));
    odd.iter_mut().for_each(|chain| side_by_side(std::array::from_mut(chain), rounds));
}

#[target_feature(enable = "sha")]
fn side_by_side<const N: usize>(chains: &mut [Chain<Sha1>; N], rounds: u32) {
    let inner = chains.each_ref().map(|chain| to_state(chain.inner));
    let outer = chains.each_ref().map(|chain| to_state(chain.outer));
    let mut digests = chains.each_ref().map(|chain| to_state(chain.sum));
    let mut sums = digests;
    for _ in 1..rounds {
        for keyed in [&inner, &outer] {
            digests = compress(keyed, digests);
        }
        for slot in 0..N {
            let ([abcd, e], digest) = (sums[slot], digests[slot]);
            sums[slot] = [_mm_xor_si128(abcd, digest[0]), _mm_xor_si128(e, digest[1])];
        }
    }
    for (chain, sum) in chains.iter_mut().zip(sums) {
        let [d, c, b, a, _, _, _, e]: [u32; 8] = must_cast(sum);
        chain.sum = [a, b, c, d, e];
    }
}

/// For each slot, the digest of a key's block, which gave `keyed`, and then `digests`.
#[inline]
#[target_feature(enable = "sha")]
fn compress<const N: usize>(keyed: &[State; N], mut digests: [State; N]) -> [State; N] {
    let mut slots = [Slot { abcd: PADDING[1], input: PADDING[1], schedule: [PADDING[1]; 4] }; N];
    for slot in 0..N {
        let ([abcd, e], [first, last]) = (keyed[slot], digests[slot]);
        let schedule = [first, _mm_or_si128(last, PADDING[0]), PADDING[1], PADDING[2]];
        slots[slot] = Slot { abcd, input: _mm_add_epi32(e, first), schedule };
    }
    // Written out, as each twenty rounds name their function in the instruction.
    macro_rules! steps {
        ($($function:literal)*) => {$(
            for slot in &mut slots {
                four_rounds::<$function>(slot);
            }
        )*};
    }
    steps!(0 0 0 0 0 1 1 1 1 1 2 2 2 2 2 3 3 3 3);
    for slot in 0..N {
        let (Slot { abcd, input, .. }, key) = (slots[slot], keyed[slot]);
        let last = _mm_sha1rnds4_epu32::<3>(abcd, input);
        digests[slot] = [_mm_add_epi32(last, key[0]), _mm_sha1nexte_epu32(abcd, key[1])];
    }
    digests
}

/// Uses up the first four of the schedule's sixteen words, and appends the next four.
#[inline]
#[target_feature(enable = "sha")]
fn four_rounds<const FUNCTION: i32>(slot: &mut Slot) {
    let Slot { abcd, input, schedule: [w0, w4, w8, w12] } = *slot;
    let w16 = _mm_sha1msg2_epu32(_mm_xor_si128(_mm_sha1msg1_epu32(w0, w4), w8), w12);
    *slot = Slot {
        abcd: _mm_sha1rnds4_epu32::<FUNCTION>(abcd, input),
        // After four rounds, E is what A was before them, rotated.
        input: _mm_sha1nexte_epu32(abcd, w4),
        schedule: [w4, w8, w12, w16],
    };
}

fn to_state([a, b, c, d, e]: [u32; 5]) -> State {
    must_cast([d, c, b, a, 0, 0, 0, e])
}
