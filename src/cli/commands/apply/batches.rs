//! The changes in batches, which another thread reads while the database works.

use std::sync::mpsc;
use std::{mem, thread};

use crate::cli::tables::changes::{Edit, Entry, Reader};
use crate::cli::tables::rows::Place;
use crate::cli::terminal::Result;

/// A batch ends early at this many bytes of values.
const BATCH_BYTES: usize = 4 << 20;

#[derive(Default)]
pub struct Batch {
    pub places: Vec<Place>,
    pub edits: Vec<Edit>,
    /// The lines that were too long to read.
    pub unread: Vec<Place>,
}

/// Gives `work` every change in order, at `most` so many at a time, until it fails.
pub fn each(file: &mut Reader, most: usize, work: impl FnMut(Batch) -> Result<()>) -> Result<()> {
    thread::scope(|scope| {
        let (sender, batches) = mpsc::sync_channel(0);
        let reader = thread::Builder::new().spawn_scoped(scope, move || -> Result<()> {
            let (mut batch, mut bytes) = (Batch::default(), 0);
            for entry in file.entries()? {
                let Entry { place, edit, .. } = entry?;
                match edit {
                    Some(edit) => {
                        bytes += edit.from.len()
                            + edit.to.len()
                            + edit.cells.values().map(String::len).sum::<usize>();
                        batch.places.push(place);
                        batch.edits.push(edit);
                    }
                    None => batch.unread.push(place),
                }
                if batch.edits.len() == most || bytes >= BATCH_BYTES {
                    sender.send(mem::take(&mut batch))?;
                    bytes = 0;
                }
            }
            Ok(sender.send(batch)?)
        })?;
        batches.into_iter().try_for_each(work)?;
        reader.join().map_err(|_| "the reading stopped early")?
    })
}
