//! The flags that name a table and choose its rows, and the commands that repeat them for the user to paste.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::cli::tables::rows::{Escapes, FieldPath, Filter, Selection, Shard, Table};
use crate::cli::tables::source::Source;
use crate::cli::terminal::paste::Command;

#[derive(clap::Args)]
pub struct TableFlags {
    /// A database: a postgres:, mysql:, mariadb: or sqlite: URL, env:NAME for a variable that holds
    /// one, or a SQLite file. Or an export: CSV, TSV, JSON, LDIF, a SQL dump, psql output,
    /// htpasswd, shadow or one hash a line, gzipped or not; - for standard input
    ///
    /// sqlite:///app.db is a relative path if /app.db does not exist. Above 262,144 rows, the search for repeated
    /// ids keeps 32 bytes a row in TMPDIR, which hold only line numbers and keyed fingerprints.
    #[arg(value_name = "SOURCE")]
    pub file: PathBuf,
    /// The table in a database or a SQL dump, or the list or Django model in JSON [default, in an
    /// export: the only one with passwords]
    ///
    /// Give NAME or SCHEMA.NAME, without SQL's quotes. For a dump, you can leave out the schemas public, dbo and main.
    /// "Users" and users are different tables in a dump, but not in hand-written SQL.
    ///
    /// In JSON, a list called users needs no naming. In a file that is one object, nor does one called accounts, data,
    /// items, records, results or rows, which may stand under _embedded.
    #[arg(long, value_name = "NAME")]
    table: Option<String>,
    /// The hash column's name or number; doc.auth.hash is a field in the JSON column doc
    /// [default: the only one that could be meant]
    ///
    /// A list's items count from 0. A field of a JSON export must occur in its first 2,000 rows, and MongoDB's $oid,
    /// $numberLong and $binary stand for their values. A column is never chosen unasked if it is named for tokens,
    /// or for values that only the settings' fallback reads.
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
    ///
    /// \N is null, and so are an empty cell and the word NULL if they have no quotes. With --scheme plain those two
    /// could also be text, so their rows are reported unless the file has a \N or quotes its empty text. Where every
    /// field is quoted, give '""'.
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
pub struct SaltFlags {
    /// The name or number of the column that holds each hash's salt
    #[arg(long, value_name = "NAME", requires = "settings")]
    pub salt_column: Option<String>,
}

impl TableFlags {
    /// The table, with these as its id and salt columns.
    pub fn source<'a>(&'a self, id: &'a [String], salt: Option<&'a str>) -> Result<Source<'a>> {
        let selection = Selection {
            value: self.column.as_deref(),
            id,
            salt,
            filters: &self.filters,
            table: self.table.as_deref(),
            escapes: self.escapes,
            null: self.null.as_deref(),
            shard: self.shard,
            ..Selection::default()
        };
        let source = Source { path: &self.file, is_insecure: self.insecure_connection, selection };
        // The source is not named, as its URL has not been checked for a password yet.
        if source.is_database() && (self.escapes.is_some() || self.null.is_some()) {
            bail!(
                "a database's values have no escapes or spellings: leave out --escapes and --null"
            );
        }
        Ok(source)
    }

    /// The start of a command that runs `subcommand` on the same rows as `table` has.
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
    pub fn apply_command(&self, changes: &Path, table: &Table, column: &FieldPath) -> Command {
        let database = if self.source(&[], None).is_ok_and(|source| source.is_database()) {
            &self.file
        } else {
            Path::new("env:DATABASE_URL")
        };
        let id = table.id_names().into_iter().map(|name| name.unwrap_or("ID_COLUMN".to_owned()));
        // A filter on the written column is left out, as `apply` compares that column anyway.
        let filters = self
            .filters
            .iter()
            .zip(&table.columns.filters)
            .filter(|(_, (field, _))| field != column);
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
