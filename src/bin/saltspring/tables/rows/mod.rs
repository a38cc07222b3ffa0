//! User tables, read as a stream in flat memory.
//!
//! An export's reader or a database gives [`Records`]. [`Table`] makes rows of any
//! records: it chooses the columns, decodes binary ones and finds repeated ids.

mod causes;
pub mod cells;
mod columns;
pub mod judge;
pub mod names;
pub mod record;
mod repeats;
mod shard;

use std::borrow::Cow;
use std::io;
use std::vec;

use saltspring::password::DelegatingPasswordEncoder;
use serde::{Deserialize, Serialize};

pub use causes::{Causes, Lines, Place};
use columns::{Columns, Id};
use judge::Judge;
use record::{Cell, Fault, Record, Records};
pub use repeats::Repeats;
pub use shard::Shard;

/// How much of the start is looked at, to name the kind and to choose the columns.
pub const SAMPLE_ROWS: usize = 2000;
pub const SAMPLE_BYTES: usize = 1 << 20;

/// The cause to give for the rows of [`Table::repeated_ids`].
pub const REPEATED_ID: &str =
    "its id is repeated from an earlier row: name a unique column with --id-column";

/// What a backslash means in a file.
#[derive(Clone, Copy, PartialEq)]
pub enum Escapes {
    /// It is a character like any other.
    None,
    Backslash,
}

/// What the user said of the table.
#[derive(Clone, Copy, Default)]
pub struct Wanted<'a> {
    /// The column of [`Row::value`].
    pub value: Option<&'a str>,
    pub id: Option<&'a str>,
    pub salt: Option<&'a str>,
    pub table: Option<&'a str>,
    pub escapes: Option<Escapes>,
    pub shard: Option<Shard>,
}

#[derive(Serialize, Deserialize)]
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
    /// Whether `value` is the hex of bytes that are not text. Never so for hashes.
    pub is_binary: bool,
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
    shard: Option<Shard>,
    place: Place,
    repeats: Repeats,
    /// The first line whose value was decoded from hex.
    decoded_hex: Option<u64>,
}

impl<'a> Table<'a> {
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
        let judge = Judge::new(encoder);
        let columns = Columns::choose(&*records, &sample, wanted, judge);
        Ok(Self {
            columns: columns.map_err(io::Error::other)?,
            chosen_among: wanted.value.is_none().then_some(records.names().len()),
            records,
            sample: sample.into_iter(),
            judge,
            shard: wanted.shard,
            place: Place::default(),
            repeats: Repeats::default(),
            decoded_hex: None,
        })
    }

    /// The same columns, of other records.
    #[cfg(feature = "db")]
    pub fn with_records(self, records: Box<dyn Records + 'a>) -> Self {
        Self { records, sample: Vec::new().into_iter(), ..self }
    }

    #[cfg(feature = "db")]
    pub fn used_columns(&self) -> Vec<usize> {
        [Some(self.columns.value), self.id_index(), self.columns.salt]
            .into_iter()
            .flatten()
            .collect()
    }

    pub fn id_index(&self) -> Option<usize> {
        if let Id::Column(index) = self.columns.id { Some(index) } else { None }
    }

    /// What to suggest for `--id-column`.
    pub fn likely_id(&self) -> Option<String> {
        let all = self.records.names();
        if all.len() == 1 {
            return Some("line".to_owned());
        }
        let index = (self.id_index().or(self.records.unique_column()))
            .or(self.records.is_password_file().then_some(0))
            .or_else(|| names::likely_id(all))
            .filter(|&index| index != self.columns.value)?;
        Some(self.name(index).map_or_else(|| (index + 1).to_string(), str::to_owned))
    }

    /// What the database calls the id's and the value's columns, as far as the source tells.
    pub fn id_and_value_names(&self) -> [Option<&str>; 2] {
        [self.id_index(), Some(self.columns.value)].map(|index| {
            let name = self.name(index?)?;
            Some(if self.records.is_database() { name } else { names::leaf(name) })
        })
    }

    /// A column's exact name, unless that may be data. A database's never is.
    fn name(&self, index: usize) -> Option<&str> {
        let name = self.records.names().get(index)?;
        (self.records.is_database() || names::is_printable(name.trim())).then_some(name)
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

    /// What had to be assumed of the rows read so far, and what a line is if the report `cites_lines`.
    pub fn notes(&self, cites_lines: bool) -> Vec<String> {
        let hex = self.decoded_hex.map(|line| {
            format!(
                "line {line} holds the hex that a binary column prints, so such values were \
                 decoded; if the column is text, it holds that hex and its users cannot log in"
            )
        });
        let lines = self.records.meaning_of_lines().filter(|_| cites_lines);
        self.records
            .notes()
            .into_iter()
            .chain(hex)
            .chain(lines)
            .map(|note| format!("note: {note}"))
            .collect()
    }

    /// The shard's next row.
    fn read(&mut self) -> io::Result<Option<Row>> {
        while let Some(row) = self.read_any()? {
            if self.shard.is_none_or(|shard| shard.holds(&row.id)) {
                if self.id_index().is_some() && !row.id.is_empty() {
                    self.repeats.add(&row.id, self.place)?;
                }
                return Ok(Some(row));
            }
        }
        Ok(None)
    }

    fn read_any(&mut self) -> io::Result<Option<Row>> {
        let next = self.sample.next().map(Ok).or_else(|| self.records.next_record().transpose());
        let Some(record) = next.transpose()? else { return Ok(None) };
        self.check_new_columns()?;

        let line = record.line;
        let row_in_line = if line == self.place.line { self.place.row + 1 } else { 1 };
        self.place = Place { line, row: row_in_line };
        let raw = self.raw_value(record.cell(self.columns.value));
        let is_binary = raw.is_some();
        let (id, value, salt) = match self.contents(&record, raw) {
            Ok((id, value, salt)) => (id, Ok(value), salt),
            Err(reason) => (String::new(), Err(reason), self.columns.salt.map(|_| String::new())),
        };
        Ok(Some(Row { line, row_in_line, id, value, salt, is_binary }))
    }

    /// The hex of a value that is not text, unless hashes are wanted.
    fn raw_value(&self, cell: &Cell) -> Option<String> {
        let bytes = match cell {
            _ if self.judge.wants_hashes() => return None,
            Cell::Bytes(bytes) if !bytes.is_ascii() => bytes.clone(),
            Cell::Text(text) if !self.records.is_database() => cells::marked_hex(text)?,
            _ => return None,
        };
        Some(const_hex::encode(bytes))
    }

    /// The id, the value and the salt.
    fn contents(
        &mut self,
        record: &Record,
        raw: Option<String>,
    ) -> Result<(String, String, Option<String>), String> {
        // Only an export prints bytes as hex.
        let is_exact = self.records.is_database();
        let salt = self.columns.salt.map(|index| match is_exact {
            true => cells::text(record.cell(index)).map(str::to_owned),
            false => cells::salt(record.cell(index)),
        });
        let judge = self.judge.with_salt(salt.as_ref().and_then(|salt| salt.as_deref().ok()));
        let value = match &raw {
            Some(hex) => Ok(Cow::Borrowed(hex.as_str())),
            None if is_exact => cells::text(record.cell(self.columns.value)).map(Cow::Borrowed),
            None => cells::hash(record.cell(self.columns.value), judge),
        };
        match record.fault {
            Some(Fault::Unusable(reason)) => return Err(reason.to_owned()),
            Some(Fault::Ragged { found, expected }) => {
                // A whole hash in its place vouches for the cells before it.
                let is_whole = value.as_ref().is_ok_and(|value| judge.is_whole_hash(value));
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
        let salt = salt.transpose()?;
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
