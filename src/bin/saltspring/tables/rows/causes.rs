//! What is wrong with a table's rows: each cause once, with a count and its first lines.

use std::fmt;

/// These bound the memory, whatever the table holds.
const MAX_CAUSES: usize = 50;
const MAX_PLACES: usize = 10;

/// Where a row starts.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub line: u64,
    /// Counted from 1 within the line, as one line of JSON or SQL can hold a whole table.
    pub row: u64,
}

/// A number of rows, and the first of them.
#[derive(Default)]
pub struct Lines {
    pub count: u64,
    pub first: Vec<Place>,
}

/// In the order in which they were met.
#[derive(Default)]
pub struct Causes(Vec<(String, Lines)>);

impl Lines {
    pub fn add(&mut self, place: Place) {
        self.count += 1;
        self.first.insert(self.first.partition_point(|earlier| *earlier < place), place);
        self.first.truncate(MAX_PLACES);
    }

    /// One line of text that gives `cause` for these rows, if there are any.
    pub fn describe(&self, cause: &str) -> Option<String> {
        let Self { count, first } = self;
        let start = format!("line {}: {cause}", first.first()?);
        if *count == 1 {
            return Some(start);
        }
        let places: Vec<_> = first.iter().map(Place::to_string).collect();
        let more = if *count > first.len() as u64 { ", …" } else { "" };
        Some(format!("{start} ({count} rows: lines {}{more})", places.join(", ")))
    }
}

impl Causes {
    pub fn add(&mut self, place: Place, cause: &str) {
        let find = |causes: &Self, cause| causes.0.iter().position(|(known, _)| known == cause);
        let has_room = self.0.len() < MAX_CAUSES || find(self, cause).is_some();
        let cause = if has_room { cause } else { "another cause, of too many to list" };
        let index = find(self, cause).unwrap_or_else(|| {
            self.0.push((cause.to_owned(), Lines::default()));
            self.0.len() - 1
        });
        self.0[index].1.add(place);
    }

    /// One line of text for each cause.
    pub fn describe(&self) -> impl Iterator<Item = String> {
        self.0.iter().filter_map(|(cause, lines)| lines.describe(cause))
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.row {
            ..=1 => write!(f, "{}", self.line),
            row => write!(f, "{} (its row {row})", self.line),
        }
    }
}
