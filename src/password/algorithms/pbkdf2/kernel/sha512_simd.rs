//! PBKDF2-HMAC-SHA512's rounds with one chain in each 64-bit element of a vector.

use super::{Pbkdf2, derive};
use crate::password::algorithms::kernels::Kernel;
use crate::password::algorithms::kernels::x86::has_avx512;

/// SHA-512's round constants: the fractions of the first primes' cube roots.
#[rustfmt::skip]
const K: [[u64; 16]; 5] = bytemuck::must_cast::<[u64; 80], _>([
    0x428a2f98d728ae22, 0x7137449123ef65cd, 0xb5c0fbcfec4d3b2f, 0xe9b5dba58189dbbc,
    0x3956c25bf348b538, 0x59f111f1b605d019, 0x923f82a4af194f9b, 0xab1c5ed5da6d8118,
    0xd807aa98a3030242, 0x12835b0145706fbe, 0x243185be4ee4b28c, 0x550c7dc3d5ffb4e2,
    0x72be5d74f27b896f, 0x80deb1fe3b1696b1, 0x9bdc06a725c71235, 0xc19bf174cf692694,
    0xe49b69c19ef14ad2, 0xefbe4786384f25e3, 0x0fc19dc68b8cd5b5, 0x240ca1cc77ac9c65,
    0x2de92c6f592b0275, 0x4a7484aa6ea6e483, 0x5cb0a9dcbd41fbd4, 0x76f988da831153b5,
    0x983e5152ee66dfab, 0xa831c66d2db43210, 0xb00327c898fb213f, 0xbf597fc7beef0ee4,
    0xc6e00bf33da88fc2, 0xd5a79147930aa725, 0x06ca6351e003826f, 0x142929670a0e6e70,
    0x27b70a8546d22ffc, 0x2e1b21385c26c926, 0x4d2c6dfc5ac42aed, 0x53380d139d95b3df,
    0x650a73548baf63de, 0x766a0abb3c77b2a8, 0x81c2c92e47edaee6, 0x92722c851482353b,
    0xa2bfe8a14cf10364, 0xa81a664bbc423001, 0xc24b8b70d0f89791, 0xc76c51a30654be30,
    0xd192e819d6ef5218, 0xd69906245565a910, 0xf40e35855771202a, 0x106aa07032bbd1b8,
    0x19a4c116b8d2d0c8, 0x1e376c085141ab53, 0x2748774cdf8eeb99, 0x34b0bcb5e19b48a8,
    0x391c0cb3c5c95a63, 0x4ed8aa4ae3418acb, 0x5b9cca4f7763e373, 0x682e6ff3d6b2b8a3,
    0x748f82ee5defb2fc, 0x78a5636f43172f60, 0x84c87814a1f0ab72, 0x8cc702081a6439ec,
    0x90befffa23631e28, 0xa4506cebde82bde9, 0xbef9a3f7b2c67915, 0xc67178f2e372532b,
    0xca273eceea26619c, 0xd186b8c721c0c207, 0xeada7dd6cde0eb1e, 0xf57d4f7fee6ed178,
    0x06f067aa72176fba, 0x0a637dc5a2c898a6, 0x113f9804bef90dae, 0x1b710b35131c471b,
    0x28db77f523047d84, 0x32caab7b40c72493, 0x3c9ebe0a15c9bebc, 0x431d67c49c100d4c,
    0x4cc5d4becb3e42b6, 0x597f299cfc657e2a, 0x5fcb6fab3ad6faec, 0x6c44198c4a475817,
]);

/// What follows a digest in its block: a 1 bit, zeros, and the bits in the key's block and itself.
const PADDING: [u64; 8] = [1 << 63, 0, 0, 0, 0, 0, 0, (128 + 64) * 8];

#[allow(unsafe_code)]
pub(super) fn detect() -> impl Iterator<Item = Kernel<Pbkdf2>> {
    let avx512 = has_avx512().then_some(Kernel {
        name: "avx512",
        batch_size: avx512::BATCH_SIZE,
        derive: |settings: &Pbkdf2, inputs, _| {
            // SAFETY: the kernel is handed out only if the processor has AVX-512F.
            Ok(derive(inputs, |chains| unsafe { avx512::finish(chains, settings.rounds) }))
        },
    });
    let avx2 = is_x86_feature_detected!("avx2").then_some(Kernel {
        name: "avx2",
        batch_size: avx2::BATCH_SIZE,
        derive: |settings: &Pbkdf2, inputs, _| {
            // SAFETY: the kernel is handed out only if the processor has AVX2.
            Ok(derive(inputs, |chains| unsafe { avx2::finish(chains, settings.rounds) }))
        },
    });
    avx512.into_iter().chain(avx2)
}

/// The kernel, for a module that has a `Vector` and its operations. The compiler joins these into
/// rotations and three-way logic where the processor has them.
macro_rules! kernel {
    ($feature:literal) => {
        use std::array::from_fn;

        use bytemuck::must_cast;

        use super::super::{Chain, Sha512};
        use super::{K, PADDING};

        pub(super) const BATCH_SIZE: usize = size_of::<Vector>() / 8;

        /// A state's eight words, for every chain.
        type Words = [Vector; 8];

        #[target_feature(enable = $feature)]
        pub(super) fn finish(chains: &mut [Chain<Sha512>], rounds: u32) {
            for chains in chains.chunks_mut(BATCH_SIZE) {
                match chains {
                    // One chain is faster in ordinary registers.
                    [alone] => super::super::finish(alone, rounds),
                    _ => side_by_side(chains, rounds),
                }
            }
        }

        #[target_feature(enable = $feature)]
        fn side_by_side(chains: &mut [Chain<Sha512>], rounds: u32) {
            let keys = [gather(chains, |chain| &chain.inner), gather(chains, |chain| &chain.outer)];
            let mut digest = gather(chains, |chain| &chain.sum);
            let mut sum = digest;
            for _ in 1..rounds {
                for keyed in &keys {
                    digest = compress(keyed, &digest);
                }
                for word in 0..8 {
                    sum[word] = xor(sum[word], digest[word]);
                }
            }
            let sum: [[u64; BATCH_SIZE]; 8] = must_cast(sum);
            for (slot, chain) in chains.iter_mut().enumerate() {
                chain.sum = from_fn(|word| sum[word][slot]);
            }
        }

        /// One of each chain's states. Slots to spare hold zeros.
        fn gather(chains: &[Chain<Sha512>], state: fn(&Chain<Sha512>) -> &[u64; 8]) -> Words {
            let word = |index, slot| chains.get(slot).map_or(0, |chain| state(chain)[index]);
            from_fn(|index| must_cast::<[u64; BATCH_SIZE], _>(from_fn(|slot| word(index, slot))))
        }

        /// The digest of a key's block, which gave `keyed`, and then `digest`.
        #[inline]
        #[target_feature(enable = $feature)]
        fn compress(keyed: &Words, digest: &Words) -> Words {
            let mut schedule = [digest[0]; 16];
            for word in 0..8 {
                (schedule[word], schedule[8 + word]) = (digest[word], splat(PADDING[word] as i64));
            }
            let mut state = *keyed;
            for (number, constants) in K.iter().enumerate() {
                if number > 0 {
                    sixteen!(index => extend(&mut schedule, index));
                }
                sixteen!(index => round(&mut state, add(schedule[index], splat(constants[index] as i64))));
            }
            for word in 0..8 {
                state[word] = add(state[word], keyed[word]);
            }
            state
        }

        /// Puts in place of the schedule's word `index` the one that comes sixteen later.
        #[inline]
        #[target_feature(enable = $feature)]
        fn extend(schedule: &mut [Vector; 16], index: usize) {
            let at = |ahead: usize| schedule[(index + ahead) % 16];
            let first = xor(xor(rotate(at(1), 1), rotate(at(1), 8)), right(at(1), splat(7)));
            let second = xor(xor(rotate(at(14), 19), rotate(at(14), 61)), right(at(14), splat(6)));
            schedule[index] = add(add(at(0), first), add(at(9), second));
        }

        #[inline]
        #[target_feature(enable = $feature)]
        fn round(state: &mut Words, input: Vector) {
            let [a, b, c, d, e, f, g, h] = *state;
            let choice = xor(and(e, xor(f, g)), g);
            let majority = xor(and(xor(a, b), xor(b, c)), b);
            let of_e = xor(xor(rotate(e, 14), rotate(e, 18)), rotate(e, 41));
            let of_a = xor(xor(rotate(a, 28), rotate(a, 34)), rotate(a, 39));
            let sum = add(add(add(h, input), choice), of_e);
            *state = [add(sum, add(of_a, majority)), a, b, c, add(d, sum), e, f, g];
        }

        #[inline]
        #[target_feature(enable = $feature)]
        fn rotate(x: Vector, bits: i64) -> Vector {
            or(right(x, splat(bits)), left(x, splat(64 - bits)))
        }
    };
}

/// A loop written out, so that the words that it indexes stay in registers.
macro_rules! sixteen {
    ($index:ident => $step:expr) => {
        sixteen!($index => $step; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($index:ident => $step:expr; $($value:literal)*) => {
        $(let $index: usize = $value; $step;)*
    };
}

mod avx512 {
    use std::arch::x86_64::{
        __m512i as Vector, _mm512_add_epi64 as add, _mm512_and_si512 as and, _mm512_or_si512 as or,
        _mm512_set1_epi64 as splat, _mm512_sllv_epi64 as left, _mm512_srlv_epi64 as right,
        _mm512_xor_si512 as xor,
    };
    kernel!("avx512f");
}

mod avx2 {
    use std::arch::x86_64::{
        __m256i as Vector, _mm256_add_epi64 as add, _mm256_and_si256 as and, _mm256_or_si256 as or,
        _mm256_set1_epi64x as splat, _mm256_sllv_epi64 as left, _mm256_srlv_epi64 as right,
        _mm256_xor_si256 as xor,
    };
    kernel!("avx2");
}
