//! What a database's error means for us.

use std::fmt;

use sqlx::mysql::MySqlDatabaseError;
use sqlx::sqlite::SqliteError;

use super::address::PASSWORD_VARIABLE;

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
        error
            .try_downcast_ref::<MySqlDatabaseError>()
            .is_some_and(|error| matches!(error.number(), 1366 | 3819))
            || ["22", "23", "44", "45", "P0"].iter().any(|class| code.starts_with(class))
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
