mod assumptions;
mod journal;
mod plan;
mod progress;

use std::num::NonZero;
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use assumptions::Warnings;
use journal::{Change, Journal};
use plan::{Plan, Verdict};
use progress::Progress;

use crate::output::about;
use crate::setup::Setup;
use crate::source::Source;
use crate::table::{REPEATED_ID, Row};
use crate::{Outcome, Result, output};

/// Wrap and seal a table's hashes without their passwords, and write the changes as JSON Lines
#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("work").required(true).multiple(true)), after_help = "\
Examples:
  saltspring migrate users.csv --id-column id --wrap --output changes.jsonl
  saltspring migrate users.csv --id-column id --seal --keyring keys.json --output changes.jsonl
  saltspring migrate - --id-column 1 --wrap --output part-2.jsonl < part-2.csv

Each line has `id`, `old` and `new`: update a row only where it still holds `old`.
OUT appears only when it is whole. Run an interrupted command again, and it resumes.
Exits with 1 if any row could not be migrated, or an id is repeated; each cause is reported once,
with its first lines.")]
pub struct Args {
    #[command(flatten)]
    source: Source,
    /// The name or number of the column that identifies a row
    #[arg(long, value_name = "NAME")]
    id_column: String,
    /// Turn weak hashes into Argon2id over their digest
    #[arg(long, group = "work")]
    wrap: bool,
    /// Encrypt each hash with the keyring's primary key, whoever wrote it
    #[arg(long, group = "work", requires = "setup")]
    seal: bool,
    /// After a key rotation: move each sealed hash to the primary key, and report any other hash
    #[arg(long, group = "work", requires = "setup", conflicts_with_all = ["seal", "unseal"])]
    reseal: bool,
    /// Decrypt each sealed hash
    #[arg(long, group = "work", requires = "setup", conflicts_with = "seal")]
    unseal: bool,
    #[command(flatten)]
    setup: Setup,
    /// First check the password of the row with this id, from a prompt or standard input
    #[arg(long, value_name = "ID")]
    check_login: Option<String>,
    /// The file to write, which must not exist
    #[arg(long, value_name = "OUT")]
    output: PathBuf,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let Args { source, wrap, seal, reseal, unseal, .. } = args;
    let encoder = args.setup.encoder()?;
    let mut plan = Plan {
        encoder: &encoder,
        wrap: *wrap,
        seal: *seal,
        reseal: *reseal,
        unseal: *unseal,
        proved: None,
    };
    let open = || source.open(Some(&args.id_column), &encoder);
    let mut table = open()?;
    let can_reread = !source.is_stdin() && source.file.is_file();
    if let Some(id) = &args.check_login {
        if !can_reread {
            return Err("--check-login reads the table twice, so give it a file, not a pipe".into());
        }
        plan.proved = Some(assumptions::check_login(id, open()?, &encoder)?);
    }
    let mut warnings = Warnings::default();
    if *wrap && can_reread {
        open()?.map_while(|row| row.ok()).for_each(|row| warnings.warn(&plan, &row));
    }
    let mut journal = Journal::open(&args.output, &source.file).map_err(about(&args.output))?;
    let mut progress = Progress::new(|| {
        Some(can_reread.then(open)?.ok()?.map_while(|row| row.ok()).count() as u64)
    });

    let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
    loop {
        // While resuming, each row decides whether the next earlier result still holds.
        let size = if journal.peek().is_some() { 1 } else { cores * if *wrap { 16 } else { 512 } };
        let rows = table.by_ref().take(size).collect::<std::io::Result<Vec<_>>>();
        let rows = rows.map_err(about(&source.file))?;
        let Some(first) = rows.first() else { break };
        rows.iter().for_each(|row| warnings.warn(&plan, row));
        if journal.peek().is_some_and(|earlier| plan.still_holds(earlier, first)) {
            journal.keep().map_err(about(&args.output))?;
            progress.resumed += 1;
        } else {
            for (verdict, row) in in_parallel(&rows, cores, |row| plan.apply(row)).zip(&rows) {
                match verdict? {
                    Verdict::Unchanged => progress.unchanged += 1,
                    Verdict::Bad(reason) => progress.report(row.place(), &reason),
                    Verdict::Changed(change) => {
                        journal.write(&change).map_err(about(&args.output))?;
                        progress.changed += 1;
                    }
                }
            }
            journal.flush().map_err(about(&args.output))?;
        }
        progress.draw();
    }
    let repeated = table.repeated_ids().map_err(about(&source.file))?;
    journal.finish().map_err(about(&args.output))?;

    progress.finish(repeated.describe(REPEATED_ID));
    table.notes().iter().for_each(output::note);
    // The work is done, so an output that is closed must not make it look failed.
    let _ = output::line(format_args!("took the hashes from {}", table.value_column()));
    Ok(if progress.bad == 0 && repeated.count == 0 { Outcome::Success } else { Outcome::Negative })
}

/// `work` for each row, in order, on up to `cores` threads.
fn in_parallel<T: Send + Sync>(
    rows: &[Row],
    cores: usize,
    work: impl Fn(&Row) -> T + Sync,
) -> impl Iterator<Item = T> {
    let results: Vec<_> = rows.iter().map(|_| OnceLock::new()).collect();
    let next = AtomicUsize::new(0);
    let worker = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        for index in indices.take_while(|&index| index < rows.len()) {
            results[index].get_or_init(|| work(&rows[index]));
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..cores.min(rows.len()) {
            // A thread that cannot start leaves its rows to the others.
            let _ = std::thread::Builder::new().spawn_scoped(scope, worker);
        }
        worker();
    });
    results.into_iter().filter_map(OnceLock::into_inner)
}
