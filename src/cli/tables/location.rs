//! Whether an argument names a file or a database.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Result, bail};

/// The schemes of URLs, with those of Rails and GeoDjango among them.
const SCHEMES: [(&str, Engine); 8] = [
    ("postgres", Engine::Postgres),
    ("postgresql", Engine::Postgres),
    ("postgis", Engine::Postgres),
    ("mysql", Engine::MySql),
    ("mysql2", Engine::MySql),
    ("mariadb", Engine::MySql),
    ("sqlite", Engine::Sqlite),
    ("sqlite3", Engine::Sqlite),
];

#[derive(Clone, Copy, PartialEq)]
pub enum Engine {
    Postgres,
    MySql,
    Sqlite,
}

/// Whose way of writing an address it is.
#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    Plain,
    /// It begins with `jdbc:`.
    Jdbc,
    /// It begins with `jdbc:mysql:`.
    ConnectorJ,
    /// Its scheme ends in `+driver`.
    SqlAlchemy,
    /// It is pairs such as `host=… user=…`.
    Libpq,
}

/// How an argument names a database. It has no `Debug` or `Display`, as a URL may hold a password.
#[cfg_attr(not(feature = "db"), expect(dead_code))]
pub enum Database<'a> {
    /// `env:NAME` names the variable that holds the URL.
    Variable(&'a str),
    Url(&'a str),
    SqliteFile(&'a Path),
}

impl<'a> Database<'a> {
    /// Gives `None` for a file that is not SQLite's, and for standard input. An error never repeats the argument.
    pub fn named_by(argument: &'a Path) -> Result<Option<Self>> {
        // A file keeps its meaning, whatever it is called.
        if argument.exists() {
            return Ok(is_sqlite(argument).then_some(Self::SqliteFile(argument)));
        }
        let Some(text) = argument.to_str() else { return Ok(None) };
        if let Some(name) = text.strip_prefix("env:") {
            if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
                bail!("after env: comes a variable's name, as in env:DATABASE_URL");
            }
            return Ok(Some(Self::Variable(name)));
        }
        if split_url(text).is_some() {
            return Ok(Some(Self::Url(text)));
        }
        let lower = text.to_ascii_lowercase();
        // An address of another kind, such as Go's `user:password@tcp(host)/name`, must not be taken for
        // a missing file, whose name the error would show.
        let has_login = text.split_once('@').is_some_and(|(login, _)| login.contains(':'));
        if has_login || ["://", "password=", "pwd="].iter().any(|mark| lower.contains(mark)) {
            bail!("a database's URL {URL_START}");
        }
        Ok(None)
    }
}

pub const URL_START: &str = "must begin with postgres:, mysql:, mariadb: or sqlite:";

/// What kind of address `text` is, and what follows its scheme.
pub fn split_url(text: &str) -> Option<(Engine, Dialect, &str)> {
    let after_jdbc = text.strip_prefix("jdbc:");
    let (scheme, rest) = after_jdbc.unwrap_or(text).split_once(':').unwrap_or_default();
    let (scheme, dialect) = match scheme.split_once('+') {
        _ if text.starts_with("jdbc:mysql:") => (scheme, Dialect::ConnectorJ),
        _ if after_jdbc.is_some() => (scheme, Dialect::Jdbc),
        Some((scheme, _)) => (scheme, Dialect::SqlAlchemy),
        None => (scheme, Dialect::Plain),
    };
    if let Some(&(_, engine)) = SCHEMES.iter().find(|(name, _)| *name == scheme) {
        return Some((engine, dialect, rest));
    }
    let mut keys =
        text.split('=').rev().skip(1).filter_map(|before| before.split_whitespace().next_back());
    keys.any(|key| ["host", "hostaddr", "dbname"].contains(&key)).then_some((
        Engine::Postgres,
        Dialect::Libpq,
        text,
    ))
}

fn is_sqlite(path: &Path) -> bool {
    let mut start = [0; 16];
    // Reading from a pipe would take those bytes away.
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *b"SQLite format 3\0"
}
