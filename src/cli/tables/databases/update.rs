//! One row's update, and the statements that make such updates. The table is always called `t`.

use std::borrow::Cow;

use sha2::{Digest, Sha256};

use super::Engine;
use super::column::{Column, Kind};
use super::find::{has_any_key, has_key};
use super::layout::{Key, Layout, cell};
use super::statement::{Parameter, Statement};
use crate::cli::tables::rows::record::Cell;
use crate::cli::tables::rows::{FieldPath, cells, json};

/// MySQL is sent the digest of a longer cell to compare, as a statement has to fit in one packet.
const MAX_COMPARED: usize = 256;

pub struct Update<'a> {
    /// The row as it was read, with a cell at each column's index.
    pub row: &'a [Cell],
    /// A cell for each of the layout's assigned columns, of a type that the column takes.
    pub cells: Vec<Cow<'a, Cell>>,
}

impl<'a> Update<'a> {
    /// `new` has a cell for each written field. An error says why the row cannot take them.
    pub fn new(layout: &Layout, row: &'a [Cell], new: &'a [Cell]) -> Result<Self, &'static str> {
        if new.len() != layout.written.len() {
            return Err("it was not given one value for each column");
        }
        let assign = |&index: &usize| {
            let mut held = Cow::Borrowed(cell(row, index));
            for (field, new) in layout.written.iter().zip(new).filter(|(it, _)| it.column == index)
            {
                held = match &field.path[..] {
                    [] => Cow::Borrowed(new),
                    path => Cow::Owned(with_field(&held, path, new)?),
                };
            }
            layout.column(index).taken(held)
        };
        Ok(Self { row, cells: layout.assigned.iter().map(assign).collect::<Result<_, _>>()? })
    }

    /// Whether `row` has this update's value in the written `field`.
    pub fn is_kept(&self, layout: &Layout, field: &FieldPath, row: &[Cell]) -> bool {
        let Some(at) = layout.assigned.iter().position(|&it| it == field.column) else {
            return false;
        };
        let (column, held, new) =
            (layout.column(field.column), cell(row, field.column), &*self.cells[at]);
        if field.path.is_empty() {
            return column.has_kept(new, held);
        }
        let inside = |document| {
            Some(json::scalar(json::find(cells::text(document).ok()?, &field.path).ok()??))
        };
        inside(held).is_some_and(|held| inside(new) == Some(held))
    }
}

/// A document with one field replaced, in a cell of the same type.
fn with_field(document: &Cell, path: &[String], new: &Cell) -> Result<Cell, &'static str> {
    let value = match new {
        Cell::Null => None,
        _ => Some(cells::text(new).map_err(|_| "a new value for a JSON field is not text")?),
    };
    let text = json::replace(cells::text(document)?, path, value)
        .ok_or("its JSON lacks the field: add that, as null")?;
    Ok(if matches!(document, Cell::Bytes(_)) { Cell::Bytes(text.into()) } else { Cell::Text(text) })
}

/// Updates those of the rows that still have the very bytes that they were read with, on PostgreSQL.
pub fn on_postgres<'a>(layout: &Layout, updates: &[&'a Update]) -> Statement<'a> {
    let Layout { relation, key, lookup, assigned, used, .. } = layout;
    let assignments = assigned.iter().map(|&index| {
        let column = layout.column(index);
        // A cast to a text type would cut a long value, where assigning it fails.
        let cast = if column.kind == Kind::Text {
            String::new()
        } else {
            format!("::{}", column.type_name)
        };
        format!("{} = c.new{index}{cast}", column.quoted())
    });
    let mut statement = Statement::new(format!(
        "UPDATE {} AS t SET {} FROM unnest(",
        relation.quoted,
        Vec::from_iter(assignments).join(", ")
    ));
    let mut arrays = Vec::new();
    for (at, &index) in assigned.iter().enumerate() {
        let new = updates.iter().map(|update| &*update.cells[at]);
        arrays.push((format!("new{index}"), layout.column(index).array(new)));
    }
    for &index in used {
        let old = updates.iter().map(|update| cell(update.row, index));
        arrays.push((format!("old{index}"), layout.column(index).array(old)));
    }
    let (names, arrays): (Vec<_>, Vec<_>) = arrays.into_iter().unzip();
    statement.join(", ", arrays, |statement, array| {
        statement.bind_numbered(array);
    });

    let has_key = key.iter().zip(&lookup.columns).map(|(&index, compared)| {
        format!("{compared} = c.old{index}::{}", layout.column(index).key_type())
    });
    let holds = unsettled(layout)
        .map(|index| format!("{} IS NOT DISTINCT FROM c.old{index}", layout.column(index).exact()));
    let tests = Vec::from_iter(has_key.chain(holds)).join(" AND ");
    statement.push(&format!(") WITH ORDINALITY AS c ({}, number) WHERE {tests}", names.join(", ")));
    statement
}

/// As [`on_postgres`], and gives one row with two lists of the updates that were made, by their numbers from 1.
/// The first has those whose rows now have the very bytes that they should, and the second the others.
pub fn compared_on_postgres<'a>(layout: &Layout, updates: &[&'a Update]) -> Statement<'a> {
    let is_exact = layout.used.iter().map(|&index| {
        let array = if layout.assigned.contains(&index) { "new" } else { "old" };
        format!("{} IS NOT DISTINCT FROM c.{array}{index}", layout.column(index).exact())
    });
    let Statement { sql, parameters } = on_postgres(layout, updates);
    let sql = format!(
        "WITH made (number, is_exact) AS ({sql} RETURNING c.number::text, {})
         SELECT string_agg(number, ' ') FILTER (WHERE is_exact), string_agg(number, ' ') FILTER (WHERE NOT is_exact)
         FROM made",
        Vec::from_iter(is_exact).join(" AND ")
    );
    Statement { sql, parameters }
}

/// Updates rows that are locked, on MySQL. Their key must have a unique index.
pub fn several<'a>(layout: &Layout, updates: &[&'a Update]) -> Statement<'a> {
    let keys: Vec<Key> = updates.iter().map(|update| layout.key_in(update.row)).collect();
    let mut statement = start(layout);
    statement.join(", ", layout.assigned.iter().enumerate(), |statement, (at, &index)| {
        statement.push(layout.column(index).quoted()).push(" = CASE");
        for (update, key) in updates.iter().zip(&keys) {
            has_key(statement.push(" WHEN "), layout, key);
            assign(statement.push(" THEN "), layout, index, &update.cells[at]);
        }
        statement.push(" END");
    });
    has_any_key(statement.push(" WHERE "), layout, &keys);
    statement
}

/// Updates one row, on MySQL or SQLite. Unless `is_locked`, as no row of MyISAM is, its cells are tested again.
pub fn one<'a>(layout: &Layout, update: &'a Update, is_locked: bool) -> Statement<'a> {
    let mut statement = start(layout);
    statement.join(", ", layout.assigned.iter().zip(&update.cells), |statement, (&index, new)| {
        assign(statement.push(layout.column(index).quoted()).push(" = "), layout, index, new);
    });
    has_key(statement.push(" WHERE "), layout, &layout.key_in(update.row));
    // Without a unique index, a collation may give other rows for the same key.
    let is_tested =
        |index: &usize| !is_locked || !layout.has_unique_index && layout.key.contains(index);
    for index in unsettled(layout).filter(is_tested) {
        still_holds(statement.push(" AND "), layout.column(index), cell(update.row, index));
    }
    statement
}

/// Fails where an update of `column` would, and changes nothing. PostgreSQL only explains it, as it
/// would run triggers even for no rows.
pub fn of_no_rows(layout: &Layout, column: &Column) -> String {
    let explain = if column.engine == Engine::Postgres { "EXPLAIN " } else { "" };
    let (table, name) = (&layout.relation.quoted, column.quoted());
    format!("{explain}UPDATE {table} SET {name} = {name} WHERE 1 = 0")
}

fn start<'a>(layout: &Layout) -> Statement<'a> {
    let mut statement = Statement::new(String::with_capacity(256));
    // A SQLite column's own `ON CONFLICT REPLACE` would delete another row.
    statement.push(if layout.engine() == Engine::Sqlite { "UPDATE OR ABORT " } else { "UPDATE " });
    statement.push(&layout.relation.quoted).push(" AS t").push(&layout.lookup.hint).push(" SET ");
    statement
}

/// The used columns whose bytes the search for a key does not settle.
///
/// A number in the key is compared exactly already. If it were tested again, MySQL would put the key's value in
/// place of its column, and so compare another spelling of it.
fn unsettled(layout: &Layout) -> impl Iterator<Item = usize> {
    let is_settled =
        |index: &usize| layout.key.contains(index) && layout.column(*index).is_number();
    layout.used.iter().copied().filter(move |index| !is_settled(index))
}

/// Adds the test that a column has the very bytes of `cell`.
fn still_holds<'a>(statement: &mut Statement<'a>, column: &Column, cell: &'a Cell) {
    match cell.bytes() {
        _ if matches!(cell, Cell::Number(_)) => {
            statement.push(&column.qualified()).bind(" = ?", cell.into())
        }
        None => statement.push(&column.exact()).push(" IS NULL"),
        Some(bytes) if column.engine == Engine::MySql && bytes.len() > MAX_COMPARED => {
            let digest = Parameter::Bytes(Sha256::digest(bytes).to_vec().into());
            statement.bind(&format!("UNHEX(SHA2({}, 256)) = ?", column.selected()), digest)
        }
        Some(bytes) => statement.push(&column.exact()).bind(" = ?", Parameter::Bytes(bytes.into())),
    };
}

/// Adds the expression that gives a column its `new` cell.
///
/// MySQL's JSON holds decimals and dates, which its text would turn into floats and strings. So only the
/// written fields are set there.
fn assign<'a>(statement: &mut Statement<'a>, layout: &Layout, index: usize, new: &'a Cell) {
    let column = layout.column(index);
    let fields = layout.written.iter().filter(|field| field.column == index);
    if column.kind == Kind::Json
        && let Some(fields) =
            fields.map(|field| json_field(new, &field.path)).collect::<Option<Vec<_>>>()
    {
        statement.push("JSON_SET(").push(&column.qualified());
        for (path, value) in fields {
            statement.bind(", ?", Parameter::Text(path.into())).bind(", CAST(? AS CHAR)", value);
        }
        statement.push(")");
    } else {
        column.bind(statement, new);
    }
}

/// A field's path as MySQL spells it, and its value, unless it is the whole document. Only the document tells
/// whether a step such as `0` is a member's name or an index in a list.
fn json_field(document: &Cell, steps: &[String]) -> Option<(String, Parameter<'static>)> {
    let (mut path, mut part) = ("$".to_owned(), cells::text(document).ok()?);
    for step in steps {
        path += &match part.starts_with('[') {
            true => format!("[{}]", step.parse::<usize>().ok()?),
            false => format!(".{}", serde_json::Value::from(step.as_str())),
        };
        part = json::find(part, std::slice::from_ref(step)).ok()??;
    }
    match json::scalar(part) {
        _ if steps.is_empty() => None,
        Cell::Text(text) => Some((path, Parameter::Text(text.into()))),
        Cell::Null => Some((path, Parameter::Null)),
        _ => None,
    }
}
