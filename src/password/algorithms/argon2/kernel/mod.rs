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
use super::Argon2;
use crate::Result;
use crate::memory::Workspace;
use crate::password::algorithms::algorithm::{Algorithm, Input, refused};
use crate::password::algorithms::kernels::Kernel;
use crate::secret::Secret;

/// The hashes that take turns on one core.
const BATCH_SIZE: usize = 4;

/// The settings of the hashes that are computed together.
struct Job {
    variant: argon2::Algorithm,
    version: argon2::Version,
    /// The costs and the associated data.
    params: argon2::Params,
}

/// [`fill::fill`] with one processor's compression function.
type Fill = fn(&Job, &mut [&mut [Block]]);

pub(super) fn candidates() -> Vec<Kernel<Argon2>> {
    [avx512::detect(), avx2::detect()].into_iter().flatten().collect()
}

fn derive(
    settings: &Argon2,
    inputs: &[Input],
    workspace: &mut Workspace,
    fill: Fill,
) -> Result<Vec<Secret>> {
    let mut digests = Vec::new();
    for inputs in inputs.chunks(BATCH_SIZE) {
        let params = checked_params(settings, inputs)?;
        let job = Job { variant: settings.variant, version: settings.version, params };
        let bytes = (job.params.block_count() * size_of::<Block>()) as u64;
        digests.extend(workspace.lend(bytes * inputs.len() as u64, |memory| {
            hash(&job, inputs, bytemuck::cast_slice_mut(memory), fill)
        })?);
    }
    Ok(digests)
}

/// Refuses all that the crate refuses.
fn checked_params(settings: &Argon2, inputs: &[Input]) -> Result<argon2::Params> {
    for input in inputs {
        // The seed holds these lengths in 32 bits.
        let fields = [input.password, input.salt, input.secret];
        let is_too_long = fields.iter().any(|field| u32::try_from(field.len()).is_err());
        if is_too_long || input.salt.len() < argon2::MIN_SALT_LEN {
            return Err(refused(settings.name()));
        }
        settings.params(input.length)?;
    }
    settings.params(inputs[0].length)
}

fn hash(job: &Job, inputs: &[Input], blocks: &mut [Block], fill: Fill) -> Vec<Secret> {
    let mut memories: Vec<_> = blocks.chunks_exact_mut(job.params.block_count()).collect();
    let lane_length = job.params.block_count() / job.params.p_cost() as usize;
    for (input, memory) in inputs.iter().zip(&mut memories) {
        start(&seed(job, input), memory, lane_length);
    }
    fill(job, &mut memories);
    inputs.iter().zip(memories).map(|(input, memory)| finish(input, memory, lane_length)).collect()
}

/// Sets the first two blocks of each lane.
fn start(seed: &[u8; 64], memory: &mut [Block], lane_length: usize) {
    let mut bytes = [0; size_of::<Block>()];
    for (number, lane) in (0u32..).zip(memory.chunks_exact_mut(lane_length)) {
        for (index, block) in (0u32..).zip(&mut lane[..2]) {
            long_hash(&[seed, &index.to_le_bytes(), &number.to_le_bytes()], &mut bytes);
            block::read(block, &bytes);
        }
    }
}

/// The digest, of the last block of each lane.
fn finish(input: &Input, memory: &[Block], lane_length: usize) -> Secret {
    let mut bytes = [0; size_of::<Block>()];
    for lane in memory.chunks_exact(lane_length) {
        block::xor_into(&lane[lane_length - 1], &mut bytes);
    }
    let mut out = Secret::zeroed(input.length);
    long_hash(&[&bytes], &mut out);
    out
}

/// H₀ of section 3.2.
fn seed(Job { variant, version, params }: &Job, input: &Input) -> [u8; 64] {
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
