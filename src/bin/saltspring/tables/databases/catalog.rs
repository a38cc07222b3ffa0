//! Finds a table and its columns in the database's own catalog.

use super::Engine;
use super::column::Column;
use super::connection::{Connection, Parameter};
use crate::tables::rows::names;
use crate::terminal::Result;

const MAX_LISTED: usize = 50;

pub struct Relation {
    pub name: String,
    /// With its schema, for SQL.
    pub quoted: String,
    pub columns: Vec<Column>,
}

struct Listed {
    schema: String,
    name: String,
    /// Whether it can be named without its schema.
    is_near: bool,
}

impl Relation {
    /// `wanted` is a table's name, or else `schema.table`.
    pub fn find(connection: &mut Connection, wanted: Option<&str>) -> Result<Self> {
        let engine = connection.engine();
        let listed = connection.texts(tables_sql(engine), &[])?;
        let listed: Vec<_> = listed.into_iter().filter_map(Listed::of).collect();
        let near = || listed.iter().filter(|table| table.is_near);
        let found = wanted.and_then(|wanted| {
            only(near(), |table| table.name.clone(), wanted)
                .or_else(|| only(listed.iter(), Listed::full_name, wanted))
        });
        let Some(Listed { schema, name, .. }) = found else {
            let problem = match wanted {
                Some(wanted) => format!("no table is called {wanted:?}"),
                None => "name the table with --table".to_owned(),
            };
            let mut tables: Vec<_> = near().map(|table| names::table(&table.name)).collect();
            tables.sort_unstable();
            tables.truncate(MAX_LISTED);
            return Err(match tables.is_empty() {
                true => format!("{problem}; this user sees none: check the URL's database").into(),
                false => format!("{problem}; the tables are {}", tables.join(", ")).into(),
            });
        };

        let quoted = format!("{}.{}", engine.quote(schema), engine.quote(name));
        let parameters = match engine {
            Engine::Postgres => vec![&quoted],
            Engine::MySql => vec![schema, name, schema, name],
            Engine::Sqlite => vec![name],
        };
        let parameters: Vec<_> = parameters.into_iter().cloned().map(Parameter::Text).collect();
        let rows = connection.texts(columns_sql(engine), &parameters)?;
        let columns = rows.into_iter().filter_map(|row| {
            let [name, type_name, characters, bytes, unique] = row.try_into().ok()?;
            let (max_characters, max_bytes) = (characters.parse().ok(), bytes.parse().ok());
            let is_unique = unique == "true";
            Some(Column { engine, name, type_name, max_characters, max_bytes, is_unique })
        });
        Ok(Self { name: name.clone(), quoted, columns: columns.collect() })
    }

    pub fn column_names(&self) -> Vec<String> {
        self.columns.iter().map(|column| column.name.clone()).collect()
    }

    pub fn column(&self, wanted: &str) -> Result<&Column> {
        only(self.columns.iter(), |column| column.name.clone(), wanted).ok_or_else(|| {
            let all = self.column_names();
            let shown: Vec<_> = (0..all.len()).map(|index| names::column(&all, index)).collect();
            format!("no column is called {wanted:?}; the columns are {}", shown.join(", ")).into()
        })
    }
}

impl Listed {
    fn of(row: Vec<String>) -> Option<Self> {
        let [schema, name, near] = row.try_into().ok()?;
        Some(Self { schema, name, is_near: near == "true" })
    }

    fn full_name(&self) -> String {
        format!("{}.{}", self.schema, self.name)
    }
}

/// The only item with exactly this name, or else the only one with it in another case.
fn only<'a, T>(
    items: impl Iterator<Item = &'a T>,
    name: impl Fn(&T) -> String,
    wanted: &str,
) -> Option<&'a T> {
    let lower = wanted.to_lowercase();
    let mut found: Vec<_> = items.filter(|item| name(item).to_lowercase() == lower).collect();
    if found.len() > 1 {
        found.retain(|item| name(item) == wanted);
    }
    found.pop().filter(|_| found.is_empty())
}

/// The fields of [`Listed`].
fn tables_sql(engine: Engine) -> &'static str {
    match engine {
        Engine::Postgres => {
            "SELECT n.nspname::text, c.relname::text, pg_table_is_visible(c.oid)::text
             FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
             WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f')
               AND n.nspname NOT IN ('pg_catalog', 'information_schema')"
        }
        Engine::MySql => {
            "SELECT table_schema, table_name,
                    IF(CAST(table_schema AS BINARY) = CAST(DATABASE() AS BINARY), 'true', 'false')
             FROM information_schema.tables
             WHERE table_schema NOT IN ('information_schema', 'performance_schema', 'sys')"
        }
        Engine::Sqlite => {
            "SELECT 'main', name, 'true' FROM sqlite_master
             WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*'"
        }
    }
}

/// The fields of [`Column`]. SQLite does not enforce a declared length, so none is given.
fn columns_sql(engine: Engine) -> &'static str {
    match engine {
        // A domain stands for its base type, whose modifier is the length plus 4.
        Engine::Postgres => {
            "SELECT a.attname::text, format_type(b.oid, -1),
                    CASE WHEN b.typname IN ('varchar', 'bpchar')
                         THEN (nullif(greatest(a.atttypmod, t.typtypmod), -1) - 4)::text END,
                    NULL::text,
                    EXISTS (SELECT FROM pg_index i
                            WHERE i.indrelid = a.attrelid AND i.indisunique AND i.indisvalid
                              AND i.indnkeyatts = 1 AND i.indkey[0] = a.attnum
                              AND i.indpred IS NULL
                              AND NOT (c.relkind = 'r' AND c.relhassubclass))::text
             FROM pg_attribute a
             JOIN pg_class c ON c.oid = a.attrelid
             JOIN pg_type t ON t.oid = a.atttypid
             JOIN pg_type b ON b.oid = coalesce(nullif(t.typbasetype, 0), t.oid)
             WHERE a.attrelid = $1::regclass AND a.attnum > 0 AND NOT a.attisdropped
             ORDER BY a.attnum"
        }
        Engine::MySql => {
            "SELECT column_name, data_type, CAST(character_maximum_length AS CHAR),
                    CAST(character_octet_length AS CHAR),
                    IF(column_name IN (SELECT MIN(column_name) FROM information_schema.statistics
                                       WHERE table_schema = ? AND table_name = ? AND non_unique = 0
                                       GROUP BY index_name HAVING COUNT(*) = 1), 'true', 'false')
             FROM information_schema.columns WHERE table_schema = ? AND table_name = ?
             ORDER BY ordinal_position"
        }
        Engine::Sqlite => {
            "SELECT c.name, '', '', '',
                    iif(c.pk = 1 AND (SELECT max(pk) FROM pragma_table_xinfo(?1)) = 1
                        OR EXISTS (SELECT 1 FROM pragma_index_list(?1) i
                                   WHERE i.\"unique\" AND NOT i.partial
                                     AND (SELECT count(*) = 1 AND min(cid) = c.cid
                                          FROM pragma_index_info(i.name))), 'true', 'false')
             FROM pragma_table_xinfo(?1) c ORDER BY c.cid"
        }
    }
}
