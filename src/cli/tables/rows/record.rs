//! The records that a file's reader or a database hands over, before any column is chosen.

use std::io;

/// A source of column names and records. All else is the work of [`Table`](super::Table).
pub trait Records {
    /// Gives each column's name, which is empty if it has none. Reading on may add names, but never
    /// moves one.
    fn names(&self) -> &[String];

    fn next_record(&mut self) -> io::Result<Option<Record>>;

    /// Which table the records are from, if the source can hold several.
    fn table(&self) -> Option<&str> {
        None
    }

    /// Whether this is htpasswd or shadow: the user, then the hash, with no header.
    fn is_password_file(&self) -> bool {
        false
    }

    /// Whether the cells are what a database holds, not what an export prints for that.
    fn is_database(&self) -> bool {
        false
    }

    /// The columns that are known to identify the records, if any are.
    fn key(&self) -> &[usize] {
        &[]
    }

    /// Whether an index sees to it that no two records have the same [`key`](Self::key).
    fn is_key_unique(&self) -> bool {
        false
    }

    /// How much the value's column holds, if that is known to be bounded.
    fn width(&self) -> Option<&Width> {
        None
    }

    /// The width to which the database prints a column with zeros, if its cells come without them.
    fn zero_filled(&self, _column: usize) -> Option<u8> {
        None
    }

    fn traces(&self) -> Option<&Traces> {
        None
    }

    /// Why `apply` could not write there, if that is known already.
    fn check_writable(&self, _column: usize, _path: &[String]) -> anyhow::Result<()> {
        Ok(())
    }

    /// What [`Record::line`] stands for, in a source without lines.
    fn meaning_of_lines(&self) -> Option<String> {
        None
    }

    /// What had to be assumed of the records read so far.
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }
}

/// How much a database's column holds.
#[derive(Clone)]
pub struct Width {
    /// The most ASCII characters that fit.
    pub most: usize,
    /// The statement that widens the column enough for any hash.
    pub widening: String,
}

/// Where else a table's values go, and where they stay once they are replaced.
#[derive(Default)]
pub struct Traces {
    /// What an update does beside the update.
    pub side_effects: Vec<String>,
    /// Whether the table keeps each earlier version of a row.
    pub has_history: bool,
    /// The statements that clear replaced values out of the database's live files.
    pub scrub: Vec<String>,
}

impl Traces {
    pub fn scrubbing(&self) -> String {
        format!(
            "Replaced plain text stays in the database's files until you run this, which locks and rewrites the \
             table. Logs, backups and replicas keep their copies.\n  {}",
            self.scrub.join("\n  ")
        )
    }
}

pub struct Record {
    /// The line on which the record starts. A source without lines counts its records from 1.
    pub line: u64,
    /// The cells, in the order of the columns' names. Any that are missing at the end are null.
    pub cells: Vec<Cell>,
    pub fault: Option<Fault>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Cell {
    Null,
    /// An empty field or the word `NULL`, in a file that may spell both null and such text so.
    NullOrText,
    /// Text, with the file's quoting and escapes undone.
    Text(String),
    /// One of SQLite's numbers, which any column may hold, as text that loses nothing of it.
    #[cfg_attr(not(any(feature = "db", fuzzing)), expect(dead_code))]
    Number(String),
    /// The contents of a column that is known to be binary.
    Bytes(Vec<u8>),
    /// A cell that could not be read, with the reason. It is reported only if its column is used.
    Unreadable(&'static str),
}

/// What is wrong with a record as a whole.
#[derive(Clone, Copy)]
pub enum Fault {
    /// The record has too many or too few cells, so some are out of place.
    Ragged {
        found: usize,
        expected: usize,
    },
    Unusable(&'static str),
}

impl Record {
    pub fn unusable(line: u64, reason: &'static str) -> Self {
        Self { line, cells: Vec::new(), fault: Some(Fault::Unusable(reason)) }
    }

    pub fn cell(&self, index: usize) -> &Cell {
        self.cells.get(index).unwrap_or(&Cell::Null)
    }

    /// Estimates the bytes of memory that this takes.
    pub fn size(&self) -> usize {
        size(&self.cells)
    }
}

impl Cell {
    #[cfg(feature = "db")]
    pub fn text_or_bytes(bytes: Vec<u8>) -> Self {
        String::from_utf8(bytes)
            .map_or_else(|not_utf8| Self::Bytes(not_utf8.into_bytes()), Self::Text)
    }

    #[cfg(feature = "db")]
    pub fn bytes(&self) -> Option<&[u8]> {
        match self {
            Self::Text(text) | Self::Number(text) => Some(text.as_bytes()),
            Self::Bytes(bytes) => Some(bytes),
            Self::Null | Self::NullOrText | Self::Unreadable(_) => None,
        }
    }

    /// Estimates the bytes of memory that this takes.
    pub fn size(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Text(text) | Self::Number(text) => text.len(),
                Self::Bytes(bytes) => bytes.len(),
                Self::Null | Self::NullOrText | Self::Unreadable(_) => 0,
            }
    }
}

/// Estimates the bytes of memory that some cells take.
pub fn size(cells: &[Cell]) -> usize {
    cells.iter().map(Cell::size).sum()
}
