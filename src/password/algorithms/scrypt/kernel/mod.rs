//! scrypt (RFC 7914) in a workspace's memory, one of its p blocks after another.
//!
//! This file has all but Salsa20/8, which is in `x86` and `portable`.

mod portable;
#[cfg(all(feature = "kernels", target_arch = "x86_64"))]
mod x86;

use std::array::from_fn;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use pbkdf2::pbkdf2_hmac;
use sha2::Sha256;

use super::refused;
use super::{MIB, Scrypt};
use crate::Result;
use crate::memory::Workspace;
use crate::password::algorithms::Input;
use crate::password::algorithms::kernels::Kernel;
use crate::secret::Secret;

/// What ROMix works in. Each part is aligned to a cache line.
struct Memory<'a> {
    /// The input, and then the output.
    block: &'a mut [u8],
    /// As long as the block.
    spare: &'a mut [u8],
    /// N times as long.
    table: &'a mut [u8],
}

/// ROMix of one block of each of some hashes.
type Romix = fn(&mut [Memory]);

pub(super) fn candidates() -> Vec<Kernel<Scrypt>> {
    #[cfg(all(feature = "kernels", target_arch = "x86_64"))]
    return x86::detect().chain([portable::KERNEL]).collect();
    #[cfg(not(all(feature = "kernels", target_arch = "x86_64")))]
    vec![portable::KERNEL]
}

/// `romix` takes up to `slots` memories.
fn derive(
    settings: &Scrypt,
    inputs: &[Input],
    workspace: &mut Workspace,
    (slots, romix): (usize, Romix),
) -> Result<Vec<Secret>> {
    let params = settings.params()?;
    // An empty digest would equal any other.
    if inputs.iter().any(|input| input.length == 0) {
        return Err(refused("scrypt"));
    }
    let mut digests = Vec::new();
    for inputs in inputs.chunks(slots) {
        digests.extend(hash(&params, inputs, workspace, romix)?);
    }
    Ok(digests)
}

fn hash(
    params: &scrypt::Params,
    inputs: &[Input],
    workspace: &mut Workspace,
    romix: Romix,
) -> Result<Vec<Secret>> {
    // `Params` has checked that one table's size and its blocks' fit in a `usize`.
    let (block_length, p) = (128 * params.r() as usize, params.p() as usize);
    let table_length = block_length as u64 * params.n();
    let buffers_length = block_length as u64 * (p as u64 + 1);
    let for_all = |length: u64| length.saturating_mul(inputs.len() as u64);
    // Buffers this large are part of the job's cost, so a larger table must not be kept as well.
    if buffers_length >= MIB {
        workspace.release();
    }
    Workspace::default().lend(for_all(buffers_length), |buffers| {
        let mut buffers: Vec<_> = buffers
            .chunks_exact_mut(buffers_length as usize)
            .map(|buffers| buffers.split_at_mut(block_length))
            .collect();
        for (input, (_, blocks)) in inputs.iter().zip(&mut buffers) {
            pbkdf2_hmac::<Sha256>(input.password, input.salt, 1, blocks);
        }
        workspace.lend(for_all(table_length), |tables| {
            for number in 0..p {
                let mut memories = Vec::new();
                let tables = tables.chunks_exact_mut(table_length as usize);
                for ((spare, blocks), table) in buffers.iter_mut().zip(tables) {
                    let block = &mut blocks[number * block_length..][..block_length];
                    memories.push(Memory { block, spare, table });
                }
                romix(&mut memories);
            }
        })?;
        let digests = inputs.iter().zip(buffers).map(|(input, (_, blocks))| {
            let mut out = Secret::zeroed(input.length);
            pbkdf2_hmac::<Sha256>(input.password, blocks, 1, &mut out);
            out
        });
        Ok(digests.collect())
    })?
}

/// One hash's [`Memory`]. A `Line` is Salsa20's 64 bytes, in any order that keeps the first word first.
struct Lines<'a, Line> {
    block: &'a mut [Line],
    spare: &'a mut [Line],
    table: &'a mut [Line],
}

/// scryptROMix of `L` hashes at once. It is inlined so that it is compiled with its caller's instructions.
#[inline(always)]
fn romix<Line: Pod, const L: usize>(
    memories: [&mut Memory; L],
    xor: impl Fn(Line, Line) -> Line,
    salsa: impl Fn([Line; L]) -> [Line; L],
    prefetch: impl Fn(&[Line]),
) {
    let mut all = memories.map(|Memory { block, spare, table }| Lines::<Line> {
        block: cast_slice_mut(block),
        spare: cast_slice_mut(spare),
        table: cast_slice_mut(table),
    });
    let (lines, n) = (all[0].block.len(), all[0].table.len() / all[0].block.len());

    for Lines { block, table, .. } in &mut all {
        table[..lines].copy_from_slice(block);
    }
    for index in 0..n {
        let steps = all.each_mut().map(|Lines { block, table, .. }| {
            let (entry, later) = table[index * lines..].split_at_mut(lines);
            (&*entry, later.get_mut(..lines).unwrap_or(block))
        });
        block_mix(steps, |entry, line| entry[line], &xor, &salsa);
    }

    // N is even, so the last of these writes to the caller's block.
    for _ in 0..n {
        let steps = all.each_mut().map(|Lines { block, spare, table }| {
            // Like the crate, this reads 32 bits: enough for any table under 1 TiB.
            let random = u32::from_le(cast_slice(&block[lines - 1..])[0]);
            let entry = &table[(random as usize & (n - 1)) * lines..][..lines];
            prefetch(entry);
            std::mem::swap(block, spare);
            ((&**spare, entry), &mut **block)
        });
        block_mix(steps, |(old, entry), line| xor(old[line], entry[line]), &xor, &salsa);
    }
}

/// scryptBlockMix for each hash, from its source, whose lines `read` gives, into its output.
#[inline(always)]
fn block_mix<Source: Copy, Line: Pod, const L: usize>(
    steps: [(Source, &mut [Line]); L],
    read: impl Fn(Source, usize) -> Line,
    xor: &impl Fn(Line, Line) -> Line,
    salsa: &impl Fn([Line; L]) -> [Line; L],
) {
    let lines = steps[0].1.len();
    let mut states: [Line; L] = from_fn(|slot| read(steps[slot].0, lines - 1));
    for line in 0..lines {
        for slot in 0..L {
            states[slot] = xor(states[slot], read(steps[slot].0, line));
        }
        states = salsa(states);
        for slot in 0..L {
            // Even lines go to the first half, and odd ones to the second.
            steps[slot].1[line % 2 * (lines / 2) + line / 2] = states[slot];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;
    use crate::password::algorithms::Algorithm;

    const INPUT: Input = Input { password: b"password", salt: b"salt", secret: &[], length: 32 };

    #[test]
    fn one_table_is_left_wiped_in_the_workspace() {
        let workspace = &mut Workspace::default();
        Scrypt { log_n: 6, r: 3, p: 4 }.derive(&INPUT, workspace).unwrap();
        assert_eq!(workspace.bytes(), 64 * 3 * 128);
        assert!(workspace.lend(64 * 3 * 128, |table| table.iter().all(|&byte| byte == 0)).unwrap());
    }

    #[test]
    fn large_buffers_do_not_come_on_top_of_kept_memory() {
        let workspace = &mut Workspace::default();
        workspace.lend(4 * MIB, |_| ()).unwrap();
        Scrypt { log_n: 1, r: 8, p: 1024 }.derive(&INPUT, workspace).unwrap();
        assert_eq!(workspace.bytes(), 2 * 8 * 128);
    }

    #[test]
    fn a_table_that_cannot_be_allocated_is_an_error() {
        let huge = Scrypt { log_n: 52, r: 8, p: 2 }.derive(&INPUT, &mut Workspace::default());
        assert_eq!(huge.unwrap_err().kind(), ErrorKind::System);
    }
}
