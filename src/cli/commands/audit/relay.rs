//! Reading rows and judging them take about as long as each other, so each gets a thread.

use std::sync::mpsc;
use std::{io, thread};

use crate::cli::tables::rows::Row;

/// A batch ends at this size. Few are under way at once, so the memory stays flat.
const BATCH_BYTES: usize = 256 << 10;

/// Gives `judge` every row, in order, on another thread.
pub fn each(
    rows: impl Iterator<Item = io::Result<Row>>,
    mut judge: impl FnMut(&Row) + Send,
) -> io::Result<()> {
    let (to_judge, batches) = mpsc::sync_channel::<Vec<Row>>(2);
    // A batch comes back to be freed, which is quicker on the thread that allocated it.
    let (to_reader, spent) = mpsc::channel();
    thread::scope(move |scope| {
        thread::Builder::new().spawn_scoped(scope, move || {
            for batch in batches {
                batch.iter().for_each(&mut judge);
                let _ = to_reader.send(batch);
            }
        })?;
        let (mut batch, mut bytes) = (Vec::new(), 0);
        for row in rows {
            let row = row?;
            bytes += row.size();
            batch.push(row);
            if bytes >= BATCH_BYTES {
                to_judge.send(batch).map_err(io::Error::other)?;
                (batch, bytes) = (spent.try_iter().last().unwrap_or_default(), 0);
                batch.clear();
            }
        }
        to_judge.send(batch).map_err(io::Error::other)
    })
}
