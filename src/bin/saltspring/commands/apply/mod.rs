//! `apply`: writes a changes file to a database, or takes it back.

mod checks;
mod file;

use std::path::PathBuf;

use file::ChangesFile;

use crate::tables::databases::{Address, Fate, Target};
use crate::tables::location::{Database, URL_START};
use crate::tables::rows::{Causes, Place, Shard, names};
use crate::terminal::output::{self, about, note};
use crate::terminal::progress::Progress;
use crate::terminal::{Outcome, Result};

/// A transaction is cut short at this many bytes of values.
const BATCH_BYTES: usize = 4 << 20;
const MAX_IDS: usize = 10;

/// Write a changes file to a live database, or take it back
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  saltspring apply changes.jsonl env:DATABASE_URL --table users --id-column id --column password
  saltspring apply changes.jsonl sqlite:app.db --table users --id-column id --column password --undo

A row is updated only where it still holds the old value, in short transactions, so the service can
keep running. Run an interrupted command again, and it goes on.
Exits with 1 if a row no longer held its old value, or was gone.")]
pub struct Args {
    /// The output of `migrate` or `reencrypt`
    changes: PathBuf,
    /// A postgres:, mysql:, mariadb: or sqlite: URL, env:NAME for a variable that holds one, or a
    /// SQLite file. A password comes from that variable, or from SALTSPRING_DB_PASSWORD
    #[arg(value_name = "URL")]
    database: PathBuf,
    /// The table, as NAME or SCHEMA.NAME
    #[arg(long, value_name = "NAME")]
    table: String,
    /// The column that identifies a row
    #[arg(long, value_name = "NAME")]
    id_column: String,
    /// The column to write
    #[arg(long, value_name = "NAME")]
    column: String,
    /// Put the old values back, in the rows that still hold the new ones
    #[arg(long)]
    undo: bool,
    /// Make every check and count what would happen, but write nothing
    #[arg(long)]
    dry_run: bool,
    /// Also write changes that are marked `assumed`; if the assumption is wrong, their users cannot
    /// log in
    #[arg(long)]
    accept_assumed: bool,
    /// Take only part K of N, split by id; K runs from 1 to N, or from 0 to N-1
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
}

#[derive(Default)]
struct Tally {
    written: u64,
    done: u64,
    skipped: u64,
    causes: Causes,
    skipped_ids: Vec<String>,
}

pub fn run(args: &Args) -> Result<Outcome> {
    // Swapped arguments would put a URL, and perhaps its password, in a message.
    if Database::named_by(&args.changes)?.is_some() {
        return Err("give the changes file first, and then the database".into());
    }
    let database = Database::named_by(&args.database)?
        .ok_or_else(|| format!("the database is not a SQLite file, so it {URL_START}"))?;
    let address = Address::of(&database)?;
    let mut file = ChangesFile::open(&args.changes, args.undo, args.shard)?;
    let names = [&args.table, &args.id_column, &args.column].map(String::as_str);
    let mut target = Target::open(&address, names, args.dry_run).map_err(about(&args.database))?;
    let total = checks::before_writing(args, &mut file, &mut target)?;

    let mut tally = Tally::default();
    let mut progress = Progress::new(|| Some(total), "run the same command again to go on");
    let mut entries = file.entries()?.peekable();
    while entries.peek().is_some() {
        let (mut places, mut edits, mut bytes) = (Vec::new(), Vec::new(), 0);
        while edits.len() < target.batch_size() && bytes < BATCH_BYTES {
            let Some(entry) = entries.next().transpose()? else { break };
            bytes += entry.edit.from.len() + entry.edit.to.len();
            places.push(entry.place);
            edits.push(entry.edit);
        }
        let fates = target.apply(&edits).map_err(about(&args.database)).map_err(|cause| {
            format!("{cause}\nbefore that, {}; it is safe to run this again", tally.summary(args))
        })?;
        for ((place, edit), fate) in places.into_iter().zip(&edits).zip(fates) {
            tally.add(place, &edit.id, fate);
        }
        progress.show(tally.changes());
    }
    drop(progress);

    tally.causes.describe().for_each(note);
    if tally.skipped > 0 {
        let more = if tally.skipped > MAX_IDS as u64 { ", …" } else { "" };
        note(format_args!("skipped ids: {}{more}", tally.skipped_ids.join(", ")));
    }
    // The work is done, so an output that fails must not make it look undone.
    let _ = output::line(tally.summary(args));
    Ok(if tally.skipped == 0 { Outcome::Success } else { Outcome::Negative })
}

impl Tally {
    fn add(&mut self, place: Place, id: &str, fate: Fate) {
        let cause = match fate {
            Fate::Written => return self.written += 1,
            Fate::Done => return self.done += 1,
            Fate::Changed => "skipped, as its row holds another value by now",
            Fate::Missing => "skipped, as no row has its id",
        };
        self.skipped += 1;
        self.causes.add(place, cause);
        if self.skipped_ids.len() < MAX_IDS {
            self.skipped_ids.push(names::id(id));
        }
    }

    fn changes(&self) -> u64 {
        self.written + self.done + self.skipped
    }

    fn summary(&self, args: &Args) -> String {
        let Self { written, done, skipped, .. } = self;
        let verb = if args.undo { "undone" } else { "applied" };
        let mood = if args.dry_run { "would be " } else { "" };
        format!(
            "{} changes: {written} {mood}{verb}, {done} already {verb}, {skipped} {mood}skipped",
            self.changes()
        )
    }
}
