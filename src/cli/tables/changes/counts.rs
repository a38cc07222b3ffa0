//! What a run that makes changes did with the rows, and the report at its end.

use std::io;

use super::{Change, Journal, KeyFile};
use crate::cli::tables::rows::{Causes, Destination, Lines, REPEATED_ID, Row, Table};
use crate::cli::terminal::Outcome;
use crate::cli::terminal::output::{self, note};
use crate::cli::terminal::paste::Command;

#[derive(Default)]
pub struct Counts {
    pub changed: u64,
    /// The part of `changed` that an interrupted run had made.
    pub resumed: u64,
    pub unchanged: u64,
    keys: Option<KeyFile>,
    destination: Destination,
    bad: u64,
    longest: usize,
    causes: Causes,
    repeated: Lines,
}

impl Counts {
    pub fn new(destination: Destination, keys: Option<KeyFile>) -> Self {
        Self { destination, keys, ..Self::default() }
    }

    /// Writes the change and counts it, or reports its row. `is_saved` is as in [`Journal::write`].
    pub fn write(
        &mut self,
        journal: &mut Journal,
        row: &Row,
        change: Change,
        is_saved: bool,
    ) -> io::Result<()> {
        let Destination { table, column, id_columns } = self.destination.clone();
        let change = Change { table, column, id_columns, keys: self.keys.clone(), ..change };
        match change.line() {
            Ok(line) => {
                self.changed += 1;
                self.longest = self.longest.max(change.new_length());
                journal.write(&line, is_saved)?;
            }
            Err(reason) => self.report(row, reason),
        }
        Ok(())
    }

    pub fn report(&mut self, row: &Row, reason: &str) {
        self.bad += 1;
        self.causes.add_row(row.place(), row.live_id.clone(), reason);
    }

    /// Call it after the last row.
    pub fn find_repeats(&mut self, table: &mut Table) -> io::Result<()> {
        self.repeated = table.repeated_ids()?;
        Ok(())
    }

    pub fn rows(&self) -> u64 {
        self.changed + self.unchanged + self.bad
    }

    pub fn is_clean(&self) -> bool {
        self.bad == 0 && self.repeated.count == 0
    }

    pub fn show_causes(&self) {
        self.causes.describe().chain(self.repeated.describe(REPEATED_ID)).for_each(note);
    }

    /// Says why rows were bad and gives the counts. The result is `summary`, and how to go on.
    pub fn finish(&self, table: &Table, summary: &str, apply: &Command) -> Outcome {
        let Self { changed, unchanged, bad, resumed, longest, .. } = self;
        let is_clean = self.is_clean();
        self.show_causes();
        let resumed = if *resumed > 0 { format!(" ({resumed} resumed)") } else { String::new() };
        note(format_args!(
            "{} rows: {changed} changed{resumed}, {unchanged} unchanged, {bad} bad",
            self.rows()
        ));
        table.notes(self.causes.cites_lines() || self.repeated.count > 0).iter().for_each(note);
        // The work is done, so an output that fails must not make it look undone.
        let _ = output::line(summary);
        if *changed > 0 {
            let _ = output::line(format_args!(
                "the longest new value has {longest} bytes\nNext:\n  {apply}"
            ));
        }
        if is_clean { Outcome::Success } else { Outcome::Negative }
    }
}
