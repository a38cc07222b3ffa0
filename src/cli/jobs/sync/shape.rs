//! Which of a row's columns a rewrite is for, and the cells that it gives them.

use anyhow::Result;

use crate::cli::jobs::column::Rewrite;
use crate::cli::jobs::live::Rows;
use crate::cli::tables::databases::{Columns, Writer};
use crate::cli::tables::rows::record::Cell;
use crate::cli::tables::rows::{ExtraColumn, Row};
use crate::columns::plaintext::ValueType;
use crate::columns::{self, AsCell};

/// The columns that are written. No other is touched, so no plain text is written again.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shape {
    pub value: bool,
    pub indexes: bool,
    pub from: bool,
}

impl Shape {
    pub fn of(rewrite: &Rewrite) -> Self {
        let indexes = rewrite.indexes.iter().any(Option::is_some);
        Self { value: rewrite.value.is_some(), indexes, from: rewrite.from.is_some() }
    }

    /// Every column that the job has read is either written or compared. `others` are those beside the id and the
    /// value.
    pub fn writer(
        self,
        Rows { server, declaration, key }: &Rows,
        others: &[ExtraColumn],
    ) -> Result<Writer> {
        let indexes =
            declaration.indexes.iter().map(|index| &index.column).filter(|_| self.indexes);
        let value = self.value.then_some(&declaration.column);
        let from = declaration.from.as_ref().filter(|_| self.from);
        let written = Vec::from_iter(value.into_iter().chain(indexes).chain(from).cloned());
        let read = others.iter().map(|other| &other.name).chain([&declaration.column]);
        let compared = Vec::from_iter(read.filter(|name| !written.contains(name)).cloned());
        Writer::open(
            &server.address,
            Columns { table: &declaration.table, key, written: &written, compared: &compared },
        )
    }
}

/// The cells in the order of the columns that the rewrite's shape writes. If one index changes, the others are
/// written as they are.
pub fn new_cells(row: &Row, rewrite: &Rewrite, value_type: ValueType) -> Vec<Cell> {
    let is_numeric = matches!(value_type, ValueType::Integer | ValueType::Bool);
    let value_cell = |cell: &columns::Cell, is_binary| match database_cell(cell, is_binary) {
        // A column of SQLite's that has no type would keep a plain number as text.
        Cell::Text(text) if is_numeric && text.parse::<i64>().is_ok() => Cell::Number(text),
        cell => cell,
    };
    // Text stays in the type of cell that it was found in, as SQLite would take either.
    let is_binary = row.is_binary && rewrite.context.is_some();
    let value = rewrite.value.as_ref().map(|cell| value_cell(cell, is_binary));
    let index = |(position, new): (usize, &Option<columns::Cell>)| match new {
        Some(cell) => database_cell(cell, false),
        None => row.others[position].clone().map_or(Cell::Null, Cell::Text),
    };
    let indexes =
        rewrite.indexes.iter().enumerate().map(index).filter(|_| Shape::of(rewrite).indexes);
    value
        .into_iter()
        .chain(indexes)
        .chain(rewrite.from.as_ref().map(|cell| value_cell(cell, false)))
        .collect()
}

fn database_cell(cell: &columns::Cell, is_binary: bool) -> Cell {
    let Some(bytes) = cell.as_cell() else { return Cell::Null };
    match str::from_utf8(bytes) {
        Ok(text) if !is_binary && !cell.is_binary() => Cell::Text(text.to_owned()),
        _ => Cell::Bytes(bytes.to_vec()),
    }
}
