//! Takes the rows through the plan and into the output, on every core.

use std::collections::BTreeMap;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::assumptions::Warnings;
use super::plan::{Plan, Verdict};
use super::{Args, Rows};
use crate::tables::changes::{Counts, Earlier, Journal};
use crate::tables::rows::Row;
use crate::terminal::Result;
use crate::terminal::output::about;
use crate::terminal::progress::Progress;

/// A batch ends early at this size.
const BATCH_BYTES: usize = 8 << 20;

pub struct Run<'a> {
    pub args: &'a Args,
    pub plan: Plan<'a>,
    pub threads: usize,
    pub warnings: Warnings,
    pub journal: Journal,
    pub counts: Counts,
    /// How many saved changes were made again, for each cause.
    pub redone: BTreeMap<&'static str, u64>,
}

/// A row, and any change that an interrupted run made to it.
type Job = (Row, Option<Earlier>);

impl Run<'_> {
    pub fn take_all(&mut self, mut rows: Rows, mut progress: Progress) -> Result<()> {
        loop {
            let (jobs, resumed) = (self.next_batch(&mut rows)?, self.counts.resumed);
            if jobs.is_empty() {
                return Ok(());
            }
            self.write(&jobs)?;
            progress.show(self.counts.rows());
            if self.counts.resumed > resumed {
                progress.forget_speed();
            }
        }
    }

    fn next_batch(&mut self, rows: &mut Rows) -> Result<Vec<Job>> {
        let most = self.threads.min(1024) * if self.plan.wrap { 16 } else { 512 };
        let (mut jobs, mut bytes) = (Vec::new(), 0);
        while jobs.len() < most && bytes < BATCH_BYTES {
            let Some(row) = rows.next().transpose().map_err(self.args.source.about())? else {
                break;
            };
            self.warnings.warn(self.plan.assumption(&row));
            bytes += row.size();
            let earlier = self.journal.earlier(&row.id).map_err(about(&self.args.output))?;
            jobs.push((row, earlier));
        }
        Ok(jobs)
    }

    /// Writes each row's change: the earlier one if that still holds, or else a new one.
    fn write(&mut self, jobs: &[Job]) -> Result<()> {
        let results = in_parallel(jobs, self.threads, |(row, earlier)| {
            match earlier.as_ref().map(|earlier| self.plan.resume(row, earlier)).transpose() {
                Ok(Some(change)) => (Ok(Verdict::Changed(change)), None),
                other => (self.plan.apply(row), other.err()),
            }
        });
        let about_output = about(&self.args.output);
        for ((verdict, why_redone), (row, earlier)) in results.zip(jobs) {
            let kept = earlier.as_ref().filter(|_| why_redone.is_none());
            self.counts.resumed += u64::from(kept.is_some());
            why_redone.inspect(|cause| *self.redone.entry(cause).or_default() += 1);
            match verdict? {
                Verdict::Unchanged => self.counts.unchanged += 1,
                Verdict::Bad(reason) => self.counts.report(row.place(), &reason),
                Verdict::Changed(change) => {
                    let is_saved = kept.is_some_and(|kept| kept.is_trusted);
                    self.counts
                        .write(&mut self.journal, row.place(), &change, is_saved)
                        .map_err(&about_output)?;
                }
            }
        }
        Ok(self.journal.flush().map_err(about_output)?)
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
