//! Which rows and columns the user asked for, and what they said of the file's syntax.

use std::fmt;
use std::str::FromStr;

use sha2::{Digest, Sha256};

use super::row::Id;

/// What a backslash means in a file.
#[derive(Clone, Copy, PartialEq)]
pub enum Escapes {
    /// A backslash is a character like any other.
    None,
    Backslash,
}

#[derive(Clone, Copy, Default)]
pub struct Selection<'a> {
    /// The column of the value.
    pub value: Option<&'a str>,
    /// Whether the value may be anything, so that only its column says if it is binary.
    pub is_plain: bool,
    /// The columns of the id.
    pub id: &'a [String],
    pub salt: Option<&'a str>,
    /// Further columns, for [`Row::others`](super::Row::others).
    pub others: &'a [ExtraColumn],
    pub filters: &'a [Filter],
    pub table: Option<&'a str>,
    pub escapes: Option<Escapes>,
    /// How a delimited file spells null.
    pub null: Option<&'a str>,
    /// Whether to read each row's earlier versions too.
    #[cfg_attr(not(any(feature = "db", fuzzing)), expect(dead_code))]
    pub with_history: bool,
    /// Whether a database is read in short transactions, in the order of `id`. Its rows then have a
    /// [`record`](super::Row::record), and no [`cells`](super::Row::cells).
    pub is_paged: bool,
    /// The ids of the only rows that are read of a database. An id that no row has gives nothing.
    #[cfg_attr(not(feature = "db"), expect(dead_code))]
    pub only: Option<&'a [Id]>,
    pub shard: Option<Shard>,
}

#[derive(Clone)]
pub struct ExtraColumn {
    pub name: String,
    /// The flag that asked for the column, which begins any error about it.
    pub asked_by: &'static str,
}

/// The argument of `--where COLUMN=VALUE`.
#[derive(Clone)]
pub struct Filter {
    pub column: String,
    pub value: String,
}

impl FromStr for Filter {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (column, value) = text.split_once('=').ok_or("give COLUMN=VALUE, such as tenant=7")?;
        Ok(Self { column: column.to_owned(), value: value.to_owned() })
    }
}

impl fmt::Display for Filter {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}={}", self.column, self.value)
    }
}

/// One part of a table, chosen by id, so that several machines can share the work.
#[derive(Clone, Copy)]
pub struct Shard {
    number: u64,
    count: u64,
}

impl Shard {
    /// The rule is fixed, as the parts of one job may be run by different versions.
    pub fn holds(self, id: &str) -> bool {
        let hash = Sha256::digest(id)[..8].iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
        // Shard N is shard 0, so runners may count from 0 or from 1.
        hash % self.count == self.number % self.count
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (number, count) = text.split_once('/').unwrap_or_default();
        match (number.parse(), count.parse()) {
            (Ok(number), Ok(count)) if count > 0 && number <= count => Ok(Self { number, count }),
            _ => Err("give K/N, such as 2/8, where K runs from 1 to N, or from 0 to N-1"),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}
