//! SQLite's driver, which runs on the caller's own thread.

use std::path::{self, Path};
use std::thread;
use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use percent_encoding::percent_decode_str;
use rusqlite::types::{ToSqlOutput, ValueRef};
use rusqlite::{CachedStatement, OpenFlags, Result};
use url::Url;

use super::statement::{Parameter, Statement};
use crate::cli::tables::location::Dialect;
use crate::cli::tables::rows::record::Cell;

/// A lock is tried this often, a millisecond apart. SQLite's own pauses grow to 100 ms, and in the commit of a
/// rollback journal the service could not even read for so long.
const LOCK_TRIES: i32 = 2000;
const INVALID: &str = "the URL is not valid: write it as sqlite:PATH";

/// Where a database is, and how it may be opened.
#[derive(Clone)]
pub struct File {
    uri: Url,
    is_read_only: bool,
}

pub struct Connection(rusqlite::Connection);

impl File {
    pub fn at(path: &Path) -> anyhow::Result<Self> {
        let uri = Url::from_file_path(path::absolute(path)?).map_err(|()| anyhow!(INVALID))?;
        Ok(Self { uri, is_read_only: false })
    }

    /// Reads what follows `sqlite:` in a URL. Three slashes begin a relative path to SQLAlchemy and Django,
    /// and an absolute one to others.
    pub fn parse(rest: &str, dialect: Dialect) -> anyhow::Result<Self> {
        let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
        let path = percent_decode_str(path).decode_utf8().ok().context(INVALID)?;
        let is_relative =
            |path: &&str| dialect == Dialect::SqlAlchemy || !Path::new("/").join(path).exists();
        let relative = path.strip_prefix("///").filter(is_relative);
        let path = relative.or(path.strip_prefix("//")).unwrap_or(&path);
        let mut file = Self::at(Path::new(path)).ok().context(INVALID)?;
        for (name, value) in url::form_urlencoded::parse(query.as_bytes()) {
            match (&*name, &*value) {
                ("mode", "ro") => file.is_read_only = true,
                // No file is ever created, and connections that shared a cache would lock each other out.
                ("mode", "rw" | "rwc") | ("cache", "private" | "shared") => {}
                ("immutable", "true" | "1" | "false" | "0") | ("vfs", _) => {
                    file.uri.query_pairs_mut().append_pair(&name, &value);
                }
                _ => bail!(INVALID),
            }
        }
        Ok(file)
    }
}

impl Connection {
    pub fn open(file: &File, may_write: bool) -> Result<Self> {
        let access = match may_write && !file.is_read_only {
            true => OpenFlags::SQLITE_OPEN_READ_WRITE,
            false => OpenFlags::SQLITE_OPEN_READ_ONLY,
        };
        let flags = access | OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let mut connection = rusqlite::Connection::open_with_flags(file.uri.as_str(), flags)?;
        connection.set_prepared_statement_cache_capacity(64);
        connection.busy_handler(Some(|tries| {
            thread::sleep(Duration::from_millis(1));
            tries < LOCK_TRIES
        }))?;
        Ok(Self(connection))
    }

    pub fn run(&self, sql: &str) -> Result<()> {
        self.0.execute_batch(sql)
    }

    pub fn each_row(
        &self,
        statement: &Statement,
        mut visit: impl FnMut(&mut Vec<Cell>) -> bool,
    ) -> Result<()> {
        let mut statement = self.bound(statement)?;
        let (width, mut cells) = (statement.column_count(), Vec::new());
        let mut rows = statement.raw_query();
        while let Some(row) = rows.next()? {
            cells.clear();
            for index in 0..width {
                cells.push(self.cell(row.get_ref(index)?)?);
            }
            if !visit(&mut cells) {
                break;
            }
        }
        Ok(())
    }

    pub fn execute(&self, statement: &Statement) -> Result<u64> {
        Ok(self.bound(statement)?.raw_execute()? as u64)
    }

    fn bound(&self, Statement { sql, parameters }: &Statement) -> Result<CachedStatement<'_>> {
        let mut statement = self.0.prepare_cached(sql)?;
        for (number, parameter) in (1_usize..).zip(parameters) {
            let value = match parameter {
                Parameter::Null => ValueRef::Null,
                Parameter::Integer(number) => ValueRef::Integer(*number),
                Parameter::Real(number) => ValueRef::Real(*number),
                Parameter::Text(text) => ValueRef::Text(text.as_bytes()),
                Parameter::Bytes(bytes) => ValueRef::Blob(bytes),
                Parameter::Texts(_) | Parameter::Blobs(_) => {
                    return Err(rusqlite::Error::InvalidQuery);
                }
            };
            statement.raw_bind_parameter(number, ToSqlOutput::Borrowed(value))?;
        }
        Ok(statement)
    }

    fn cell(&self, value: ValueRef) -> Result<Cell> {
        Ok(match value {
            ValueRef::Null => Cell::Null,
            ValueRef::Integer(number) => Cell::Number(number.to_string()),
            ValueRef::Real(number) => Cell::Number(self.spell(number)?),
            ValueRef::Text(bytes) => Cell::text_or_bytes(bytes.to_vec()),
            ValueRef::Blob(bytes) => Cell::Bytes(bytes.to_vec()),
        })
    }

    /// Spells a number as SQLite's own text does, unless that is rounded.
    fn spell(&self, number: f64) -> Result<String> {
        let mut cast = self.0.prepare_cached("SELECT CAST(? AS TEXT)")?;
        let text: String = cast.query_row([number], |row| row.get(0))?;
        Ok(if text.parse() == Ok(number) { text } else { format!("{number:?}") })
    }
}
