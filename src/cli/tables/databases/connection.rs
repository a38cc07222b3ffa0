//! One blocking connection, the same for every driver.

use futures_util::TryStreamExt;
use sqlx::{AssertSqlSafe, ConnectOptions, Row, TypeInfo, ValueRef};
use tokio::runtime::Runtime;

use super::address::Options;
use super::error::Error;
use super::{Address, Engine};
use crate::cli::tables::rows::record::Cell;

type Result<T> = std::result::Result<T, Error>;

pub struct Connection {
    driver: Driver,
    runtime: Runtime,
}

enum Driver {
    Postgres(sqlx::PgConnection),
    MySql(sqlx::MySqlConnection),
    Sqlite(sqlx::SqliteConnection),
}

#[derive(Clone)]
pub enum Parameter {
    Null,
    Integer(i64),
    Real(f64),
    Text(String),
    Bytes(Vec<u8>),
}

/// Runs `$body` with `$connection` as whichever driver's connection it is.
macro_rules! with_driver {
    ($this:ident, $connection:ident => $body:expr) => {
        match &mut $this.driver {
            Driver::Postgres($connection) => $this.runtime.block_on($body),
            Driver::MySql($connection) => $this.runtime.block_on($body),
            Driver::Sqlite($connection) => $this.runtime.block_on($body),
        }
    };
}

macro_rules! bound {
    ($sql:expr, $parameters:expr, $is_kept:expr) => {
        $parameters.iter().fold(
            sqlx::query(AssertSqlSafe($sql)).persistent($is_kept),
            |query, value| match value {
                Parameter::Null => query.bind(None::<&str>),
                Parameter::Integer(number) => query.bind(*number),
                Parameter::Real(number) => query.bind(*number),
                Parameter::Text(text) => query.bind(text.as_str()),
                Parameter::Bytes(bytes) => query.bind(bytes.as_slice()),
            },
        )
    };
}

impl Connection {
    pub fn open(address: &Address, may_write: bool) -> crate::cli::terminal::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let connect = async {
            Ok::<_, sqlx::Error>(match &address.options {
                Options::Postgres(options, tls) => Driver::Postgres(tls.postgres(options).await?),
                Options::MySql(options, tls) => Driver::MySql(tls.mysql(options).await?),
                Options::Sqlite(options) => {
                    // A URL that says `mode=ro` stays so.
                    let options = options.clone().row_buffer_size(address.rows_ahead);
                    Driver::Sqlite(
                        if may_write { options } else { options.read_only(true) }.connect().await?,
                    )
                }
            })
        };
        let driver = runtime
            .block_on(async { tokio::time::timeout(address.timeout, connect).await })
            .map_err(|_| format!("cannot connect: no answer in {:?}", address.timeout))?
            .map_err(|cause| match address.explain(&cause) {
                Some(advice) => format!("cannot connect: {advice}"),
                None => Error::from(cause).of_connecting(),
            })?;
        let mut connection = Self { driver, runtime };
        if let Some(test) = address.server_test {
            connection.run("BEGIN")?;
            if connection.texts(test, &[])? != [["true"]] {
                return Err(
                    "cannot connect: the server is not of the kind that target_session_attrs \
                            or PGTARGETSESSIONATTRS asks for: name another, or ask for `any`"
                        .into(),
                );
            }
            connection.run("ROLLBACK")?;
        }
        Ok(connection)
    }

    pub(super) fn engine(&self) -> Engine {
        match self.driver {
            Driver::Postgres(_) => Engine::Postgres,
            Driver::MySql(_) => Engine::MySql,
            Driver::Sqlite(_) => Engine::Sqlite,
        }
    }

    /// Statements that take no values and give no rows.
    pub fn run(&mut self, sql: &str) -> Result<()> {
        with_driver!(self, connection => async {
            sqlx::raw_sql(AssertSqlSafe(sql)).execute(connection).await?;
            Ok(())
        })
    }

    /// Gives each row to `visit` as it arrives, until that returns `false`. Every column of the
    /// result must be text or binary, except in SQLite.
    pub fn each_row(
        &mut self,
        sql: &str,
        parameters: &[Parameter],
        mut visit: impl FnMut(Vec<Cell>) -> bool,
    ) -> Result<()> {
        // Only in SQLite does each value have a type of its own.
        let (is_typed, is_kept) = (self.engine() == Engine::Sqlite, self.keeps_statements());
        with_driver!(self, connection => async {
            let mut rows = bound!(sql, parameters, is_kept).fetch(connection);
            while let Some(row) = rows.try_next().await? {
                let mut cells = Vec::with_capacity(row.len());
                for index in 0..row.len() {
                    let own_type = is_typed.then(|| row.try_get_raw(index)).transpose()?;
                    let own_type = own_type.as_ref().map(ValueRef::type_info);
                    cells.push(match own_type.as_deref().map_or("", TypeInfo::name) {
                        "INTEGER" => integer(row.try_get_unchecked(index)?),
                        "REAL" => real(row.try_get_unchecked(index)?, row.try_get_unchecked(index)?),
                        name => cell(row.try_get_unchecked(index)?, name == "BLOB"),
                    });
                }
                if !visit(cells) {
                    break;
                }
            }
            Ok(())
        })
    }

    /// A small result. A null is empty.
    pub fn texts(&mut self, sql: &str, parameters: &[Parameter]) -> Result<Vec<Vec<String>>> {
        let text = |cell| if let Cell::Text(text) = cell { text } else { String::new() };
        let mut rows = Vec::new();
        self.each_row(sql, parameters, |cells| {
            rows.push(cells.into_iter().map(text).collect());
            true
        })?;
        Ok(rows)
    }

    /// The number of rows that a statement matched.
    pub fn execute(&mut self, sql: &str, values: &[Parameter]) -> Result<u64> {
        let is_kept = self.keeps_statements();
        with_driver!(self, connection => async {
            Ok(bound!(sql, values, is_kept).execute(connection).await?.rows_affected())
        })
    }

    /// As [`execute`](Self::execute), on PostgreSQL, with an array of text or of bytes for each parameter.
    pub fn execute_with_arrays(&mut self, sql: &str, arrays: &[Vec<&Cell>]) -> Result<u64> {
        let Driver::Postgres(connection) = &mut self.driver else { return Ok(0) };
        let mut query = sqlx::query(AssertSqlSafe(sql)).persistent(false);
        for cells in arrays {
            query = if cells.iter().any(|cell| matches!(cell, Cell::Bytes(_))) {
                query.bind(Vec::from_iter(cells.iter().map(|cell| cell.bytes())))
            } else {
                let texts = cells.iter().map(|cell| {
                    if let Cell::Text(text) = cell { Some(text.as_str()) } else { None }
                });
                query.bind(Vec::from_iter(texts))
            };
        }
        Ok(self.runtime.block_on(query.execute(connection))?.rows_affected())
    }

    /// Behind PgBouncer, the next transaction may be on another server's connection.
    fn keeps_statements(&self) -> bool {
        self.engine() != Engine::Postgres
    }
}

fn cell(bytes: Option<Vec<u8>>, is_blob: bool) -> Cell {
    match bytes {
        None => Cell::Null,
        Some(bytes) if is_blob => Cell::Bytes(bytes),
        Some(bytes) => {
            String::from_utf8(bytes).map_or_else(|not| Cell::Bytes(not.into_bytes()), Cell::Text)
        }
    }
}

fn integer(number: Option<i64>) -> Cell {
    number.map_or(Cell::Null, |number| Cell::Number(number.to_string()))
}

/// SQLite's own `text` for a number may be rounded.
fn real(number: Option<f64>, text: Option<String>) -> Cell {
    let Some((number, text)) = number.zip(text) else { return Cell::Null };
    Cell::Number(if text.parse() == Ok(number) { text } else { format!("{number:?}") })
}
