//! Reads a table a page at a time, each in a short transaction of its own.
//!
//! A page is a range of keys: those that are above one bound, and up to the next. The ranges meet, so each key
//! lies in exactly one, even if keys are equal under a collation, or a bound is rounded on its way here and
//! back. The order of the rows only suggests where the next bound is. A null is in no range, so the rows that
//! have one in their key make a page of their own.

use anyhow::{Result, bail};

use super::Engine;
use super::column::Column;
use super::connection::Connection;
use super::find::MAX_BYTES;
use super::layout::Layout;
use super::pace::Pace;
use super::session::{Access, Session};
use super::statement::Statement;
use crate::cli::tables::rows::record::{self, Cell};

const MAX_ROWS: usize = 4096;
const AIMED_BYTES: usize = 1 << 20;
/// How many bounds in a row may turn out useless, as one does whose row was just deleted.
const MAX_MISSES: usize = 16;
const NULL_KEYS: &str = "too many rows have a null in their id to be read in short transactions: give the table a \
                         primary key, or those rows an id";
const UNPAGEABLE: &str = "the rows cannot be read in short transactions, as too many share an id, or the id's type \
                          does not keep its value as text: give the table a primary key of integers, text or UUIDs";

pub type Page = Vec<Vec<Cell>>;

/// A cell for each of the key's columns.
type Bound = Vec<Cell>;

/// Gives each page to `visit` once its transaction has ended, until that returns `false`.
pub fn each(
    session: &mut Session,
    layout: &Layout,
    mut visit: impl FnMut(Page) -> bool,
) -> Result<()> {
    if layout.engine() == Engine::MySql {
        // In a zone with summer time, the index and a comparison disagree on the order of some moments.
        session.connection.run("SET SESSION time_zone = '+00:00'")?;
    }
    if let Some(has_null) = has_null(layout) {
        let statement =
            Statement::new(format!("{} WHERE {has_null}", layout.relation.select(&layout.used)));
        let page = session
            .rolled_back(Access::Read, |connection| fetch(connection, layout, &statement))?;
        let Some(page) = page else { bail!(NULL_KEYS) };
        if !visit(page) {
            return Ok(());
        }
    }
    let (mut after, mut pace, mut misses) = (None, Pace::new(1, MAX_ROWS), 0);
    while misses < MAX_MISSES {
        let rows = pace.rows() + misses;
        let (last, page) = session.rolled_back(Access::Read, |connection| {
            let last = find_bound(connection, layout, after.as_ref(), rows)?;
            let page =
                fetch(connection, layout, &read_range(layout, after.as_ref(), last.as_ref()))?;
            Ok((last, page))
        })?;
        match page {
            None if pace.rows() > 1 => pace.halve(pace.rows()),
            None => misses += 1,
            Some(page) if last.is_none() => {
                visit(page);
                return Ok(());
            }
            // Only a row between the two bounds proves that the new one is above the old.
            Some(page) if page.is_empty() => misses += 1,
            Some(page) => {
                let bytes: usize = page.iter().map(|row| record::size(row)).sum();
                pace.record(rows, bytes as f64 / AIMED_BYTES as f64);
                (after, misses) = (last, 0);
                if !visit(page) {
                    return Ok(());
                }
            }
        }
    }
    bail!(UNPAGEABLE)
}

/// The rows that `statement` selects, or `None` if they would take too much memory.
fn fetch(
    connection: &mut Connection,
    layout: &Layout,
    statement: &Statement,
) -> Result<Option<Page>> {
    let (mut page, mut bytes, mut is_whole) = (Page::new(), 0, true);
    connection.each_row(statement, |selected| {
        is_whole = bytes <= MAX_BYTES;
        let row = layout.relation.spread(&layout.used, selected);
        bytes += record::size(&row);
        page.push(row);
        is_whole
    })?;
    Ok(is_whole.then_some(page))
}

/// The key of the row that is `rows` beyond the bound `after`, unless fewer are left.
fn find_bound(
    connection: &mut Connection,
    layout: &Layout,
    after: Option<&Bound>,
    rows: usize,
) -> Result<Option<Bound>> {
    let Layout { relation, lookup, .. } = layout;
    let selected = layout.key_columns().map(|column| match is_numbered(column) {
        true => format!("CONVERT({} + 0 USING utf8mb4)", column.qualified()),
        false => column.selected(),
    });
    let key = Vec::from_iter(layout.key_columns().map(Column::qualified)).join(", ");
    // Only the one row that is left by the inner query has its key turned into text.
    let mut statement = Statement::new(format!(
        "SELECT {} FROM (SELECT {key} FROM {} AS t{}",
        Vec::from_iter(selected).join(", "),
        relation.quoted,
        lookup.hint
    ));
    is_in_range(&mut statement, layout, after, None);
    statement.push(&format!(
        " ORDER BY {} LIMIT 1 OFFSET {}) AS t",
        lookup.columns.join(", "),
        rows - 1
    ));
    let mut bound = None;
    connection.each_row(&statement, |cells| {
        let typed =
            layout.key_columns().zip(cells.drain(..)).map(|(column, cell)| column.typed(cell));
        bound = Some(typed.collect());
        true
    })?;
    Ok(bound)
}

fn read_range<'a>(
    layout: &Layout,
    after: Option<&'a Bound>,
    last: Option<&'a Bound>,
) -> Statement<'a> {
    let mut statement = Statement::new(layout.relation.select(&layout.used) + &layout.lookup.hint);
    is_in_range(&mut statement, layout, after, last);
    statement.push(" ORDER BY ").push(&layout.lookup.columns.join(", "));
    statement
}

/// Adds the `WHERE` that a key has no null, is above `after`, and is not above `last`.
fn is_in_range<'a>(
    statement: &mut Statement<'a>,
    layout: &Layout,
    after: Option<&'a Bound>,
    last: Option<&'a Bound>,
) {
    statement.push(
        &has_null(layout).map_or(" WHERE 1 = 1".to_owned(), |it| format!(" WHERE NOT ({it})")),
    );
    // An index stops reading only by the first column of a comparison of rows, so the columns in which both
    // bounds are alike are tested apart.
    let mut first = 0;
    if let Some((after, last)) = after.zip(last) {
        while first + 1 < after.len() && after[first] == last[first] {
            compare_part(statement.push(" AND "), layout, first, "=", after);
            first += 1;
        }
    }
    if let Some(after) = after {
        compare(statement.push(" AND "), layout, first, [">", ">"], after);
    }
    if let Some(last) = last {
        compare(statement.push(" AND "), layout, first, ["<", "<="], last);
    }
}

/// Compares the key with a bound, from its part `first` on. `strict` is `operator` without any "or equal".
fn compare<'a>(
    statement: &mut Statement<'a>,
    layout: &Layout,
    first: usize,
    [strict, operator]: [&str; 2],
    bound: &'a Bound,
) {
    let parts = first..bound.len();
    if parts.len() == 1 {
        compare_part(statement, layout, first, operator, bound);
    } else if layout.engine() == Engine::MySql {
        // MySQL uses no index for a comparison of rows.
        compare_part(statement.push("("), layout, first, strict, bound);
        compare_part(statement.push(" OR "), layout, first, "=", bound);
        compare(statement.push(" AND "), layout, first + 1, [strict, operator], bound);
        statement.push(")");
    } else {
        let names = Vec::from_iter(layout.key_columns().skip(first).map(Column::qualified));
        statement.push(&format!("({}) {operator} (", names.join(", ")));
        statement
            .join(", ", parts, |statement, part| bind_part(statement, layout, part, bound))
            .push(")");
    }
}

fn compare_part<'a>(
    statement: &mut Statement<'a>,
    layout: &Layout,
    part: usize,
    operator: &str,
    bound: &'a Bound,
) {
    let column = layout.column(layout.key[part]);
    let as_number = if is_numbered(column) { " + 0" } else { "" };
    statement.push(&format!("{}{as_number} {operator} ", column.qualified()));
    bind_part(statement, layout, part, bound);
}

/// The index's collation is named on the bound's side, as SQLite would else not use it to compare rows.
fn bind_part<'a>(statement: &mut Statement<'a>, layout: &Layout, part: usize, bound: &'a Bound) {
    let column = layout.column(layout.key[part]);
    if is_numbered(column) {
        statement.bind("CAST(CAST(? AS CHAR) AS UNSIGNED)", (&bound[part]).into());
    } else {
        column.bind(statement, &bound[part]);
        statement.push(&layout.lookup.collations[part]);
    }
}

/// Whether MySQL sorts the column by a number, though it would compare it as text or bytes.
fn is_numbered(column: &Column) -> bool {
    column.engine == Engine::MySql && matches!(column.type_name.as_str(), "enum" | "set" | "bit")
}

/// The test that a row's key has a null, if it can.
fn has_null(layout: &Layout) -> Option<String> {
    let nullable = layout.key_columns().filter(|column| column.is_nullable);
    let tests: Vec<_> = nullable.map(|column| format!("{} IS NULL", column.qualified())).collect();
    (!tests.is_empty()).then(|| tests.join(" OR "))
}
