//! Finds a table and its columns in the database's own catalog.

use anyhow::{Context, Result, bail, ensure};

use super::Engine;
use super::column::{Column, Kind};
use super::connection::Connection;
use super::index::Index;
use crate::cli::tables::rows::record::Cell;
use crate::cli::tables::rows::{FieldPath, names};

/// The most tables that an error lists.
const MAX_LISTED: usize = 50;

/// MariaDB's JSON is text with a check constraint, which this query finds.
const CHECKS_SQL: &str = "SELECT check_clause FROM information_schema.check_constraints
    WHERE constraint_schema = ? AND table_name = ?";

/// Calls a table of PostgreSQL, with its partitions and heirs, `family`.
const FAMILY_SQL: &str = "WITH RECURSIVE family (id) AS (
    SELECT $1::regclass::oid UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = id)";

/// A table or a view.
pub struct Relation {
    pub(super) engine: Engine,
    pub name: String,
    /// Its name with its schema, as SQL spells it.
    pub quoted: String,
    pub columns: Vec<Column>,
    /// The columns of each unique index, the shortest first.
    pub keys: Vec<Vec<usize>>,
    pub primary_key: Option<Vec<usize>>,
    pub indexes: Vec<Index>,
    /// The parameters by which the catalog's queries name it.
    pub(super) parameters: Vec<String>,
}

impl Relation {
    /// `wanted` is a table's name, or else `schema.table`.
    pub fn find(connection: &mut Connection, wanted: Option<&str>) -> Result<Self> {
        let engine = connection.engine();
        if engine == Engine::Sqlite && connection.text("PRAGMA encoding")? != "UTF-8" {
            bail!("this SQLite database is in UTF-16: export the table as CSV");
        }
        let (schema, name) = &find_table(connection, wanted)?;
        let quoted = format!("{}.{}", engine.quote(schema), engine.quote(name));
        let parameters = match engine {
            Engine::Postgres => vec![&quoted],
            Engine::MySql => vec![schema, name],
            Engine::Sqlite => vec![name],
        };
        let parameters: Vec<_> = parameters.into_iter().cloned().collect();
        let rows = connection.texts(columns_sql(engine), &parameters)?;
        let checks = match is_mariadb(connection)? {
            true => connection.texts(CHECKS_SQL, &parameters)?.concat(),
            false => Vec::new(),
        };
        let columns = rows.into_iter().filter_map(|row| {
            let [
                name,
                type_name,
                characters,
                bytes,
                collation,
                declared,
                charset,
                nullable,
                generated,
            ] = row.try_into().ok()?;
            let (max_characters, max_bytes) = (characters.parse().ok(), bytes.parse().ok());
            let collation = Some(collation).filter(|collation| !collation.is_empty());
            let kind = Kind::of(engine, &type_name);
            let is_word =
                !charset.is_empty() && charset.bytes().all(|byte| byte.is_ascii_alphanumeric());
            let charset = (is_word && charset != "binary").then_some(charset);
            let is_u64 = engine == Engine::MySql
                && (type_name == "bit" || type_name == "bigint" && declared.contains("unsigned"));
            Some(Column {
                engine,
                holds_json: kind == Kind::Json
                    || checks.contains(&format!("json_valid({})", engine.quote(&name))),
                is_binary: kind == Kind::Binary
                    || engine == Engine::Sqlite && declared.contains("BLOB"),
                is_nullable: nullable == "YES",
                is_generated: generated == "YES",
                quoted: engine.quote(&name),
                name,
                type_name,
                kind,
                max_characters,
                max_bytes,
                collation,
                charset,
                zero_filled: zero_filled(&declared),
                is_u64,
            })
        });
        let columns: Vec<_> = columns.collect();

        // An index on an expression has a part that is no column.
        let position = |row: &Vec<String>| columns.iter().position(|column| column.name == row[1]);
        let parts = connection.texts(keys_sql(engine), &parameters)?;
        let columns_of = |key: &[Vec<String>]| key.iter().map(position).collect::<Option<Vec<_>>>();
        let keys = || parts.chunk_by(|one, other| one[0] == other[0]);
        let primary_key = keys().find(|key| key[0][0].is_empty()).and_then(columns_of);
        let mut keys: Vec<_> = keys().filter_map(columns_of).collect();
        keys.sort_by_key(|key| (key.len(), key[0]));
        let indexes = Index::list(connection, &parameters, &columns)?;
        Ok(Self {
            engine,
            name: name.clone(),
            quoted,
            columns,
            keys,
            primary_key,
            indexes,
            parameters,
        })
    }

    /// Whether an index sees to it that no two rows are alike in these columns, unless they have a null there.
    pub fn is_unique(&self, columns: &[usize]) -> bool {
        self.keys.iter().any(|key| key.iter().all(|column| columns.contains(column)))
    }

    pub fn is_binary(&self, field: &FieldPath) -> bool {
        field.path.is_empty() && self.columns[field.column].is_binary
    }

    pub fn is_view(&self, connection: &mut Connection) -> Result<bool> {
        let sql = match self.engine {
            Engine::Postgres => {
                "SELECT 'yes' FROM pg_class WHERE oid = $1::regclass AND relkind = 'v'"
            }
            Engine::MySql => {
                "SELECT 'yes' FROM information_schema.tables
                 WHERE table_schema = ? AND table_name = ? AND table_type = 'VIEW'"
            }
            Engine::Sqlite => "SELECT 'yes' FROM sqlite_master WHERE type = 'view' AND name = ?",
        };
        Ok(!connection.texts(sql, &self.parameters)?.is_empty())
    }

    /// Something that stands for this table, and for each partition or heir that it has.
    pub fn family(&self, connection: &mut Connection) -> Result<Vec<String>> {
        if self.engine != Engine::Postgres {
            return Ok(vec![self.quoted.clone()]);
        }
        let sql = format!("{FAMILY_SQL} SELECT id::text FROM family");
        Ok(connection.texts(&sql, &self.parameters)?.concat())
    }

    /// Whether a rollback undoes a write. A MySQL view counts as one that cannot, as that is not known.
    pub fn can_roll_back(&self, connection: &mut Connection) -> Result<bool> {
        let sql = "SELECT 'yes' FROM information_schema.tables JOIN information_schema.engines USING (engine)
                   WHERE table_schema = ? AND table_name = ? AND transactions = 'YES'";
        Ok(connection.engine() != Engine::MySql
            || !connection.texts(sql, &self.parameters)?.is_empty())
    }

    /// A trigger that may change what is written to `column` of a MySQL table that cannot roll back.
    ///
    /// Only one that runs before the update can. If this user cannot see its text, it may name any column.
    /// A view may be of any such table, under other names, so the triggers of all of them count for it.
    pub fn altering_trigger(
        &self,
        connection: &mut Connection,
        column: &Column,
    ) -> Result<Option<String>> {
        let sql = "SELECT g.trigger_name, IF(ours.table_type = 'VIEW', '', g.action_statement)
                 FROM information_schema.triggers g
                 JOIN information_schema.tables own
                   ON own.table_schema = g.event_object_schema AND own.table_name = g.event_object_table
                 JOIN information_schema.engines e ON e.engine = own.engine AND e.transactions <> 'YES'
                 JOIN information_schema.tables ours ON ours.table_schema = ? AND ours.table_name = ?
                 WHERE g.event_manipulation = 'UPDATE' AND g.action_timing = 'BEFORE'
                   AND (ours.table_type = 'VIEW'
                        OR own.table_schema = ours.table_schema AND own.table_name = ours.table_name)";
        let column = column.name.to_lowercase();
        let may_alter = |text: &str| text.is_empty() || text.to_lowercase().contains(&column);
        let triggers = connection.texts(sql, &self.parameters)?;
        Ok(triggers.iter().find(|row| may_alter(&row[1])).map(|row| row[0].clone()))
    }

    /// A table whose foreign key may change its own rows when `column` is updated. A generated column may be made
    /// from any other. A view may be of any table, so the keys to all columns of that name count for it.
    pub fn follower(&self, connection: &mut Connection, column: &Column) -> Result<Option<String>> {
        let rows = connection.texts(&followers_sql(self.engine), &self.parameters)?;
        let generated = self.columns.iter().filter(|other| other.is_generated);
        let changed = Vec::from_iter(generated.chain([column]));
        let row =
            rows.iter().find(|row| changed.iter().any(|it| row[1].eq_ignore_ascii_case(&it.name)));
        Ok(row.map(|row| row[0].clone()))
    }

    /// Whether a foreign key that this user cannot see may refer to `column`.
    ///
    /// MySQL shows a key only to those with a right on the table that has it. A key needs an index on what it refers to.
    pub fn may_have_hidden_follower(
        &self,
        connection: &mut Connection,
        column: &Column,
    ) -> Result<bool> {
        let sql = "SELECT column_name FROM information_schema.statistics WHERE table_schema = ? AND table_name = ?";
        if self.engine != Engine::MySql
            || !connection.texts(sql, &self.parameters)?.concat().contains(&column.name)
        {
            return Ok(false);
        }
        Ok(hides_tables(connection, Some(&self.parameters[0])))
    }

    /// The start of a query for these columns, which calls the table `t`.
    pub fn select(&self, columns: &[usize]) -> String {
        format!("SELECT {} FROM {} AS t", self.list(columns), self.quoted)
    }

    /// The expressions that give these columns of the table `t`, for [`spread`](Self::spread).
    pub fn list(&self, columns: &[usize]) -> String {
        Vec::from_iter(columns.iter().map(|&index| self.columns[index].bounded())).join(", ")
    }

    /// Moves the cells of the columns `used`, which are in order, each to its column's index.
    pub fn spread(&self, used: &[usize], selected: &mut Vec<Cell>) -> Vec<Cell> {
        let mut cells = Vec::with_capacity(used.last().map_or(0, |last| last + 1));
        for (&index, cell) in used.iter().zip(selected.drain(..)) {
            cells.resize(index, Cell::Null);
            cells.push(self.columns[index].typed(cell));
        }
        cells
    }

    pub fn column_names(&self) -> Vec<String> {
        self.columns.iter().map(|column| column.name.clone()).collect()
    }

    /// The column of that name, or else a field inside one.
    pub fn field(&self, wanted: &str) -> Result<FieldPath> {
        let position = |wanted: &str| {
            let column =
                only(self.columns.iter(), |column| column.name.clone(), wanted).or_else(|| {
                    only(self.columns.iter(), |column| column.name.trim().to_owned(), wanted.trim())
                })?;
            self.columns.iter().position(|other| other.name == column.name)
        };
        position(wanted)
            .map(FieldPath::whole)
            .or_else(|| FieldPath::inside(wanted, position))
            .with_context(|| {
                let all = self.column_names();
                let shown: Vec<_> =
                    (0..all.len()).map(|index| names::column(&all, index)).collect();
                format!("no column is called {wanted:?}; the columns are {}", shown.join(", "))
            })
    }

    /// As [`field`](Self::field), for a name that may be as an export spelt it.
    pub fn field_like(&self, wanted: &str) -> Option<FieldPath> {
        self.field(wanted).ok().or_else(|| {
            let key = names::key(names::leaf(wanted));
            self.field(&only(self.columns.iter(), |column| names::key(&column.name), &key)?.name)
                .ok()
        })
    }
}

/// The schema and the name of the table that `wanted` means.
fn find_table(connection: &mut Connection, wanted: Option<&str>) -> Result<(String, String)> {
    let rows = connection.texts(tables_sql(connection.engine()), &[])?;
    let tables: Vec<[String; 3]> = rows.into_iter().filter_map(|row| row.try_into().ok()).collect();
    let visible = || tables.iter().filter(|[.., is_visible]| is_visible == "true");
    let found = wanted.and_then(|wanted| {
        only(visible(), |[_, name, _]| name.clone(), wanted)
            .or_else(|| only(tables.iter(), |[schema, name, _]| format!("{schema}.{name}"), wanted))
    });
    if let Some([schema, name, _]) = found {
        return Ok((schema.clone(), name.clone()));
    }
    let problem = match wanted {
        Some(wanted) => format!("no table is called {wanted:?}"),
        None => "name the table with --table".to_owned(),
    };
    let mut listed: Vec<_> = visible().map(|[_, name, _]| names::table(name)).collect();
    listed.sort_unstable();
    listed.truncate(MAX_LISTED);
    ensure!(!listed.is_empty(), "{problem}; this user sees none: check the URL's database");
    bail!("{problem}; the tables are {}", listed.join(", "))
}

/// Whether the catalog may leave out tables of a schema, or else of the default one, as MySQL's does with those that
/// a user has no right on. A user who may read them all is told that a table is missing, and any other is denied.
pub fn hides_tables(connection: &mut Connection, schema: Option<&str>) -> bool {
    let prefix = schema.map(|name| Engine::MySql.quote(name) + ".").unwrap_or_default();
    let probe = format!("DO (SELECT 1 FROM {prefix}`no such table`)");
    connection.engine() == Engine::MySql
        && connection.run(&probe).is_err_and(|error| !error.is_missing_table())
}

pub fn is_mariadb(connection: &mut Connection) -> Result<bool> {
    Ok(connection.engine() == Engine::MySql
        && connection.text("SELECT VERSION()")?.contains("MariaDB"))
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

/// The characters that MySQL prints for a type such as `decimal(8,2) unsigned zerofill`.
fn zero_filled(declared: &str) -> Option<u8> {
    let (name, size) = declared.strip_suffix(") unsigned zerofill")?.split_once('(')?;
    let (digits, scale) = size.split_once(',').unwrap_or((size, "0"));
    let point = u8::from(scale != "0");
    let is_exact = name == "decimal" || name.ends_with("int");
    digits.parse::<u8>().ok().filter(|_| is_exact)?.checked_add(point)
}

/// Lists each table's schema and name, and whether it can be named without its schema.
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

/// Lists the fields of each [`Column`]. SQLite does not enforce a declared length, so none is given.
fn columns_sql(engine: Engine) -> &'static str {
    match engine {
        // A domain stands for its base type, whose modifier is the length plus 4. Nothing holds a foreign table
        // to its `NOT NULL`.
        Engine::Postgres => {
            "SELECT a.attname::text, format_type(b.oid, -1),
                    CASE WHEN b.typname IN ('varchar', 'bpchar')
                         THEN (nullif(greatest(a.atttypmod, t.typtypmod), -1) - 4)::text END,
                    NULL::text,
                    (SELECT quote_ident(n.nspname) || '.' || quote_ident(c.collname)
                     FROM pg_collation c JOIN pg_namespace n ON n.oid = c.collnamespace
                     WHERE c.oid = a.attcollation AND c.oid <> b.typcollation),
                    NULL::text, NULL::text,
                    CASE WHEN a.attnotnull AND r.relkind <> 'f' THEN 'NO' ELSE 'YES' END,
                    CASE WHEN to_jsonb(a) ->> 'attgenerated' <> '' THEN 'YES' END
             FROM pg_attribute a
             JOIN pg_class r ON r.oid = a.attrelid
             JOIN pg_type t ON t.oid = a.atttypid
             JOIN pg_type b ON b.oid = coalesce(nullif(t.typbasetype, 0), t.oid)
             WHERE a.attrelid = $1::regclass AND a.attnum > 0 AND NOT a.attisdropped
             ORDER BY a.attnum"
        }
        Engine::MySql => {
            "SELECT column_name, data_type, CAST(character_maximum_length AS CHAR),
                    CAST(character_octet_length AS CHAR),
                    collation_name, column_type, character_set_name, is_nullable,
                    IF(extra LIKE '% GENERATED%', 'YES', 'NO')
             FROM information_schema.columns WHERE table_schema = ? AND table_name = ?
             ORDER BY ordinal_position"
        }
        Engine::Sqlite => {
            "SELECT name, '', '', '', '', upper(type), '', iif(\"notnull\", 'NO', 'YES'), iif(hidden > 1, 'YES', 'NO')
             FROM pragma_table_xinfo(?1) ORDER BY cid"
        }
    }
}

/// Lists each unique index that covers every row, with each of its columns in order. The primary key has no name.
fn keys_sql(engine: Engine) -> &'static str {
    match engine {
        // A parent's index does not cover the tables that inherit from it.
        Engine::Postgres => {
            "SELECT CASE WHEN i.indisprimary THEN '' ELSE i.indexrelid::text END, a.attname::text
             FROM pg_index i
             JOIN pg_class c ON c.oid = i.indrelid
             CROSS JOIN generate_series(0, i.indnkeyatts - 1) AS n
             LEFT JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[n]
             WHERE i.indrelid = $1::regclass AND i.indisunique AND i.indisvalid AND i.indpred IS NULL
               AND NOT (c.relkind = 'r' AND c.relhassubclass)
             ORDER BY 1, n"
        }
        Engine::MySql => {
            "SELECT IF(index_name = 'PRIMARY', '', index_name), column_name FROM information_schema.statistics
             WHERE table_schema = ? AND table_name = ? AND non_unique = 0 ORDER BY 1, seq_in_index"
        }
        Engine::Sqlite => {
            "SELECT key, name FROM (
                 SELECT '' AS key, name, pk AS n FROM pragma_table_xinfo(?1) WHERE pk > 0
                 UNION ALL
                 SELECT i.name, c.name, c.seqno FROM pragma_index_list(?1) i, pragma_index_info(i.name) c
                 WHERE i.\"unique\" AND NOT i.partial
             ) ORDER BY key, n"
        }
    }
}

/// Lists each table whose foreign key acts on an update of this one, with the column that it refers to.
fn followers_sql(engine: Engine) -> String {
    match engine {
        Engine::Postgres => format!(
            "{FAMILY_SQL} SELECT c.conrelid::regclass::text, a.attname::text FROM pg_constraint c
             JOIN pg_attribute a ON a.attrelid = c.confrelid AND a.attnum = ANY (c.confkey)
             WHERE c.confupdtype IN ('c', 'n', 'd')
               AND (c.confrelid IN (SELECT id FROM family) OR (SELECT relkind = 'v' FROM pg_class WHERE oid = $1::regclass))"
        ),
        Engine::MySql => {
            "SELECT k.table_name, k.referenced_column_name FROM information_schema.key_column_usage k
             LEFT JOIN information_schema.referential_constraints r
               ON r.constraint_schema = k.constraint_schema AND r.constraint_name = k.constraint_name
             JOIN information_schema.tables ours ON ours.table_schema = ? AND ours.table_name = ?
             WHERE k.referenced_table_schema = ours.table_schema
               AND (k.referenced_table_name = ours.table_name OR ours.table_type = 'VIEW')
               AND coalesce(r.update_rule, '') NOT IN ('RESTRICT', 'NO ACTION')".to_owned()
        }
        // A key that names no column refers to the primary key.
        Engine::Sqlite => {
            "SELECT m.name, coalesce(k.\"to\", (SELECT name FROM pragma_table_xinfo(?1) WHERE pk = k.seq + 1))
             FROM sqlite_master m, pragma_foreign_key_list(m.name) k
             WHERE m.type = 'table' AND k.\"table\" = ?1 COLLATE NOCASE
               AND k.on_update NOT IN ('RESTRICT', 'NO ACTION')".to_owned()
        }
    }
}
