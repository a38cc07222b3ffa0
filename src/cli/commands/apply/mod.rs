//! `apply`: writes a changes file to a database, or takes it back.

mod keys;
mod logins;

use std::path::PathBuf;

use anyhow::{Context, Result, bail};

use keys::Keys;

use crate::cli::jobs::Runner;
use crate::cli::jobs::database::{Mode, Preflight};
use crate::cli::secrets::keyrings::Master;
use crate::cli::tables::changes::Reader;
use crate::cli::tables::databases::{Address, Names};
use crate::cli::tables::location::{Database, URL_START};
use crate::cli::tables::rows::{Filter, Shard};
use crate::cli::terminal::Outcome;

/// Write a changes file to a live database, or take it back
#[derive(clap::Args)]
#[command(mut_arg("master_keyring", |arg| arg.requires("keyring")))]
#[command(after_help = "\
Examples:
  saltspring apply changes.jsonl env:DATABASE_URL --table users --id-column id --column password
  saltspring apply changes.jsonl sqlite:app.db --table users --id-column id --column password --undo

A row is updated only where it still holds all that its change was made from, in short transactions,
so the service can keep running. If the service has locked a row, it is tried again for up to a
minute. Run an interrupted command again, and it goes on.

For a narrow column, it prints the ALTER TABLE to run. That strips a CHAR column's padding, so changes
that came from an export of one must then be made again. --dry-run names the table's triggers and any
system versioning. If PostgreSQL does not reveal the database's time zone, set PGTZ to it.

Exits with 1 if a row had changed, was gone, or was refused by the database. Usually a login has
upgraded it, so run `migrate` and `apply` once more to catch any others.")]
pub struct Args {
    /// The output of `migrate`, `reencrypt` or `reindex`
    changes: PathBuf,
    /// A postgres:, mysql:, mariadb: or sqlite: URL, env:NAME for a variable that holds one, or a
    /// SQLite file. A password comes from that variable, or from SALTSPRING_DB_PASSWORD
    #[arg(value_name = "URL")]
    database: PathBuf,
    /// The table, as NAME or SCHEMA.NAME
    #[arg(long, value_name = "NAME")]
    table: String,
    /// The column that identifies a row; give it again for a composite key
    #[arg(long, value_name = "NAME", required = true)]
    id_column: Vec<String>,
    /// The column to write; doc.auth.hash is a field in the JSON column doc
    #[arg(long, value_name = "NAME")]
    column: String,
    /// Write only to the rows that have this value; give it again for several columns
    #[arg(long = "where", value_name = "COLUMN=VALUE")]
    filters: Vec<Filter>,
    /// The keyring, to open what will be written; changes made from plain text need it [default: the
    /// one that the changes name]
    #[arg(long, value_name = "FILE")]
    keyring: Option<PathBuf>,
    #[command(flatten)]
    master: Master,
    /// The service's settings file: write no hash that it would refuse in place of one that it reads, and use
    /// its keyring [default: the one that the changes name]
    #[arg(long, value_name = "FILE")]
    settings: Option<PathBuf>,
    /// Put the old values back, in the rows that still hold the new ones
    #[arg(long)]
    undo: bool,
    /// Make every check and count what would happen, but write nothing
    #[arg(long)]
    dry_run: bool,
    /// Also write changes that are marked `assumed`; if the assumption is wrong, their users cannot
    /// log in, or their values are damaged
    #[arg(long)]
    accept_assumed: bool,
    /// Take only part K of N, split by id; K runs from 1 to N, or from 0 to N-1
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
    /// Connect to a server that is not verified, unless the address itself asks for a check
    #[arg(long)]
    insecure_connection: bool,
}

pub fn run(args: &Args) -> Result<Outcome> {
    // Swapped arguments would put a URL, and perhaps its password, in a message.
    if Database::named_by(&args.changes)?.is_some() {
        bail!("give the changes file first, and then the database");
    }
    let database = Database::named_by(&args.database)?
        .with_context(|| format!("the database is not a SQLite file, so it {URL_START}"))?;
    let address = Address::of(&database, args.insecure_connection)?;
    let mut keys = Keys::of(args)?;
    let mut file = Reader::open(&args.changes, args.undo, args.shard, keys.keyring().cloned())?;
    let names = Names {
        table: &args.table,
        id: &args.id_column,
        value: &args.column,
        filters: &args.filters,
    };
    let mode =
        Mode { is_undo: args.undo, is_dry: args.dry_run, accepts_assumed: args.accept_assumed };

    let mut preflight = Preflight::open(&address, &args.database, names, mode)?;
    Runner::feed(file.entries()?, |entries| {
        entries.iter().try_for_each(|entry| {
            let objection = entry.edit.as_ref().map_or(Ok(None), |edit| keys.objection(edit))?;
            preflight.add(entry, objection)
        })
    })?;
    let mut sink = preflight.finish(&args.changes)?;
    Runner::feed(file.entries()?, |entries| sink.write(entries.drain(..)))?;
    sink.finish()
}
