//! The statement that widens a column. It is printed, and never run.

use super::Engine;
use super::catalog::Relation;
use super::column::{Column, Kind};
use super::connection::Connection;

/// The longest wrapped hash under a seal, so that a column of hashes is widened only once.
const MIN_WIDTH: usize = 595;
/// Beyond this, a `VARCHAR` may not fit in one of MySQL's rows.
const MAX_MYSQL_WIDTH: usize = 4096;

pub fn statement(
    connection: &mut Connection,
    relation: &Relation,
    column: &Column,
    longest: usize,
) -> String {
    let (table, name, width) = (&relation.quoted, column.quoted(), sealed(longest).max(MIN_WIDTH));
    let collation =
        column.collation.as_ref().map(|name| format!(" COLLATE {name}")).unwrap_or_default();
    if connection.engine() != Engine::MySql {
        return format!(
            "ALTER TABLE {table} ALTER COLUMN {name} TYPE varchar({width}){collation};"
        );
    }
    let new_type = match (column.kind, width) {
        (Kind::Binary, ..=MAX_MYSQL_WIDTH) => format!("VARBINARY({width})"),
        (Kind::Binary, _) => "LONGBLOB".to_owned(),
        (_, ..=MAX_MYSQL_WIDTH) => format!("VARCHAR({width})"),
        _ => "LONGTEXT".to_owned(),
    };
    match attributes(connection, table, &name) {
        Some(rest) => format!("ALTER TABLE {table} MODIFY {name} {new_type}{rest};"),
        None => format!(
            "ALTER TABLE {table} MODIFY {name} {new_type}{collation}; -- add its NOT NULL and DEFAULT"
        ),
    }
}

/// The most characters that a value of `length` bytes has once it is sealed.
fn sealed(length: usize) -> usize {
    "{sealed}v1$".len() + (4 * (length + 33)).div_ceil(3)
}

/// All that follows the type in the column's definition, as `MODIFY` drops what is not repeated.
fn attributes(connection: &mut Connection, table: &str, name: &str) -> Option<String> {
    let rows = connection.texts(&format!("SHOW CREATE TABLE {table}"), &[]).ok()?;
    let mut lines = rows.first()?.get(1)?.lines();
    let definition = lines.find_map(|line| line.strip_prefix(&format!("  {name} ")))?;
    let definition = definition.trim_end_matches(',');
    Some(definition[definition.find(' ').unwrap_or(definition.len())..].to_owned())
}
