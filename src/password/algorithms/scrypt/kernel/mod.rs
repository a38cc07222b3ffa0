//! scrypt (RFC 7914) in a workspace's memory, one of its p blocks after another.
//!
//! This file has all but Salsa20/8, which is in `x86` and `portable`.

mod portable;
#[cfg(all(feature = "kernels", target_arch = "x86_64"))]
mod x86;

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

pub(super) fn candidates() -> Vec<Kernel<Scrypt>> {
    #[cfg(all(feature = "kernels", target_arch = "x86_64"))]
    return x86::detect().chain([portable::KERNEL]).collect();
    #[cfg(not(all(feature = "kernels", target_arch = "x86_64")))]
    vec![portable::KERNEL]
}

fn derive(
    settings: &Scrypt,
    inputs: &[Input],
    workspace: &mut Workspace,
    romix: fn(Memory),
) -> Result<Vec<Secret>> {
    let params = settings.params()?;
    inputs.iter().map(|input| hash(&params, input, workspace, romix)).collect()
}

fn hash(
    params: &scrypt::Params,
    input: &Input,
    workspace: &mut Workspace,
    romix: fn(Memory),
) -> Result<Secret> {
    // `Params` has checked that the table's size and the blocks' fit in a `usize`.
    let block_length = 128 * u64::from(params.r());
    // An empty digest would equal any other.
    if input.length == 0 {
        return Err(refused("scrypt"));
    }
    let buffers_length = block_length * (u64::from(params.p()) + 1);
    // Buffers this large are part of the job's cost, so a larger table must not be kept as well.
    if buffers_length >= MIB {
        workspace.release();
    }
    Workspace::default().lend(buffers_length, |buffers| {
        let (spare, blocks) = buffers.split_at_mut(block_length as usize);
        pbkdf2_hmac::<Sha256>(input.password, input.salt, 1, blocks);
        workspace.lend(block_length * params.n(), |table| {
            for block in blocks.chunks_exact_mut(spare.len()) {
                romix(Memory { block, spare, table });
            }
        })?;
        let mut out = Secret::zeroed(input.length);
        pbkdf2_hmac::<Sha256>(input.password, blocks, 1, &mut out);
        Ok(out)
    })?
}

/// scryptROMix. A `Line` is Salsa20's 64 bytes, in any order that keeps the first word first.
///
/// It is inlined so that it is compiled with its caller's instructions.
#[inline(always)]
fn romix<Line: Pod>(
    memory: Memory,
    xor: impl Fn(Line, Line) -> Line,
    salsa: impl Fn(Line) -> Line,
    prefetch: impl Fn(&[Line]),
) {
    let mut block: &mut [Line] = cast_slice_mut(memory.block);
    let mut spare: &mut [Line] = cast_slice_mut(memory.spare);
    let table: &mut [Line] = cast_slice_mut(memory.table);
    let (lines, n) = (block.len(), table.len() / block.len());

    table[..lines].copy_from_slice(block);
    for index in 0..n {
        let (entry, later) = table[index * lines..].split_at_mut(lines);
        let out = later.get_mut(..lines).unwrap_or(block);
        block_mix(|line| entry[line], out, &xor, &salsa);
    }

    // N is even, so the last of these writes to the caller's block.
    for _ in 0..n {
        // Like the crate, this reads 32 bits: enough for any table under 1 TiB.
        let random = u32::from_le(cast_slice(&block[lines - 1..])[0]);
        let entry = &table[(random as usize & (n - 1)) * lines..][..lines];
        prefetch(entry);
        block_mix(|line| xor(block[line], entry[line]), spare, &xor, &salsa);
        std::mem::swap(&mut block, &mut spare);
    }
}

/// scryptBlockMix, of the block whose lines `input` gives.
#[inline(always)]
fn block_mix<Line: Pod>(
    input: impl Fn(usize) -> Line,
    out: &mut [Line],
    xor: &impl Fn(Line, Line) -> Line,
    salsa: &impl Fn(Line) -> Line,
) {
    let lines = out.len();
    let mut state = input(lines - 1);
    for line in 0..lines {
        state = salsa(xor(state, input(line)));
        // Even lines go to the first half, and odd ones to the second.
        out[line % 2 * (lines / 2) + line / 2] = state;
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
