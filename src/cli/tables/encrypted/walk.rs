//! One pass over an encrypted column into a changes file, with every guard against a slip.

use crate::ErrorKind;

use super::{Column, Goal, Opener};
use crate::cli::secrets::private_file;
use crate::cli::tables::changes::{Change, Counts, Journal, KeyFile};
use crate::cli::tables::rows::record::Traces;
use crate::cli::tables::rows::{Other, Row, Slot, Table, Wanted};
use crate::cli::terminal::output::about;
use crate::cli::terminal::progress::Progress;
use crate::cli::terminal::{Outcome, Result};

pub struct Walk<'a> {
    column: &'a Column,
    /// The columns that are read beside the id and the value.
    others: Vec<Other>,
    opener: Opener,
    pub table: Table<'static>,
    /// The column that the changes are for.
    pub written: Slot,
    counts: Counts,
}

/// What a command makes of the rows.
pub trait Work {
    /// `None` if the row stays as it is. An error is reported with the row.
    fn change(&mut self, opener: &mut Opener, row: &Row) -> Result<Option<Change>>;

    /// After the last row: why none of the changes may be written, if so.
    fn objection(&self) -> Option<String> {
        None
    }
}

impl<'a> Walk<'a> {
    pub fn start(column: &'a Column, goal: Goal) -> Result<Self> {
        private_file::check_new(&column.output).map_err(about(&column.output))?;
        let index = |name: &str| Other { name: name.to_owned(), asked_by: "--index-column" };
        let mut others = if let Goal::Index(name) = goal { vec![index(name)] } else { Vec::new() };
        let mut opener = Opener::new(column, goal, &mut others)?;
        if let Some(id) = &column.check_value {
            let row = column.source.find(id, column.wanted(&others), None);
            row.and_then(|row| opener.prove(&row))
                .map_err(|cause| format!("--check-value: {cause}"))?;
        }
        let table = column.source.open(column.wanted(&others), None)?;
        opener.look_for_zeros(&table);
        let written = match goal {
            Goal::Index(_) => table.columns.asked[0].clone(),
            Goal::Keyring | Goal::Spring => table.columns.value.clone(),
        };
        // An index holds nothing that a key must open.
        let keyring = column.cipher.keyring.as_deref().filter(|_| !matches!(goal, Goal::Index(_)));
        let counts = Counts::new(table.destination(&written)?, KeyFile::of(keyring, None));
        Ok(Self { column, others, opener, table, written, counts })
    }

    /// Writes the change of each row, or reports the row.
    pub fn write_changes(&mut self, work: &mut impl Work) -> Result<()> {
        let Self { column: Column { source, output, .. }, opener, table, counts, .. } = self;
        let mut journal = Journal::afresh(output, &source.file).map_err(about(output))?;
        let mut progress =
            Progress::new(|| None, "nothing was changed, so run the same command again");
        for row in &mut *table {
            let row = row.map_err(source.about())?;
            match work.change(opener, &row) {
                Ok(None) => counts.unchanged += 1,
                Ok(Some(change)) => {
                    counts.write(&mut journal, &row, change, false).map_err(about(output))?
                }
                Err(error) if is_machines_fault(&*error) => return Err(error),
                Err(reason) => counts.report(&row, &reason.to_string()),
            }
            progress.show(counts.rows());
        }
        drop(progress);
        if let Some(objection) = opener.objection(counts.changed).or_else(|| work.objection()) {
            journal.abandon().map_err(about(output))?;
            counts.show_causes();
            return Err(format!("{objection}; no changes were written").into());
        }
        counts.find_repeats(table).map_err(source.about())?;
        Ok(journal.finish().map_err(about(output))?)
    }

    /// Reports the command's own `findings`, who holds how many values, and how to go on.
    pub fn finish(mut self, findings: Vec<String>) -> Result<Outcome> {
        let Column { source, output, cipher, .. } = self.column;
        let mut lines = vec![format!("took the values from {}", self.table.value_column())];
        lines.extend(findings);
        lines.extend(self.census()?);
        let apply = source.apply_command(output, &self.table, &self.written);
        let apply = cipher.master.pass_on(apply.option("--keyring", cipher.keyring.as_ref()));
        Ok(self.counts.finish(&self.table, &lines.join("\n"), &apply))
    }

    /// Who holds how many values, in the table and in any history that it keeps.
    fn census(&mut self) -> Result<Vec<String>> {
        let Self { column, others, opener, table, counts, .. } = self;
        let (mut lines, mut is_whole) =
            (Vec::new(), counts.is_clean() && column.source.is_whole_table());
        if table.traces().is_some_and(|traces| traces.has_history) {
            lines.push(
                "the table is system-versioned, so these counts include its history:".to_owned(),
            );
            opener.forget_counts();
            for row in
                column.source.open(Wanted { with_history: true, ..column.wanted(others) }, None)?
            {
                let row = row.map_err(column.source.about())?;
                let stored = opener.stored(&row);
                is_whole &= stored
                    .is_ok_and(|stored| stored.is_none_or(|stored| opener.open(&stored).is_ok()));
            }
        }
        lines.extend(opener.describe(is_whole));
        let side_effects =
            table.traces().filter(|_| counts.changed > 0).map(|traces| &traces.side_effects);
        lines.extend(side_effects.into_iter().flatten().cloned());
        let is_encrypted = column.is_plain()
            && counts.changed == 0
            && is_whole
            && self.written == table.columns.value;
        lines.extend(table.traces().filter(|_| is_encrypted).map(Traces::scrubbing));
        Ok(lines)
    }
}

fn is_machines_fault(error: &(dyn std::error::Error + 'static)) -> bool {
    error.is::<std::io::Error>()
        || error
            .downcast_ref::<crate::Error>()
            .is_some_and(|error| error.kind() == ErrorKind::System)
}
