//! The working memory of Argon2 and scrypt. This crate allocates it, so that it can be reused and
//! wiped, and so that a failure to get it is an error.

use argon2::Block;

use crate::{Error, Result};

/// The bytes of a cache line. Lent memory starts on one, as vector loads and the `argon2` crate need.
pub(crate) const LINE: usize = 64;

/// Memory that is all zero whenever it is not lent out.
#[derive(Default)]
pub(crate) struct Workspace {
    /// The buffer is empty, or one line longer than the most that was lent, so that it can be aligned.
    buffer: Box<[u8]>,
    /// The most bytes that hashes may take together, to run side by side. With 0, each runs alone.
    pub(crate) batch_bytes: u64,
}

impl Workspace {
    pub(crate) fn with_batch_bytes(batch_bytes: u64) -> Self {
        Self { buffer: Box::default(), batch_bytes }
    }

    /// Lends `length` bytes to `work`, and wipes them afterwards, even if it panics.
    pub(crate) fn lend<T>(&mut self, length: u64, work: impl FnOnce(&mut [u8]) -> T) -> Result<T> {
        self.reserve(length)?;
        let start = self.buffer.as_ptr().addr().wrapping_neg() % LINE;
        let lent = WipeOnDrop(&mut self.buffer[start..][..length as usize]);
        Ok(work(lent.0))
    }

    /// Makes room for `length` bytes, without touching them.
    pub(crate) fn reserve(&mut self, length: u64) -> Result<()> {
        if self.buffer.is_empty() || self.bytes() < length {
            self.release();
            self.buffer = allocate(length).ok_or_else(|| Error::out_of_memory(length))?;
        }
        Ok(())
    }

    /// The memory held between hashes.
    pub(crate) fn bytes(&self) -> u64 {
        self.buffer.len().saturating_sub(LINE) as u64
    }

    /// Gives the memory back to the system, which an allocator alone may not do.
    pub(crate) fn release(&mut self) {
        advise(&mut std::mem::take(&mut self.buffer), Advice::Discard);
    }
}

impl Drop for Workspace {
    fn drop(&mut self) {
        self.release();
    }
}

/// Lent memory as the `argon2` crate's blocks.
#[allow(unsafe_code)]
pub(crate) fn argon2_blocks(memory: &mut [u8]) -> &mut [Block] {
    const { assert!(size_of::<Block>() == Block::SIZE && align_of::<Block>() <= LINE) };
    // SAFETY: a block is 128 words that its `as_mut` lets anyone set, and its size leaves no room
    // for anything else. So any bytes are a block, and any block is bytes.
    unsafe { memory.align_to_mut().1 }
}

/// Allocates memory that is zero already, as fresh pages then need no pass to clear them.
fn allocate(length: u64) -> Option<Box<[u8]>> {
    let padded = usize::try_from(length).ok()?.checked_add(LINE)?;
    let mut buffer = bytemuck::try_zeroed_slice_box(padded).ok()?;
    advise(&mut buffer, Advice::HugePages);
    Some(buffer)
}

struct WipeOnDrop<'a>(&'a mut [u8]);

impl Drop for WipeOnDrop<'_> {
    fn drop(&mut self) {
        // This is `memset` even in an unoptimised build; the barrier keeps it in an optimised one.
        bytemuck::fill_zeroes(self.0);
        zeroize::optimization_barrier(self.0);
    }
}

enum Advice {
    HugePages,
    Discard,
}

/// Advises Linux about the whole huge pages inside `buffer`, which is all zero.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn advise(buffer: &mut [u8], advice: Advice) {
    const HUGE_PAGE: usize = 2 << 20;
    let skip = buffer.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
    let length = buffer.len().saturating_sub(skip) / HUGE_PAGE * HUGE_PAGE;
    if length == 0 {
        return;
    }
    let pages = &mut buffer[skip..][..length];
    let advice = match advice {
        Advice::HugePages => libc::MADV_HUGEPAGE,
        Advice::Discard => libc::MADV_DONTNEED,
    };
    // SAFETY: the range is page-aligned, and is bytes that we borrow exclusively, so
    // `MADV_DONTNEED` may change them. Neither advice unmaps it, and a refusal only costs speed.
    unsafe { libc::madvise(pages.as_mut_ptr().cast(), length, advice) };
}

#[cfg(not(target_os = "linux"))]
fn advise(_: &mut [u8], _: Advice) {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;

    #[test]
    fn memory_is_aligned_wiped_and_reused() {
        let mut workspace = Workspace::default();
        let dirty = |memory: &mut [u8]| {
            assert!(memory.iter().all(|&byte| byte == 0));
            assert_eq!(argon2_blocks(memory).len(), 5000);
            memory.fill(7);
            memory.as_ptr()
        };
        let first = workspace.lend(5000 << 10, dirty).unwrap();
        assert_eq!(first.addr() % LINE, 0);
        assert_eq!(workspace.lend(5000 << 10, dirty).unwrap(), first);
        assert_eq!(workspace.lend(256, |memory| memory.len()).unwrap(), 256);
        assert_eq!(workspace.bytes(), 5000 << 10);
        workspace.release();
        assert_eq!(workspace.bytes(), 0);
    }

    #[test]
    fn failure_to_allocate_is_an_error() {
        for length in [1 << 62, u64::MAX] {
            let error = Workspace::default().lend(length, |_| ()).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::System);
        }
    }
}
