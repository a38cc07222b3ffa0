//! The column job of `reencrypt` and `reindex`: its rewrites as a changes file, and its summary.

use std::io;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use super::Verdict;
use super::column::{Census, ColumnJob, Finding, Rewrite, Target};
use super::file::FileSink;
use crate::cli::tables::changes::Change;
use crate::cli::tables::rows::record::{Cell, Traces};
use crate::cli::tables::rows::{FieldPath, Repeats, Row, Table, cells};
use crate::cli::tables::source::Source;
use crate::cli::tables::spool::Spool;
use crate::cli::terminal::output::note;
use crate::codec;
use crate::columns::AsCell;
use crate::columns::declaration::{Form, OldForm};
use crate::encrypt::{KeyStatus, Keyring};

/// A job that changes one column, which is the value's or its only index's.
pub struct Changes<'a> {
    job: &'a ColumnJob,
    source: Source<'a>,
    keyring: Option<&'a Keyring>,
    pub written: FieldPath,
    /// What a change calls the value's cell, and the written one.
    labels: [String; 2],
}

/// Finds the rows that a `UNIQUE` index column would refuse.
struct RepeatedIndexes {
    digests: Repeats,
    /// The line and the id of each of a live table's rows, as a line finds nothing in such a table.
    ids: Spool<(u64, String)>,
}

impl<'a> Changes<'a> {
    pub fn new(
        job: &'a ColumnJob,
        source: Source<'a>,
        keyring: Option<&'a Keyring>,
        table: &Table,
    ) -> Result<Self> {
        let columns = &table.columns;
        let written = match columns.asked.split_first().filter(|_| !job.goal.moves_values) {
            None => &columns.value,
            Some((index, in_contexts)) => {
                // Writing the index must change nothing that a change is made from.
                let mut others = columns.id.iter().chain(in_contexts);
                ensure!(
                    index.path.is_empty() && !others.any(|other| index.holds(other)),
                    "--index-column must be a whole column, and no part of the id or the context"
                );
                index
            }
        };
        let labels = [table.label(&columns.value), table.label(written)];
        Ok(Self { job, source, keyring, written: written.clone(), labels })
    }

    /// After an error, the sink's file must not be used. A temporary file may be made beside `output`.
    pub fn write(&self, table: &mut Table, sink: &mut FileSink, output: &Path) -> Result<Census> {
        let is_index = !self.job.goal.moves_values;
        let mut repeated = is_index.then(|| RepeatedIndexes::new(output)).transpose()?;
        let census = self.job.run(self.source, table, |rows, findings| {
            let mut verdicts = Vec::new();
            for (row, finding) in rows.iter().zip(findings) {
                if let Some((repeated, digest)) = repeated.as_mut().zip(finding.digest.as_ref()) {
                    repeated.add(row, digest)?;
                }
                verdicts.push(self.verdict(row, finding)?);
            }
            sink.write(rows.iter().zip(verdicts))
        })?;
        if let Some(objection) = census.objection(self.job, &[&census]) {
            bail!(objection);
        }
        if let Some(rows) = repeated.map(RepeatedIndexes::finish).transpose()?.flatten() {
            note(format_args!("note: {rows}"));
        }
        Ok(census)
    }

    fn verdict(&self, row: &Row, finding: Finding) -> Result<Verdict> {
        let Some(rewrite) = finding.rewrite else {
            return Ok(finding.fault.map_or(Verdict::Unchanged, Verdict::Bad));
        };
        let is_assumed = rewrite.is_assumed;
        let mut change = self.change(row, rewrite)?;
        change.assumed = is_assumed.then(|| "the old scheme".to_owned());
        // Plain text must not lie in a changes file.
        let is_blank = row.value.as_ref().is_ok_and(|value| value.trim().is_empty());
        if matches!(finding.form, Some(Form::Plain | Form::Lookalike)) && !is_blank {
            let Some(keyring) = self.keyring else {
                return Ok(Verdict::Bad("give --keyring".into()));
            };
            change = change.encrypt(keyring)?;
        }
        Ok(Verdict::Changed(Box::new(change)))
    }

    fn change(
        &self,
        row: &Row,
        Rewrite { value, indexes, context, old_context, .. }: Rewrite,
    ) -> Result<Change> {
        let old = row.value.as_deref().unwrap_or_default();
        let binary = row.is_binary || self.job.is_printed_raw();
        if let Some(new) = value.as_cell() {
            let new = if binary { codec::hex(new) } else { str::from_utf8(new)?.to_owned() };
            return Ok(Change { binary, context, old_context, ..Change::of(row, old, new) });
        }
        let (held, new) =
            (row.others[0].as_deref(), indexes[0].as_ref().context("there is no new index")?);
        let mut change = Change {
            null: held.is_none(),
            number: false,
            needs_cells: true,
            ..Change::of(row, held.unwrap_or_default(), new.try_into()?)
        };
        // The value goes in as `apply` will find it, so that no index is written for one that has changed.
        let value = match super::column::held_by(row, binary)?.filter(|_| binary) {
            Some(bytes) => {
                cells::id(&Cell::Bytes(bytes.into_owned())).map_err(anyhow::Error::msg)?
            }
            None => old.to_owned(),
        };
        let [value_label, index_label] = &self.labels;
        change.cells.remove(index_label);
        change.cells.insert(value_label.clone(), value);
        Ok(change)
    }

    /// Says which form holds how many values, and what else a change touches. `is_clean` says that no row of
    /// the run was reported.
    pub fn summary(&self, table: &Table, census: &Census, is_clean: bool) -> Result<Vec<String>> {
        let mut lines = vec![format!("took the values from {}", table.value_column())];
        lines.extend(self.describe_goal(census));
        let mut is_whole = is_clean && self.source.is_whole_table();
        let history = self.job.count_history(self.source, table)?;
        if let Some(history) = &history {
            lines.push(
                "the table is system-versioned, so these counts include its history:".to_owned(),
            );
            is_whole &= history.counts.unreadable == 0;
        }
        lines.extend(self.describe_forms(history.as_ref().unwrap_or(census), is_whole));
        lines.extend(census.beyond_proof.describe());

        let (traces, goal) = (table.traces(), &self.job.goal);
        if census.changes > 0 {
            lines.extend(traces.into_iter().flat_map(|traces| traces.side_effects.clone()));
        } else if is_whole && self.source.selection.is_plain && goal.moves_values {
            lines.extend(traces.map(Traces::scrubbing));
        }
        Ok(lines)
    }

    /// A line by which the user can see that the goal is the one that was meant.
    fn describe_goal(&self, census: &Census) -> Option<String> {
        let [other, right] = census.indexes(0);
        Some(match self.job.goal.target {
            _ if !self.job.goal.moves_values => {
                format!("{right} rows have the right index already, and {other} have another")
            }
            Target::Scheme(_) => format!("the new scheme holds {} values", census.counts.current),
            _ => format!("the first new context is {:?}", census.first_context.as_ref()?),
        })
    }

    /// `is_whole` says that every value of the column was counted.
    fn describe_forms(&self, census: &Census, is_whole: bool) -> Vec<String> {
        let Census { counts, plain, empty, old_scheme, .. } = census;
        let (mut lines, bound) = (Vec::new(), if is_whole { "" } else { "at least " });
        // A column without values may be the wrong one, or an export that failed, so it frees no key.
        let can_free = is_whole && !counts.keys.is_empty();
        for key in self.keyring.iter().flat_map(|keyring| keyring.keys()) {
            let values = counts.keys.get(&key.id).copied().unwrap_or(0);
            let remark = match key.status {
                KeyStatus::Primary => " (primary)",
                KeyStatus::Enabled if values == 0 && can_free => " (not needed for this column)",
                KeyStatus::Enabled => "",
                _ => " (not enabled)",
            };
            lines.push(format!("key {} holds {bound}{values} values{remark}", key.id));
        }
        let old_form = &self.job.declaration.old_form;
        if let OldForm::Scheme(scheme) = old_form {
            lines.push(format!("the old scheme holds {old_scheme} values"));
            if scheme.lacks_proof() && *old_scheme > 0 {
                let advice = "it is not authenticated, so its changes are marked `assumed`, which `apply` \
                              refuses: run this with --check-value ID, and give that row's plaintext";
                lines.push(advice.to_owned());
            }
        }
        if matches!(old_form, OldForm::Plain(_)) || *plain > 0 {
            lines.push(format!(
                "{bound}{plain} values are plain; {} are null, and stay so",
                counts.null
            ));
        }
        if *empty > 0 {
            lines.push(format!(
                "{empty} values are empty text, which no key opens: --scheme plain encrypts them"
            ));
        }
        lines
    }
}

impl RepeatedIndexes {
    fn new(output: &Path) -> io::Result<Self> {
        Ok(Self { digests: Repeats::default(), ids: Spool::beside(output)? })
    }

    fn add(&mut self, row: &Row, digest: &str) -> io::Result<()> {
        self.digests.add(digest, row.position())?;
        row.live_id().map_or(Ok(()), |id| self.ids.push(&(row.line, id)))
    }

    /// A line of text that gives the rows, if there are any.
    fn finish(mut self) -> io::Result<Option<String>> {
        let mut rows = self.digests.finish()?;
        self.ids.flush()?;
        rows.find_ids(self.ids.read()?)?;
        Ok(rows.describe("an earlier row has the same index, which a UNIQUE column would refuse"))
    }
}
