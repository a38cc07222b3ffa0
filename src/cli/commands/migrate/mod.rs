//! `migrate`: wraps or seals the hashes of a table, into a changes file.

mod plan;
mod proof;
mod run;

use std::io::{self, IsTerminal};
use std::num::NonZero;
use std::path::PathBuf;

use crate::password::DelegatingPasswordEncoder;
use plan::Plan;
use run::Run;

use crate::cli::secrets::private_file;
use crate::cli::secrets::settings::Setup;
use crate::cli::tables::changes::{Counts, Journal, KeyFile};
use crate::cli::tables::rows::Row;
use crate::cli::tables::source::{Salt, Source};
use crate::cli::tables::spool::Spool;
use crate::cli::terminal::output::{about, note};
use crate::cli::terminal::progress::Progress;
use crate::cli::terminal::{Outcome, Result};

type Rows<'a> = Box<dyn Iterator<Item = io::Result<Row>> + 'a>;

/// Wrap and seal a table's hashes without their passwords, and write the changes as JSON Lines
#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("work").required(true).multiple(true)), after_help = "\
Examples:
  saltspring migrate users.csv --id-column id --wrap --output changes.jsonl
  saltspring migrate users.csv --id-column id --seal --keyring keys.json --output changes.jsonl
  saltspring migrate env:DATABASE_URL --table users --id-column id --wrap --shard 2/8 --output 2.jsonl

The table is only read. Each line of OUT has `id`, `old` and `new`, for `saltspring apply`.
OUT appears only when it is whole. Run an interrupted command again, and it resumes.
Exits with 1 if any row could not be migrated, or an id is repeated; each cause is reported once,
with its first lines.")]
pub struct Args {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    salt: Salt,
    /// The name or number of the column that identifies a row; give it again for a composite key
    #[arg(long, value_name = "NAME", required = true)]
    id_column: Vec<String>,
    /// Turn weak hashes into Argon2id over their digest
    #[arg(long, group = "work")]
    wrap: bool,
    /// Encrypt each hash with the keyring's primary key; where the settings require seals, a row without
    /// one is reported
    #[arg(long, group = "work", requires = "setup")]
    seal: bool,
    /// Seal the row with this id although seals are required and it has none; give it again for several
    #[arg(long, value_name = "ID", requires = "seal")]
    vouch_for: Vec<String>,
    /// The sealed value of the row with this id is a plain-text password, although it has the shape of a
    /// hash; give it again for several
    #[arg(long, value_name = "ID", requires = "settings")]
    is_password: Vec<String>,
    /// After a key rotation: move each sealed hash to the primary key, and report any other hash
    #[arg(long, group = "work", requires = "setup", conflicts_with_all = ["seal", "unseal"])]
    reseal: bool,
    /// Decrypt each sealed hash
    #[arg(long, group = "work", requires = "setup", conflicts_with = "seal")]
    unseal: bool,
    #[command(flatten)]
    setup: Setup,
    /// First check the password of the row with this id, from a prompt or standard input; a composite
    /// id has commas between its parts
    #[arg(long, value_name = "ID")]
    check_login: Option<String>,
    /// The most threads to work on [default: the available cores, as far as a container's memory allows]
    #[arg(long, value_name = "N")]
    threads: Option<NonZero<usize>>,
    /// The file to write, which must not exist
    #[arg(long, value_name = "OUT")]
    output: PathBuf,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let Args { source, wrap, seal, reseal, unseal, .. } = args;
    private_file::check_new(&args.output).map_err(about(&args.output))?;
    let encoder = args.setup.encoder()?;
    let (threads, hashes_each) = threads(args, &encoder)?;
    let mut plan = Plan {
        encoder: &encoder,
        wrap: *wrap,
        seal: *seal,
        reseal: *reseal,
        unseal: *unseal,
        proved: None,
        passwords: args.is_password.iter().cloned().collect(),
        vouched_for: args
            .vouch_for
            .iter()
            .cloned()
            .chain(source.only_id(&args.id_column))
            .collect(),
    };
    let wanted = source.wanted(&args.id_column, args.salt.salt_column.as_deref());
    let is_live = source.is_database();
    let can_reread = source.can_reread();
    if let Some(id) = &args.check_login {
        let row = source
            .find(id, wanted, Some(&encoder))
            .map_err(|cause| format!("--check-login: {cause}"))?;
        plan.proved = Some(proof::check_login(&row, &encoder)?);
    }
    let mut table = source.open(wanted, Some(&encoder))?;
    let keys = encoder.sealing().and_then(|_| KeyFile::of(None, args.setup.settings.as_deref()));
    let counts = Counts::new(table.destination(&table.columns.value)?, keys);
    // Wrapping can take hours, and a query that stayed open so long would hold up the service.
    let mut snapshot =
        is_live.then(|| Spool::beside(&args.output)).transpose().map_err(about(&args.output))?;
    if let Some(snapshot) = &mut snapshot {
        for row in &mut table {
            snapshot.push(&row.map_err(source.about())?).map_err(about(&args.output))?;
        }
        snapshot.flush().map_err(about(&args.output))?;
    }
    let reread = || -> Result<Rows> {
        Ok(match &snapshot {
            Some(snapshot) => Box::new(snapshot.read()?),
            None => Box::new(source.open(wanted, Some(&encoder))?),
        })
    };
    // Without this look ahead, the first such row would stop the run, perhaps hours from now.
    if can_reread && encoder.sealing().is_none() {
        let mut values = reread()?.map_while(|row| row.ok()).filter_map(|row| row.value.ok());
        if values.any(|value| plan.shows_password(&value)) {
            return Err(plan::NO_KEYRING.into());
        }
    }
    let journal = Journal::resume(&args.output, &source.file).map_err(about(&args.output))?;
    if journal.saved().is_some() && io::stderr().is_terminal() {
        note("resuming an interrupted run: its changes are kept where they still hold");
    }
    let progress = Progress::new(
        || Some(can_reread.then(reread)?.ok()?.map_while(|row| row.ok()).count() as u64),
        "the work so far is kept, so run the same command again to resume",
    );

    let (redone, assumed) = Default::default();
    let mut run = Run { args, plan, threads, hashes_each, journal, counts, redone, assumed };
    run.take_all(if is_live { reread()? } else { Box::new(&mut table) }, progress)?;
    let Run { journal, mut counts, redone, .. } = run;
    // A live table's rows may be gone, but an export that ends early was cut.
    if !is_live && journal.saved().is_some_and(|saved| !saved.is_reached()) {
        return Err(about(&args.output)(
            "its .partial file holds changes that this input did not give: run again with the whole \
             input and the same options, or delete that file",
        ).into());
    }
    counts.find_repeats(&mut table).map_err(source.about())?;
    let unused = journal.saved().map_or(0, |saved| saved.unused());
    journal.finish().map_err(about(&args.output))?;
    let mut summary = format!("took the hashes from {}", table.value_column());
    for (cause, count) in redone {
        summary += &format!("\n{count} saved changes were redone, as {cause}");
    }
    if unused > 0 {
        summary += &format!(
            "\nat least {unused} saved changes were dropped, as their rows are not among these"
        );
    }
    let apply = source.apply_command(&args.output, &table, &table.columns.value);
    let apply = if encoder.sealing().is_some() { args.setup.pass_on_keyring(apply) } else { apply };
    Ok(counts.finish(&table, &summary, &apply))
}

/// The threads to work on, and the most hashes that each has memory for.
fn threads(args: &Args, encoder: &DelegatingPasswordEncoder) -> Result<(usize, usize)> {
    let wanted =
        args.threads.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZero::get);
    if !args.wrap {
        return Ok((wanted, usize::MAX));
    }
    let most = encoder.max_wrapping_threads().map_err(|cause| {
        format!("the container's memory limit is too low for one hash at `wrap_with`: {cause}")
    })?;
    if most < wanted {
        note(format_args!(
            "the container's memory limit leaves room for {most} of {wanted} threads"
        ));
    }
    let threads = wanted.min(most);
    Ok((threads, most / threads))
}
