//! One blocking connection, the same for every driver.

use std::fmt;
use std::time::Duration;

use futures_util::TryStreamExt;
use sqlx::mysql::MySqlDatabaseError;
use sqlx::{AssertSqlSafe, ConnectOptions, Row, TypeInfo, ValueRef};
use tokio::runtime::Runtime;

use super::address::PASSWORD_VARIABLE;
use super::{Address, Engine};
use crate::tables::rows::record::Cell;
use crate::terminal::Result;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);

pub struct Connection {
    driver: Driver,
    runtime: Runtime,
    access: Access,
}

enum Driver {
    Postgres(sqlx::PgConnection),
    MySql(sqlx::MySqlConnection),
    Sqlite(sqlx::SqliteConnection),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    /// The database itself is told to refuse any write.
    Read,
    Write,
}

#[derive(Clone)]
pub enum Parameter {
    Integer(i64),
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

macro_rules! bound {
    ($sql:expr, $parameters:expr) => {
        $parameters.iter().fold(sqlx::query(AssertSqlSafe($sql)), |query, value| match value {
            Parameter::Integer(number) => query.bind(*number),
            Parameter::Text(text) => query.bind(text.as_str()),
            Parameter::Bytes(bytes) => query.bind(bytes.as_slice()),
        })
    };
}

impl Connection {
    pub fn open(address: &Address, access: Access) -> Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let connect = async {
            Ok(match address {
                Address::Postgres(options) => Driver::Postgres(options.connect().await?),
                Address::MySql(options) => Driver::MySql(options.connect().await?),
                Address::Sqlite(options) => {
                    let options = options.clone().read_only(access == Access::Read);
                    Driver::Sqlite(options.row_buffer_size(1024).connect().await?)
                }
            })
        };
        let driver = runtime
            .block_on(async { tokio::time::timeout(CONNECT_TIMEOUT, connect).await })
            .map_err(|_| format!("cannot connect: no answer in {CONNECT_TIMEOUT:?}"))?
            .map_err(|cause| Error(cause).of_connecting())?;
        let mut connection = Self { driver, runtime, access };
        match connection.engine() {
            // Without the strict mode, MySQL cuts a value that is too long, and only warns.
            Engine::MySql => connection.run(
                "SET SESSION sql_mode = 'STRICT_ALL_TABLES', innodb_lock_wait_timeout = 2, \
                 net_write_timeout = 3600",
            )?,
            Engine::Sqlite if connection.texts("PRAGMA encoding", &[])? != [["UTF-8"]] => {
                return Err("this SQLite database is in UTF-16: export the table as CSV".into());
            }
            Engine::Postgres | Engine::Sqlite => {}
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

    pub fn access(&self) -> Access {
        self.access
    }

    /// Starts a transaction. With `row_security` off, a policy that would hide rows is an error.
    pub fn begin(&mut self) -> std::result::Result<(), Error> {
        self.run(match (self.engine(), self.access) {
            (Engine::Postgres, Access::Read) => "BEGIN READ ONLY; SET LOCAL row_security = off",
            (Engine::Postgres, Access::Write) => {
                "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL row_security = off; \
                 SET LOCAL lock_timeout = '2s'"
            }
            (Engine::MySql, Access::Read) => "START TRANSACTION READ ONLY",
            (Engine::MySql, Access::Write) => "START TRANSACTION",
            (Engine::Sqlite, Access::Read) => "BEGIN",
            (Engine::Sqlite, Access::Write) => "BEGIN IMMEDIATE",
        })
    }

    /// Statements that take no values and give no rows.
    pub fn run(&mut self, sql: &'static str) -> std::result::Result<(), Error> {
        with_driver!(self, connection => async {
            sqlx::raw_sql(sql).execute(connection).await?;
            Ok(())
        })
    }

    /// Gives each row to `visit` as it arrives, until that returns `false`. Every column of the
    /// result must be text or binary.
    pub fn each_row(
        &mut self,
        sql: &str,
        parameters: &[Parameter],
        mut visit: impl FnMut(Vec<Cell>) -> bool,
    ) -> std::result::Result<(), Error> {
        // Only in SQLite does each value have a type of its own.
        let is_typed = self.engine() == Engine::Sqlite;
        with_driver!(self, connection => async {
            let mut rows = bound!(sql, parameters).fetch(connection);
            while let Some(row) = rows.try_next().await? {
                let mut cells = Vec::with_capacity(row.len());
                for index in 0..row.len() {
                    let is_blob = is_typed && row.try_get_raw(index)?.type_info().name() == "BLOB";
                    cells.push(cell(row.try_get_unchecked(index)?, is_blob));
                }
                if !visit(cells) {
                    break;
                }
            }
            Ok(())
        })
    }

    /// A small result. A null is empty.
    pub fn texts(
        &mut self,
        sql: &str,
        parameters: &[Parameter],
    ) -> std::result::Result<Vec<Vec<String>>, Error> {
        let text = |cell| if let Cell::Text(text) = cell { text } else { String::new() };
        let mut rows = Vec::new();
        self.each_row(sql, parameters, |cells| {
            rows.push(cells.into_iter().map(text).collect());
            true
        })?;
        Ok(rows)
    }

    pub fn execute(&mut self, sql: &str, values: &[Parameter]) -> std::result::Result<(), Error> {
        self.each_row(sql, values, |_| true)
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

impl Error {
    /// Whether another transaction was in the way, so that trying again may work.
    pub fn is_contention(&self) -> bool {
        let Some(error) = self.0.as_database_error() else { return false };
        if let Some(error) = error.try_downcast_ref::<MySqlDatabaseError>() {
            return matches!(error.number(), 1020 | 1205 | 1213);
        }
        // PostgreSQL's three, then SQLite's kinds of "busy".
        matches!(self.code().as_str(), "40001" | "40P01" | "55P03" | "5" | "261" | "517")
    }

    pub fn code(&self) -> String {
        self.0.as_database_error().and_then(|error| error.code()).unwrap_or_default().into_owned()
    }

    fn of_connecting(&self) -> String {
        match self.code().as_str() {
            "28P01" | "28000" => format!(
                "cannot connect: {self} (the password comes from {PASSWORD_VARIABLE}, or from a \
                 URL given as env:NAME)"
            ),
            _ => format!("cannot connect: {self}"),
        }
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
