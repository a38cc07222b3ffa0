//! Makes rows of the records of any source, and describes the table for reports.

use std::borrow::Cow;
use std::{io, vec};

use anyhow::{Result, ensure};

use crate::codec;
use crate::password::DelegatingPasswordEncoder;

use super::columns::{Columns, FieldPath};
use super::recogniser::Recogniser;
use super::record::{Cell, Fault, Record, Records, Traces, Width};
use super::repeats::Repeats;
use super::{
    Id, Lines, Position, Row, SAMPLE_BYTES, SAMPLE_ROWS, Selection, Shard, cells, json, names,
};

/// An iterator over the rows of an export or a database.
pub struct Table<'a> {
    records: Box<dyn Records + 'a>,
    /// The records that the columns were chosen by. They are given out first.
    sample: vec::IntoIter<Record>,
    pub columns: Columns,
    /// Unless the user named the hash column, how many columns it was chosen among.
    chosen_among: Option<usize>,
    recogniser: Recogniser<'a>,
    is_plain: bool,
    is_paged: bool,
    shard: Option<Shard>,
    position: Position,
    repeats: Repeats,
    /// The first line whose value was decoded from hex.
    decoded_hex: Option<u64>,
    /// How many records the filters have taken so far, and how many they have left out.
    taken: u64,
    left_out: u64,
    /// The fields inside JSON columns that some record must have, and none has had so far.
    unseen: Vec<FieldPath>,
}

/// A table, a column of it and those of its id, as far as the source names them.
#[derive(Clone, Default, PartialEq)]
pub struct Destination {
    pub table: Option<String>,
    pub column: Option<String>,
    pub id_columns: Vec<String>,
}

impl<'a> Table<'a> {
    /// `encoder` says which cells are hashes. Without one, the value's column must be named, and
    /// its contents are taken as they are.
    pub fn new(
        mut records: Box<dyn Records + 'a>,
        selection: Selection,
        encoder: Option<&'a DelegatingPasswordEncoder>,
    ) -> Result<Self> {
        ensure!(encoder.is_some() || selection.value.is_some(), "name the column with --column");
        let (mut sample, mut bytes) = (Vec::new(), 0);
        while sample.len() < SAMPLE_ROWS && bytes < 4 * SAMPLE_BYTES {
            let Some(record) = records.next_record()? else { break };
            bytes += record.size();
            sample.push(record);
        }
        ensure!(!records.names().is_empty(), "there are no rows in it");
        let recogniser = Recogniser::new(encoder);
        let columns = Columns::choose(&*records, &sample, selection, recogniser)?;
        Ok(Self {
            unseen: Vec::from_iter(Some(columns.value.clone()).filter(|it| !it.path.is_empty())),
            columns,
            chosen_among: selection.value.is_none().then_some(records.names().len()),
            records,
            sample: sample.into_iter(),
            recogniser,
            is_plain: selection.is_plain,
            is_paged: selection.is_paged,
            shard: selection.shard,
            position: Position::default(),
            repeats: Repeats::default(),
            decoded_hex: None,
            taken: 0,
            left_out: 0,
        })
    }

    /// Keeps the chosen columns, and goes on with other records.
    #[cfg(feature = "db")]
    pub fn with_records(self, records: Box<dyn Records + 'a>) -> Self {
        Self { records, sample: Vec::new().into_iter(), ..self }
    }

    /// Makes it an error if `field` lies inside a JSON column, and no record has it.
    pub fn expect(&mut self, field: FieldPath) {
        self.unseen.extend(Some(field).filter(|it| !it.path.is_empty()));
    }

    /// The columns to suggest for `--id-column`.
    pub fn likely_id(&self) -> Vec<String> {
        let all = self.records.names();
        if all.len() == 1 {
            return vec!["line".to_owned()];
        }
        let likely = match self.records.key() {
            _ if !self.columns.id.is_empty() => {
                return self.columns.id.iter().map(|field| self.label(field)).collect();
            }
            [] => Vec::from_iter(
                self.records.is_password_file().then_some(0).or_else(|| names::likely_id(all)),
            ),
            key => key.to_vec(),
        };
        let others = likely.into_iter().filter(|&index| index != self.columns.value.column);
        others.map(|index| self.label(&FieldPath::whole(index))).collect()
    }

    /// What the database calls the id's columns, as far as the source tells.
    pub fn id_names(&self) -> Vec<Option<String>> {
        let names: Vec<_> =
            self.columns.id.iter().map(|field| self.name_in_database(field)).collect();
        if names.is_empty() { vec![None] } else { names }
    }

    /// What the database calls a column. Django's exports put a table's columns under `fields`.
    pub fn name_in_database(&self, field: &FieldPath) -> Option<String> {
        let name = self.name(field.column)?;
        Some(field.name(
            name.strip_prefix("fields.").filter(|_| !self.records.is_database()).unwrap_or(name),
        ))
    }

    /// A column's name, or its number if it has no name that is safe to print.
    pub fn label(&self, field: &FieldPath) -> String {
        field.name(
            &self.name(field.column).map_or_else(|| (field.column + 1).to_string(), str::to_owned),
        )
    }

    /// A column's exact name, unless an export's supposed name may be data.
    fn name(&self, index: usize) -> Option<&str> {
        let name = self.records.names().get(index)?;
        (self.records.is_database() || names::is_printable(name.trim())).then_some(name)
    }

    pub fn traces(&self) -> Option<&Traces> {
        self.records.traces()
    }

    pub fn width(&self) -> Option<&Width> {
        self.records.width()
    }

    /// The width to which the database pads the column with zeros, if the rows come without them.
    pub fn zero_filled(&self, field: &FieldPath) -> Option<u8> {
        self.records.zero_filled(field.column)
    }

    /// Says where changes to a column would go, and fails if `apply` could not write them there.
    pub fn destination(&self, field: &FieldPath) -> Result<Destination> {
        self.records.check_writable(field.column, &field.path)?;
        // The name of an export's list or model need not be that of its table.
        let table = self.records.table().filter(|_| self.records.is_database());
        Ok(Destination {
            table: table.map(str::to_owned),
            column: self.name_in_database(field),
            id_columns: self.id_names().into_iter().collect::<Option<_>>().unwrap_or_default(),
        })
    }

    /// Describes where the values are, for a report.
    pub fn value_column(&self) -> String {
        self.describe(&self.columns.value)
    }

    fn describe(&self, FieldPath { column, path }: &FieldPath) -> String {
        let mut column = names::column(self.records.names(), *column);
        if !path.is_empty() {
            column = format!("the field {:?} in {column}", path.join("."));
        }
        match self.records.table() {
            Some(table) => format!("{column} of table {}", names::table(table)),
            None => column,
        }
    }

    /// Gives the rows that repeat an earlier row's id. Call it once, after the last row.
    pub fn repeated_ids(&mut self) -> io::Result<Lines> {
        std::mem::take(&mut self.repeats).finish()
    }

    /// Says what had to be assumed of the rows so far. If the report `cites_lines` of a source that
    /// has none, it also says what they stand for.
    pub fn notes(&self, cites_lines: bool) -> Vec<String> {
        let hex = self.decoded_hex.map(|line| {
            format!(
                "line {line} holds the hex that a binary column prints, so such values were \
                 decoded; if the column is text, it holds that hex and its users cannot log in"
            )
        });
        let filtered = match (self.taken, self.left_out) {
            _ if self.columns.filters.is_empty() => None,
            (0, _) => Some(format!("no row has {}", self.describe_filters())),
            (_, 0) => None,
            (_, count) => Some(format!(
                "{count} rows were read and left out, as they do not have {}",
                self.describe_filters()
            )),
        };
        let lines = self.records.meaning_of_lines().filter(|_| cites_lines);
        self.records
            .notes()
            .into_iter()
            .chain(hex)
            .chain(filtered)
            .chain(lines)
            .map(|note| format!("note: {note}"))
            .collect()
    }

    fn describe_filters(&self) -> String {
        let filters = self
            .columns
            .filters
            .iter()
            .map(|(field, value)| format!("{}={value}", self.label(field)));
        filters.collect::<Vec<_>>().join(" and ")
    }

    /// Gives the shard's next row.
    fn read(&mut self) -> io::Result<Option<Row>> {
        while let Some(record) = self.next_record()? {
            let mut row =
                self.row(&record).unwrap_or_else(|reason| Row::of(self.position, Err(reason)));
            if self.shard.is_none_or(|shard| shard.holds(&row.id.text())) {
                // Pages are in the order of the id, so that is their key.
                row.id_is_key = self.is_paged && !row.id.is_empty();
                if !row.id_is_key {
                    row.key = self.key(&record);
                }
                if self.is_paged {
                    row.record = record.cells;
                }
                let may_repeat = !(self.is_paged && self.records.is_key_unique());
                if may_repeat && !self.columns.id.is_empty() && !row.id.is_empty() {
                    self.repeats.add(&row.id.text(), self.position)?;
                }
                return Ok(Some(row));
            }
        }
        // A misspelt field would otherwise pass for an empty column.
        if let Some(field) = self.unseen.first().filter(|_| self.taken > 0) {
            let remedy = if self.is_paged { "check the settings" } else { "check --column" };
            return Err(io::Error::other(format!("no row has {}: {remedy}", self.describe(field))));
        }
        Ok(None)
    }

    /// Gives a database's key for `record`, or nothing if it cannot be read or holds the value.
    fn key(&self, record: &Record) -> Vec<String> {
        let columns = self.records.key();
        if columns.contains(&self.columns.value.column) {
            return Vec::new();
        }
        let parts = columns.iter().map(|&column| cells::id(record.cell(column)));
        parts.collect::<Result<_, _>>().unwrap_or_default()
    }

    /// Gives the next record that the filters take. They take one that they cannot read, so that it
    /// is reported.
    fn next_record(&mut self) -> io::Result<Option<Record>> {
        loop {
            let next =
                self.sample.next().map(Ok).or_else(|| self.records.next_record().transpose());
            let Some(mut record) = next.transpose()? else { return Ok(None) };
            self.settle_nulls(&mut record);
            self.check_new_columns()?;
            let row = if record.line == self.position.line { self.position.row + 1 } else { 1 };
            self.position = Position { line: record.line, row };

            let differs = |(field, value): &(FieldPath, String)| {
                cells::id(&field.cell(&record.cells)).is_ok_and(|held| !self.passes(&held, value))
            };
            if record.fault.is_some() || !self.columns.filters.iter().any(differs) {
                self.taken += 1;
                return Ok(Some(record));
            }
            self.left_out += 1;
        }
    }

    /// Takes each cell that may be null or text for null, except a plain value. That could well be
    /// such text, and would then stay unencrypted, so it is reported.
    fn settle_nulls(&self, record: &mut Record) {
        const AMBIGUOUS: &str = "its value may be null or text: say how the file spells null, with \
                                 --null '' or --null NULL, or run this on the database";
        for (column, cell) in record.cells.iter_mut().enumerate() {
            if matches!(cell, Cell::NullOrText) {
                let is_value = self.is_plain && FieldPath::whole(column) == self.columns.value;
                *cell = if is_value { Cell::Unreadable(AMBIGUOUS) } else { Cell::Null };
            }
        }
    }

    /// Whether a cell passes a filter. An export may spell one truth value in several ways.
    fn passes(&self, held: &str, required: &str) -> bool {
        let are_both = |words: [&str; 2]| {
            [held, required]
                .iter()
                .all(|text| words.iter().any(|word| word.eq_ignore_ascii_case(text)))
        };
        held == required
            || !self.records.is_database()
                && held.len() + required.len() > 2
                && (are_both(["t", "true"]) || are_both(["f", "false"]))
    }

    /// Gives the hex of a value that is not text. Hashes are always text.
    fn binary_value(&self, cell: &Cell) -> Option<String> {
        let bytes = match cell {
            _ if self.recogniser.wants_hashes() || !self.columns.value.path.is_empty() => {
                return None;
            }
            Cell::Bytes(bytes) if self.is_plain || bytes.is_empty() || !bytes.is_ascii() => {
                bytes.clone()
            }
            Cell::Text(text) if self.is_plain && text.starts_with("0x") => return None,
            Cell::Text(text) if !self.records.is_database() => codec::from_marked_hex(text)?,
            _ => return None,
        };
        Some(codec::hex(&bytes))
    }

    /// Makes a row of `record`, or says why none of it can be trusted.
    fn row(&mut self, record: &Record) -> Result<Row, String> {
        if let Some(Fault::Unusable(reason)) = record.fault {
            return Err(reason.to_owned());
        }
        // Only an export prints bytes as hex, so a database's cells are taken as they are.
        let is_database = self.records.is_database();
        let salt = self.columns.salt.as_ref().map(|field| match is_database {
            true => cells::text(&field.cell(&record.cells)).map(str::to_owned),
            false => cells::salt(&field.cell(&record.cells)),
        });
        let recogniser =
            self.recogniser.with_salt(salt.as_ref().and_then(|salt| salt.as_deref().ok()));
        self.unseen.retain(|field| field.json(&record.cells) == Ok(None));
        let cell = self.value_cell(record);
        let binary = self.binary_value(&cell);
        let value = match &binary {
            Some(hex) => Ok(Cow::Borrowed(hex.as_str())),
            None if is_database || !self.columns.value.path.is_empty() => {
                cells::text(&cell).map(Cow::Borrowed)
            }
            None => cells::hash(&cell, recogniser),
        };
        if let Some(Fault::Ragged { found, expected }) = record.fault {
            // A whole hash in its own column shows that the cells before it are in theirs.
            let is_whole = value.as_ref().is_ok_and(|value| recogniser.is_whole_hash(value));
            if !is_whole || !self.columns.value_is_last() {
                return Err(format!(
                    "it has {found} fields where {expected} belong: check its quoting"
                ));
            }
        }
        let row = self.row_without_value(record, salt)?;
        if let Ok(Cow::Owned(_)) = value {
            self.decoded_hex.get_or_insert(record.line);
        }
        Ok(Row {
            value: Ok(value?.into_owned()),
            is_null: matches!(*cell, Cell::Null),
            is_number: matches!(*cell, Cell::Number(_)),
            is_binary: binary.is_some(),
            ..row
        })
    }

    /// Reads the id, and every other cell that is used beside the value.
    fn row_without_value(
        &self,
        record: &Record,
        salt: Option<Result<String, &'static str>>,
    ) -> Result<Row, &'static str> {
        let text = |field: &FieldPath| cells::id(&field.cell(&record.cells));
        let is_bytes = |field: &FieldPath| matches!(*field.cell(&record.cells), Cell::Bytes(_));
        let mut row = Row::of(self.position, Ok(String::new()));
        row.id = match &self.columns.id[..] {
            [] if self.columns.id_is_line => Id::One(record.line.to_string()),
            [only] => Id::One(text(only)?),
            fields => Id::of(fields.iter().map(text).collect::<Result<_, _>>()?),
        };
        row.id_is_bytes = self.columns.id.first().is_some_and(is_bytes);
        row.salt = salt.transpose()?;
        row.credential_data = self.columns.credential_data.as_ref().map(text).transpose()?;
        for field in self.columns.others().filter(|_| !self.is_paged) {
            let as_salt = row.salt.clone().filter(|_| self.columns.salt.as_ref() == Some(field));
            row.cells.insert(self.label(field), as_salt.map_or_else(|| text(field), Ok)?);
        }
        for field in &self.columns.asked {
            // A database has lost no character, whatever its text holds.
            let text = match &*field.cell(&record.cells) {
                Cell::Text(text) if self.records.is_database() => text.clone(),
                _ => text(field)?,
            };
            let is_null = matches!(*field.cell(&record.cells), Cell::Null)
                || text.is_empty() && !self.records.is_database();
            row.others.push((!is_null).then_some(text));
            row.others_are_bytes.push(is_bytes(field));
        }
        // Only a ragged record gets this far without passing the filters.
        for (field, required) in &self.columns.filters {
            if !self.passes(&text(field)?, required) {
                return Err("its fields may be out of place: check its quoting");
            }
        }
        Ok(row)
    }

    /// Finds the value, in its column or in a field of that column's JSON.
    fn value_cell<'r>(&self, record: &'r Record) -> Cow<'r, Cell> {
        let field = &self.columns.value;
        if field.path.is_empty() {
            if matches!(record.cell(field.column), Cell::Null) && self.has_fields_under(record) {
                return Cow::Owned(Cell::Unreadable(
                    "it has an object where the value belongs: name a field of that with --column",
                ));
            }
            return field.cell(&record.cells);
        }
        Cow::Owned(match field.json(&record.cells) {
            Ok(None | Some("null")) => Cell::Null,
            Ok(Some(text)) if text.starts_with('"') => json::scalar(text),
            // Only a string could be put back as it was.
            Ok(Some(_)) => Cell::Unreadable("its field is not a string"),
            Err(reason) => Cell::Unreadable(reason),
        })
    }

    /// Whether the value is an object in this record, for which a JSON export has `a.b` in place of
    /// `a`.
    fn has_fields_under(&self, record: &Record) -> bool {
        let all = self.records.names();
        let is_under = |name: &str| {
            name.strip_prefix(&all[self.columns.value.column])
                .is_some_and(|rest| rest.starts_with('.'))
        };
        all.iter()
            .zip(&record.cells)
            .any(|(name, cell)| !matches!(cell, Cell::Null) && is_under(name))
    }

    /// Fails if another column of passwords first appears after the sample, as it can in JSON and
    /// LDIF.
    fn check_new_columns(&mut self) -> io::Result<()> {
        let all = self.records.names();
        let Some(known) = &mut self.chosen_among else { return Ok(()) };
        let mut new = std::mem::replace(known, all.len())..all.len();
        match new.find(|&index| names::is_for_passwords(&all[index])) {
            None => Ok(()),
            Some(other) => Err(io::Error::other(format!(
                "hashes may be in {} or {}: name one with --column",
                names::column(all, self.columns.value.column),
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
