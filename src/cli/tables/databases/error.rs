//! What a database's errors mean, and how to say them without a row's values.

use std::fmt;

use sqlx::error::ErrorKind;
use sqlx::mysql::MySqlDatabaseError;

/// MySQL's numbers for the error that a column's character set cannot hold a text.
const WRONG_CHARACTER: [u16; 3] = [1366, 3854, 3988];

#[derive(Debug)]
pub enum Error {
    Server(sqlx::Error),
    Sqlite(rusqlite::Error),
}

impl Error {
    /// Whether another transaction was in the way, so that trying again may work.
    pub fn is_contention(&self) -> bool {
        match (self, self.mysql_number()) {
            (Self::Sqlite(error), _) => {
                error.sqlite_error_code() == Some(rusqlite::ErrorCode::DatabaseBusy)
            }
            (_, Some(number)) => matches!(number, 1020 | 1205 | 1213 | 3572),
            (_, None) => matches!(self.code().as_str(), "40001" | "40P01" | "55P03"),
        }
    }

    /// Whether a constraint, a type or a trigger refused one row's values, so that other rows may pass.
    pub fn is_about_a_row(&self) -> bool {
        if let Self::Sqlite(error) = self {
            return error.sqlite_error_code() == Some(rusqlite::ErrorCode::ConstraintViolation);
        }
        // MySQL gives no SQLSTATE class to a wrong character, a value that its type would cut, or a failed check.
        let is_classless =
            |number| WRONG_CHARACTER.contains(&number) || matches!(number, 1265 | 3819);
        self.mysql_number().is_some_and(is_classless)
            || ["22", "23", "44", "45", "P0"].iter().any(|class| self.code().starts_with(class))
    }

    /// Whether the connection is gone, as it is after a transaction has stood idle.
    pub fn is_disconnect(&self) -> bool {
        matches!(self, Self::Server(sqlx::Error::Io(_))) || self.code() == "25P03"
    }

    /// Whether MySQL has no table of a statement's name.
    pub fn is_missing_table(&self) -> bool {
        self.mysql_number() == Some(1146)
    }

    /// A server's SQLSTATE, or SQLite's extended result code.
    pub fn code(&self) -> String {
        match self {
            Self::Server(error) => {
                error.as_database_error().and_then(|it| it.code()).map(Into::into)
            }
            Self::Sqlite(error) => error.sqlite_error().map(|it| it.extended_code.to_string()),
        }
        .unwrap_or_default()
    }

    /// The message, unless it quotes one of `values`, whole or in part, as a constraint's or a trigger's may.
    pub fn without<'a>(&self, mut values: impl Iterator<Item = &'a [u8]>) -> String {
        const PIECE: usize = 8;
        if let Some(cause) = self.reworded() {
            return cause;
        }
        let message = self.to_string();
        let is_quoted = |value: &[u8]| {
            let length = value.len().clamp(1, PIECE);
            let said = |piece| message.as_bytes().windows(length).any(|words| words == piece);
            value.windows(length).any(said)
        };
        match values.any(is_quoted) {
            true => format!(
                "the database gave the error {}, whose message is not shown as it quotes a value",
                self.code()
            ),
            false => message,
        }
    }

    /// The cause in other words, for the errors whose message holds a cell, perhaps cut short or as hex.
    fn reworded(&self) -> Option<String> {
        let (message, mysql) = (self.to_string(), self.mysql_number());
        let is_about_text = mysql != Some(1366) || message.starts_with("Incorrect string");
        if is_about_text && mysql.is_some_and(|number| WRONG_CHARACTER.contains(&number)) {
            return Some("the column's character set lacks a character of the value: convert the column to utf8mb4".to_owned());
        }
        // These quote as little of the value as the server could not read.
        if matches!(mysql, Some(1292 | 1366 | 1367))
            || matches!(self.code().as_str(), "22003" | "22007" | "22008" | "22023" | "22P02")
        {
            return Some("the column's type cannot hold the value".to_owned());
        }
        // MySQL and SQLite name the index only in the message, and last.
        let index = match self {
            Self::Sqlite(_) => Some(message.strip_prefix("UNIQUE constraint failed: ")?),
            Self::Server(error) => {
                let error = error.as_database_error()?;
                let error = Some(error).filter(|it| it.kind() == ErrorKind::UniqueViolation)?;
                match mysql {
                    Some(_) => message.rsplit_once("' for key ").map(|(_, index)| index),
                    None => error.constraint(),
                }
            }
        };
        let index =
            index.map_or("a unique index".to_owned(), |name| format!("the unique index {name}"));
        Some(format!(
            "another row has the same value in {index}: merge or correct those rows, and make the changes again"
        ))
    }

    fn mysql_number(&self) -> Option<u16> {
        let Self::Server(error) = self else { return None };
        error.as_database_error()?.try_downcast_ref().map(MySqlDatabaseError::number)
    }
}

impl From<sqlx::Error> for Error {
    fn from(cause: sqlx::Error) -> Self {
        Self::Server(cause)
    }
}

impl From<rusqlite::Error> for Error {
    fn from(cause: rusqlite::Error) -> Self {
        Self::Sqlite(cause)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Server(sqlx::Error::Database(error)) => f.write_str(error.message()),
            Self::Server(error) => error.fmt(f),
            Self::Sqlite(rusqlite::Error::SqlInputError { msg, .. }) => f.write_str(msg),
            Self::Sqlite(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for Error {}
