//! Writes a declared column's rewrites straight to its table.
//!
//! A [`Survey`] first reads the whole column, and writes nothing. Only one that has passed every check can go
//! on to write. Each row is then examined afresh, and swapped only if it is still as it was just read.

mod others;
mod report;
mod shape;
mod sink;

use std::collections::BTreeSet;

use anyhow::{Context, Result, bail};

use report::{MAX_REREAD, Report};
use shape::Shape;
use sink::Sink;

use super::column::{Census, Finding};
use super::live::LiveColumn;
use crate::cli::tables::rows::{Id, Row};
use crate::cli::terminal::output::note;
use crate::columns::declaration::Stage;
use crate::encrypt::BlindIndex;
use crate::settings::columns::Columns as Declared;

/// Rows that the service changes meanwhile are read again this many times.
const MAX_RETRIES: usize = 5;
/// With two, the server works for one while the other waits for the network or the disk.
const CONNECTIONS: usize = 2;
const EMPTIED: &str =
    "the column `from` has changed in many rows meanwhile, and may have been emptied";

pub struct Survey {
    column: LiveColumn,
    pub census: Census,
    /// The number of rows in the shard.
    pub rows: u64,
    report: Report,
    shapes: BTreeSet<Shape>,
    accepts_assumed: bool,
    /// Whether a write sets off more than itself, as a trigger does.
    has_side_effects: bool,
    /// How to clear replaced plain text out of the table's files.
    scrubbing: Option<String>,
}

impl Survey {
    pub fn of(mut column: LiveColumn, accepts_assumed: bool) -> Result<Self> {
        let (mut report, mut shapes, mut rows) = (Report::default(), BTreeSet::new(), 0);
        // The guards need every row, as the one that shows a mistake may be in another shard.
        let shard = column.rows.server.shard.take();
        let is_own = |row: &Row| shard.is_none_or(|shard| shard.holds(&row.id.text()));
        column.job.is_rehearsal = true;
        let (census, table) = column.pass(None, None, |batch, findings| {
            for (row, finding) in batch.iter().zip(findings).filter(|(row, _)| is_own(row)) {
                rows += 1;
                shapes.extend(report.admit(row, finding, accepts_assumed).as_ref().map(Shape::of));
            }
            Ok(())
        })?;
        (column.rows.server.shard, column.job.is_rehearsal) = (shard, false);
        let scrubbing = table.traces().filter(|_| census.hides_plain_text).map(|it| it.scrubbing());
        let has_side_effects = table.traces().is_some_and(|it| !it.side_effects.is_empty());
        Ok(Self {
            column,
            census,
            rows,
            report,
            shapes,
            accepts_assumed,
            has_side_effects,
            scrubbing,
        })
    }

    pub fn name(&self) -> &str {
        &self.column.rows.declaration.name
    }

    /// Every reason not to write any of the columns.
    pub fn objections(surveys: &[Self], declared: &Declared) -> Vec<String> {
        let run = Vec::from_iter(surveys.iter().map(|survey| &survey.census));
        let mut objections = Vec::from_iter(surveys.iter().flat_map(|it| it.own_objections(&run)));
        objections.extend(others::objections(surveys, declared));
        objections
    }

    fn own_objections(&self, run: &[&Census]) -> Vec<String> {
        let of_rows = self.census.objection(&self.column.job, run);
        let of_table = self.check_table().unwrap_or_else(|cause| vec![format!("{cause:#}")]);
        of_rows
            .into_iter()
            .chain(of_table)
            .map(|problem| format!("{}: {problem}", self.name()))
            .collect()
    }

    /// Checks the rights and the widths, and names what else a write would set off.
    fn check_table(&self) -> Result<Vec<String>> {
        let Census { longest, writes_bytes, .. } = self.census;
        let (mut alters, mut side_effects) = (Vec::new(), Vec::new());
        for &shape in &self.shapes {
            let mut writer = shape.writer(&self.column.rows, &self.column.job.others)?;
            if shape.value {
                writer.check_no_hidden_follower()?;
            }
            if shape.value && writes_bytes && !writer.takes_bytes(0) {
                bail!("its values would be raw bytes, and the column is text: correct `encoding`");
            }
            let indexes =
                if shape.indexes { self.column.rows.declaration.indexes.len() } else { 0 };
            let sizes = shape.value.then_some(longest[0]).into_iter();
            let sizes = sizes.chain(vec![(BlindIndex::LENGTH, BlindIndex::LENGTH); indexes]);
            for (written, (bytes, characters)) in
                sizes.chain(shape.from.then_some(longest[1])).enumerate()
            {
                alters.extend(writer.widening(written, bytes, characters));
            }
            side_effects.clone_from(&writer.traces().side_effects);
            side_effects.extend(writer.note_on_zone());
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
        let mut advice = self.census.warnings(&self.column.job, true);
        if self.column.rows.declaration.stage == Stage::Read {
            let (shape, width) =
                (Shape { value: true, indexes: false, from: false }, self.census.width);
            match shape
                .writer(&self.column.rows, &self.column.job.others)
                .map(|mut writer| writer.widening(0, width, width))
            {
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
        // Two transactions of a trigger might wait for each other, and SQLite has one lock for all.
        let is_serial = self.has_side_effects || self.column.rows.server.address.is_sqlite();
        let connections = if is_serial { 1 } else { CONNECTIONS };
        let sink = Sink::new(&self.column, report, self.accepts_assumed, is_last);
        let mut allowed =
            if self.column.job.goal.trusts_from { u64::MAX } else { self.census.max_replaced() };
        let passed = sink.run(connections, |write| {
            let guarded = |rows, findings: Vec<Finding>| {
                let replaced = findings.iter().filter(|it| it.gives_way_to_from()).count();
                allowed = allowed.checked_sub(replaced as u64).context(EMPTIED)?;
                write(rows, findings)
            };
            self.column.pass(only, Some(total), guarded).map(drop)
        });
        passed.with_context(|| {
            format!("it stopped after writing {} rows, and can be run again", report.written)
        })
    }
}
