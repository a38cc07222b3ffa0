//! What a table's catalog says of its columns and keys, for a caller that has yet to choose among them.

use anyhow::Result;

use super::catalog::Relation;
use super::session::{Access, Session};
use super::{Address, Engine};

pub struct Description(Relation, Engine);

/// Needs only the right to read the table.
pub fn describe(address: &Address, table: &str) -> Result<Description> {
    let mut session = Session::open(address, Access::Read)?;
    let relation =
        session.rolled_back(Access::Read, |connection| Relation::find(connection, Some(table)))?;
    Ok(Description(relation, session.connection.engine()))
}

impl Description {
    pub fn has(&self, column: &str) -> bool {
        self.0.field(column).is_ok()
    }

    /// Whether writing a column or field of this table would change one of `other`, however each is named.
    pub fn overlaps(&self, name: &str, other: &Self, other_name: &str) -> bool {
        let fields = self.0.field(name).ok().zip(other.0.field(other_name).ok());
        self.0.quoted == other.0.quoted && fields.is_some_and(|(a, b)| a.holds(&b) || b.holds(&a))
    }

    /// Whether the column is declared to hold raw bytes.
    pub fn is_binary(&self, column: &str) -> bool {
        self.0.field(column).is_ok_and(|field| self.0.is_binary(&field))
    }

    /// Whether the text that the server prints for the column lacks part of a value.
    pub fn is_read_lossily(&self, column: &str) -> bool {
        self.0.field(column).is_ok_and(|field| !self.0.columns[field.column].has_exact_text())
    }

    /// The statement that adds a column for bytes or for text, which has at most `length` characters.
    pub fn addition(&self, column: &str, is_binary: bool, length: Option<usize>) -> String {
        let Self(Relation { quoted, .. }, engine) = self;
        let of_type = match (engine, is_binary, length) {
            (_, false, Some(length)) => format!("varchar({length})"),
            (Engine::MySql, false, None) => "longtext".to_owned(),
            (_, false, None) => "text".to_owned(),
            (Engine::Postgres, true, _) => "bytea".to_owned(),
            (_, true, _) => "longblob".to_owned(),
        };
        format!("ALTER TABLE {quoted} ADD {} {of_type};", engine.quote(column))
    }

    /// The columns by which to page through the rows, and to find one again: those of a unique index within
    /// `wanted`, or else of the primary key, or else of the shortest other unique index.
    ///
    /// A null finds no row, so the primary key goes before an index within `wanted` that allows one.
    pub fn row_key(&self, wanted: &[String]) -> Option<Vec<String>> {
        let Relation { columns, keys, primary_key, .. } = &self.0;
        let fields = wanted.iter().filter_map(|name| self.0.field(name).ok());
        let wanted: Vec<_> = fields.filter(|it| it.path.is_empty()).map(|it| it.column).collect();
        let within = || keys.iter().filter(|key| key.iter().all(|column| wanted.contains(column)));
        let is_total = |key: &&Vec<usize>| key.iter().all(|&column| !columns[column].is_nullable);
        let key =
            within().find(is_total).or(primary_key.as_ref()).or(within().next()).or(keys.first())?;
        Some(key.iter().map(|&column| columns[column].name.clone()).collect())
    }
}
