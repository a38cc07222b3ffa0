//! PBKDF2-HMAC-SHA256's rounds with the SHA extensions, never leaving the registers.
//!
//! Each round instruction waits for the one before, so two chains take little longer than one.

use std::arch::x86_64::*;

use bytemuck::must_cast;

use super::{Chain, Pbkdf2, Sha256, derive};
use crate::password::algorithms::kernels::Kernel;

/// SHA-256's round constants: the fractions of the first primes' cube roots.
#[rustfmt::skip]
const K: [__m128i; 16] = must_cast::<[u32; 64], _>([
    0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
    0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
    0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
    0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
    0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
    0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
    0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
    0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
]);

/// What follows a digest in its block: a 1 bit, zeros, and the bits in the key's block and itself.
const PADDING: [__m128i; 2] = must_cast([1u32 << 31, 0, 0, 0, 0, 0, 0, (64 + 32) * 8]);

/// A digest's eight words, in order.
type Words = [__m128i; 2];

/// The same as the instructions want them: F, E, B, A and H, G, D, C.
type State = [__m128i; 2];

#[allow(unsafe_code)]
pub(super) fn detect() -> Option<Kernel<Pbkdf2>> {
    let supported = is_x86_feature_detected!("sha") && is_x86_feature_detected!("ssse3");
    supported.then_some(Kernel {
        name: "sha-ni",
        batch_size: 2,
        derive: |settings, inputs, _| {
            // SAFETY: the kernel is handed out only if the processor has SHA and SSSE3.
            Ok(derive(inputs, |chains| unsafe { finish(chains, settings.rounds) }))
        },
    })
}

#[target_feature(enable = "sha,ssse3")]
fn finish(chains: &mut [Chain<Sha256>], rounds: u32) {
    let (pairs, odd) = chains.as_chunks_mut::<2>();
    for pair in pairs {
        side_by_side(pair, rounds);
    }
    for chain in odd {
        side_by_side(std::array::from_mut(chain), rounds);
    }
}

#[target_feature(enable = "sha,ssse3")]
fn side_by_side<const N: usize>(chains: &mut [Chain<Sha256>; N], rounds: u32) {
    let inner = chains.each_ref().map(|chain| to_state(chain.inner));
    let outer = chains.each_ref().map(|chain| to_state(chain.outer));
    let mut digests: [Words; N] = chains.each_ref().map(|chain| must_cast(chain.sum));
    let mut sums = digests;
    for _ in 1..rounds {
        for keyed in [&inner, &outer] {
            digests = compress(keyed, digests);
        }
        for slot in 0..N {
            let ([low, high], digest) = (sums[slot], digests[slot]);
            sums[slot] = [_mm_xor_si128(low, digest[0]), _mm_xor_si128(high, digest[1])];
        }
    }
    for (chain, sum) in chains.iter_mut().zip(sums) {
        chain.sum = must_cast(sum);
    }
}

/// For each slot, the digest of a key's block, which gave `keyed`, and then `digests`.
#[inline]
#[target_feature(enable = "sha,ssse3")]
fn compress<const N: usize>(keyed: &[State; N], mut digests: [Words; N]) -> [Words; N] {
    let mut states = *keyed;
    let mut schedules = [[PADDING[0]; 4]; N];
    for slot in 0..N {
        schedules[slot] = [digests[slot][0], digests[slot][1], PADDING[0], PADDING[1]];
    }
    // Written out, as the compiler would keep a loop, and could then not fold the padding in.
    macro_rules! steps {
        ($($step:literal)*) => {$(
            for slot in 0..N {
                four_rounds(&mut states[slot], &mut schedules[slot], K[$step]);
            }
        )*};
    }
    steps!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
    for slot in 0..N {
        let feba = _mm_add_epi32(states[slot][0], keyed[slot][0]);
        let hgdc = _mm_add_epi32(states[slot][1], keyed[slot][1]);
        let (dcba, hgfe) = (_mm_unpackhi_epi64(hgdc, feba), _mm_unpacklo_epi64(hgdc, feba));
        digests[slot] = [reverse(dcba), reverse(hgfe)];
    }
    digests
}

/// Uses up the first four of the schedule's sixteen words, and appends the next four.
#[inline]
#[target_feature(enable = "sha,ssse3")]
fn four_rounds([feba, hgdc]: &mut State, schedule: &mut [__m128i; 4], constants: __m128i) {
    let [w0, w4, w8, w12] = *schedule;
    let input = _mm_add_epi32(w0, constants);
    *hgdc = _mm_sha256rnds2_epu32(*hgdc, *feba, input);
    *feba = _mm_sha256rnds2_epu32(*feba, *hgdc, _mm_shuffle_epi32::<0b11_10>(input));
    let partial = _mm_add_epi32(_mm_sha256msg1_epu32(w0, w4), _mm_alignr_epi8::<4>(w12, w8));
    *schedule = [w4, w8, w12, _mm_sha256msg2_epu32(partial, w12)];
}

#[inline]
#[target_feature(enable = "sse2")]
fn reverse(words: __m128i) -> __m128i {
    _mm_shuffle_epi32::<0b00_01_10_11>(words)
}

fn to_state([a, b, c, d, e, f, g, h]: [u32; 8]) -> State {
    must_cast([f, e, b, a, h, g, d, c])
}
