//! The compression functions of the `sha1` and `sha2` crates, behind one trait.

use std::array::from_fn;

use bytemuck::Pod;
use hmac::EagerHash;

/// A hash whose digest is its whole state, as big-endian words.
pub(super) trait Sha {
    type Hasher: EagerHash;
    type State: Pod;
    type Block: Pod;

    /// From FIPS 180-4, section 5.3.
    const INITIAL: Self::State;

    fn compress(state: Self::State, block: &Self::Block) -> Self::State;

    /// Turns a state's bytes into its digest's, or back.
    fn big_endian(state: Self::State) -> Self::State;

    fn xor(x: Self::State, y: Self::State) -> Self::State;
}

macro_rules! sha {
    ($name:ident: $hasher:ty, $compress:path, $state:ty, $block:ty, $initial:expr) => {
        pub(super) struct $name;

        impl Sha for $name {
            type Hasher = $hasher;
            type State = $state;
            type Block = $block;

            const INITIAL: $state = $initial;

            fn compress(mut state: $state, block: &$block) -> $state {
                $compress(&mut state, std::slice::from_ref(block));
                state
            }

            fn big_endian(state: $state) -> $state {
                state.map(|word| word.to_be())
            }

            fn xor(x: $state, y: $state) -> $state {
                from_fn(|index| x[index] ^ y[index])
            }
        }
    };
}

sha!(Sha1: sha1::Sha1, sha1::block_api::compress, [u32; 5], [u8; 64], [
    0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0,
]);

sha!(Sha256: sha2::Sha256, sha2::block_api::compress256, [u32; 8], [u8; 64], [
    0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
]);

sha!(Sha512: sha2::Sha512, sha2::block_api::compress512, [u64; 8], [u8; 128], [
    0x6a09e667f3bcc908, 0xbb67ae8584caa73b, 0x3c6ef372fe94f82b, 0xa54ff53a5f1d36f1,
    0x510e527fade682d1, 0x9b05688c2b3e6c1f, 0x1f83d9abfb41bd6b, 0x5be0cd19137e2179,
]);
