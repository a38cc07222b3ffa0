//! A column's blind index: each row's digest, the change that stores it, and the rows that share one.

use std::io;
use std::path::Path;

use anyhow::{Result, anyhow, bail};

use crate::encrypt::BlindIndex;
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::census::Finding;
use super::stored::Stored;
use crate::cli::ciphers::encoding::Encoding;
use crate::cli::tables::changes::Change;
use crate::cli::tables::rows::record::Cell;
use crate::cli::tables::rows::{FieldPath, Repeats, Row, Table, cells};
use crate::cli::tables::spool::Spool;

pub struct Index {
    /// The column that holds the digests.
    pub column: String,
    pub key: BlindIndex,
    pub trim: bool,
    pub lowercase: bool,
    /// Whether an index that is there already may be changed.
    pub replaces: bool,
}

/// What a change calls the value's cell and the index's.
pub struct Labels {
    pub value: String,
    pub index: String,
}

/// Finds the rows that a `UNIQUE` index column would refuse.
pub struct RepeatedIndexes {
    digests: Repeats,
    /// The line and the id of each of a live table's rows, as a line finds nothing in such a table.
    ids: Spool<(u64, String)>,
}

impl Index {
    /// The change that gives a row its index, or `None` if the row has that one.
    pub(super) fn change(
        &self,
        stored: &Stored,
        plaintext: &[u8],
        labels: &Labels,
        finding: &mut Finding,
    ) -> Result<Option<Change>> {
        let old = held_by(stored.row);
        if old.and_then(cells::marked_hex).is_some() {
            bail!("its index is raw bytes, or an export of them: the column must hold text");
        }
        let new = finding.digest.insert(self.digest(plaintext)?).clone();
        let held = old.unwrap_or_default().trim_end();
        if !held.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+/=-_".contains(&byte)) {
            bail!("what it has in place of an index is no digest: check --index-column");
        }
        finding.is_index_right =
            (!held.is_empty()).then(|| held.as_bytes().ct_eq(new.as_bytes()).into());
        match finding.is_index_right {
            Some(true) => return Ok(None),
            Some(false) if !self.replaces => bail!("it has another index"),
            Some(false) | None => {}
        }

        let mut change = Change {
            null: old.is_none(),
            number: false,
            needs_cells: true,
            ..Change::of(stored.row, old.unwrap_or_default(), new)
        };
        // The value goes in as `apply` will find it, so that no index is written for one that has changed.
        let value = match stored.encoding {
            Encoding::Raw => {
                cells::id(&Cell::Bytes(stored.decode()?)).map_err(|reason| anyhow!(reason))?
            }
            _ => stored.value.to_owned(),
        };
        change.cells.remove(&labels.index);
        change.cells.insert(labels.value.clone(), value);
        Ok(Some(change))
    }

    fn digest(&self, plaintext: &[u8]) -> Result<String> {
        if !self.trim && !self.lowercase {
            return Ok(self.key.digest(plaintext));
        }
        let text = str::from_utf8(plaintext)
            .map_err(|_| anyhow!("it is not text, as --trim and --lowercase need"))?;
        let text = if self.trim { text.trim() } else { text };
        Ok(match self.lowercase {
            true => self.key.digest(Zeroizing::new(text.to_lowercase()).as_bytes()),
            false => self.key.digest(text),
        })
    }
}

impl RepeatedIndexes {
    pub fn new(output: &Path) -> io::Result<Self> {
        Ok(Self { digests: Repeats::default(), ids: Spool::beside(output)? })
    }

    pub fn add(&mut self, row: &Row, digest: &str) -> io::Result<()> {
        self.digests.add(digest, row.position())?;
        row.live_id().map_or(Ok(()), |id| self.ids.push(&(row.line, id)))
    }

    /// A line of text that gives the rows, if there are any.
    pub fn finish(mut self) -> io::Result<Option<String>> {
        let mut rows = self.digests.finish()?;
        self.ids.flush()?;
        rows.find_ids(self.ids.read()?)?;
        Ok(rows.describe("an earlier row has the same index, which a UNIQUE column would refuse"))
    }
}

/// The index's column, which was asked for first. Writing it must change nothing that a change is made from.
pub fn column_of(table: &Table) -> Result<FieldPath> {
    let (column, in_contexts) = (&table.columns.asked[0], &table.columns.asked[1..]);
    let mut others = table.columns.id.iter().chain(in_contexts);
    if !column.path.is_empty() || others.any(|other| column.holds(other)) {
        bail!("--index-column must be a whole column, and no part of the id or the context");
    }
    Ok(column.clone())
}

/// Fails if a row without a value has an index.
pub fn check_absent(row: &Row) -> Result<()> {
    match held_by(row).unwrap_or_default().trim() {
        "" => Ok(()),
        _ => bail!("it has an index, but no value to make one from"),
    }
}

/// The row's index, or `None` for null.
fn held_by(row: &Row) -> Option<&str> {
    row.others[0].as_deref()
}
