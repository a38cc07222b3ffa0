//! Takes the rows through the plan and into the output, on every core.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::plan::{Plan, Verdict};
use super::{Args, Rows};
use crate::cli::tables::changes::{Counts, Earlier, Journal};
use crate::cli::tables::rows::Row;
use crate::cli::terminal::Result;
use crate::cli::terminal::output::{about, note};
use crate::cli::terminal::progress::Progress;

/// A batch ends early at this size.
const BATCH_BYTES: usize = 8 << 20;
/// Or once each thread has so many rows, or so many to wrap, which fill their lanes four times.
const ROWS_EACH: usize = 512;
const WRAPS_EACH: usize = 16;

pub struct Run<'a> {
    pub args: &'a Args,
    pub plan: Plan<'a>,
    pub threads: usize,
    /// The most hashes that one thread has memory for.
    pub hashes_each: usize,
    pub journal: Journal,
    pub counts: Counts,
    /// How many saved changes were made again, for each cause.
    pub redone: BTreeMap<&'static str, u64>,
    /// The formats whose changes have been marked `assumed`.
    pub assumed: BTreeSet<String>,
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
        let threads = self.threads.min(1024);
        let (mut jobs, mut wraps, mut bytes) = (Vec::new(), 0, 0);
        while jobs.len() < threads * ROWS_EACH
            && wraps < threads * WRAPS_EACH
            && bytes < BATCH_BYTES
        {
            let Some(row) = rows.next().transpose().map_err(self.args.source.about())? else {
                break;
            };
            wraps += usize::from(self.plan.wraps(&row));
            bytes += row.size();
            let earlier = self.journal.earlier(&row.id).map_err(about(&self.args.output))?;
            jobs.push((row, earlier));
        }
        Ok(jobs)
    }

    /// Writes each row's change: the earlier one if that still holds, or else a new one.
    fn write(&mut self, jobs: &[Job]) -> Result<()> {
        let resumed = Vec::from_iter(in_parallel(jobs, self.threads, |(row, earlier)| {
            earlier.as_ref().map(|earlier| self.plan.resume(row, earlier))
        }));
        let due = jobs.iter().zip(&resumed).filter(|(_, resumed)| !matches!(resumed, Some(Ok(_))));
        let mut verdicts = self.verdicts(&Vec::from_iter(due.map(|((row, _), _)| row))).into_iter();

        let about_output = about(&self.args.output);
        for ((row, earlier), resumed) in jobs.iter().zip(resumed) {
            if let Some(Err(cause)) = resumed {
                *self.redone.entry(cause).or_default() += 1;
            }
            let (verdict, kept) = match resumed {
                Some(Ok(change)) => (Ok(Verdict::Changed(Box::new(change))), earlier.as_ref()),
                _ => (verdicts.next().expect("each row that is due has its verdict"), None),
            };
            self.counts.resumed += u64::from(kept.is_some());
            match verdict? {
                Verdict::Unchanged => self.counts.unchanged += 1,
                Verdict::Bad(reason) => self.counts.report(row, &reason),
                Verdict::Changed(change) => {
                    if let Some(format) = &change.assumed
                        && self.assumed.insert(format.clone())
                    {
                        note(format_args!(
                            "the values of {format:?} do not show which part of them is the digest, so their changes \
                             are marked `assumed`, which `apply` refuses. Run this with --check-login ID \
                             for one such row."
                        ));
                    }
                    let is_saved = kept.is_some_and(|kept| kept.is_trusted);
                    self.counts
                        .write(&mut self.journal, row, *change, is_saved)
                        .map_err(&about_output)?;
                }
            }
        }
        Ok(self.journal.flush().map_err(about_output)?)
    }

    /// In order. The threads get equal shares of the work, as far as their memory allows.
    fn verdicts(&self, rows: &[&Row]) -> Vec<crate::Result<Verdict>> {
        let is_work = |row: &Row| !self.plan.wrap || self.plan.wraps(row);
        let work = rows.iter().filter(|row| is_work(row)).count();
        let (share, mut count) = (work.div_ceil(self.threads).clamp(1, self.hashes_each), 0);
        let parts = Vec::from_iter(rows.split_inclusive(|row| {
            count += usize::from(is_work(row));
            is_work(row) && count % share == 0
        }));
        in_parallel(&parts, self.threads, |part| self.plan.apply(part)).flatten().collect()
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
