//! Columns for the kinds in which each record names its own fields.

use std::collections::HashMap;

use crate::cli::tables::rows::names::is_for_passwords;
use crate::cli::tables::rows::record::Cell;

/// Bounds the memory where keys are data, as in a map of sessions.
const MAX_FIELDS: usize = 2000;
pub const MAX_NAME: usize = 256;

pub struct Fields {
    pub names: Vec<String>,
    indices: HashMap<String, usize>,
    /// Why a field cannot be used where a record has it more than once.
    if_repeated: &'static str,
}

impl Fields {
    pub fn new(if_repeated: &'static str) -> Self {
        Self { names: Vec::new(), indices: HashMap::new(), if_repeated }
    }

    /// Puts `cell` in the place that `name` has among a record's `cells`.
    pub fn set(&mut self, cells: &mut Vec<Cell>, name: &str, cell: Cell) {
        let Some(index) = self.index(name) else { return };
        if cells.len() <= index {
            cells.resize(index + 1, Cell::Null);
        }
        match (&cells[index], cell) {
            (_, Cell::Null) => {}
            (Cell::Null, cell) => cells[index] = cell,
            _ => cells[index] = Cell::Doubtful(self.if_repeated),
        }
    }

    /// `None` if there is no room for a new name.
    pub fn index(&mut self, name: &str) -> Option<usize> {
        if let Some(&index) = self.indices.get(name) {
            return Some(index);
        }
        let index = self.names.len();
        let has_room = index < MAX_FIELDS || index < 2 * MAX_FIELDS && is_for_passwords(name);
        (has_room && name.len() <= MAX_NAME).then(|| {
            self.names.push(name.to_owned());
            self.indices.insert(name.to_owned(), index);
            index
        })
    }
}
