//! Live databases: PostgreSQL, MySQL and MariaDB, and SQLite.
//!
//! A name reaches SQL only after it was found in the catalog, and then quoted. Values are bound.
//!
//! An `address` becomes a `connection`, through `tls`, and a `session` runs transactions on it. `catalog`
//! finds the table, its `column`s and each `index`. `read` streams the rows. `write` replaces values, at
//! the places that `layout` finds for a change. The SQL of both is in `statements`.

mod address;
mod catalog;
mod column;
mod connection;
mod index;
mod layout;
mod maintenance;
mod parameters;
mod read;
mod session;
mod statements;
mod tls;
mod write;

pub use address::Address;
pub use layout::{Names, RowStatus};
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
