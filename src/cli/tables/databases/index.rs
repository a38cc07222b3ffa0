//! Makes a search for a few rows by their key go through an index.
//!
//! Left alone, MySQL scans a table whose statistics call it small, and locks every row on its way.
//! SQLite and PostgreSQL use an index only for a comparison in that index's own collation.

use anyhow::Result;

use super::Engine;
use super::column::Column;
use super::connection::Connection;

pub struct Index {
    name: String,
    is_unique: bool,
    parts: Vec<Part>,
}

struct Part {
    /// The column's index in the table, or `None` for an expression.
    column: Option<usize>,
    /// The collation as SQL spells it, if a comparison has to name it.
    collation: Option<String>,
}

/// What a statement says to find rows by their key.
pub struct Lookup {
    /// The index hint, which follows the table's alias.
    pub hint: String,
    /// Each of the key's columns in the table `t`, as it is compared.
    pub columns: Vec<String>,
    /// The `COLLATE` at the end of each of those, which is empty where none has to be named.
    pub collations: Vec<String>,
}

impl Index {
    /// The indexes that can find any row of a table. `table` is how the catalog's queries name it.
    pub fn list(
        connection: &mut Connection,
        table: &[String],
        columns: &[Column],
    ) -> Result<Vec<Self>> {
        let rows = connection.texts(parts_sql(connection.engine()), table)?;
        let part = |row: &Vec<String>| Part {
            column: columns.iter().position(|column| column.name == row[2]),
            collation: Some(row[3].clone()).filter(|collation| !collation.is_empty()),
        };
        let indexes = rows.chunk_by(|one, other| one[0] == other[0]).map(|rows| Self {
            name: rows[0][0].clone(),
            is_unique: rows[0][1] == "true",
            parts: rows.iter().map(part).collect(),
        });
        Ok(indexes.collect())
    }

    /// Its first parts, as far as they are columns of `key`.
    fn usable<'a>(&'a self, key: &'a [usize]) -> impl Iterator<Item = &'a Part> {
        self.parts.iter().take_while(|part| part.is_among(key))
    }
}

impl Part {
    fn is_among(&self, columns: &[usize]) -> bool {
        self.column.is_some_and(|column| columns.contains(&column))
    }
}

impl Lookup {
    /// Goes through an index that gives one row for a key, or else through those that reach a column
    /// of `id`. The rest of `key` is from `--where`, whose values many rows share.
    pub fn new(
        engine: Engine,
        columns: &[Column],
        indexes: &[Index],
        key: &[usize],
        id: &[usize],
    ) -> Self {
        let gives_one =
            |index: &&Index| index.is_unique && index.usable(key).count() == index.parts.len();
        let reaches_id = |index: &&Index| index.usable(key).any(|part| part.is_among(id));
        let chosen = match indexes.iter().find(gives_one) {
            Some(index) => vec![index],
            None => indexes.iter().filter(reaches_id).collect(),
        };

        let names: Vec<_> = chosen.iter().map(|index| engine.quote(&index.name)).collect();
        let hint = match engine {
            Engine::MySql if !names.is_empty() => format!(" FORCE INDEX ({})", names.join(", ")),
            _ => String::new(),
        };
        let collation = |&column: &usize| {
            let mut parts = chosen.iter().flat_map(|index| index.usable(key));
            let part = parts.find(|part| part.column == Some(column));
            let name = part.and_then(|part| part.collation.as_ref());
            name.map(|name| format!(" COLLATE {name}")).unwrap_or_default()
        };
        let collations: Vec<_> = key.iter().map(collation).collect();
        let compared =
            key.iter().zip(&collations).map(|(&column, it)| columns[column].qualified() + it);
        Self { hint, columns: compared.collect(), collations }
    }
}

/// Lists each part of each index, in order: the index, whether it is unique, the column and the collation.
fn parts_sql(engine: Engine) -> &'static str {
    match engine {
        Engine::Postgres => {
            "SELECT i.indexrelid::text, i.indisunique::text, a.attname::text,
                    (SELECT quote_ident(s.nspname) || '.' || quote_ident(c.collname)
                     FROM pg_collation c JOIN pg_namespace s ON s.oid = c.collnamespace
                     WHERE c.oid = i.indcollation[n] AND c.oid <> a.attcollation)
             FROM pg_index i
             JOIN pg_class own ON own.oid = i.indexrelid
             JOIN pg_am method ON method.oid = own.relam AND method.amname IN ('btree', 'hash')
             CROSS JOIN generate_series(0, i.indnkeyatts - 1) AS n
             LEFT JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[n]
             WHERE i.indrelid = $1::regclass AND i.indisvalid AND i.indpred IS NULL
             ORDER BY 1, n"
        }
        // It is an error to name an index that is switched off, for which each server has its own word.
        Engine::MySql => {
            "SELECT index_name, IF(non_unique = 0, 'true', 'false'), column_name, ''
             FROM information_schema.statistics
             WHERE table_schema = ? AND table_name = ? AND index_type = 'BTREE'
               /*!80000 AND is_visible = 'YES' */ /*M!100600 AND ignored = 'NO' */
             ORDER BY index_name <> 'PRIMARY', index_name, seq_in_index"
        }
        // A collation that is not built in exists only inside the service.
        Engine::Sqlite => {
            "SELECT i.name, iif(i.\"unique\", 'true', 'false'), c.name,
                    iif(upper(c.coll) IN ('BINARY', 'NOCASE', 'RTRIM'), c.coll, '')
             FROM pragma_index_list(?1) i, pragma_index_xinfo(i.name) c
             WHERE c.key AND NOT i.partial ORDER BY i.name, c.seqno"
        }
    }
}
