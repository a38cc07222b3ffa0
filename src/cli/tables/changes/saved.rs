//! The changes that interrupted runs have made, by id. Their table may have moved on since, or come in
//! another order.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufReader, Seek, SeekFrom};

use super::change::{Change, read_line};
use super::partial::DOUBT;
use crate::cli::tables::rows::Id;

/// An entry of the index has a fingerprint of the id above these bits, which hold the line's offset.
const OFFSET_BITS: u32 = 40;

pub struct Saved {
    reader: BufReader<File>,
    /// Where the reader is.
    position: u64,
    key: RandomState,
    /// Sorted.
    index: Vec<u64>,
    /// Others may have written the lines before this offset.
    doubted: u64,
    /// The id of the last change, until it is asked for.
    last: Option<Id>,
    found: usize,
    /// The end of the last whole line. A kill can leave a torn one after it.
    pub length: u64,
}

pub struct Earlier {
    pub change: Change,
    /// Whether only this user's runs can have written it.
    pub is_trusted: bool,
}

impl Saved {
    pub fn read(file: File) -> io::Result<Self> {
        let (reader, key) = (BufReader::new(file), RandomState::new());
        let mut saved = Self {
            reader,
            position: 0,
            key,
            index: Vec::new(),
            doubted: 0,
            last: None,
            found: 0,
            length: 0,
        };
        let mut line = Vec::new();
        loop {
            saved.position += read_line(&mut saved.reader, &mut line)? as u64;
            if !line.ends_with(b"\n") && saved.position == saved.reader.get_ref().metadata()?.len()
                || line.is_empty()
            {
                saved.index.sort_unstable();
                return Ok(saved);
            }
            if line == DOUBT.as_bytes() {
                saved.doubted = saved.position;
            } else if let Ok(Change { id, .. }) = serde_json::from_slice(&line) {
                saved.index.push(saved.fingerprint(&id) << OFFSET_BITS | saved.length);
                saved.last = Some(id);
            }
            saved.length = saved.position;
        }
    }

    pub fn count(&self) -> usize {
        self.index.len()
    }

    /// Whether the rows so far reach as far as the interrupted run's did.
    pub fn is_reached(&self) -> bool {
        self.last.is_none()
    }

    /// At least so many rows have a saved change, and were not asked for.
    pub fn unused(&self) -> usize {
        let rows = self.index.chunk_by(|one, other| one >> OFFSET_BITS == other >> OFFSET_BITS);
        rows.count().saturating_sub(self.found)
    }

    /// The newest change to that row.
    pub fn find(&mut self, id: &Id) -> io::Result<Option<Earlier>> {
        self.last.take_if(|last| last == id);
        let fingerprint = self.fingerprint(id);
        let end = self.index.partition_point(|entry| entry >> OFFSET_BITS <= fingerprint);
        let alike =
            self.index[..end].iter().rev().take_while(|&entry| entry >> OFFSET_BITS == fingerprint);
        let mut line = Vec::new();
        for offset in alike.map(|entry| entry % (1 << OFFSET_BITS)) {
            if offset != self.position {
                self.reader.seek(SeekFrom::Start(offset))?;
            }
            self.position = offset + read_line(&mut self.reader, &mut line)? as u64;
            let change: Change = serde_json::from_slice(&line)
                .map_err(|_| io::Error::other("its .partial file has changed"))?;
            if change.id == *id {
                self.found += 1;
                return Ok(Some(Earlier { change, is_trusted: offset >= self.doubted }));
            }
        }
        Ok(None)
    }

    fn fingerprint(&self, id: &Id) -> u64 {
        self.key.hash_one(id.parts()) >> OFFSET_BITS
    }
}
