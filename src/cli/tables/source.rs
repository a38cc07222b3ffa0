//! The arguments that name a table, shared by `audit`, `migrate` and `reencrypt`.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::password::DelegatingPasswordEncoder;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::exports;
use crate::cli::tables::location::Database;
use crate::cli::tables::rows::{Escapes, Filter, Row, Shard, Slot, Table, Wanted};
use crate::cli::terminal::paste::Command;
use crate::cli::terminal::{Result, input, output};

#[derive(clap::Args)]
pub struct Source {
    /// A database: a postgres:, mysql:, mariadb: or sqlite: URL, env:NAME for a variable that holds
    /// one, or a SQLite file. Or an export: CSV, TSV, JSON, LDIF, a SQL dump, psql output,
    /// htpasswd, shadow or one hash a line, gzipped or not; - for standard input
    #[arg(value_name = "SOURCE")]
    pub file: PathBuf,
    /// The table in a database or a SQL dump, or the list or Django model in JSON [default, in an
    /// export: the only one with passwords]
    #[arg(long, value_name = "NAME")]
    table: Option<String>,
    /// The hash column's name or number; doc.auth.hash is a field in the JSON column doc
    /// [default: the only one that could be meant]
    #[arg(long, value_name = "NAME")]
    column: Option<String>,
    /// Take only the rows that have this value; give it again for several columns
    #[arg(long = "where", value_name = "COLUMN=VALUE")]
    filters: Vec<Filter>,
    /// Whether a backslash begins an escape, as from PostgreSQL's COPY and MySQL [default: as the
    /// file shows]
    #[arg(long, value_name = "KIND", value_parser = escapes())]
    escapes: Option<Escapes>,
    /// How a CSV file spells null, with any quotes, such as '' or NULL [default: as the file shows]
    #[arg(long, value_name = "TEXT")]
    null: Option<String>,
    /// Take only part K of N, split by id; K runs from 1 to N, or from 0 to N-1
    #[arg(long, value_name = "K/N", requires = "id_column")]
    shard: Option<Shard>,
    /// Connect to a server that is not verified, unless the address itself asks for a check
    #[arg(long)]
    insecure_connection: bool,
}

#[derive(clap::Args)]
pub struct Salt {
    /// The name or number of the column that holds each hash's salt
    #[arg(long, value_name = "NAME", requires = "settings")]
    pub salt_column: Option<String>,
}

impl Source {
    pub fn is_stdin(&self) -> bool {
        self.file.as_os_str() == "-"
    }

    /// Whether it can be read more than once, as a pipe cannot.
    pub fn can_reread(&self) -> bool {
        self.is_database() || !self.is_stdin() && self.file.is_file()
    }

    /// The row with this id, whose parts have commas between them. It may be in another shard.
    pub fn find(
        &self,
        id: &str,
        wanted: Wanted,
        encoder: Option<&DelegatingPasswordEncoder>,
    ) -> Result<Row> {
        if !self.can_reread() {
            return Err("it reads the table twice, so give a file, not a pipe".into());
        }
        let mut rows = self.open(Wanted { shard: None, ..wanted }, encoder)?;
        let row = rows.find(|row| row.as_ref().map_or(true, |row| row.id.parts().join(",") == id));
        Ok(row.ok_or("no row has that id")??)
    }

    pub fn is_whole_table(&self) -> bool {
        self.shard.is_none() && self.filters.is_empty()
    }

    /// The id that `--where` names, if it gives a value for each of the `id` columns.
    pub fn only_id(&self, id: &[String]) -> Option<String> {
        let value_of =
            |column: &String| self.filters.iter().find(|filter| filter.column == *column);
        let parts: Option<Vec<_>> =
            id.iter().map(|column| Some(&*value_of(column)?.value)).collect();
        Some(parts?.join(","))
    }

    pub fn is_database(&self) -> bool {
        matches!(Database::named_by(&self.file), Ok(Some(_)))
    }

    /// What the arguments say of the table, with the id and salt columns.
    pub fn wanted<'a>(&'a self, id: &'a [String], salt: Option<&'a str>) -> Wanted<'a> {
        Wanted {
            value: self.column.as_deref(),
            is_plain: false,
            id,
            salt,
            others: &[],
            filters: &self.filters,
            table: self.table.as_deref(),
            escapes: self.escapes,
            null: self.null.as_deref(),
            with_history: false,
            shard: self.shard,
        }
    }

    /// `encoder` is as in [`Table::new`].
    pub fn open<'a>(
        &self,
        wanted: Wanted,
        encoder: Option<&'a DelegatingPasswordEncoder>,
    ) -> Result<Table<'a>> {
        let reader: Box<dyn Read> = match Database::named_by(&self.file)? {
            _ if self.is_stdin() => Box::new(input::waiting_stdin()),
            #[cfg(feature = "db")]
            Some(database) => {
                let address = super::databases::Address::of(&database, self.insecure_connection)?;
                return Ok(super::databases::read(&address, wanted, encoder).map_err(self.about())?);
            }
            #[cfg(not(feature = "db"))]
            Some(Database::Url(_) | Database::Variable(_)) => {
                return Err("this build cannot connect: install it with `--features db`".into());
            }
            _ => Box::new(File::open(&self.file).map_err(self.about::<io::Error>())?),
        };
        Ok(exports::read(reader, wanted, encoder).map_err(self.about())?)
    }

    /// Puts the source's name before an error. A URL with a password never gets this far.
    pub fn about<E: Display>(&self) -> impl Fn(E) -> String {
        output::about(&self.file)
    }

    /// `subcommand`, on the same rows as `table` has.
    pub fn command(&self, subcommand: &str, table: &Table) -> Command {
        let escapes =
            self.escapes.map(|kind| if kind == Escapes::None { "none" } else { "backslash" });
        let id = Some(table.likely_id()).filter(|id| !id.is_empty());
        Command::new(subcommand)
            .path(&self.file)
            .option("--table", self.table.as_ref())
            .option("--id-column", id.unwrap_or_else(|| vec!["ID_COLUMN".to_owned()]))
            .option("--column", self.column.as_ref())
            .option("--where", self.filters.iter().map(Filter::to_string))
            .option("--escapes", escapes)
            .option("--null", self.null.as_ref())
            .option("--shard", self.shard.map(|shard| shard.to_string()))
            .flag("--insecure-connection", self.insecure_connection)
    }

    /// The command that applies `changes` to `column` of `table`. Capitals stand for what an export leaves open.
    pub fn apply_command(&self, changes: &Path, table: &Table, column: &Slot) -> Command {
        let database = if self.is_database() { &self.file } else { Path::new("env:DATABASE_URL") };
        let id = table.id_names().into_iter().map(|name| name.unwrap_or("ID_COLUMN".to_owned()));
        // The column that is written is compared anyway.
        let filters =
            self.filters.iter().zip(&table.columns.filters).filter(|(_, (slot, _))| slot != column);
        Command::new("apply")
            .path(changes)
            .path(database)
            .option("--table", self.table.as_deref().or(Some("TABLE")))
            .option("--id-column", id)
            .option("--column", table.name_in_database(column).or(Some("COLUMN".to_owned())))
            .option("--where", filters.map(|(filter, _)| filter.to_string()))
            .flag("--insecure-connection", self.insecure_connection)
    }
}

fn escapes() -> impl TypedValueParser<Value = Escapes> {
    PossibleValuesParser::new(["backslash", "none"])
        .map(|kind| if kind == "none" { Escapes::None } else { Escapes::Backslash })
}
