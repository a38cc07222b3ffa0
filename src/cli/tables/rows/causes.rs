//! What is wrong with a table's rows: each cause once, with a count and its first lines or ids.

use std::{fmt, io};

/// These bound the memory, whatever the table holds.
const MAX_CAUSES: usize = 50;
const MAX_POSITIONS: usize = 10;

/// Where a row starts.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub line: u64,
    /// The row's number within the line, counted from 1, as one line of JSON or SQL can hold a whole table.
    pub row: u64,
}

/// A number of rows, and the first of them.
#[derive(Default)]
pub struct Lines {
    pub count: u64,
    pub first: Vec<Position>,
    /// The ids of the first rows, as far as they are a live table's.
    ids: Vec<String>,
}

/// Each cause with its rows, in the order in which the causes were met.
#[derive(Default)]
pub struct Causes(Vec<(String, Lines)>);

impl Lines {
    pub fn add(&mut self, position: Position) {
        self.count += 1;
        self.first.insert(self.first.partition_point(|earlier| *earlier < position), position);
        self.first.truncate(MAX_POSITIONS);
    }

    /// Gives the rows by id, where `ids` has the line and the id of each row of a live table, in order.
    pub fn find_ids(
        &mut self,
        ids: impl Iterator<Item = io::Result<(u64, String)>>,
    ) -> io::Result<()> {
        let Some(last) = self.first.last().map(|position| position.line) else { return Ok(()) };
        for row in ids.take_while(|row| !row.as_ref().is_ok_and(|(line, _)| *line > last)) {
            let (line, id) = row?;
            self.ids.extend(self.first.iter().any(|position| position.line == line).then_some(id));
        }
        Ok(())
    }

    /// One line of text that gives `cause` for these rows, if there are any.
    pub fn describe(&self, cause: &str) -> Option<String> {
        let (word, rows) = match self.has_ids() {
            true => ("id", self.ids.clone()),
            false => ("line", self.first.iter().map(Position::to_string).collect()),
        };
        let (count, start) = (self.count, format!("{word} {}: {cause}", rows.first()?));
        if count == 1 {
            return Some(start);
        }
        let more = if count > rows.len() as u64 { ", …" } else { "" };
        Some(format!("{start} ({count} rows: {word}s {}{more})", rows.join(", ")))
    }

    fn has_ids(&self) -> bool {
        self.ids.len() == self.first.len()
    }
}

impl Causes {
    /// Rows must come in their order. `live_id` is a database row's.
    pub fn add_row(&mut self, position: Position, live_id: Option<String>, cause: &str) {
        let lines = self.lines_of(cause);
        if lines.first.len() < MAX_POSITIONS {
            lines.ids.extend(live_id);
        }
        lines.add(position);
    }

    #[cfg(feature = "db")]
    pub fn add(&mut self, position: Position, cause: &str) {
        self.lines_of(cause).add(position);
    }

    pub fn cites_lines(&self) -> bool {
        self.0.iter().any(|(_, lines)| !lines.has_ids())
    }

    fn lines_of(&mut self, cause: &str) -> &mut Lines {
        let find = |causes: &Self, cause| causes.0.iter().position(|(known, _)| known == cause);
        let has_room = self.0.len() < MAX_CAUSES || find(self, cause).is_some();
        let cause = if has_room { cause } else { "another cause, of too many to list" };
        let index = find(self, cause).unwrap_or_else(|| {
            self.0.push((cause.to_owned(), Lines::default()));
            self.0.len() - 1
        });
        &mut self.0[index].1
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// One line of text for each cause.
    pub fn describe(&self) -> impl Iterator<Item = String> {
        self.0.iter().filter_map(|(cause, lines)| lines.describe(cause))
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.row {
            ..=1 => write!(f, "{}", self.line),
            row => write!(f, "{} (its row {row})", self.line),
        }
    }
}
