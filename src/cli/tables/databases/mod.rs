//! Live databases: PostgreSQL, MySQL and MariaDB, and SQLite.
//!
//! A name reaches SQL only after it was found in the catalog, and then quoted. Values are bound.
//!
//! An `address` becomes a `connection`, through `tls` or to `sqlite`, and a `session` runs transactions on it.
//! `catalog` finds the table, its `column`s and each `index`, and a `layout` says which of them a job uses.
//!
//! `read` streams the rows: from one snapshot, in `pages`, or those that `find` finds by their ids. `write` swaps
//! values at a `pace` that lets a service go on, and each `transaction` compares, makes an `update`, and reads back.
//! `target` brings a changes file to that writer, once `edits` has judged each change by its row.

mod address;
mod catalog;
mod column;
mod connection;
mod describe;
mod edits;
mod error;
mod find;
mod index;
mod layout;
mod maintenance;
mod pace;
mod pages;
mod parameters;
mod read;
mod session;
mod sqlite;
mod statement;
mod target;
#[cfg(test)]
mod tests;
mod tls;
mod transaction;
mod update;
mod write;

pub use address::Address;
pub use describe::{Description, describe, hides_tables};
pub use edits::Names;
pub use error::Error;
pub use read::read;
pub use target::Target;
pub use transaction::RowStatus;
pub use write::{Columns, Swap, Writer};

use super::location::Engine;

impl Engine {
    fn quote(self, name: &str) -> String {
        match self {
            Self::MySql => format!("`{}`", name.replace('`', "``")),
            Self::Postgres | Self::Sqlite => format!("\"{}\"", name.replace('"', "\"\"")),
        }
    }
}
