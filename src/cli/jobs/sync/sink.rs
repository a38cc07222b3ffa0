//! Writes the rewrites of one pass from threads of their own, so that reading and encrypting go on meanwhile.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::mpsc::{self, Receiver};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{mem, panic, thread};

use anyhow::{Result, anyhow};

use super::report::Report;
use super::shape::{Shape, new_cells};
use crate::cli::jobs::column::Finding;
use crate::cli::jobs::live::{LiveColumn, Rows};
use crate::cli::tables::databases::Swap;
use crate::cli::tables::rows::{ExtraColumn, Row};

/// Rows and their swaps, by the columns that those write.
type Batch = BTreeMap<Shape, (Vec<Row>, Vec<Swap>)>;

/// Takes some rows with their findings, and has them written.
type Write<'a> = &'a mut (dyn FnMut(Vec<Row>, Vec<Finding>) -> Result<()> + Send);

pub struct Sink<'a> {
    rows: Rows,
    others: Vec<ExtraColumn>,
    report: Mutex<&'a mut Report>,
    accepts_assumed: bool,
    /// Whether a row that has changed meanwhile is left, and not read again.
    is_last: bool,
}

impl<'a> Sink<'a> {
    pub fn new(
        column: &LiveColumn,
        report: &'a mut Report,
        accepts_assumed: bool,
        is_last: bool,
    ) -> Self {
        let (rows, others) = (column.rows.clone(), column.job.others.clone());
        Self { rows, others, report: Mutex::new(report), accepts_assumed, is_last }
    }

    /// Runs `pass`, and returns once all that it gave has been written. The connections take its batches in turn.
    pub fn run(self, connections: usize, pass: impl FnOnce(Write) -> Result<()>) -> Result<()> {
        thread::scope(|scope| {
            let (mut senders, mut writers) = (Vec::new(), Vec::new());
            for _ in 0..connections {
                let (sender, batches) = mpsc::sync_channel(0);
                senders.push(sender);
                writers
                    .push(thread::Builder::new().spawn_scoped(scope, || self.write_all(batches))?);
            }
            let passed = pass(&mut |rows, findings| {
                senders.rotate_left(1);
                senders[0]
                    .send(self.batch(rows, findings))
                    .map_err(|_| anyhow!("the writing stopped"))
            });
            drop(senders);
            // If a writer has failed, its error is the cause of the pass's.
            for writer in writers {
                writer.join().unwrap_or_else(|payload| panic::resume_unwind(payload))?;
            }
            passed
        })
    }

    fn batch(&self, rows: Vec<Row>, findings: Vec<Finding>) -> Batch {
        let (mut batch, mut report) = (Batch::new(), self.report());
        for (mut row, finding) in rows.into_iter().zip(findings) {
            let Some(rewrite) = report.admit(&row, finding, self.accepts_assumed) else { continue };
            let (rows, swaps) = batch.entry(Shape::of(&rewrite)).or_default();
            let new = new_cells(&row, &rewrite, self.rows.declaration.value_type);
            swaps.push(Swap { row: mem::take(&mut row.record), new });
            // Only the row's id and position are needed from here on.
            rows.push(Row { value: Ok(String::new()), ..row });
        }
        batch
    }

    fn write_all(&self, batches: Receiver<Batch>) -> Result<()> {
        let mut writers = BTreeMap::new();
        for (shape, (rows, swaps)) in batches.into_iter().flatten() {
            let writer = match writers.entry(shape) {
                Entry::Occupied(open) => open.into_mut(),
                Entry::Vacant(new) => new.insert(shape.writer(&self.rows, &self.others)?),
            };
            // The transactions before an error have been committed, so they are counted first.
            let mut statuses = Vec::new();
            let result = writer.swap(&swaps, &mut statuses);
            let mut report = self.report();
            rows.iter()
                .zip(statuses)
                .for_each(|(row, status)| report.add(row, status, self.is_last));
            result?;
        }
        Ok(())
    }

    fn report(&self) -> MutexGuard<'_, &'a mut Report> {
        self.report.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
