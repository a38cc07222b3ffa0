//! PBKDF2's rounds without HMAC's bookkeeping.
//!
//! After the first round, each HMAC is two compressions of a block that holds only a digest and
//! fixed padding, from states that depend only on the password.

mod sha;
#[cfg(target_arch = "x86_64")]
mod sha1_ni;
#[cfg(target_arch = "x86_64")]
mod sha256_ni;
#[cfg(target_arch = "x86_64")]
mod sha512_simd;

use bytemuck::{Zeroable, bytes_of, bytes_of_mut};
use hmac::{Hmac, KeyInit, Mac};
use sha2::Digest as _;
use zeroize::Zeroize;

use self::sha::{Sha, Sha1, Sha256, Sha512};
use super::Pbkdf2;
use crate::password::algorithms::kernels::Kernel;
use crate::password::algorithms::{Digest, Input};
use crate::secret::Secret;

/// The rounds that make one digest-sized piece of an output.
struct Chain<S: Sha> {
    /// The states after HMAC's two key blocks.
    inner: S::State,
    outer: S::State,
    /// The first round's digest, and in the end the XOR of every round's.
    sum: S::State,
}

impl<S: Sha> Drop for Chain<S> {
    fn drop(&mut self) {
        for state in [&mut self.inner, &mut self.outer, &mut self.sum] {
            bytes_of_mut(state).zeroize();
        }
    }
}

pub(super) fn candidates(digest: Digest) -> Vec<Kernel<Pbkdf2>> {
    let mut kernels = Vec::new();
    #[cfg(target_arch = "x86_64")]
    match digest {
        Digest::Sha1 => kernels.extend(sha1_ni::detect()),
        Digest::Sha256 => kernels.extend(sha256_ni::detect()),
        Digest::Sha512 => kernels.extend(sha512_simd::detect()),
        _ => {}
    }
    kernels.extend(match digest {
        Digest::Sha1 => Some(portable::<Sha1>()),
        Digest::Sha256 => Some(portable::<Sha256>()),
        Digest::Sha512 => Some(portable::<Sha512>()),
        Digest::Md4 | Digest::Md5 | Digest::Sha224 | Digest::Sha384 => None,
    });
    kernels
}

fn portable<S: Sha>() -> Kernel<Pbkdf2> {
    Kernel {
        name: "portable",
        batch_size: 1,
        derive: |settings, inputs, _| {
            Ok(derive::<S>(inputs, |chains| {
                chains.iter_mut().for_each(|chain| finish(chain, settings.rounds));
            }))
        },
    }
}

/// The digest of each input. `finish` runs all rounds but the first of every chain.
fn derive<S: Sha>(inputs: &[Input], finish: impl FnOnce(&mut [Chain<S>])) -> Vec<Secret> {
    let pieces = |input: &Input| input.length.div_ceil(size_of::<S::State>());
    // It never grows, which would leave a copy behind.
    let mut chains = Vec::with_capacity(inputs.iter().map(pieces).sum());
    for input in inputs {
        chains.extend((1..=pieces(input) as u32).map(|number| start::<S>(input, number)));
    }

    finish(&mut chains);

    let mut digests: Vec<_> = inputs.iter().map(|input| Secret::zeroed(input.length)).collect();
    let pieces = digests.iter_mut().flat_map(|digest| digest.chunks_mut(size_of::<S::State>()));
    for (piece, chain) in pieces.zip(&chains) {
        piece.copy_from_slice(&bytes_of(&S::big_endian(chain.sum))[..piece.len()]);
    }
    digests
}

/// The chain for piece `number` of the output, after its first round.
fn start<S: Sha>(input: &Input, number: u32) -> Chain<S> {
    let mut mac = Hmac::<S::Hasher>::new_from_slice(input.password).expect("HMAC takes any key");
    for part in [input.salt, input.secret, &number.to_be_bytes()] {
        mac.update(part);
    }
    Chain {
        inner: keyed::<S>(input.password, 0x36),
        outer: keyed::<S>(input.password, 0x5c),
        sum: S::big_endian(bytemuck::pod_read_unaligned(mac.finalize().as_bytes())),
    }
}

/// The state after one of HMAC's key blocks (RFC 2104).
fn keyed<S: Sha>(password: &[u8], pad: u8) -> S::State {
    let digest = (password.len() > size_of::<S::Block>()).then(|| S::Hasher::digest(password));
    let key = digest.as_deref().unwrap_or(password);
    let mut block = S::Block::zeroed();
    for (index, byte) in bytes_of_mut(&mut block).iter_mut().enumerate() {
        *byte = key.get(index).unwrap_or(&0) ^ pad;
    }
    S::compress(S::INITIAL, &block)
}

fn finish<S: Sha>(chain: &mut Chain<S>, rounds: u32) {
    let (digest_size, block_size) = (size_of::<S::State>(), size_of::<S::Block>());
    // After the digest come a 1 bit, zeros, and the number of bits in the key's block and itself.
    let mut block = S::Block::zeroed();
    let bits = 8 * (block_size + digest_size) as u64;
    bytes_of_mut(&mut block)[digest_size] = 0x80;
    bytes_of_mut(&mut block)[block_size - 8..].copy_from_slice(&bits.to_be_bytes());

    let mut digest = chain.sum;
    for _ in 1..rounds {
        for keyed in [chain.inner, chain.outer] {
            bytes_of_mut(&mut block)[..digest_size]
                .copy_from_slice(bytes_of(&S::big_endian(digest)));
            digest = S::compress(keyed, &block);
        }
        chain.sum = S::xor(chain.sum, digest);
    }
}
