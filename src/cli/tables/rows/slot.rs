//! Where in a record one value is.

use std::borrow::Cow;

use super::record::Cell;
use super::{cells, json};

/// A column, or a field of the JSON in it.
#[derive(Clone, PartialEq)]
pub struct Slot {
    pub column: usize,
    /// Empty for the whole column.
    pub path: Vec<String>,
}

impl Slot {
    pub fn whole(column: usize) -> Self {
        Self { column, path: Vec::new() }
    }

    /// `doc.auth.hash`, where `find` knows the column `doc`.
    pub fn inside(name: &str, find: impl Fn(&str) -> Option<usize>) -> Option<Self> {
        name.rmatch_indices('.').find_map(|(at, _)| {
            let path = name[at + 1..].split('.').map(str::to_owned).collect();
            Some(Self { column: find(&name[..at])?, path })
        })
    }

    /// Its name, given that of its column.
    pub fn name(&self, column: &str) -> String {
        self.path.iter().fold(column.to_owned(), |name, step| format!("{name}.{step}"))
    }

    /// Whether writing `other` would change this.
    pub fn holds(&self, other: &Self) -> bool {
        self.column == other.column && other.path.starts_with(&self.path)
    }

    /// What it holds in a record's `cells`.
    pub fn cell<'a>(&self, cells: &'a [Cell]) -> Cow<'a, Cell> {
        if self.path.is_empty() {
            return Cow::Borrowed(cells.get(self.column).unwrap_or(&Cell::Null));
        }
        Cow::Owned(
            self.json(cells)
                .map_or_else(Cell::Doubtful, |field| field.map_or(Cell::Null, json::scalar)),
        )
    }

    /// The field's own JSON, if the record has it.
    pub fn json<'a>(&self, cells: &'a [Cell]) -> Result<Option<&'a str>, &'static str> {
        json::find(cells.get(self.column).map_or(Ok(""), cells::text)?, &self.path)
    }
}
