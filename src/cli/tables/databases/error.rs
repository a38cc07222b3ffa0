//! What a database's error means for us.

use std::fmt;

use sqlx::error::ErrorKind;
use sqlx::mysql::MySqlDatabaseError;
use sqlx::sqlite::SqliteError;

use super::address::PASSWORD_VARIABLE;

/// MySQL's numbers for text that a column's character set cannot hold.
const WRONG_CHARACTER: [u16; 3] = [1366, 3854, 3988];
const LACKS_CHARACTER: &str =
    "the column's character set lacks a character of the value: convert the column to utf8mb4";

#[derive(Debug)]
pub struct Error(sqlx::Error);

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

    /// Whether a constraint, a type or a trigger refused one row's values, so that other rows may pass.
    pub fn is_about_a_row(&self) -> bool {
        let Some(error) = self.0.as_database_error() else { return false };
        let code = self.code();
        if error.try_downcast_ref::<SqliteError>().is_some() {
            const CONSTRAINT: u32 = 19;
            return code.parse().is_ok_and(|code: u32| code & 0xff == CONSTRAINT);
        }
        // MySQL's for a wrong character and a failed check have no class.
        error.try_downcast_ref::<MySqlDatabaseError>().is_some_and(|error| {
            WRONG_CHARACTER.contains(&error.number()) || error.number() == 3819
        }) || ["22", "23", "44", "45", "P0"].iter().any(|class| code.starts_with(class))
    }

    /// The cause in our own words, where the server's hold a cell, perhaps cut short or as hex.
    pub fn reworded(&self) -> Option<String> {
        let error = self.0.as_database_error()?;
        let mysql = error.try_downcast_ref::<MySqlDatabaseError>();
        if mysql.is_some_and(|error| WRONG_CHARACTER.contains(&error.number())) {
            return Some(LACKS_CHARACTER.to_owned());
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

    /// Whether the connection is gone, as after our own transaction stood idle.
    pub fn is_hang_up(&self) -> bool {
        matches!(self.0, sqlx::Error::Io(_)) || self.code() == "25P03"
    }

    pub fn code(&self) -> String {
        self.0.as_database_error().and_then(|error| error.code()).unwrap_or_default().into_owned()
    }

    pub fn of_connecting(&self) -> String {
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
