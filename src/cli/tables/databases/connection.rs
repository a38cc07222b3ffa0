//! One blocking connection, the same for every driver, and what its errors mean.

use std::fmt;

use anyhow::{anyhow, ensure};
use futures_util::TryStreamExt;
use sqlx::error::ErrorKind;
use sqlx::mysql::MySqlDatabaseError;
use sqlx::sqlite::SqliteError;
use sqlx::{AssertSqlSafe, ConnectOptions, Row, TypeInfo, ValueRef};
use tokio::runtime::Runtime;

use super::address::{Options, PASSWORD_VARIABLE};
use super::{Address, Engine};
use crate::cli::tables::rows::record::Cell;

/// MySQL's numbers for the error that a column's character set cannot hold a text.
const WRONG_CHARACTER: [u16; 3] = [1366, 3854, 3988];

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

#[derive(Debug)]
pub struct Error(sqlx::Error);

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

/// A query with its parameters bound. It is a macro because each driver's query has a type of its own.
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
    pub fn open(address: &Address, may_write: bool) -> anyhow::Result<Self> {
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
            .map_err(|_| anyhow!("cannot connect: no answer in {:?}", address.timeout))?
            .map_err(|cause| anyhow!("cannot connect: {}", explain(cause, &address.options)))?;
        let mut connection = Self { driver, runtime };
        if let Some(test) = address.server_test {
            connection.run("BEGIN")?;
            ensure!(
                connection.text(test)? == "true",
                "cannot connect: the server is not of the kind that target_session_attrs or \
                 PGTARGETSESSIONATTRS asks for: name another, or ask for `any`"
            );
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

    /// Runs statements that take no values and give no rows.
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

    /// The rows of a small result, in which a null is an empty text.
    pub fn texts(&mut self, sql: &str, parameters: &[Parameter]) -> Result<Vec<Vec<String>>> {
        let text = |cell| if let Cell::Text(text) = cell { text } else { String::new() };
        let mut rows = Vec::new();
        self.each_row(sql, parameters, |cells| {
            rows.push(cells.into_iter().map(text).collect());
            true
        })?;
        Ok(rows)
    }

    /// The one text that a query gives, which is empty if there is no row.
    pub fn text(&mut self, sql: &str) -> Result<String> {
        Ok(self.texts(sql, &[])?.concat().concat())
    }

    /// Runs a statement, and gives the number of rows that it matched.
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

    /// PostgreSQL's statements are not kept, since behind PgBouncer the next transaction may be on
    /// another connection to the server.
    fn keeps_statements(&self) -> bool {
        self.engine() != Engine::Postgres
    }
}

impl Error {
    /// Whether another transaction was in the way, so that trying again may work.
    pub fn is_contention(&self) -> bool {
        let Some(error) = self.0.as_database_error() else { return false };
        if let Some(error) = error.try_downcast_ref::<MySqlDatabaseError>() {
            return matches!(error.number(), 1020 | 1205 | 1213);
        }
        // The first three codes are PostgreSQL's, and the rest are SQLite's kinds of "busy".
        matches!(self.code().as_str(), "40001" | "40P01" | "55P03" | "5" | "261" | "517")
    }

    /// Whether a constraint, a type or a trigger refused one row's values, so that other rows may pass.
    pub fn is_about_a_row(&self) -> bool {
        let Some(error) = self.0.as_database_error() else { return false };
        let code = self.code();
        if error.try_downcast_ref::<SqliteError>().is_some() {
            const CONSTRAINT: u32 = 19;
            return code.parse().is_ok_and(|code: u32| code & 0xff == CONSTRAINT);
        }
        // MySQL gives no SQLSTATE class to a wrong character or a failed check.
        error.try_downcast_ref::<MySqlDatabaseError>().is_some_and(|error| {
            WRONG_CHARACTER.contains(&error.number()) || error.number() == 3819
        }) || ["22", "23", "44", "45", "P0"].iter().any(|class| code.starts_with(class))
    }

    /// The cause in other words, for the errors whose message holds a cell, perhaps cut short or as hex.
    pub fn reworded(&self) -> Option<String> {
        let error = self.0.as_database_error()?;
        let mysql = error.try_downcast_ref::<MySqlDatabaseError>();
        if mysql.is_some_and(|error| WRONG_CHARACTER.contains(&error.number())) {
            return Some("the column's character set lacks a character of the value: convert the column to utf8mb4".to_owned());
        }
        if error.kind() != ErrorKind::UniqueViolation {
            return None;
        }
        // MySQL and SQLite name the index only in the message, and last.
        let index = match mysql {
            Some(_) => error.message().rsplit_once("' for key ").map(|(_, index)| index),
            None => {
                error.constraint().or(error.message().strip_prefix("UNIQUE constraint failed: "))
            }
        };
        let index =
            index.map_or("a unique index".to_owned(), |name| format!("the unique index {name}"));
        Some(format!(
            "another row has the same value in {index}: merge or correct those rows, and make the changes again"
        ))
    }

    /// Whether the connection is gone, as it is after a transaction has stood idle.
    pub fn is_disconnect(&self) -> bool {
        matches!(self.0, sqlx::Error::Io(_)) || self.code() == "25P03"
    }

    pub fn code(&self) -> String {
        self.0.as_database_error().and_then(|error| error.code()).unwrap_or_default().into_owned()
    }
}

impl From<sqlx::Error> for Error {
    fn from(cause: sqlx::Error) -> Self {
        Self(cause)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.0.as_database_error() {
            Some(error) => f.write_str(error.message()),
            None => self.0.fmt(f),
        }
    }
}

impl std::error::Error for Error {}

/// Why connecting failed, with the remedy if there is a usual one.
fn explain(cause: sqlx::Error, options: &Options) -> String {
    if let Options::Postgres(_, tls) | Options::MySql(_, tls) = options
        && let Some(advice) = tls.explain(&cause)
    {
        return advice;
    }
    let error = Error(cause);
    match error.code().as_str() {
        "28P01" | "28000" => format!(
            "{error} (the password comes from {PASSWORD_VARIABLE}, or from a URL given as env:NAME)"
        ),
        _ => error.to_string(),
    }
}

fn cell(bytes: Option<Vec<u8>>, is_blob: bool) -> Cell {
    bytes.map_or(Cell::Null, if is_blob { Cell::Bytes } else { text_or_bytes })
}

pub fn text_or_bytes(bytes: Vec<u8>) -> Cell {
    String::from_utf8(bytes).map_or_else(|not_utf8| Cell::Bytes(not_utf8.into_bytes()), Cell::Text)
}

fn integer(number: Option<i64>) -> Cell {
    number.map_or(Cell::Null, |number| Cell::Number(number.to_string()))
}

/// Spells a number as SQLite's own `text` does, unless that is rounded.
fn real(number: Option<f64>, text: Option<String>) -> Cell {
    let Some((number, text)) = number.zip(text) else { return Cell::Null };
    Cell::Number(if text.parse() == Ok(number) { text } else { format!("{number:?}") })
}
