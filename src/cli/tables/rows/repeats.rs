//! Finds repeated ids in flat memory, by sorting their fingerprints through a temporary file.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};

use super::causes::{Lines, Position};

/// The entries that are in memory at a time: 8 MiB of them.
const BATCH: usize = 1 << 18;

/// An entry has two words of fingerprint and two of place, so that an id's first row sorts before its repeats.
type Entry = [u64; 4];
const ENTRY_BYTES: usize = size_of::<Entry>();

#[derive(Default)]
pub struct Repeats {
    /// The key is random and never written, so that the file tells nothing about the ids.
    key: RandomState,
    batch: Vec<Entry>,
    /// The file holds sorted batches, end to end. It has no name, so it goes when the process does.
    file: Option<File>,
    batches: usize,
}

/// What is left to merge of one batch in the file.
struct Run {
    next: usize,
    end: usize,
    /// The entries that have been read ahead, last first.
    ahead: Vec<Entry>,
}

impl Repeats {
    pub fn add(&mut self, id: &str, position: Position) -> io::Result<()> {
        let half = |which: u8| self.key.hash_one((which, id));
        self.batch.push([half(0), half(1), position.line, position.row]);
        if self.batch.len() == BATCH { self.spill().map_err(explain) } else { Ok(()) }
    }

    /// The rows whose id an earlier row has.
    pub fn finish(self) -> io::Result<Lines> {
        let (mut repeated, mut previous) = (Lines::default(), None);
        let compare = |[high, low, line, row]: Entry| {
            if previous.replace((high, low)) == Some((high, low)) {
                repeated.add(Position { line, row });
            }
        };
        self.in_order(compare).map_err(explain)?;
        Ok(repeated)
    }

    fn spill(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        let mut writer = BufWriter::with_capacity(64 << 10, file);
        self.batch.sort_unstable();
        for entry in self.batch.drain(..) {
            writer.write_all(entry.map(u64::to_le_bytes).as_flattened())?;
        }
        self.batches += 1;
        writer.flush()
    }

    fn in_order(mut self, mut visit: impl FnMut(Entry)) -> io::Result<()> {
        self.batch.sort_unstable();
        let mut runs: Vec<_> = (0..self.batches)
            .map(|index| Run { next: index * BATCH, end: (index + 1) * BATCH, ahead: Vec::new() })
            .collect();
        self.batch.reverse();
        runs.push(Run { next: 0, end: 0, ahead: self.batch });

        // The runs share a fixed amount of memory.
        let step = (BATCH / 8 / runs.len()).max(16);
        let file = self.file.as_ref();
        let mut smallest = BinaryHeap::new();
        for (index, run) in runs.iter_mut().enumerate() {
            smallest.extend(run.pop(file, step)?.map(|entry| Reverse((entry, index))));
        }
        while let Some(Reverse((entry, index))) = smallest.pop() {
            visit(entry);
            smallest.extend(runs[index].pop(file, step)?.map(|entry| Reverse((entry, index))));
        }
        Ok(())
    }
}

impl Run {
    fn pop(&mut self, file: Option<&File>, step: usize) -> io::Result<Option<Entry>> {
        let count = step.min(self.end - self.next);
        if let Some(mut file) = file.filter(|_| self.ahead.is_empty() && count > 0) {
            let mut entries = vec![[[0; 8]; 4]; count];
            file.seek(SeekFrom::Start(self.next as u64 * ENTRY_BYTES as u64))?;
            file.read_exact(entries.as_flattened_mut().as_flattened_mut())?;
            self.ahead.extend(entries.iter().rev().map(|entry| entry.map(u64::from_le_bytes)));
            self.next += count;
        }
        Ok(self.ahead.pop())
    }
}

fn explain(cause: io::Error) -> io::Error {
    io::Error::other(format!(
        "cannot look for repeated ids in a temporary file ({cause}): set TMPDIR to a folder with \
         room for {ENTRY_BYTES} bytes a row"
    ))
}
