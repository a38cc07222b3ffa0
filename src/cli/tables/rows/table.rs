//! From any records to rows.

use std::borrow::Cow;
use std::{io, vec};

use crate::password::DelegatingPasswordEncoder;

use super::columns::Columns;
use super::judge::Judge;
use super::record::{Cell, Fault, Record, Records, Traces, Width};
use super::repeats::Repeats;
use super::slot::Slot;
use super::{
    Cells, Id, Lines, Place, Row, SAMPLE_BYTES, SAMPLE_ROWS, Shard, Wanted, cells, json, names,
};

pub struct Table<'a> {
    records: Box<dyn Records + 'a>,
    /// The records that the columns were chosen by, which come first.
    sample: vec::IntoIter<Record>,
    pub columns: Columns,
    /// Unless the user named the hash column, how many columns it was chosen among.
    chosen_among: Option<usize>,
    judge: Judge<'a>,
    is_plain: bool,
    shard: Option<Shard>,
    place: Place,
    repeats: Repeats,
    /// The first line whose value was decoded from hex.
    decoded_hex: Option<u64>,
    /// Of the records so far: those that the filters took, and those that they left out.
    taken: u64,
    left_out: u64,
    /// Whether any has had the value's field, if that is inside a column.
    has_field: bool,
}

/// A table, a column of it and those of its id, as far as the source names them.
#[derive(Clone, Default, PartialEq)]
pub struct Destination {
    pub table: Option<String>,
    pub column: Option<String>,
    pub id_columns: Vec<String>,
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
            is_plain: wanted.is_plain,
            shard: wanted.shard,
            place: Place::default(),
            repeats: Repeats::default(),
            decoded_hex: None,
            taken: 0,
            left_out: 0,
            has_field: false,
        })
    }

    /// The same columns, of other records.
    #[cfg(feature = "db")]
    pub fn with_records(self, records: Box<dyn Records + 'a>) -> Self {
        Self { records, sample: Vec::new().into_iter(), ..self }
    }

    /// What to suggest for `--id-column`.
    pub fn likely_id(&self) -> Vec<String> {
        let all = self.records.names();
        if all.len() == 1 {
            return vec!["line".to_owned()];
        }
        let likely = match self.records.key() {
            _ if !self.columns.id.is_empty() => {
                return self.columns.id.iter().map(|slot| self.label(slot)).collect();
            }
            [] => Vec::from_iter(
                self.records.is_password_file().then_some(0).or_else(|| names::likely_id(all)),
            ),
            key => key.to_vec(),
        };
        let others = likely.into_iter().filter(|&index| index != self.columns.value.column);
        others.map(|index| self.label(&Slot::whole(index))).collect()
    }

    /// What the database calls the id's columns, as far as the source tells.
    pub fn id_names(&self) -> Vec<Option<String>> {
        let names: Vec<_> =
            self.columns.id.iter().map(|slot| self.name_in_database(slot)).collect();
        if names.is_empty() { vec![None] } else { names }
    }

    /// Django's exports put a table's columns under `fields`.
    pub fn name_in_database(&self, slot: &Slot) -> Option<String> {
        let name = self.name(slot.column)?;
        Some(slot.name(
            name.strip_prefix("fields.").filter(|_| !self.records.is_database()).unwrap_or(name),
        ))
    }

    /// Its name, or else its number.
    pub fn label(&self, slot: &Slot) -> String {
        slot.name(
            &self.name(slot.column).map_or_else(|| (slot.column + 1).to_string(), str::to_owned),
        )
    }

    /// A column's exact name, unless that may be data. A database's never is.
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

    /// The width to which the database prints it with zeros, if the rows have it without them.
    pub fn zero_filled(&self, slot: &Slot) -> Option<u8> {
        self.records.zero_filled(slot.column)
    }

    /// What changes to `slot` are for. An error if `apply` could not write them.
    pub fn destination(&self, slot: &Slot) -> Result<Destination, String> {
        self.records.check_writable(slot.column, &slot.path)?;
        // An export's list or model is not called as its table is.
        let table = self.records.table().filter(|_| self.records.is_database());
        Ok(Destination {
            table: table.map(str::to_owned),
            column: self.name_in_database(slot),
            id_columns: self.id_names().into_iter().collect::<Option<_>>().unwrap_or_default(),
        })
    }

    /// Where the values are, for a report.
    pub fn value_column(&self) -> String {
        let Slot { column, path } = &self.columns.value;
        let mut column = names::column(self.records.names(), *column);
        if !path.is_empty() {
            column = format!("the field {:?} in {column}", path.join("."));
        }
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
            .map(|(slot, value)| format!("{}={value}", self.label(slot)));
        filters.collect::<Vec<_>>().join(" and ")
    }

    /// The shard's next row.
    fn read(&mut self) -> io::Result<Option<Row>> {
        while let Some(record) = self.next_record()? {
            let row = self.row(&record).unwrap_or_else(|reason| Row::of(self.place, Err(reason)));
            let row = Row { live_id: self.live_id(&record), ..row };
            if self.shard.is_none_or(|shard| shard.holds(&row.id.text())) {
                if !self.columns.id.is_empty() && !row.id.is_empty() {
                    self.repeats.add(&row.id.text(), self.place)?;
                }
                return Ok(Some(row));
            }
        }
        // A misspelt field would otherwise pass for an empty column.
        if !self.columns.value.path.is_empty() && self.taken > 0 && !self.has_field {
            return Err(io::Error::other(format!(
                "no row has {}: check --column",
                self.value_column()
            )));
        }
        Ok(None)
    }

    fn live_id(&self, record: &Record) -> Option<String> {
        let key = self.records.key().iter().map(|&column| cells::id(record.cell(column)).ok());
        let parts: Vec<_> = key.collect::<Option<_>>()?;
        (!parts.is_empty() && !self.records.key().contains(&self.columns.value.column))
            .then(|| names::safe_id(&parts))?
    }

    /// The next that the filters take. They take one that is in doubt, so that it is reported.
    fn next_record(&mut self) -> io::Result<Option<Record>> {
        loop {
            let next =
                self.sample.next().map(Ok).or_else(|| self.records.next_record().transpose());
            let Some(mut record) = next.transpose()? else { return Ok(None) };
            self.settle_nulls(&mut record);
            self.check_new_columns()?;
            let row = if record.line == self.place.line { self.place.row + 1 } else { 1 };
            self.place = Place { line: record.line, row };

            let differs = |(slot, value): &(Slot, String)| {
                cells::id(&slot.cell(&record.cells)).is_ok_and(|held| !self.passes(&held, value))
            };
            if record.fault.is_some() || !self.columns.filters.iter().any(differs) {
                self.taken += 1;
                return Ok(Some(record));
            }
            self.left_out += 1;
        }
    }

    /// Only a plain value could be such text, and would be left as it is if it were taken for null.
    fn settle_nulls(&self, record: &mut Record) {
        const AMBIGUOUS: &str = "its value may be null or text: say how the file spells null, with \
                                 --null '' or --null NULL, or run this on the database";
        for (column, cell) in record.cells.iter_mut().enumerate() {
            if matches!(cell, Cell::NullOrText) {
                let is_value = self.is_plain && Slot::whole(column) == self.columns.value;
                *cell = if is_value { Cell::Doubtful(AMBIGUOUS) } else { Cell::Null };
            }
        }
    }

    /// An export may spell one truth value in several ways.
    fn passes(&self, held: &str, wanted: &str) -> bool {
        let are_both = |words: [&str; 2]| {
            [held, wanted]
                .iter()
                .all(|text| words.iter().any(|word| word.eq_ignore_ascii_case(text)))
        };
        held == wanted
            || !self.records.is_database()
                && held.len() + wanted.len() > 2
                && (are_both(["t", "true"]) || are_both(["f", "false"]))
    }

    /// The hex of a value that is not text, unless hashes are wanted.
    fn raw_value(&self, cell: &Cell) -> Option<String> {
        let bytes = match cell {
            _ if self.judge.wants_hashes() || !self.columns.value.path.is_empty() => return None,
            Cell::Bytes(bytes) if self.is_plain || bytes.is_empty() || !bytes.is_ascii() => {
                bytes.clone()
            }
            Cell::Text(text) if self.is_plain && text.starts_with("0x") => return None,
            Cell::Text(text) if !self.records.is_database() => cells::marked_hex(text)?,
            _ => return None,
        };
        Some(crate::codec::hex(&bytes))
    }

    fn row(&mut self, record: &Record) -> Result<Row, String> {
        if let Some(Fault::Unusable(reason)) = record.fault {
            return Err(reason.to_owned());
        }
        // Only an export prints bytes as hex.
        let is_exact = self.records.is_database();
        let salt = self.columns.salt.as_ref().map(|slot| match is_exact {
            true => cells::text(&slot.cell(&record.cells)).map(str::to_owned),
            false => cells::salt(&slot.cell(&record.cells)),
        });
        let judge = self.judge.with_salt(salt.as_ref().and_then(|salt| salt.as_deref().ok()));
        let cell = self.value_cell(record);
        let raw = self.raw_value(&cell);
        let value = match &raw {
            Some(hex) => Ok(Cow::Borrowed(hex.as_str())),
            None if is_exact || !self.columns.value.path.is_empty() => {
                cells::text(&cell).map(Cow::Borrowed)
            }
            None => cells::hash(&cell, judge),
        };
        if let Some(Fault::Ragged { found, expected }) = record.fault {
            // A whole hash in its place vouches for the cells before it.
            let is_whole = value.as_ref().is_ok_and(|value| judge.is_whole_hash(value));
            if !is_whole || !self.columns.value_is_last() {
                return Err(format!(
                    "it has {found} fields where {expected} belong: check its quoting"
                ));
            }
        }
        let text = |slot: &Slot| cells::id(&slot.cell(&record.cells));
        let id = match &self.columns.id[..] {
            [] if self.columns.id_is_line => Id::One(record.line.to_string()),
            [only] => Id::One(text(only)?),
            slots => Id::of(slots.iter().map(text).collect::<Result<_, _>>()?),
        };
        let salt = salt.transpose()?;
        let credential_data = self.columns.credential_data.as_ref().map(text).transpose()?;
        let mut cells = Cells::new();
        for slot in self.columns.others() {
            let as_salt = salt.clone().filter(|_| self.columns.salt.as_ref() == Some(slot));
            cells.insert(self.label(slot), as_salt.map_or_else(|| text(slot), Ok)?);
        }
        let mut others = Vec::new();
        for slot in &self.columns.asked {
            let is_null = matches!(*slot.cell(&record.cells), Cell::Null);
            others
                .push(Some(text(slot)?).filter(|text| !is_null && (is_exact || !text.is_empty())));
        }
        for (slot, wanted) in &self.columns.filters {
            if !self.passes(&text(slot)?, wanted) {
                return Err("its fields may be out of place: check its quoting".to_owned());
            }
        }
        if let Ok(Cow::Owned(_)) = value {
            self.decoded_hex.get_or_insert(record.line);
        }
        let value = Ok(value?.into_owned());
        let is_bytes = |slot: &Slot| matches!(*slot.cell(&record.cells), Cell::Bytes(_));
        Ok(Row {
            id,
            is_null: matches!(*cell, Cell::Null),
            is_number: matches!(*cell, Cell::Number(_)),
            is_binary: raw.is_some(),
            salt,
            credential_data,
            others,
            id_is_bytes: self.columns.id.first().is_some_and(is_bytes),
            others_are_bytes: self.columns.asked.iter().map(is_bytes).collect(),
            cells,
            ..Row::of(self.place, value)
        })
    }

    fn value_cell<'r>(&mut self, record: &'r Record) -> Cow<'r, Cell> {
        let slot = &self.columns.value;
        if slot.path.is_empty() {
            if matches!(record.cell(slot.column), Cell::Null) && self.has_fields_under(record) {
                return Cow::Owned(Cell::Doubtful(
                    "it has an object where the value belongs: name a field of that with --column",
                ));
            }
            return slot.cell(&record.cells);
        }
        let field = slot.json(&record.cells);
        self.has_field |= field != Ok(None);
        Cow::Owned(match field {
            Ok(None | Some("null")) => Cell::Null,
            Ok(Some(text)) if text.starts_with('"') => json::scalar(text),
            // Only a string could be put back as it was.
            Ok(Some(_)) => Cell::Doubtful("its field is not a string"),
            Err(reason) => Cell::Doubtful(reason),
        })
    }

    /// A JSON export has `a.b` in place of `a`, if that is an object.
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

    /// In JSON and LDIF, a field that could be meant as well may first appear after the sample.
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
