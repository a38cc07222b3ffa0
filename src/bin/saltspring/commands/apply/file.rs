//! Reads a changes file: once to check it, and once to apply it.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::tables::changes::{Change, MAX_LINE};
use crate::tables::databases::Edit;
use crate::tables::rows::{Place, Shard};
use crate::terminal::Result;
use crate::terminal::output::about;

pub struct ChangesFile<'a> {
    path: &'a Path,
    file: File,
    undo: bool,
    shard: Option<Shard>,
}

pub struct Entry {
    pub place: Place,
    pub edit: Edit,
    pub assumed: Option<String>,
}

impl<'a> ChangesFile<'a> {
    pub fn open(path: &'a Path, undo: bool, shard: Option<Shard>) -> Result<Self> {
        if path.as_os_str() == "-" || path.exists() && !path.is_file() {
            return Err("the changes are checked before they are written, so give a file".into());
        }
        Ok(Self { path, file: File::open(path).map_err(about(path))?, undo, shard })
    }

    /// The shard's entries, from the start.
    pub fn entries(&mut self) -> Result<impl Iterator<Item = Result<Entry>>> {
        let Self { path, undo, shard, .. } = *self;
        self.file.rewind().map_err(about(path))?;
        // A byte-order mark, as a Windows shell writes one, overrides UTF-8.
        let text =
            DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(&self.file);
        let (mut reader, mut text, mut line) = (BufReader::new(text), Vec::new(), 0);
        let mut next = move || -> Result<Option<Entry>> {
            loop {
                text.clear();
                line += 1;
                if reader.by_ref().take(MAX_LINE).read_until(b'\n', &mut text)? == 0 {
                    return Ok(None);
                }
                if text.trim_ascii().is_empty() {
                    continue;
                }
                // The parser's own message could quote a hash.
                let entry = Entry::parse(&text, line, undo).ok_or_else(|| {
                    format!(
                        "line {line} is not a change as `migrate` and `reencrypt` write it: one \
                         JSON object in UTF-8, with the strings id, old and new, and no unknown field"
                    )
                })?;
                if shard.is_none_or(|shard| shard.holds(&entry.edit.id)) {
                    return Ok(Some(entry));
                }
            }
        };
        Ok(std::iter::from_fn(move || next().map_err(|e| about(path)(e).into()).transpose()))
    }
}

impl Entry {
    fn parse(json: &[u8], line: u64, undo: bool) -> Option<Self> {
        let Change { id, old, new, assumed, binary } = serde_json::from_slice(json).ok()?;
        let bytes = |text: String| match binary {
            true => const_hex::decode(text).ok(),
            false => Some(text.into_bytes()),
        };
        let (from, to) = if undo { (new, old) } else { (old, new) };
        let edit = Edit { id, from: bytes(from)?, to: bytes(to)?, is_binary: binary };
        Some(Self { place: Place { line, row: 1 }, edit, assumed })
    }
}
