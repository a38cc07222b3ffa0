//! One blocking connection, the same for every driver.

use anyhow::{anyhow, ensure};
use futures_util::TryStreamExt;
use sqlx::postgres::PgArguments;
use sqlx::query::Query;
use sqlx::{AssertSqlSafe, MySql, Postgres, Row, mysql::MySqlArguments};
use tokio::runtime::Runtime;

use super::address::{Options, PASSWORD_VARIABLE};
use super::error::Error;
use super::statement::{Parameter, Statement};
use super::tls::Tls;
use super::{Address, Engine, sqlite};
use crate::cli::tables::rows::record::Cell;

type Result<T> = std::result::Result<T, Error>;

pub enum Connection {
    Postgres(sqlx::PgConnection, Runtime),
    MySql(sqlx::MySqlConnection, Runtime),
    Sqlite(sqlite::Connection),
}

impl Connection {
    pub fn open(address: &Address, may_write: bool) -> anyhow::Result<Self> {
        let mut connection = match &address.options {
            Options::Postgres(options, tls) => {
                let (driver, runtime) = connect(address, tls, tls.postgres(options))?;
                Self::Postgres(driver, runtime)
            }
            Options::MySql(options, tls) => {
                let (driver, runtime) = connect(address, tls, tls.mysql(options))?;
                Self::MySql(driver, runtime)
            }
            Options::Sqlite(file) => sqlite::Connection::open(file, may_write)
                .map(Self::Sqlite)
                .map_err(|cause| anyhow!("cannot connect: {cause}"))?,
        };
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
        match self {
            Self::Postgres(..) => Engine::Postgres,
            Self::MySql(..) => Engine::MySql,
            Self::Sqlite(_) => Engine::Sqlite,
        }
    }

    /// Runs statements that take no values and give no rows.
    pub fn run(&mut self, sql: &str) -> Result<()> {
        let raw = || sqlx::raw_sql(AssertSqlSafe(sql));
        match self {
            Self::Postgres(driver, runtime) => _ = runtime.block_on(raw().execute(driver))?,
            Self::MySql(driver, runtime) => _ = runtime.block_on(raw().execute(driver))?,
            Self::Sqlite(driver) => driver.run(sql)?,
        }
        Ok(())
    }

    /// Gives each row to `visit` as it arrives, until that returns `false`. Every column of the
    /// result must be text or binary, except in SQLite.
    pub fn each_row(
        &mut self,
        statement: &Statement,
        visit: impl FnMut(&mut Vec<Cell>) -> bool,
    ) -> Result<()> {
        match self {
            Self::Postgres(driver, runtime) => {
                runtime.block_on(visit_rows(postgres(statement).fetch(driver), visit))
            }
            Self::MySql(driver, runtime) => {
                runtime.block_on(visit_rows(mysql(statement)?.fetch(driver), visit))
            }
            Self::Sqlite(driver) => Ok(driver.each_row(statement, visit)?),
        }
    }

    /// The rows of a small result, in which a null is an empty text.
    pub fn texts(&mut self, sql: &str, parameters: &[String]) -> Result<Vec<Vec<String>>> {
        let parameters = parameters.iter().map(|text| Parameter::Text(text.into())).collect();
        self.texts_of(&Statement { sql: sql.to_owned(), parameters })
    }

    pub fn texts_of(&mut self, statement: &Statement) -> Result<Vec<Vec<String>>> {
        let text = |cell| if let Cell::Text(text) = cell { text } else { String::new() };
        let mut rows = Vec::new();
        self.each_row(statement, |cells| {
            rows.push(cells.drain(..).map(text).collect());
            true
        })?;
        Ok(rows)
    }

    /// The one text that a query gives, which is empty if there is no row.
    pub fn text(&mut self, sql: &str) -> Result<String> {
        Ok(self.texts(sql, &[])?.concat().concat())
    }

    /// Runs a statement, and gives the number of rows that it matched.
    pub fn execute(&mut self, statement: &Statement) -> Result<u64> {
        Ok(match self {
            Self::Postgres(driver, runtime) => {
                runtime.block_on(postgres(statement).execute(driver))?.rows_affected()
            }
            Self::MySql(driver, runtime) => {
                runtime.block_on(mysql(statement)?.execute(driver))?.rows_affected()
            }
            Self::Sqlite(driver) => driver.execute(statement)?,
        })
    }
}

/// Waits for a server's driver to connect, and gives the runtime that it then needs.
fn connect<T>(
    address: &Address,
    tls: &Tls,
    connecting: impl Future<Output = sqlx::Result<T>>,
) -> anyhow::Result<(T, Runtime)> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let driver = runtime
        .block_on(async { tokio::time::timeout(address.timeout, connecting).await })
        .map_err(|_| anyhow!("cannot connect: no answer in {:?}", address.timeout))?
        .map_err(|cause| anyhow!("cannot connect: {}", explain(cause, tls)))?;
    Ok((driver, runtime))
}

/// Why connecting failed, with the remedy if there is a usual one.
fn explain(cause: sqlx::Error, tls: &Tls) -> String {
    if let Some(advice) = tls.explain(&cause) {
        return advice;
    }
    let error = Error::Server(cause);
    match error.code().as_str() {
        "28P01" | "28000" => format!(
            "{error} (the password comes from {PASSWORD_VARIABLE}, or from a URL given as env:NAME)"
        ),
        _ => error.to_string(),
    }
}

/// The statement is not kept, since behind PgBouncer the next transaction may be on another connection to the
/// server.
fn postgres<'a>(statement: &'a Statement) -> Query<'a, Postgres, PgArguments> {
    let query = sqlx::query(AssertSqlSafe(&*statement.sql)).persistent(false);
    statement.parameters.iter().fold(query, |query, value| match value {
        Parameter::Null => query.bind(None::<&str>),
        Parameter::Integer(number) => query.bind(number),
        Parameter::Real(number) => query.bind(number),
        Parameter::Text(text) => query.bind(&**text),
        Parameter::Bytes(bytes) => query.bind(&**bytes),
        Parameter::Texts(texts) => query.bind(Vec::from_iter(texts.iter().map(Option::as_deref))),
        Parameter::Blobs(blobs) => query.bind(blobs),
    })
}

fn mysql<'a>(statement: &'a Statement) -> Result<Query<'a, MySql, MySqlArguments>> {
    let query = sqlx::query(AssertSqlSafe(&*statement.sql));
    statement.parameters.iter().try_fold(query, |query, value| match value {
        Parameter::Null => Ok(query.bind(None::<&str>)),
        Parameter::Integer(number) => Ok(query.bind(number)),
        Parameter::Real(number) => Ok(query.bind(number)),
        Parameter::Text(text) => Ok(query.bind(&**text)),
        Parameter::Bytes(bytes) => Ok(query.bind(&**bytes)),
        Parameter::Texts(_) | Parameter::Blobs(_) => {
            Err(sqlx::Error::InvalidArgument("MySQL takes no arrays".to_owned()).into())
        }
    })
}

async fn visit_rows<R: Row>(
    mut rows: futures_util::stream::BoxStream<'_, sqlx::Result<R>>,
    mut visit: impl FnMut(&mut Vec<Cell>) -> bool,
) -> Result<()>
where
    usize: sqlx::ColumnIndex<R>,
    Option<Vec<u8>>: for<'r> sqlx::Decode<'r, R::Database>,
{
    let mut cells = Vec::new();
    while let Some(row) = rows.try_next().await? {
        cells.clear();
        for index in 0..row.len() {
            let bytes: Option<Vec<u8>> = row.try_get_unchecked(index)?;
            cells.push(bytes.map_or(Cell::Null, Cell::text_or_bytes));
        }
        // The driver's copy of a large row need not outlast the wait for whoever takes the cells.
        drop(row);
        if !visit(&mut cells) {
            break;
        }
    }
    Ok(())
}
