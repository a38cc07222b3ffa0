//! An interrupted run's changes, for a live table whose rows have come, gone and changed since.

use std::collections::{HashSet, VecDeque};
use std::fs::File;
use std::io::{self, BufReader};

use super::Change;
use super::read_change;

/// If more rows than this in a row have gone, the work after them is done again.
const WINDOW: usize = 10_000;

#[derive(Default)]
pub struct Leftovers {
    reader: Option<BufReader<File>>,
    window: VecDeque<Change>,
    ids: HashSet<String>,
}

impl Leftovers {
    pub(super) fn new(file: Option<File>) -> Self {
        Self { reader: file.map(BufReader::new), ..Self::default() }
    }

    /// The earlier change to the row `id`. Rows must be asked for in the earlier run's order.
    pub fn take(&mut self, id: &str) -> io::Result<Option<Change>> {
        while let Some(reader) = self.reader.as_mut().filter(|_| self.window.len() < WINDOW) {
            match read_change(reader)? {
                Some((change, _)) => {
                    self.ids.insert(change.id.clone());
                    self.window.push_back(change);
                }
                None => self.reader = None,
            }
        }
        while self.ids.contains(id) {
            let Some(change) = self.window.pop_front() else { break };
            self.ids.remove(&change.id);
            if change.id == id {
                return Ok(Some(change));
            }
        }
        Ok(None)
    }
}
