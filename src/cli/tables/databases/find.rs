//! Finds some of a table's rows by their keys.
//!
//! An index compares by its collation, so it may find more rows than are meant. Bytes then decide.

use std::collections::HashMap;
use std::{fmt, iter};

use anyhow::{Result, bail};

use super::Engine;
use super::column::Column;
use super::connection::Connection;
use super::error::Error;
use super::layout::{Key, Layout};
use super::pace::Pace;
use super::session::{Access, Session};
use super::statement::Statement;
use crate::cli::tables::rows::record::{self, Cell};

/// The most bytes of rows that one transaction holds in memory, before its last row.
pub const MAX_BYTES: usize = 4 << 20;
pub const NOT_UNIQUE: &str = "the id column is not unique, so one change could reach several rows: name a unique \
                              column with --id-column, here and when making the changes, or with `id` in the \
                              column's settings";

/// For each key or id that was sought, its row if there is one, with a cell at each column's index.
pub type Found = Vec<Option<Vec<Cell>>>;

#[derive(Clone, Copy, PartialEq)]
pub enum Lock {
    None,
    /// The rows are locked, and one that another session has locked is waited for.
    Waiting,
    /// The rows are locked, but none is waited for.
    AtOnce,
}

/// The error that some rows hold more than [`MAX_BYTES`], so that fewer have to be read at a time.
#[derive(Debug)]
pub struct TooLarge;

/// Reads the rows of the first few of `ids`, and of one at least, in a transaction of its own. An id has a
/// part for each of the key's columns, spelt as reading it would.
pub fn by_ids(
    session: &mut Session,
    layout: &Layout,
    ids: &[Vec<String>],
    pace: &mut Pace,
) -> Result<Found> {
    loop {
        let some = &ids[..pace.take(ids.len())];
        match session.rolled_back(Access::Read, |connection| all_by_ids(connection, layout, some)) {
            Ok(found) => {
                let bytes: usize = found.iter().flatten().map(|row| record::size(row)).sum();
                pace.record(some.len(), bytes as f64 / (MAX_BYTES / 2) as f64);
                return Ok(found);
            }
            // PostgreSQL refuses the whole query if one id is no value of its column's type.
            Err(error)
                if some.len() > 1
                    && (error.is::<TooLarge>()
                        || error.downcast_ref().is_some_and(Error::is_about_a_row)) =>
            {
                pace.halve(some.len());
            }
            Err(error) => return Err(error),
        }
    }
}

fn all_by_ids(connection: &mut Connection, layout: &Layout, ids: &[Vec<String>]) -> Result<Found> {
    let cells_of = |id: &Vec<String>| {
        Vec::from_iter(layout.key_columns().zip(id).map(|(column, part)| column.cells_of(part)))
    };
    let candidates: Vec<_> = ids.iter().map(cells_of).collect();
    let (mut owners, mut keys) = (Vec::new(), Vec::new());
    for (index, parts) in candidates.iter().enumerate() {
        keys.extend(combinations(parts));
        owners.resize(keys.len(), index);
    }
    let most_bytes = if ids.len() > 1 { MAX_BYTES } else { usize::MAX };
    let rows = by_keys(connection, layout, &layout.used, &keys, Lock::None, most_bytes)?;
    let mut found = vec![None; ids.len()];
    for (owner, row) in owners.into_iter().zip(rows) {
        if row.is_some_and(|row| found[owner].replace(row).is_some()) {
            bail!(NOT_UNIQUE);
        }
    }
    Ok(found)
}

/// Every key that has one of the cells of each part.
fn combinations(parts: &[Vec<Cell>]) -> Vec<Key<'_>> {
    parts.iter().fold(vec![Vec::new()], |starts, cells| {
        let extend = |start| cells.iter().map(move |cell| [start, &[cell][..]].concat());
        starts.iter().map(Vec::as_slice).flat_map(extend).collect()
    })
}

/// Reads `columns` of the rows that have these keys, which must differ. The key's own must be among them.
pub fn by_keys(
    connection: &mut Connection,
    layout: &Layout,
    columns: &[usize],
    keys: &[Key],
    lock: Lock,
    most_bytes: usize,
) -> Result<Found> {
    let select = format!("{}{} WHERE ", layout.relation.select(columns), layout.lookup.hint);
    let (mut found, mut bytes) = (Vec::new(), 0);
    for some in portions(layout, keys, 512) {
        let mut statement = Statement::new(&*select);
        has_any_key(&mut statement, layout, some);
        statement.push(match (layout.engine(), lock) {
            (Engine::Sqlite, _) | (_, Lock::None) => "",
            (Engine::Postgres, _) => " FOR NO KEY UPDATE OF t",
            (Engine::MySql, Lock::Waiting) => " FOR UPDATE",
            // The other servers have this from the session's settings.
            (Engine::MySql, Lock::AtOnce) => " FOR UPDATE /*!80001 NOWAIT */",
        });
        let mut rows = Vec::with_capacity(some.len());
        let mut is_whole = true;
        connection.each_row(&statement, |selected| {
            is_whole = bytes <= most_bytes;
            let row = layout.relation.spread(columns, selected);
            bytes += record::size(&row);
            rows.push(row);
            is_whole
        })?;
        if !is_whole {
            bail!(TooLarge);
        }
        found.extend(match_up(layout, some, rows)?);
    }
    Ok(found)
}

/// Gives each key the one of `rows` that has its very bytes.
fn match_up(layout: &Layout, keys: &[Key], rows: Vec<Vec<Cell>>) -> Result<Found> {
    let has = |(key, row): (&Key, &Vec<Cell>)| {
        layout.key.iter().map(|&at| &row[at]).eq(key.iter().copied())
    };
    // Rows mostly come in the order in which they were sought.
    if keys.len() == rows.len() && keys.iter().zip(&rows).all(has) {
        return Ok(rows.into_iter().map(Some).collect());
    }
    let places: HashMap<&[&Cell], usize> = keys.iter().map(Vec::as_slice).zip(0..).collect();
    let mut found = vec![None; keys.len()];
    for row in rows {
        let place = places.get(&layout.key_in(&row)[..]).copied();
        if place.is_some_and(|place| found[place].replace(row).is_some()) {
            bail!(NOT_UNIQUE);
        }
    }
    Ok(found)
}

/// Splits rows into the portions that one statement takes, which have up to `most` where the key is simple.
///
/// Except on PostgreSQL, each size of portion needs a prepared statement of its own, so all are powers of two.
pub fn portions<'a, T>(
    layout: &Layout,
    mut rest: &'a [T],
    most: usize,
) -> impl Iterator<Item = &'a [T]> + use<'a, T> {
    let most = match (layout.engine(), layout.key.len()) {
        (Engine::Postgres, _) => None,
        (_, 1) => Some(most),
        // A composite key is sought with `OR`. MySQL tests each row against all of them in turn, and SQLite
        // uses no index for that once a collation is named.
        (Engine::MySql, _) => Some(most.min(64)),
        (Engine::Sqlite, _) => Some(1),
    };
    iter::from_fn(move || {
        let power = 1 << rest.len().checked_ilog2()?;
        rest.split_off(..most.map_or(rest.len(), |most| most.min(power)))
    })
}

/// Adds the test that a row has one of `keys`, as the index compares them.
pub fn has_any_key<'a>(statement: &mut Statement<'a>, layout: &Layout, keys: &[Key<'a>]) {
    let names = &layout.lookup.columns;
    let part = |part: usize| keys.iter().map(move |key| key[part]);
    match (layout.engine(), &layout.key[..]) {
        (Engine::Postgres, &[only]) => {
            let column = layout.column(only);
            statement.push(&names[0]).push(" = ANY (").bind_numbered(column.array(part(0)));
            statement.push(&format!("::{}[])", column.key_type()));
        }
        (Engine::Postgres, _) => {
            statement.push(&format!("({}) IN (SELECT * FROM unnest(", names.join(", ")));
            statement.join(", ", layout.key_columns().enumerate(), |statement, (index, column)| {
                statement.bind_numbered(column.array(part(index)));
                statement.push(&format!("::{}[]", column.key_type()));
            });
            statement.push("))");
        }
        (_, &[only]) => is_one_of(statement.push(&names[0]), layout.column(only), part(0)),
        _ => {
            statement.join(" OR ", keys, |statement, key| has_key(statement, layout, key));
        }
    }
}

/// Adds the test that a row has this key, as the index compares it.
pub fn has_key<'a>(statement: &mut Statement<'a>, layout: &Layout, key: &Key<'a>) {
    let parts = layout.lookup.columns.iter().zip(layout.key_columns()).zip(key);
    statement.join(" AND ", parts, |statement, ((name, column), &cell)| {
        is_one_of(statement.push(name), column, iter::once(cell));
    });
}

/// Adds `IN (…)`, with a placeholder for each cell.
pub fn is_one_of<'a>(
    statement: &mut Statement<'a>,
    column: &Column,
    cells: impl Iterator<Item = &'a Cell>,
) {
    statement.push(" IN (").join(", ", cells, |statement, cell| {
        // MySQL finds no row by a list of placeholders that it has taken for times.
        if column.engine == Engine::MySql && column.type_name == "time" {
            statement.bind("CAST(? AS CHAR)", cell.into());
        } else {
            column.bind(statement, cell);
        }
        // SQLite's text that is not UTF-8 is read as bytes too, and is never equal to a blob.
        if column.engine == Engine::Sqlite
            && matches!(cell, Cell::Bytes(bytes) if str::from_utf8(bytes).is_err())
        {
            statement.bind(", CAST(? AS TEXT)", cell.into());
        }
    });
    statement.push(")");
}

impl fmt::Display for TooLarge {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("the rows are too large for one transaction")
    }
}

impl std::error::Error for TooLarge {}
