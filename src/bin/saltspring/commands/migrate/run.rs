//! Takes the rows through the plan and into the output, on every core.

use std::io;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::assumptions::Warnings;
use super::plan::{CheckedWraps, Plan, Verdict};
use super::{Args, Rows};
use crate::tables::changes::{Change, Counts, Journal, Leftovers};
use crate::tables::rows::Row;
use crate::terminal::Result;
use crate::terminal::output::about;
use crate::terminal::progress::Progress;

pub struct Run<'a> {
    pub args: &'a Args,
    pub plan: Plan<'a>,
    pub threads: usize,
    pub warnings: Warnings,
    pub journal: Journal,
    pub counts: Counts,
}

impl Run<'_> {
    /// An export gives the same rows again, so an interrupted run's changes stay in place. A live
    /// table has moved on, so they are set aside and picked from.
    pub fn take_all(
        &mut self,
        mut rows: Rows,
        is_live: bool,
        mut progress: Progress,
    ) -> Result<()> {
        let about_output = about(&self.args.output);
        let mut leftovers = match is_live {
            true => self.journal.set_aside().map_err(&about_output)?,
            false => Leftovers::default(),
        };
        let mut checked = CheckedWraps::default();
        let batch = self.threads.min(1024) * if self.plan.wrap { 16 } else { 512 };
        loop {
            // While resuming, each row decides whether the next earlier result still holds.
            let size = if self.journal.peek().is_some() { 1 } else { batch };
            let rows = rows.by_ref().take(size).collect::<io::Result<Vec<_>>>();
            let rows = rows.map_err(self.args.source.about())?;
            let Some(first) = rows.first() else { return Ok(()) };
            rows.iter().for_each(|row| self.warnings.warn(self.plan.assumption(row)));
            let resumed = self.counts.resumed;
            match self.journal.peek() {
                Some(earlier) if self.plan.still_holds(earlier, first, &mut checked) => {
                    self.counts.add(earlier);
                    self.counts.resumed += 1;
                    self.journal.keep().map_err(&about_output)?;
                }
                _ => {
                    let mut jobs = Vec::new();
                    for row in &rows {
                        let earlier = leftovers.take(&row.id).map_err(&about_output)?;
                        let holds =
                            |change: &Change| self.plan.still_holds(change, row, &mut checked);
                        jobs.push((row, earlier.filter(holds)));
                    }
                    self.write(&jobs)?;
                }
            }
            progress.show(self.counts.rows());
            if self.counts.resumed > resumed {
                progress.forget_speed();
            }
        }
    }

    /// Writes each row's change: the earlier one that is given, or else a new one.
    fn write(&mut self, jobs: &[(&Row, Option<Change>)]) -> Result<()> {
        let verdicts = in_parallel(jobs, self.threads, |(row, earlier)| match earlier {
            Some(change) => Ok(Verdict::Changed(change.clone())),
            None => self.plan.apply(row),
        });
        for (verdict, (row, earlier)) in verdicts.zip(jobs) {
            match verdict? {
                Verdict::Unchanged => self.counts.unchanged += 1,
                Verdict::Bad(reason) => self.counts.report(row.place(), &reason),
                Verdict::Changed(change) => {
                    self.journal.write(&change).map_err(about(&self.args.output))?;
                    self.counts.add(&change);
                    self.counts.resumed += u64::from(earlier.is_some());
                }
            }
        }
        Ok(self.journal.flush().map_err(about(&self.args.output))?)
    }
}

/// `work` for each row, in order, on up to `cores` threads.
fn in_parallel<R: Sync, T: Send + Sync>(
    rows: &[R],
    cores: usize,
    work: impl Fn(&R) -> T + Sync,
) -> impl Iterator<Item = T> {
    let results: Vec<_> = rows.iter().map(|_| OnceLock::new()).collect();
    let next = AtomicUsize::new(0);
    let worker = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        for index in indices.take_while(|&index| index < rows.len()) {
            results[index].get_or_init(|| work(&rows[index]));
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..cores.min(rows.len()) {
            // A thread that cannot start leaves its rows to the others.
            let _ = std::thread::Builder::new().spawn_scoped(scope, worker);
        }
        worker();
    });
    results.into_iter().filter_map(OnceLock::into_inner)
}
