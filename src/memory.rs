//! Argon2's working memory: ours to reuse, to wipe and to fail gracefully on.
//!
//! This is the crate's only `unsafe` code, and it is Linux-only advice to the kernel. Other systems
//! use the same buffer without the advice.

use argon2::Block;

use crate::{Error, Result};

/// Blocks that are all zero whenever they are not lent out.
#[derive(Default)]
pub(crate) struct Workspace {
    blocks: Vec<Block>,
}

impl Workspace {
    /// Lends `count` blocks to `work`, and wipes them afterwards, even if it panics.
    pub(crate) fn lend<T>(
        &mut self,
        count: usize,
        work: impl FnOnce(&mut [Block]) -> T,
    ) -> Result<T> {
        if self.blocks.len() < count {
            self.release();
            self.blocks
                .try_reserve_exact(count)
                .map_err(|_| Error::out_of_memory(count as u64 * Block::SIZE as u64))?;
            advise(&mut self.blocks, Advice::HugePages);
            self.blocks.resize(count, Block::new());
        }
        let lent = WipeOnDrop(&mut self.blocks[..count]);
        Ok(work(lent.0))
    }

    /// The memory held between hashes.
    pub(crate) fn bytes(&self) -> u64 {
        size_of_val(self.blocks.as_slice()) as u64
    }

    /// Gives the memory back to the system, which an allocator alone may not do.
    pub(crate) fn release(&mut self) {
        let mut blocks = std::mem::take(&mut self.blocks);
        blocks.clear();
        advise(&mut blocks, Advice::Discard);
    }
}

impl Drop for Workspace {
    fn drop(&mut self) {
        self.release();
    }
}

struct WipeOnDrop<'a>(&'a mut [Block]);

impl Drop for WipeOnDrop<'_> {
    fn drop(&mut self) {
        // A plain fill runs at memory speed; the barrier keeps it from being optimised away.
        self.0.fill(Block::new());
        zeroize::optimization_barrier(self.0);
    }
}

enum Advice {
    HugePages,
    Discard,
}

/// Advises the kernel about the whole huge pages inside the unused capacity of `blocks`.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn advise(blocks: &mut Vec<Block>, advice: Advice) {
    const HUGE_PAGE: usize = 2 << 20;
    let spare = blocks.spare_capacity_mut();
    let size = size_of_val(spare);
    let base = spare.as_mut_ptr().cast::<u8>();
    let skip = base.align_offset(HUGE_PAGE);
    let len = size.saturating_sub(skip) / HUGE_PAGE * HUGE_PAGE;
    if len == 0 {
        return;
    }
    let advice = match advice {
        Advice::HugePages => libc::MADV_HUGEPAGE,
        Advice::Discard => libc::MADV_DONTNEED,
    };
    // SAFETY: `skip + len <= size`, so the range is page-aligned and lies inside capacity that we
    // borrow exclusively. It holds no value, so it does not matter that `MADV_DONTNEED` changes its
    // contents. Neither advice unmaps it, and a refusal only costs speed.
    unsafe { libc::madvise(base.add(skip).cast(), len, advice) };
}

#[cfg(not(target_os = "linux"))]
fn advise(_: &mut Vec<Block>, _: Advice) {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;

    #[test]
    fn blocks_are_wiped_and_reused() {
        let mut workspace = Workspace::default();
        let dirty = |blocks: &mut [Block]| {
            assert!(blocks.iter().all(|block| block.as_ref().iter().all(|&word| word == 0)));
            blocks.iter_mut().for_each(|block| block.as_mut().fill(7));
            blocks.as_ptr()
        };
        let first = workspace.lend(5000, dirty).unwrap();
        assert_eq!(workspace.lend(5000, dirty).unwrap(), first);
        assert_eq!(workspace.lend(8, |blocks| blocks.len()).unwrap(), 8);
        assert_eq!(workspace.bytes(), 5000 * 1024);
        workspace.release();
        assert_eq!(workspace.bytes(), 0);
    }

    #[test]
    fn failure_to_allocate_is_an_error() {
        let error = Workspace::default().lend(usize::MAX / 2049, |_| ()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::System);
    }
}
