//! Where in a table's rows the parts of a change are, and what a row's cells say of that change.

use std::collections::BTreeMap;

use anyhow::{Result, bail, ensure};

use super::catalog::Relation;
use super::column::{Column, Kind};
use super::layout::Layout;
use super::transaction::RowStatus;
use super::write::Swap;
use crate::cli::tables::changes::Edit;
use crate::cli::tables::rows::record::Cell;
use crate::cli::tables::rows::{Destination, FieldPath, Filter, Id, cells, names};

/// The table, columns and filters, as the user named them.
#[derive(Clone, Copy)]
pub struct Names<'a> {
    pub table: &'a str,
    pub id: &'a [String],
    pub value: &'a str,
    pub filters: &'a [Filter],
}

/// What the changes rest on, beside their ids and old values.
#[derive(Default)]
pub struct Basis {
    /// The values that `--where` gives for the last columns of the key.
    fixed: Vec<String>,
    /// The filters of `--where` that no index can serve, such as those of a field inside a column.
    fields: Vec<(FieldPath, String)>,
    /// The cells that the changes name, each with `None` if the table has no such column.
    others: BTreeMap<String, Option<FieldPath>>,
    /// The destination of the last change that was admitted, which need not be checked again.
    admitted: Destination,
}

impl Basis {
    /// The key has the id's columns, and then those of `--where`, as an id may be unique only within its tenant.
    pub fn choose(&mut self, relation: Relation, names: Names) -> Result<Layout> {
        let value = relation.field(names.value)?;
        let beside = |flag: &str, name: &str| -> Result<FieldPath> {
            let field = relation.field(name)?;
            match field.holds(&value) || value.holds(&field) {
                true => bail!("{flag} and --column name the same column"),
                false => Ok(field),
            }
        };
        let mut key = Vec::new();
        for name in names.id {
            let field = beside("--id-column", name)?;
            ensure!(field.path.is_empty(), "--id-column must be a whole column");
            key.push(field.column);
        }
        for filter in names.filters {
            match beside("--where", &filter.column)? {
                // Null is empty too, and no index finds that by its value.
                FieldPath { column, path } if path.is_empty() && !filter.value.is_empty() => {
                    key.push(column);
                    self.fixed.push(filter.value.clone());
                }
                field => self.fields.push((field, filter.value.clone())),
            }
        }
        let mut layout = Layout::new(relation, key, names.id.len(), vec![value]);
        layout.also_read(self.fields.iter().map(|(field, _)| field.column));
        Ok(layout)
    }

    pub fn uncompared(&self) -> impl Iterator<Item = &str> {
        self.others.iter().filter(|(_, field)| field.is_none()).map(|(name, _)| name.as_str())
    }

    /// Adds the cells that `edit` names to the layout, and says whether the column is wide enough for it.
    pub fn admit(&mut self, layout: &mut Layout, edit: &Edit) -> Result<bool> {
        const MAX_CELLS: usize = 100;
        let (found, wanted) = (edit.id.parts().len(), layout.key.len() - self.fixed.len());
        if found != wanted {
            bail!(
                "a change's id has {found} parts, and --id-column names {wanted}: give the columns that made it, in order"
            );
        }
        if edit.destination != self.admitted {
            check_destination(layout, edit)?;
            self.admitted = edit.destination.clone();
        }
        for name in edit.cells.keys() {
            if !self.others.contains_key(name) {
                let field =
                    layout.relation.field_like(name).filter(|it| !it.holds(&layout.written[0]));
                layout.also_read(field.iter().map(|field| field.column));
                self.others.insert(name.clone(), field);
            }
            if edit.needs_cells && self.others[name].is_none() {
                let name = names::cell(name);
                bail!(
                    "the changes were made from {name}, and the table has no such column: make them again from the table, or from an export with its names"
                );
            }
        }
        if self.others.len() > MAX_CELLS {
            bail!("the changes name over {MAX_CELLS} columns");
        }
        let (field, column) = written(layout);
        if edit.is_binary && (column.kind == Kind::Text || !field.path.is_empty()) {
            bail!("the changes are for a binary column, and --column is text");
        }
        if edit.is_binary && column.padding().is_some() {
            return Ok(column.max_bytes == Some(edit.to.len()));
        }
        let value = column.unpadded(&edit.to);
        let characters = str::from_utf8(value).map_or(value.len(), |text| text.chars().count());
        Ok(column.fits(value.len(), characters))
    }

    pub fn key_of(&self, layout: &Layout, id: &Id) -> Vec<String> {
        let parts = layout.key_columns().zip(id.parts().iter().chain(&self.fixed));
        parts.map(|(column, part)| column.spell_id(part)).collect()
    }

    /// The swap that makes `edit` in its row, or else the reason to leave that as it is.
    pub fn swap_for(
        &self,
        layout: &Layout,
        edit: &Edit,
        row: Option<Vec<Cell>>,
    ) -> Result<Swap, RowStatus> {
        let passes = |row: &Vec<Cell>| {
            self.fields.iter().all(|(field, value)| has(layout, row, field, value))
        };
        let row = row.filter(passes).ok_or(RowStatus::Missing)?;
        if let Cell::Unreadable(reason) = row[layout.written[0].column] {
            return Err(RowStatus::Unreadable(reason));
        }
        if holds(layout, &row, &edit.to, edit) {
            return Err(RowStatus::Done);
        }
        if !holds(layout, &row, &edit.from, edit) {
            return Err(RowStatus::Changed);
        }
        let differs = |(name, value): &(&String, &String)| match self.others.get(*name) {
            Some(field) => field.as_ref().is_some_and(|field| !has(layout, &row, field, value)),
            // A name that was never admitted means that the file has changed since it was checked.
            None => true,
        };
        match edit.cells.iter().find(differs) {
            Some((name, _)) => Err(RowStatus::CellChanged(name.clone())),
            None => Ok(Swap { new: vec![replacement(layout, edit, &row)], row }),
        }
    }
}

/// The one field that a changes file writes, and its column.
fn written(layout: &Layout) -> (&FieldPath, &Column) {
    (&layout.written[0], layout.column(layout.written[0].column))
}

fn check_destination(layout: &Layout, edit: &Edit) -> Result<()> {
    let (relation, Destination { table, column, id_columns }) =
        (&layout.relation, &edit.destination);
    if let Some(table) =
        table.as_ref().filter(|it| it.to_lowercase() != relation.name.to_lowercase())
    {
        bail!("the changes are for the table {}: check --table", names::table(table));
    }
    // An export may have renamed a column. The old values then show that it is meant, unless they are empty.
    let is = |name: &str, wanted: &FieldPath, may_be_renamed: bool| {
        relation
            .field_like(name)
            .map_or(table.is_none() && may_be_renamed, |field| field == *wanted)
    };
    if let Some(column) =
        column.as_ref().filter(|name| !is(name, &layout.written[0], !edit.needs_cells))
    {
        bail!("the changes are for {}: check --column", names::cell(column));
    }
    let mut ids = id_columns.iter().zip(&layout.key);
    match ids.find(|&(name, &index)| !is(name, &FieldPath::whole(index), true)) {
        Some((name, _)) => {
            bail!("the changes' ids are from {}: check --id-column", names::cell(name))
        }
        None => Ok(()),
    }
}

/// The new value as the column will give it back, of the same type as the one that `row` has.
fn replacement(layout: &Layout, edit: &Edit, row: &[Cell]) -> Cell {
    let (field, column) = written(layout);
    let mut new = edit.to.clone();
    if !field.path.is_empty() {
        return Cell::text_or_bytes(new);
    }
    if edit.empty_is_null && new.is_empty() {
        return Cell::Null;
    }
    new.truncate(column.unpadded(&new).len());
    if column.padding() == Some(0) {
        new.resize(new.len().max(column.max_bytes.unwrap_or(0)), 0);
    }
    match Cell::text_or_bytes(new) {
        Cell::Text(text) if edit.to_is_number && column.kind == Kind::Any => Cell::Number(text),
        Cell::Text(text) if matches!(row[field.column], Cell::Bytes(_)) => Cell::Bytes(text.into()),
        cell => cell,
    }
}

/// Whether the written cell in `row` is `wanted`.
fn holds(layout: &Layout, row: &[Cell], wanted: &[u8], edit: &Edit) -> bool {
    let (field, column) = written(layout);
    let cell = field.cell(row);
    match cell.bytes() {
        None => edit.empty_is_null && wanted.is_empty() && matches!(*cell, Cell::Null),
        Some(held) if edit.is_binary || !field.path.is_empty() => held == wanted,
        Some(held) => column.unpadded(held) == column.unpadded(wanted),
    }
}

/// Whether another cell is as a change has it. A salt's every byte counts, so only the spellings that
/// the database's own exports give pass.
fn has(layout: &Layout, row: &[Cell], field: &FieldPath, wanted: &str) -> bool {
    let (cell, column) = (field.cell(row), layout.column(field.column));
    let is_respelt = match column.type_name.as_str() {
        _ if !field.path.is_empty() => false,
        "bpchar" => column.max_characters == Some(wanted.chars().count()),
        _ if column.is_bits() || column.zero_filled.is_some() => true,
        name => name == "boolean" || matches!(*cell, Cell::Bytes(_)),
    };
    cells::text(&cell) == Ok(wanted)
        || is_respelt && cells::id(&cell).is_ok_and(|held| held == column.spell_id(wanted))
}
