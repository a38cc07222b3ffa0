//! What an update of a column leaves behind, and how to clear that away.

use super::Engine;
use super::catalog::{Relation, is_mariadb};
use super::column::Column;
use super::connection::Connection;
use crate::cli::tables::rows::record::Traces;
use crate::cli::terminal::Result;

pub fn find(connection: &mut Connection, relation: &Relation, column: &Column) -> Result<Traces> {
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

/// Those that this user can see. SQLite's catalog has only a trigger's text.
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
