//! What a table's catalog says of its columns and keys, for a caller that has yet to choose among them.

use anyhow::Result;

use super::catalog::{self, Relation};
use super::connection::Connection;
use super::session::{Access, Session};
use super::{Address, Engine};

pub struct Description {
    relation: Relation,
    /// The tables whose rows it shows: itself, and on PostgreSQL its partitions and heirs.
    family: Vec<String>,
    pub is_view: bool,
}

/// Describes each table, or says why it cannot. That needs only the right to read them.
pub fn describe<'a>(
    address: &Address,
    tables: impl IntoIterator<Item = &'a str>,
) -> Result<Vec<Result<Description>>> {
    let mut session = Session::open(address, Access::Read)?;
    let describe = |table| session.rolled_back(Access::Read, |it| Description::of(it, table));
    Ok(tables.into_iter().map(describe).collect())
}

/// Whether a table that this user does not find may be there all the same.
pub fn hides_tables(address: &Address) -> Result<bool> {
    let mut session = Session::open(address, Access::Read)?;
    Ok(catalog::hides_tables(&mut session.connection, None))
}

impl Description {
    fn of(connection: &mut Connection, table: &str) -> Result<Self> {
        let relation = Relation::find(connection, Some(table))?;
        let (family, is_view) = (relation.family(connection)?, relation.is_view(connection)?);
        Ok(Self { relation, family, is_view })
    }

    pub fn has(&self, column: &str) -> bool {
        self.relation.field(column).is_ok()
    }

    /// Whether writing a column or field of this table would change one of `other`, however each is named.
    pub fn overlaps(&self, name: &str, other: &Self, other_name: &str) -> bool {
        // A partition's columns may be in another order, so they are compared by name.
        let path = |table: &Self, name| {
            let field = table.relation.field(name).ok()?;
            Some([vec![table.relation.columns[field.column].name.clone()], field.path].concat())
        };
        let paths = path(self, name).zip(path(other, other_name));
        self.family.iter().any(|table| other.family.contains(table))
            && paths.is_some_and(|(a, b)| a.starts_with(&b) || b.starts_with(&a))
    }

    /// Whether the column is declared to hold raw bytes.
    pub fn is_binary(&self, column: &str) -> bool {
        self.relation.field(column).is_ok_and(|field| self.relation.is_binary(&field))
    }

    /// Whether the text that the server prints for the column lacks part of a value.
    pub fn is_read_lossily(&self, column: &str) -> bool {
        self.relation
            .field(column)
            .is_ok_and(|field| !self.relation.columns[field.column].has_exact_text())
    }

    /// The statement that adds a column for bytes or for text, which has at most `length` characters.
    pub fn addition(&self, column: &str, is_binary: bool, length: Option<usize>) -> String {
        let Relation { quoted, engine, .. } = &self.relation;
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
        let Relation { columns, keys, primary_key, .. } = &self.relation;
        let fields = wanted.iter().filter_map(|name| self.relation.field(name).ok());
        let wanted: Vec<_> = fields.filter(|it| it.path.is_empty()).map(|it| it.column).collect();
        let within = || keys.iter().filter(|key| key.iter().all(|column| wanted.contains(column)));
        let is_total = |key: &&Vec<usize>| key.iter().all(|&column| !columns[column].is_nullable);
        let key =
            within().find(is_total).or(primary_key.as_ref()).or(within().next()).or(keys.first())?;
        Some(key.iter().map(|&column| columns[column].name.clone()).collect())
    }
}
