//! Which columns of a table find a row again, and which of them are read and written.

use std::collections::BTreeSet;

use super::Engine;
use super::catalog::Relation;
use super::column::Column;
use super::index::Lookup;
use crate::cli::tables::rows::FieldPath;
use crate::cli::tables::rows::record::Cell;

/// A row's cells in the columns of its table's key.
pub type Key<'a> = Vec<&'a Cell>;

pub struct Layout {
    pub relation: Relation,
    pub key: Vec<usize>,
    pub lookup: Lookup,
    /// Whether an index sees to it that no two rows have the same key.
    pub has_unique_index: bool,
    pub written: Vec<FieldPath>,
    /// The columns of `written`, each once, as a document may have several of its fields.
    pub assigned: Vec<usize>,
    /// Every column that is read, in the table's order.
    pub used: Vec<usize>,
}

impl Layout {
    /// The first `id_parts` columns of `key` are the id's, and any others have values that many rows share.
    pub fn new(
        relation: Relation,
        key: Vec<usize>,
        id_parts: usize,
        written: Vec<FieldPath>,
    ) -> Self {
        let Relation { engine, columns, indexes, .. } = &relation;
        let lookup = Lookup::new(*engine, columns, indexes, &key, &key[..id_parts]);
        let has_unique_index = relation.is_unique(&key);
        let assigned = in_order(written.iter().map(|field| field.column));
        let used = in_order(key.iter().chain(&assigned).copied());
        Self { relation, key, lookup, has_unique_index, written, assigned, used }
    }

    pub fn also_read(&mut self, columns: impl Iterator<Item = usize>) {
        self.used = in_order(columns.chain(self.used.iter().copied()));
    }

    pub(super) fn engine(&self) -> Engine {
        self.relation.engine
    }

    pub fn column(&self, index: usize) -> &Column {
        &self.relation.columns[index]
    }

    pub fn key_columns(&self) -> impl Iterator<Item = &Column> {
        self.key.iter().map(|&index| self.column(index))
    }

    pub fn key_in<'a>(&self, row: &'a [Cell]) -> Key<'a> {
        self.key.iter().map(|&index| cell(row, index)).collect()
    }
}

/// A row's cell in a column. Any that are missing at the end are null.
pub fn cell(row: &[Cell], column: usize) -> &Cell {
    row.get(column).unwrap_or(&Cell::Null)
}

pub fn in_order(columns: impl Iterator<Item = usize>) -> Vec<usize> {
    BTreeSet::from_iter(columns).into_iter().collect()
}
