//! Opens a table, whether it is in a live database, in a file or on standard input.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::password::DelegatingPasswordEncoder;

use super::exports;
use super::location::Database;
use super::rows::{Row, Selection, Table};
use crate::cli::terminal::{input, output};

#[derive(Clone, Copy)]
pub struct Source<'a> {
    /// A file, `-`, or a database's address.
    pub path: &'a Path,
    /// Whether a server may go unverified.
    #[cfg_attr(not(feature = "db"), expect(dead_code))]
    pub is_insecure: bool,
    pub selection: Selection<'a>,
}

impl Source<'_> {
    /// `encoder` is as in [`Table::new`].
    pub fn open<'e>(&self, encoder: Option<&'e DelegatingPasswordEncoder>) -> Result<Table<'e>> {
        let reader: Box<dyn Read> = match Database::named_by(self.path)? {
            _ if self.is_stdin() => Box::new(input::waiting_stdin()),
            #[cfg(feature = "db")]
            Some(database) => {
                let address = super::databases::Address::of(&database, self.is_insecure)?;
                return super::databases::read(&address, self.selection, encoder)
                    .with_context(|| self.name());
            }
            #[cfg(not(feature = "db"))]
            Some(Database::Url(_) | Database::Variable(_)) => {
                anyhow::bail!("this build cannot connect: install it with `--features db`")
            }
            _ => Box::new(File::open(self.path).with_context(|| self.name())?),
        };
        exports::read(reader, self.selection, encoder).with_context(|| self.name())
    }

    /// The rows that were read from this source, with its name before any error.
    pub fn rows(
        &self,
        rows: impl Iterator<Item = io::Result<Row>>,
    ) -> impl Iterator<Item = Result<Row>> {
        rows.map(|row| row.with_context(|| self.name()))
    }

    /// The row with this id, whose parts have commas between them. It may be in another shard.
    pub fn find(&self, id: &str, encoder: Option<&DelegatingPasswordEncoder>) -> Result<Row> {
        ensure!(self.can_reread(), "it reads the table twice, so give a file, not a pipe");
        let mut rows = Self { selection: Selection { shard: None, ..self.selection }, ..*self }
            .open(encoder)?;
        let row = rows.find(|row| row.as_ref().map_or(true, |row| row.id.parts().join(",") == id));
        Ok(row.context("no row has that id")??)
    }

    /// The id that the filters name, if they give a value for each of its columns.
    pub fn only_id(&self) -> Option<String> {
        let Selection { id, filters, .. } = self.selection;
        let value_of = |column: &String| filters.iter().find(|filter| filter.column == *column);
        let parts: Option<Vec<_>> =
            id.iter().map(|column| Some(&*value_of(column)?.value)).collect();
        Some(parts?.join(","))
    }

    pub fn is_database(&self) -> bool {
        matches!(Database::named_by(self.path), Ok(Some(_)))
    }

    /// Whether it can be read more than once, as a pipe cannot.
    pub fn can_reread(&self) -> bool {
        self.is_database() || !self.is_stdin() && self.path.is_file()
    }

    pub fn is_whole_table(&self) -> bool {
        self.selection.shard.is_none() && self.selection.filters.is_empty()
    }

    /// The name to put before an error. A URL with a password never gets this far.
    pub fn name(&self) -> String {
        output::named(self.path)
    }

    fn is_stdin(&self) -> bool {
        self.path.as_os_str() == "-"
    }
}
