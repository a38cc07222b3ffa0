//! Live databases: PostgreSQL, MySQL and MariaDB, and SQLite.
//!
//! A name reaches SQL only after it was found in the catalog, and then quoted. Values are bound.

mod address;
mod catalog;
mod column;
mod connection;
mod read;
mod widen;
mod write;

pub use address::Address;
pub use read::read;
pub use write::{Edit, Fate, Target};

#[derive(Clone, Copy, PartialEq)]
enum Engine {
    Postgres,
    MySql,
    Sqlite,
}

impl Engine {
    fn quote(self, name: &str) -> String {
        match self {
            Self::MySql => format!("`{}`", name.replace('`', "``")),
            Self::Postgres | Self::Sqlite => format!("\"{}\"", name.replace('"', "\"\"")),
        }
    }
}
