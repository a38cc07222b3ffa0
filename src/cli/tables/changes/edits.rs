//! A change in the form that a database takes, and the reader that gives those of a file.

use std::fs::File;
use std::io::{BufReader, Seek};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};

use crate::codec;
use crate::encrypt::Keyring;

use super::{Change, KeyFile, MAX_LINE, read_line};
use crate::cli::tables::rows::{Cells, Destination, Id, Position, Shard};
use crate::cli::terminal::output::named;

// The parser's own message is not shown, as it could quote a hash.
const MALFORMED: &str = "is not a change as `migrate` and `reencrypt` write it: one JSON object in \
                         UTF-8, with the strings id, old and new, and no unknown field";

pub struct Reader<'a> {
    path: &'a Path,
    file: File,
    undo: bool,
    shard: Option<Shard>,
    /// It opens the changes that are encrypted.
    keyring: Option<Keyring>,
}

pub struct Entry {
    pub position: Position,
    /// `None` if the line is too long to read.
    pub edit: Option<Edit>,
}

/// A change, in the direction that it is applied.
pub struct Edit {
    pub destination: Destination,
    pub id: Id,
    pub from: Vec<u8>,
    pub to: Vec<u8>,
    pub cells: Cells,
    pub needs_cells: bool,
    /// Whether `from` and `to` are raw bytes, of which none can be told from padding.
    pub is_binary: bool,
    /// Whether the one of them that is empty stands for null.
    pub empty_is_null: bool,
    pub to_is_number: bool,
    /// What `to` is bound to, if it is a keyring's.
    pub context: Option<String>,
    pub keys: Option<KeyFile>,
    /// The format or scheme whose settings were assumed in making `to`.
    pub assumed: Option<String>,
    /// Whether `from` is plain text that `to` hides.
    pub hides_plain_text: bool,
}

impl<'a> Reader<'a> {
    pub fn open(
        path: &'a Path,
        undo: bool,
        shard: Option<Shard>,
        keyring: Option<Keyring>,
    ) -> Result<Self> {
        if path.as_os_str() == "-" || path.exists() && !path.is_file() {
            bail!("the changes are checked before they are written, so give a file");
        }
        Ok(Self {
            path,
            file: File::open(path).with_context(|| named(path))?,
            undo,
            shard,
            keyring,
        })
    }

    /// The shard's entries, from the start.
    pub fn entries(&mut self) -> Result<impl Iterator<Item = Result<Entry>>> {
        let Self { path, undo, shard, .. } = *self;
        self.file.rewind().with_context(|| named(path))?;
        let keyring = self.keyring.as_ref();
        // A byte-order mark, as a Windows shell writes one, overrides UTF-8.
        let text = codec::utf8_reader(&[], &self.file).with_context(|| named(path))?;
        let (mut reader, mut text, mut position) =
            (BufReader::new(text), Vec::new(), Position { line: 0, row: 1 });
        let mut next = move || -> Result<Option<Entry>> {
            loop {
                position.line += 1;
                match read_line(&mut reader, &mut text)? {
                    0 => return Ok(None),
                    length if length > MAX_LINE => {
                        return Ok(Some(Entry { position, edit: None }));
                    }
                    _ if text.trim_ascii().is_empty() => continue,
                    _ => {}
                }
                let change = serde_json::from_slice(&text).map_err(|_| anyhow!(MALFORMED));
                let edit = change.and_then(|change| Edit::of(change, undo, keyring));
                let edit = edit.map_err(|problem| anyhow!("line {position} {problem:#}"))?;
                if shard.is_none_or(|shard| shard.holds(&edit.id.text())) {
                    return Ok(Some(Entry { position, edit: Some(edit) }));
                }
            }
        };
        Ok(std::iter::from_fn(move || next().with_context(|| named(path)).transpose()))
    }
}

impl Edit {
    /// `keyring` opens a change that is encrypted. An error reads on from the name of the change's line.
    pub fn of(mut change: Change, undo: bool, keyring: Option<&Keyring>) -> Result<Self> {
        let hides_plain_text = change.encrypted && !change.needs_cells && !undo;
        if change.encrypted {
            let keyring = keyring.context("was made from plain text: give the --keyring that made it, or the --settings that name it")?;
            change = change.decrypt(keyring).context("does not open with --keyring")?;
        }
        let Change { table, column, id_columns, old, new, binary, .. } = change;
        let bytes = |text: String| match binary {
            true => codec::from_hex(&text).map(|bytes| bytes.into_vec()).context(MALFORMED),
            false => Ok(text.into_bytes()),
        };
        let (from, to) = if undo { (new, old) } else { (old, new) };
        Ok(Self {
            destination: Destination { table, column, id_columns },
            id: change.id,
            from: bytes(from)?,
            to: bytes(to)?,
            cells: change.cells,
            needs_cells: change.needs_cells,
            is_binary: binary,
            empty_is_null: change.null,
            to_is_number: undo && change.number,
            context: if undo { change.old_context } else { change.context },
            keys: change.keys,
            // Going back to the old value rests on no assumption.
            assumed: change.assumed.filter(|_| !undo),
            hides_plain_text,
        })
    }
}
