//! Which rows and columns the user asked for, and what they said of the file's syntax.

use std::fmt;
use std::str::FromStr;

use super::shard::Shard;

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
    #[cfg_attr(not(feature = "db"), expect(dead_code))]
    pub with_history: bool,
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
