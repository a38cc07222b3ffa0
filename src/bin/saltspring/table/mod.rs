//! User tables, read as a stream in flat memory.
//!
//! `file` names a file's kind, and its reader gives [`Records`]. [`Table`] makes rows of any
//! records: it chooses the columns, decodes binary ones and finds repeated ids.

mod causes;
mod cells;
mod columns;
mod file;
mod judge;
mod names;
pub mod record;
mod repeats;

use std::borrow::Cow;
use std::io::{self, Read};
use std::vec;

use saltspring::password::DelegatingPasswordEncoder;

pub use causes::{Causes, Lines, Place};
use columns::{Columns, Id};
pub use file::Escapes;
use judge::Judge;
use record::{Fault, Record, Records};
use repeats::Repeats;

/// How much of the start is looked at, to name the kind and to choose the columns.
const SAMPLE_ROWS: usize = 2000;
const SAMPLE_BYTES: usize = 1 << 20;

/// The cause to give for the rows of [`Table::repeated_ids`].
pub const REPEATED_ID: &str =
    "its id is repeated from an earlier row: name a unique column with --id-column";

/// What the user said of the table.
#[derive(Clone, Copy, Default)]
pub struct Wanted<'a> {
    /// The column of [`Row::value`].
    pub value: Option<&'a str>,
    pub id: Option<&'a str>,
    pub salt: Option<&'a str>,
    pub table: Option<&'a str>,
    pub escapes: Option<Escapes>,
}

pub struct Row {
    pub line: u64,
    /// Counted from 1 among the rows that start on `line`.
    pub row_in_line: u64,
    /// Empty unless an id column was asked for.
    pub id: String,
    /// The column's contents, empty for SQL's null; or why the row cannot be trusted.
    pub value: Result<String, String>,
    /// `Some` if a salt column was asked for; empty for SQL's null.
    pub salt: Option<String>,
}

impl Row {
    pub fn place(&self) -> Place {
        Place { line: self.line, row: self.row_in_line }
    }
}

pub struct Table<'a> {
    records: Box<dyn Records + 'a>,
    /// The records that the columns were chosen by, which come first.
    sample: vec::IntoIter<Record>,
    columns: Columns,
    /// Unless the user named the hash column, how many columns it was chosen among.
    chosen_among: Option<usize>,
    judge: Judge<'a>,
    place: Place,
    repeats: Repeats,
    /// The first line whose value was decoded from hex.
    decoded_hex: Option<u64>,
}

impl<'a> Table<'a> {
    /// Reads a file of any known kind. `encoder` is as in [`new`](Self::new).
    pub fn open(
        source: impl Read + 'a,
        wanted: Wanted,
        encoder: Option<&'a DelegatingPasswordEncoder>,
    ) -> io::Result<Self> {
        Self::new(file::open(source, wanted, Judge(encoder))?, wanted, encoder)
    }

    /// `encoder` says which cells are hashes. Without one, `wanted` must name the value's column,
    /// whose contents are then neither judged nor decoded.
    pub fn new(
        mut records: Box<dyn Records + 'a>,
        wanted: Wanted,
        encoder: Option<&'a DelegatingPasswordEncoder>,
    ) -> io::Result<Self> {
        if encoder.is_none() && wanted.value.is_none() {
            return Err(io::Error::other("name the column with --column"));
        }
        let (mut sample, mut bytes) = (Vec::new(), 0);
        while sample.len() < SAMPLE_ROWS && bytes < 4 * SAMPLE_BYTES {
            let Some(record) = records.next_record()? else { break };
            bytes += record.size();
            sample.push(record);
        }
        if records.names().is_empty() {
            return Err(io::Error::other("there are no rows in it"));
        }
        let judge = Judge(encoder);
        let columns = Columns::choose(&*records, &sample, wanted, judge);
        Ok(Self {
            columns: columns.map_err(io::Error::other)?,
            chosen_among: wanted.value.is_none().then_some(records.names().len()),
            records,
            sample: sample.into_iter(),
            judge,
            place: Place::default(),
            repeats: Repeats::default(),
            decoded_hex: None,
        })
    }

    /// Where the values are, for a report.
    pub fn value_column(&self) -> String {
        let column = names::column(self.records.names(), self.columns.value);
        match self.records.table() {
            Some(table) => format!("{column} of table {}", names::table(table)),
            None => column,
        }
    }

    /// The rows read so far whose id an earlier one has. Ask once, after the last row.
    pub fn repeated_ids(&mut self) -> io::Result<Lines> {
        std::mem::take(&mut self.repeats).finish()
    }

    /// What had to be assumed of the rows read so far.
    pub fn notes(&self) -> Vec<String> {
        let hex = self.decoded_hex.map(|line| {
            format!(
                "line {line} holds the hex that a binary column prints, so such values were \
                 decoded; if the column is text, it holds that hex and its users cannot log in"
            )
        });
        self.records.notes().into_iter().chain(hex).map(|note| format!("note: {note}")).collect()
    }

    fn read(&mut self) -> io::Result<Option<Row>> {
        let next = self.sample.next().map(Ok).or_else(|| self.records.next_record().transpose());
        let Some(record) = next.transpose()? else { return Ok(None) };
        self.check_new_columns()?;

        let line = record.line;
        let row_in_line = if line == self.place.line { self.place.row + 1 } else { 1 };
        self.place = Place { line, row: row_in_line };
        let (id, value, salt) = match self.contents(&record) {
            Ok((id, value, salt)) => (id, Ok(value), salt),
            Err(reason) => (String::new(), Err(reason), self.columns.salt.map(|_| String::new())),
        };
        if matches!(self.columns.id, Id::Column(_)) && !id.is_empty() {
            self.repeats.add(&id, self.place)?;
        }
        Ok(Some(Row { line, row_in_line, id, value, salt }))
    }

    /// The id, the value and the salt.
    fn contents(&mut self, record: &Record) -> Result<(String, String, Option<String>), String> {
        let value = cells::hash(record.cell(self.columns.value), self.judge);
        match record.fault {
            Some(Fault::Unusable(reason)) => return Err(reason.to_owned()),
            Some(Fault::Ragged { found, expected }) => {
                // A whole hash in its place vouches for the cells before it.
                let is_whole = value.as_ref().is_ok_and(|value| self.judge.is_whole_hash(value));
                if !is_whole || !self.columns.value_is_last() {
                    return Err(format!(
                        "it has {found} fields where {expected} belong: check its quoting"
                    ));
                }
            }
            None => {}
        }
        let id = match self.columns.id {
            Id::None => String::new(),
            Id::Line => record.line.to_string(),
            Id::Column(index) => cells::id(record.cell(index))?,
        };
        let salt = self.columns.salt.map(|index| cells::salt(record.cell(index))).transpose()?;
        if let Ok(Cow::Owned(_)) = value {
            self.decoded_hex.get_or_insert(record.line);
        }
        Ok((id, value?.into_owned(), salt))
    }

    /// In JSON and LDIF, a field that could be meant as well may first appear after the sample.
    fn check_new_columns(&mut self) -> io::Result<()> {
        let all = self.records.names();
        let Some(known) = &mut self.chosen_among else { return Ok(()) };
        let mut new = std::mem::replace(known, all.len())..all.len();
        match new.find(|&index| names::is_for_passwords(&all[index])) {
            None => Ok(()),
            Some(other) => Err(io::Error::other(format!(
                "hashes may be in {} or {}: name one with --column",
                names::column(all, self.columns.value),
                names::column(all, other)
            ))),
        }
    }
}

impl Iterator for Table<'_> {
    type Item = io::Result<Row>;

    fn next(&mut self) -> Option<io::Result<Row>> {
        self.read().transpose()
    }
}
