//! Writes a declared column's rewrites straight to its table.
//!
//! A [`Survey`] first reads the whole column, and writes nothing. Only one that has passed every check can go
//! on to write. Each row is then examined afresh, and swapped only if it is still as it was just read.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::slice;

use anyhow::{Context, Result, bail};

use super::column::{Census, Finding, Rewrite, Status};
use super::live::{LiveColumn, Rows, Server};
use crate::cli::tables::databases::{Columns, RowStatus, Swap, Writer};
use crate::cli::tables::rows::record::Cell;
use crate::cli::tables::rows::{Causes, Id, Row};
use crate::cli::terminal::output::note;
use crate::columns::declaration::{Declaration, Stage};
use crate::columns::plaintext::ValueType;
use crate::columns::{self, AsCell};
use crate::settings::columns::Columns as Declared;

/// Rows that the service changes meanwhile are read again this many times.
const MAX_RETRIES: usize = 5;
/// Beyond this many of those, the whole column is read again.
const MAX_REREAD: usize = 10_000;
const DIGEST_LENGTH: usize = 64;

pub struct Survey {
    column: LiveColumn,
    pub census: Census,
    /// The number of rows in the shard.
    pub rows: u64,
    report: Report,
    shapes: HashSet<Shape>,
    accepts_assumed: bool,
    /// How to clear replaced plain text out of the table's files.
    scrubbing: Option<String>,
}

/// What became of a column's rows.
#[derive(Default)]
pub struct Report {
    pub written: u64,
    /// The rows that are not as declared, and why.
    pub left: u64,
    pub causes: Causes,
    /// The rows that had changed between their reading and their writing.
    changed: Vec<Id>,
    /// The ids of the rows that were not found when they were to be written.
    missed: HashSet<String>,
}

/// Which of a row's columns a rewrite is for. No other is touched, so no plain text is written again.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Shape {
    value: bool,
    indexes: bool,
    from: bool,
}

impl Survey {
    pub fn of(mut column: LiveColumn, accepts_assumed: bool) -> Result<Self> {
        let (mut report, mut shapes, mut rows) = (Report::default(), HashSet::new(), 0);
        // The guards need every row, as the one that shows a mistake may be in another shard.
        let shard = column.rows.server.shard.take();
        let is_own = |row: &Row| shard.is_none_or(|shard| shard.holds(&row.id.text()));
        let (census, table) = column.pass(None, None, |batch, findings| {
            for (row, finding) in batch.iter().zip(findings).filter(|(row, _)| is_own(row)) {
                rows += 1;
                shapes.extend(report.admit(row, finding, accepts_assumed).as_ref().map(Shape::of));
            }
            Ok(())
        })?;
        column.rows.server.shard = shard;
        let scrubbing = table.traces().filter(|_| census.hides_plain_text).map(|it| it.scrubbing());
        Ok(Self { column, census, rows, report, shapes, accepts_assumed, scrubbing })
    }

    pub fn name(&self) -> &str {
        &self.column.rows.declaration.name
    }

    /// Every reason not to write, in any column. `has_changes` is as in [`Census::objection`].
    pub fn objections(&self, has_changes: impl Fn(&str) -> bool) -> Vec<String> {
        let of_rows = self.census.objection(&self.column.job, has_changes);
        let of_table = self.check_table().unwrap_or_else(|cause| vec![format!("{cause:#}")]);
        of_rows
            .into_iter()
            .chain(of_table)
            .map(|problem| format!("{}: {problem}", self.name()))
            .collect()
    }

    /// As [`objections`](Self::objections), from the declared columns that were not chosen. They are read only
    /// if no value of a chosen column has shown that a keyring which they share is the service's.
    pub fn objections_of_others(surveys: &[Self], declared: &Declared) -> Result<Vec<String>> {
        let keyring_of = |it: &Declaration| it.keyring.as_ref().map(|source| source.name.clone());
        let mut objections = Vec::new();
        for other in declared.declarations.values() {
            let shares = |it: &&Self| keyring_of(&it.column.rows.declaration) == keyring_of(other);
            let sharing = Vec::from_iter(surveys.iter().filter(shares));
            let is_unproved = |tenant: &str| {
                sharing.iter().any(|it| it.census.has_changes_for(tenant))
                    && !sharing.iter().any(|it| it.census.has_opened(tenant))
            };
            let is_chosen = sharing.iter().any(|it| it.name() == other.name);
            let Some(survey) =
                sharing.iter().find(|it| !is_chosen && it.census.tenants().any(is_unproved))
            else {
                continue;
            };
            let server = Server { shard: None, ..survey.column.rows.server.clone() };
            // It may be in another database, or have yet to be added.
            let opened = LiveColumn::open_all(&server, declared, slice::from_ref(&other.name));
            for mut column in opened.unwrap_or_default() {
                let (census, _) = column.pass(None, None, |_, _| Ok(()))?;
                if census.tenants().any(|it| is_unproved(it) && census.has_other_keyring(it)) {
                    objections.push(format!(
                        "{}: the column holds the values of another keyring: check that these are the \
                         service's settings and keys",
                        other.name
                    ));
                }
            }
        }
        Ok(objections)
    }

    /// Checks the rights and the widths, and names what else a write would set off.
    fn check_table(&self) -> Result<Vec<String>> {
        let Census { longest, writes_bytes, .. } = self.census;
        let (mut alters, mut side_effects) = (Vec::new(), Vec::new());
        for &shape in &self.shapes {
            let mut writer = shape.writer(&self.column)?;
            if shape.value && writes_bytes && !writer.takes_bytes(0) {
                bail!("its values would be raw bytes, and the column is text: correct `encoding`");
            }
            let indexes =
                if shape.indexes { self.column.rows.declaration.indexes.len() } else { 0 };
            let sizes = shape.value.then_some(longest[0]).into_iter();
            let sizes = sizes.chain(vec![(DIGEST_LENGTH, DIGEST_LENGTH); indexes]);
            for (written, (bytes, characters)) in
                sizes.chain(shape.from.then_some(longest[1])).enumerate()
            {
                alters.extend(writer.widening(written, bytes, characters));
            }
            side_effects.clone_from(&writer.traces().side_effects);
        }
        side_effects
            .iter()
            .for_each(|effect| note(format_args!("note: {}: {effect}", self.name())));
        alters.sort();
        alters.dedup();
        Ok(Vec::from_iter(
            alters
                .iter()
                .map(|alter| format!("the new values do not fit. Widen it first:\n  {alter}")),
        ))
    }

    /// What has to be done before the next stage, or after this run.
    pub fn advice(&self, report: &Report) -> Vec<String> {
        let mut advice = Vec::from_iter(self.census.warnings(&self.column.job));
        if self.column.rows.declaration.stage == Stage::Read {
            let (shape, width) =
                (Shape { value: true, indexes: false, from: false }, self.census.width);
            match shape.writer(&self.column).map(|mut writer| writer.widening(0, width, width)) {
                Ok(None) => {}
                Ok(Some(alter)) => {
                    advice.push(format!("before the stage \"write\", widen it:\n  {alter}"))
                }
                Err(cause) => advice.push(format!("the stage \"write\" would fail: {cause:#}")),
            }
        }
        advice.extend(self.scrubbing.clone().filter(|_| report.written > 0));
        advice
    }

    pub fn write(&mut self) -> Result<Report> {
        if self.shapes.is_empty() {
            return Ok(std::mem::take(&mut self.report));
        }
        let mut report = Report::default();
        self.write_pass(None, &mut report, false)?;
        for retry in 1..=MAX_RETRIES {
            let (changed, is_last) = (std::mem::take(&mut report.changed), retry == MAX_RETRIES);
            // A row that was missed may have been deleted. Only reading the table shows whether it is still there.
            let has_missed = retry == 1 && !report.missed.is_empty();
            if has_missed || changed.len() > MAX_REREAD {
                report =
                    Report { written: report.written, missed: report.missed, ..Report::default() };
                self.write_pass(None, &mut report, is_last)?;
            } else if !changed.is_empty() {
                self.write_pass(Some(&changed), &mut report, is_last)?;
            }
        }
        Ok(report)
    }

    fn write_pass(
        &mut self,
        only: Option<&[Id]>,
        report: &mut Report,
        is_last: bool,
    ) -> Result<()> {
        let total = only.map_or(self.rows, |ids| ids.len() as u64);
        let mut sink = Sink::new(&self.column, report, self.accepts_assumed, is_last);
        let passed =
            self.column.pass(only, Some(total), |rows, findings| sink.write(rows, findings));
        passed.map(drop).with_context(|| {
            format!("it stopped after writing {} rows, and can be run again", report.written)
        })
    }
}

struct Sink<'a> {
    rows: Rows,
    /// The names of all the columns that the job reads beside the id and the value.
    others: Vec<String>,
    writers: HashMap<Shape, Writer>,
    report: &'a mut Report,
    accepts_assumed: bool,
    is_last: bool,
}

impl<'a> Sink<'a> {
    fn new(
        column: &LiveColumn,
        report: &'a mut Report,
        accepts_assumed: bool,
        is_last: bool,
    ) -> Self {
        let (rows, others) = (column.rows.clone(), other_names(column));
        Self { rows, others, writers: HashMap::new(), report, accepts_assumed, is_last }
    }

    fn write(&mut self, rows: &[Row], findings: Vec<Finding>) -> Result<()> {
        let mut batches: HashMap<Shape, (Vec<&Row>, Vec<Swap>)> = HashMap::new();
        for (row, finding) in rows.iter().zip(findings) {
            let Some(rewrite) = self.report.admit(row, finding, self.accepts_assumed) else {
                continue;
            };
            let (rows, swaps) = batches.entry(Shape::of(&rewrite)).or_default();
            rows.push(row);
            let new = new_cells(row, &rewrite, self.rows.declaration.value_type);
            swaps.push(Swap { row: row.record.clone(), new });
        }
        for (shape, (rows, swaps)) in batches {
            let writer = match self.writers.entry(shape) {
                Entry::Occupied(open) => open.into_mut(),
                Entry::Vacant(new) => new.insert(shape.open(&self.rows, &self.others)?),
            };
            // The transactions before an error have been committed, so they are counted first.
            let mut statuses = Vec::new();
            let result = writer.swap(&swaps, &mut statuses);
            rows.into_iter()
                .zip(statuses)
                .for_each(|(row, status)| self.report.add(row, status, self.is_last));
            result?;
        }
        Ok(())
    }
}

impl Report {
    /// The rewrite to make, if there is one. A row that will not be as declared even then is counted.
    fn admit(&mut self, row: &Row, finding: Finding, accepts_assumed: bool) -> Option<Rewrite> {
        let moves = finding.rewrite.as_ref().is_some_and(|rewrite| rewrite.value.is_some());
        if let Some(cause) = &finding.fault {
            self.leave(row, cause);
        } else if let Some(cause) = finding.beyond_proof.filter(|_| moves && !accepts_assumed) {
            self.leave(
                row,
                &format!("{cause}. If the old service reads it well, give --accept-assumed"),
            );
            return None;
        } else if finding.status == Status::Outdated && !moves {
            self.leave(
                row,
                "it is under the keyring, and the stage is \"read\": to undo that, give --back",
            );
        }
        finding.rewrite
    }

    fn add(&mut self, row: &Row, status: RowStatus, is_last: bool) {
        match status {
            RowStatus::Written => self.written += 1,
            RowStatus::Refused(cause) => {
                self.leave(row, &format!("the database refused it: {cause}"))
            }
            RowStatus::Unreadable(cause) => self.leave(row, cause),
            RowStatus::Missing if self.missed.contains(&*row.id.text()) => {
                self.leave(row, "its id does not find it again: give the table another primary key")
            }
            RowStatus::Missing if self.missed.len() < MAX_REREAD => {
                self.missed.insert(row.id.text().into_owned());
            }
            _ if is_last => {
                self.leave(row, "it changed each time before it could be written: run this again")
            }
            _ if self.changed.len() > MAX_REREAD => {}
            _ => self.changed.push(row.id.clone()),
        }
    }

    fn leave(&mut self, row: &Row, cause: &str) {
        self.left += 1;
        self.causes.add_row(row.position(), row.live_id(), cause);
    }
}

impl Shape {
    fn of(rewrite: &Rewrite) -> Self {
        let indexes = rewrite.indexes.iter().any(Option::is_some);
        Self { value: rewrite.value.is_some(), indexes, from: rewrite.from.is_some() }
    }

    fn writer(self, column: &LiveColumn) -> Result<Writer> {
        self.open(&column.rows, &other_names(column))
    }

    /// Every column that the job has read is either written or compared.
    fn open(self, Rows { server, declaration, key }: &Rows, others: &[String]) -> Result<Writer> {
        let indexes =
            declaration.indexes.iter().map(|index| &index.column).filter(|_| self.indexes);
        let value = self.value.then_some(&declaration.column);
        let from = declaration.from.as_ref().filter(|_| self.from);
        let written = Vec::from_iter(value.into_iter().chain(indexes).chain(from).cloned());
        let read = others.iter().chain([&declaration.column]);
        let compared = Vec::from_iter(read.filter(|name| !written.contains(name)).cloned());
        Writer::open(
            &server.address,
            Columns { table: &declaration.table, key, written: &written, compared: &compared },
        )
    }
}

fn other_names(column: &LiveColumn) -> Vec<String> {
    column.job.others.iter().map(|other| other.name.clone()).collect()
}

/// The cells in the order of the columns that the rewrite's shape writes. If one index changes, the others are
/// written as they are.
fn new_cells(row: &Row, rewrite: &Rewrite, value_type: ValueType) -> Vec<Cell> {
    let is_numeric = matches!(value_type, ValueType::Integer | ValueType::Bool);
    let value_cell = |cell: &columns::Cell, is_binary| match database_cell(cell, is_binary) {
        // A column of SQLite's that has no type would keep a plain number as text.
        Cell::Text(text) if is_numeric && text.parse::<i64>().is_ok() => Cell::Number(text),
        cell => cell,
    };
    // Text stays in the type of cell that it was found in, as SQLite would take either.
    let is_binary = row.is_binary && rewrite.context.is_some();
    let value = rewrite.value.as_ref().map(|cell| value_cell(cell, is_binary));
    let index = |(position, new): (usize, &Option<columns::Cell>)| match new {
        Some(cell) => database_cell(cell, false),
        None => row.others[position].clone().map_or(Cell::Null, Cell::Text),
    };
    let indexes =
        rewrite.indexes.iter().enumerate().map(index).filter(|_| Shape::of(rewrite).indexes);
    value
        .into_iter()
        .chain(indexes)
        .chain(rewrite.from.as_ref().map(|cell| value_cell(cell, false)))
        .collect()
}

fn database_cell(cell: &columns::Cell, is_binary: bool) -> Cell {
    let Some(bytes) = cell.as_cell() else { return Cell::Null };
    match str::from_utf8(bytes) {
        Ok(text) if !is_binary && !cell.is_binary() => Cell::Text(text.to_owned()),
        _ => Cell::Bytes(bytes.to_vec()),
    }
}
