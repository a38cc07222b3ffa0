//! Argon2 (RFC 9106) on x86-64's vector instructions.
//!
//! This file hashes the inputs into each lane's first blocks, and the last blocks into the output.
//! `fill` walks the memory, and `avx512` and `avx2` are the compression function.

mod avx2;
mod avx512;
mod block;
mod fill;

use blake2::digest::block_api::{Buffer, UpdateCore, VariableOutputCore};
use blake2::{Blake2b512, Blake2bVarCore, Digest};

use self::block::Block;
use self::fill::Compress;
use super::Argon2;
use crate::Result;
use crate::memory::Workspace;
use crate::password::algorithms::algorithm::{Algorithm, Input, refused};
use crate::password::algorithms::kernels::Kernel;
use crate::secret::Secret;

/// All that one digest is made of.
struct Job<'a> {
    variant: argon2::Algorithm,
    version: argon2::Version,
    /// The costs and the associated data.
    params: argon2::Params,
    input: &'a Input<'a>,
}

pub(super) fn candidates() -> Vec<Kernel<Argon2>> {
    [avx512::detect(), avx2::detect()].into_iter().flatten().collect()
}

fn derive(
    settings: &Argon2,
    inputs: &[Input],
    workspace: &mut Workspace,
    compress: Compress,
) -> Result<Vec<Secret>> {
    let each = |input: &Input| {
        // The seed holds these lengths in 32 bits.
        let fields = [input.password, input.salt, input.secret];
        let is_too_long = fields.iter().any(|field| u32::try_from(field.len()).is_err());
        if is_too_long || input.salt.len() < argon2::MIN_SALT_LEN {
            return Err(refused(settings.name()));
        }
        let params = settings.params(input.length)?;
        let bytes = (params.block_count() * size_of::<Block>()) as u64;
        let job = Job { variant: settings.variant, version: settings.version, params, input };
        workspace.lend(bytes, |memory| hash(&job, bytemuck::cast_slice_mut(memory), compress))
    };
    inputs.iter().map(each).collect()
}

fn hash(job: &Job, blocks: &mut [Block], compress: Compress) -> Secret {
    let lane_length = blocks.len() / job.params.p_cost() as usize;
    let seed = seed(job);
    let mut bytes = [0; size_of::<Block>()];
    for (number, lane) in (0u32..).zip(blocks.chunks_exact_mut(lane_length)) {
        for (index, block) in (0u32..).zip(&mut lane[..2]) {
            long_hash(&[&seed, &index.to_le_bytes(), &number.to_le_bytes()], &mut bytes);
            block::read(block, &bytes);
        }
    }

    fill::fill(job, blocks, compress);

    bytes.fill(0);
    for lane in blocks.chunks_exact(lane_length) {
        block::xor_into(&lane[lane_length - 1], &mut bytes);
    }
    let mut out = Secret::zeroed(job.input.length);
    long_hash(&[&bytes], &mut out);
    out
}

/// H₀ of section 3.2.
fn seed(job: &Job) -> [u8; 64] {
    let Job { variant, version, params, input } = job;
    let (m, t, p) = (params.m_cost(), params.t_cost(), params.p_cost());
    let mut hasher = Blake2b512::new();
    for number in [p, input.length as u32, m, t, *version as u32, *variant as u32] {
        hasher.update(number.to_le_bytes());
    }
    for field in [input.password, input.salt, input.secret, params.data()] {
        hasher.update((field.len() as u32).to_le_bytes());
        hasher.update(field);
    }
    hasher.finalize().into()
}

/// H′ of section 3.3: a chain of digests, of which all but the last give their first half.
fn long_hash(parts: &[&[u8]], mut out: &mut [u8]) {
    let length = (out.len() as u32).to_le_bytes();
    let mut digest = blake2b(&[&[&length[..]], parts].concat(), out.len().min(64));
    while out.len() > 64 {
        let (half, rest) = out.split_at_mut(32);
        half.copy_from_slice(&digest[..32]);
        out = rest;
        digest = blake2b(&[&digest], out.len().min(64));
    }
    out.copy_from_slice(&digest[..out.len()]);
}

/// The first `length` bytes of the result are the digest of that length.
fn blake2b(parts: &[&[u8]], length: usize) -> [u8; 64] {
    let mut core = Blake2bVarCore::new(length).expect("the length is at most 64");
    let mut buffer = Buffer::<Blake2bVarCore>::default();
    for part in parts {
        buffer.digest_blocks(part, |blocks| core.update_blocks(blocks));
    }
    let mut digest = Default::default();
    core.finalize_variable_core(&mut buffer, &mut digest);
    digest.into()
}
