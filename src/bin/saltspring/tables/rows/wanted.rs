//! What the user said of a table.

use std::fmt;
use std::str::FromStr;

use super::shard::Shard;

/// What a backslash means in a file.
#[derive(Clone, Copy, PartialEq)]
pub enum Escapes {
    /// It is a character like any other.
    None,
    Backslash,
}

#[derive(Clone, Copy, Default)]
pub struct Wanted<'a> {
    /// The column of the value.
    pub value: Option<&'a str>,
    /// The columns of its key.
    pub id: &'a [String],
    pub salt: Option<&'a str>,
    pub filters: &'a [Filter],
    pub table: Option<&'a str>,
    pub escapes: Option<Escapes>,
    pub shard: Option<Shard>,
}

/// `--where COLUMN=VALUE`.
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
