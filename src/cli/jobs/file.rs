//! The sink that writes a changes file, and the report of what it did with the rows.

use std::path::Path;

use anyhow::{Context, Result};

use super::Verdict;
use crate::cli::tables::changes::{Change, Journal, KeyFile};
use crate::cli::tables::rows::{Causes, Destination, Lines, REPEATED_ID, Row, Table};
use crate::cli::terminal::Outcome;
use crate::cli::terminal::output::{self, named, note};
use crate::cli::terminal::paste::Command;
use crate::cli::terminal::progress::Progress;

pub struct FileSink<'a> {
    path: &'a Path,
    journal: Journal,
    /// Every change is marked with where it goes and with the keyring that made it, so that `apply` can
    /// check both.
    destination: Destination,
    keys: Option<KeyFile>,
    progress: Progress,
    report: Report,
}

#[derive(Default)]
pub struct Report {
    /// Whether any change is encrypted, so that `apply` will need the keyring.
    pub has_encrypted: bool,
    changed: u64,
    /// The part of `changed` that an interrupted run had made.
    resumed: u64,
    unchanged: u64,
    bad: u64,
    longest: usize,
    causes: Causes,
    repeated_ids: Lines,
}

impl<'a> FileSink<'a> {
    /// `journal` is the one for `path`.
    pub fn new(
        path: &'a Path,
        journal: Journal,
        destination: Destination,
        keys: Option<KeyFile>,
        progress: Progress,
    ) -> Self {
        Self { path, journal, destination, keys, progress, report: Report::default() }
    }

    /// Saves the changes of one batch, and counts its rows.
    pub fn write<'r>(&mut self, batch: impl Iterator<Item = (&'r Row, Verdict)>) -> Result<()> {
        let resumed = self.report.resumed;
        for (row, verdict) in batch {
            match verdict {
                Verdict::Changed(change) => self.write_change(row, *change, false)?,
                Verdict::Resumed { change, is_saved } => {
                    self.report.resumed += 1;
                    self.write_change(row, *change, is_saved)?;
                }
                Verdict::Unchanged => self.report.unchanged += 1,
                Verdict::Bad(cause) => self.report.add_bad(row, &cause),
            }
        }
        self.journal.flush().with_context(|| named(self.path))?;
        self.progress.show(self.report.rows());
        if self.report.resumed > resumed {
            self.progress.forget_speed();
        }
        Ok(())
    }

    /// Gives the file its name, after the last of the table's rows.
    pub fn finish(mut self, table: &mut Table) -> Result<Report> {
        self.report.repeated_ids = table.repeated_ids()?;
        self.journal.finish().with_context(|| named(self.path))?;
        Ok(self.report)
    }

    /// Deletes the unfinished file, and says why rows were bad.
    pub fn abandon(self) -> Result<()> {
        drop(self.progress);
        self.report.print_causes();
        self.journal.abandon().with_context(|| named(self.path))
    }

    fn write_change(&mut self, row: &Row, change: Change, is_saved: bool) -> Result<()> {
        let Destination { table, column, id_columns } = self.destination.clone();
        let change = Change { table, column, id_columns, keys: self.keys.clone(), ..change };
        match change.line() {
            Ok(line) => {
                self.report.changed += 1;
                self.report.has_encrypted |= change.encrypted;
                self.report.longest = self.report.longest.max(change.new_length());
                self.journal.write(&line, is_saved).with_context(|| named(self.path))?;
            }
            Err(cause) => self.report.add_bad(row, cause),
        }
        Ok(())
    }
}

impl Report {
    pub fn has_changes(&self) -> bool {
        self.changed > 0
    }

    pub fn is_clean(&self) -> bool {
        self.bad == 0 && self.repeated_ids.count == 0
    }

    /// Prints the causes and the counts to standard error, and then the command's `summary` and how to `apply`.
    pub fn print(&self, table: &Table, summary: &[String], apply: &Command) -> Outcome {
        let Self { changed, unchanged, bad, resumed, longest, .. } = self;
        self.print_causes();
        let resumed = if *resumed > 0 { format!(" ({resumed} resumed)") } else { String::new() };
        note(format_args!(
            "{} rows: {changed} changed{resumed}, {unchanged} unchanged, {bad} bad",
            self.rows()
        ));
        table.notes(self.causes.cites_lines() || self.repeated_ids.count > 0).iter().for_each(note);
        // The work is done, so an output that fails must not make it look undone.
        let _ = output::line(summary.join("\n"));
        if *changed > 0 {
            let _ = output::line(format_args!(
                "the longest new value has {longest} bytes\nNext:\n  {apply}"
            ));
        }
        if self.is_clean() { Outcome::Success } else { Outcome::Negative }
    }

    fn add_bad(&mut self, row: &Row, cause: &str) {
        self.bad += 1;
        self.causes.add_row(row.position(), row.live_id(), cause);
    }

    fn rows(&self) -> u64 {
        self.changed + self.unchanged + self.bad
    }

    fn print_causes(&self) {
        self.causes.describe().chain(self.repeated_ids.describe(REPEATED_ID)).for_each(note);
    }
}
