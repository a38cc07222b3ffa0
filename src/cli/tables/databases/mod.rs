//! Live databases: PostgreSQL, MySQL and MariaDB, and SQLite.
//!
//! A name reaches SQL only after it was found in the catalog, and then quoted. Values are bound.

mod address;
mod catalog;
mod charset;
mod column;
mod connection;
mod error;
mod index;
mod layout;
mod libpq;
mod parameters;
mod read;
mod session;
mod statements;
mod tls;
mod traces;
mod transaction;
mod widen;
mod write;

pub use address::Address;
pub use layout::{Fate, Names};
pub use read::read;
pub use write::Target;

use super::location::Engine;

impl Engine {
    fn quote(self, name: &str) -> String {
        match self {
            Self::MySql => format!("`{}`", name.replace('`', "``")),
            Self::Postgres | Self::Sqlite => format!("\"{}\"", name.replace('"', "\"\"")),
        }
    }
}
