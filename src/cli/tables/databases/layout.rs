//! Where in a table's rows the parts of a change are, and what a row's cells say of that change.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, bail};

use super::catalog::Relation;
use super::column::{Column, Kind};
use super::connection::text_or_bytes;
use super::index::Lookup;
use crate::cli::tables::changes::Edit;
use crate::cli::tables::rows::record::Cell;
use crate::cli::tables::rows::{Destination, FieldPath, Filter, Id, cells, json, names};

/// The table, columns and filters, as the user named them.
#[derive(Clone, Copy)]
pub struct Names<'a> {
    pub table: &'a str,
    pub id: &'a [String],
    pub value: &'a str,
    pub filters: &'a [Filter],
}

/// What became of one change.
pub enum RowStatus {
    /// The row was written, or in a dry run would be.
    Written,
    /// The row holds the new value already.
    Done,
    /// The row holds neither the old value nor the new one.
    Changed,
    /// This other column no longer holds what the change was made from.
    CellChanged(String),
    /// No row has the change's id.
    Missing,
    /// The row's cell cannot be compared, for this reason.
    Unreadable(&'static str),
    /// The database would not take the new value, for this reason.
    Refused(String),
}

pub struct Layout {
    pub relation: Relation,
    /// The id's columns, and then those of `--where`, as an id may be unique only within its tenant.
    pub key: Vec<usize>,
    /// The values that `--where` gives for the last columns of `key`.
    fixed: Vec<String>,
    pub lookup: Lookup,
    /// The filters of `--where` that no index can serve, such as those of a field inside a column.
    fields: Vec<(FieldPath, String)>,
    pub value: FieldPath,
    /// The cells that the changes name, each with `None` if the table has no such column.
    others: BTreeMap<String, Option<FieldPath>>,
    /// The destination of the last change that was admitted, which need not be checked again.
    admitted: Destination,
}

impl Layout {
    pub fn new(relation: Relation, names: Names) -> Result<Self> {
        let value = relation.field(names.value)?;
        let beside = |flag: &str, name: &str| -> Result<FieldPath> {
            let field = relation.field(name)?;
            match field.holds(&value) || value.holds(&field) {
                true => bail!("{flag} and --column name the same column"),
                false => Ok(field),
            }
        };
        let (mut key, mut fixed, mut fields) = (Vec::new(), Vec::new(), Vec::new());
        for name in names.id {
            let field = beside("--id-column", name)?;
            key.push(
                field
                    .path
                    .is_empty()
                    .then_some(field.column)
                    .context("--id-column must be a whole column")?,
            );
        }
        for filter in names.filters {
            match beside("--where", &filter.column)? {
                // Null is empty too, and no index finds that by its value.
                FieldPath { column, path } if path.is_empty() && !filter.value.is_empty() => {
                    key.push(column);
                    fixed.push(filter.value.clone());
                }
                field => fields.push((field, filter.value.clone())),
            }
        }
        let column = &relation.columns[value.column];
        column.check_writable(&value.path)?;
        let id = &key[..names.id.len()];
        let lookup = Lookup::new(column.engine, &relation.columns, &relation.indexes, &key, id);
        let (others, admitted) = Default::default();
        Ok(Self { relation, key, fixed, lookup, fields, value, others, admitted })
    }

    /// The column that is written.
    pub fn column(&self) -> &Column {
        &self.relation.columns[self.value.column]
    }

    pub fn used(&self) -> Vec<usize> {
        let fields =
            self.others.values().flatten().chain(self.fields.iter().map(|(field, _)| field));
        let all =
            fields.chain([&self.value]).map(|field| field.column).chain(self.key.iter().copied());
        BTreeSet::from_iter(all).into_iter().collect()
    }

    pub fn has_unique_index(&self) -> bool {
        self.relation.keys.iter().any(|index| index.iter().all(|column| self.key.contains(column)))
    }

    /// The cells that the changes name and the table lacks.
    pub fn uncompared(&self) -> impl Iterator<Item = &str> {
        self.others.iter().filter(|(_, field)| field.is_none()).map(|(name, _)| name.as_str())
    }

    /// Looks up the cells that `edit` names, and says whether the column is wide enough for it. Fails
    /// if it is not for this table at all.
    pub fn admit(&mut self, edit: &Edit) -> Result<bool> {
        const MAX_CELLS: usize = 100;
        let (found, wanted) = (edit.id.parts().len(), self.key.len() - self.fixed.len());
        if found != wanted {
            bail!(
                "a change's id has {found} parts, and --id-column names {wanted}: give the columns that made it, in order"
            );
        }
        if edit.destination != self.admitted {
            self.check_destination(edit)?;
            self.admitted = edit.destination.clone();
        }
        for name in edit.cells.keys() {
            if !self.others.contains_key(name) {
                let field =
                    self.relation.field_like(name).filter(|field| !field.holds(&self.value));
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
        let column @ Column { max_characters, max_bytes, .. } = self.column();
        if edit.is_binary && (column.kind == Kind::Text || !self.value.path.is_empty()) {
            bail!("the changes are for a binary column, and --column is text");
        }
        if edit.is_binary && column.padding().is_some() {
            return Ok(*max_bytes == Some(edit.to.len()));
        }
        let value = column.unpadded(&edit.to);
        let characters = str::from_utf8(value).map_or(value.len(), |text| text.chars().count());
        Ok(max_characters.is_none_or(|max| characters <= max)
            && max_bytes.is_none_or(|max| value.len() <= max))
    }

    fn check_destination(&self, edit: &Edit) -> Result<()> {
        let Destination { table, column, id_columns } = &edit.destination;
        if let Some(table) =
            table.as_ref().filter(|it| it.to_lowercase() != self.relation.name.to_lowercase())
        {
            bail!("the changes are for the table {}: check --table", names::table(table));
        }
        // An export may have renamed a column. The old values then show that it is meant, unless they are empty.
        let is = |name: &str, wanted: &FieldPath, may_be_renamed: bool| {
            self.relation
                .field_like(name)
                .map_or(table.is_none() && may_be_renamed, |field| field == *wanted)
        };
        if let Some(column) =
            column.as_ref().filter(|name| !is(name, &self.value, !edit.needs_cells))
        {
            bail!("the changes are for {}: check --column", names::cell(column));
        }
        match id_columns
            .iter()
            .zip(&self.key)
            .find(|&(name, &index)| !is(name, &FieldPath::whole(index), true))
        {
            Some((name, _)) => {
                bail!("the changes' ids are from {}: check --id-column", names::cell(name))
            }
            None => Ok(()),
        }
    }

    /// What the key's columns hold in the row `id`, as reading them would spell it.
    pub fn key_of(&self, id: &Id) -> Vec<String> {
        let parts = self.key.iter().zip(id.parts().iter().chain(&self.fixed));
        parts.map(|(&index, part)| self.relation.columns[index].spell_id(part)).collect()
    }

    /// What the key's columns hold in a row that was read.
    pub fn key_in(&self, row: &[Cell]) -> Option<Vec<String>> {
        self.key.iter().map(|&index| cells::id(&row[index]).ok()).collect()
    }

    pub fn status(&self, edit: &Edit, row: Option<&Vec<Cell>>) -> RowStatus {
        let passes =
            |row: &&Vec<Cell>| self.fields.iter().all(|(field, value)| self.has(row, field, value));
        let Some(row) = row.filter(passes) else { return RowStatus::Missing };
        if let Cell::Unreadable(reason) = row[self.value.column] {
            return RowStatus::Unreadable(reason);
        }
        if self.holds(row, &edit.to, edit) {
            return RowStatus::Done;
        }
        if !self.holds(row, &edit.from, edit) {
            return RowStatus::Changed;
        }
        let differs = |(name, value): &(&String, &String)| match self.others.get(*name) {
            Some(field) => field.as_ref().is_some_and(|field| !self.has(row, field, value)),
            // A name that was never admitted means that the file has changed since it was checked.
            None => true,
        };
        edit.cells
            .iter()
            .find(differs)
            .map_or(RowStatus::Written, |(name, _)| RowStatus::CellChanged(name.clone()))
    }

    /// The column's cell once it has the new value, of the same type as the one that `row` has.
    pub fn replacement(&self, edit: &Edit, row: &[Cell]) -> Option<Cell> {
        let held = &row[self.value.column];
        let new = match &self.value.path[..] {
            [] if edit.empty_is_null && edit.to.is_empty() => return Some(Cell::Null),
            [] if edit.to_is_number && self.column().kind == Kind::Any => {
                return String::from_utf8(edit.to.clone()).ok().map(Cell::Number);
            }
            [] => edit.to.clone(),
            path => {
                json::replace(cells::text(held).ok()?, path, str::from_utf8(&edit.to).ok()?)?.into()
            }
        };
        if matches!(held, Cell::Bytes(_)) || self.column().kind == Kind::Binary {
            return Some(Cell::Bytes(new));
        }
        Some(text_or_bytes(new))
    }

    /// Whether the column's cell in `row` is `wanted`.
    fn holds(&self, row: &[Cell], wanted: &[u8], edit: &Edit) -> bool {
        let cell = self.value.cell(row);
        match cell.bytes() {
            None => edit.empty_is_null && wanted.is_empty() && matches!(*cell, Cell::Null),
            Some(held) if edit.is_binary || !self.value.path.is_empty() => held == wanted,
            Some(held) => self.column().unpadded(held) == self.column().unpadded(wanted),
        }
    }

    /// Whether another cell is as a change has it. A salt's every byte counts, so only the spellings that
    /// the database's own exports give pass.
    fn has(&self, row: &[Cell], field: &FieldPath, wanted: &str) -> bool {
        let (cell, column) = (field.cell(row), &self.relation.columns[field.column]);
        let is_respelt = match column.type_name.as_str() {
            _ if !field.path.is_empty() => false,
            "bpchar" => column.max_characters == Some(wanted.chars().count()),
            _ if column.is_bits() || column.zero_filled.is_some() => true,
            name => name == "boolean" || matches!(*cell, Cell::Bytes(_)),
        };
        cells::text(&cell) == Ok(wanted)
            || is_respelt && cells::id(&cell).is_ok_and(|held| held == column.spell_id(wanted))
    }
}
