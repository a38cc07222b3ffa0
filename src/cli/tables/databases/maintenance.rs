//! What an operator has to do around an update of a column: widen it before, and afterwards scrub the
//! old values from where they are left. The statements for that are printed, and never run.

use anyhow::Result;

use super::Engine;
use super::catalog::{Relation, is_mariadb};
use super::column::{Column, Kind};
use super::connection::Connection;
use crate::cli::tables::rows::record::Traces;

/// The longest wrapped hash under a seal, so that a column of hashes is widened only once.
const MIN_WIDTH: usize = 595;
/// Beyond this, a `VARCHAR` may not fit in one of MySQL's rows.
const MAX_MYSQL_WIDTH: usize = 4096;

/// The width that holds a value of `longest` bytes, even once that is sealed.
pub fn ample_width(longest: usize) -> usize {
    sealed_length(longest).max(MIN_WIDTH)
}

/// The statement that gives `column` this width.
pub fn widening(
    connection: &mut Connection,
    relation: &Relation,
    column: &Column,
    width: usize,
) -> String {
    let (table, name) = (&relation.quoted, column.quoted());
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
    match attributes(connection, table, name) {
        Some(rest) => format!("ALTER TABLE {table} MODIFY {name} {new_type}{rest};"),
        None => format!(
            "ALTER TABLE {table} MODIFY {name} {new_type}{collation}; -- add its NOT NULL and DEFAULT"
        ),
    }
}

/// The most characters that a value of `length` bytes has once it is sealed.
fn sealed_length(length: usize) -> usize {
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

/// What else an update of `column` changes, and the statements that scrub its old values.
pub fn traces(connection: &mut Connection, relation: &Relation, column: &Column) -> Result<Traces> {
    let engine = connection.engine();
    let mut names =
        |sql: &str| connection.texts(sql, &relation.parameters).map(|rows| rows.concat());
    let mut side_effects = Vec::new();
    for trigger in names(triggers_sql(engine))? {
        side_effects.push(format!(
            "the table's trigger {trigger:?} may run for each change, and may copy the old value"
        ));
    }
    let (table, column) = (&relation.quoted, column.quoted());
    let (mut has_history, mut scrub) = (false, Vec::new());
    match engine {
        // The statistics hold sample values, and their own old versions stay in their catalog's file.
        Engine::Postgres => scrub.extend([
            format!("VACUUM (FULL, ANALYZE) {table};"),
            "VACUUM FULL pg_statistic, pg_statistic_ext_data;".to_owned(),
        ]),
        Engine::Sqlite => scrub.extend([
            format!("ANALYZE {table};"),
            "VACUUM;".to_owned(),
            "PRAGMA wal_checkpoint(TRUNCATE);".to_owned(),
        ]),
        Engine::MySql => {
            for name in names(ON_UPDATE_SQL)? {
                side_effects
                    .push(format!("each change also sets the column {name:?}, by its ON UPDATE"));
            }
            has_history = !names(VERSIONED_SQL)?.is_empty();
            if has_history {
                side_effects.push(
                    "the table is system-versioned, so its history keeps every old value"
                        .to_owned(),
                );
                scrub.push(format!("DELETE HISTORY FROM {table};"));
            }
            scrub.push(format!("ALTER TABLE {table} FORCE;"));
            scrub.push(match is_mariadb(connection)? {
                true => {
                    format!("ANALYZE TABLE {table} PERSISTENT FOR COLUMNS ({column}) INDEXES ();")
                }
                false => format!("ANALYZE TABLE {table} DROP HISTOGRAM ON {column};"),
            });
        }
    }
    Ok(Traces { side_effects, has_history, scrub })
}

const ON_UPDATE_SQL: &str = "SELECT column_name FROM information_schema.columns
    WHERE table_schema = ? AND table_name = ? AND LOWER(extra) LIKE '%on update%'";

const VERSIONED_SQL: &str = "SELECT 'yes' FROM information_schema.tables
    WHERE table_schema = ? AND table_name = ? AND table_type LIKE 'SYSTEM VERSIONED'";

/// Lists the update triggers that this user can see. SQLite's catalog has only a trigger's text.
fn triggers_sql(engine: Engine) -> &'static str {
    match engine {
        Engine::Postgres => {
            "SELECT tgname::text FROM pg_trigger
             WHERE tgrelid = $1::regclass AND NOT tgisinternal AND tgtype & 16 <> 0"
        }
        Engine::MySql => {
            "SELECT trigger_name FROM information_schema.triggers
             WHERE event_object_schema = ? AND event_object_table = ? AND event_manipulation = 'UPDATE'"
        }
        Engine::Sqlite => {
            "SELECT name FROM sqlite_master
             WHERE type = 'trigger' AND tbl_name = ?1 COLLATE NOCASE AND sql LIKE '%update%on%begin%'"
        }
    }
}
