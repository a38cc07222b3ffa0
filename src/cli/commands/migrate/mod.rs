//! `migrate`: wraps or seals the hashes of a table, into a changes file.

mod plan;

use std::collections::{BTreeMap, HashSet};
use std::io::{self, IsTerminal};
use std::num::NonZero;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use crate::cli::flags::table::{SaltFlags, TableFlags};
use crate::cli::jobs::file::FileSink;
use crate::cli::jobs::{Job, Runner, Verdict, cores};
use crate::cli::secrets::private_file;
use crate::cli::secrets::settings::Setup;
use crate::cli::tables::changes::{Journal, KeyFile};
use crate::cli::tables::rows::Row;
use crate::cli::tables::source::Source;
use crate::cli::tables::spool::Spool;
use crate::cli::terminal::Outcome;
use crate::cli::terminal::output::{named, note};
use crate::cli::terminal::progress::Progress;
use crate::container::MemoryLimit;
use crate::password::{DelegatingPasswordEncoder, Rewrite, SealChange};
use plan::{Account, Plan};

const CUT_INPUT: &str = "its .partial file holds changes that this input did not give: run again with the whole \
                         input and the same options, or delete that file";

const ONLY_OURS: &str = "only saltspring reads wrapped and sealed hashes, so apply them once the table's old system, \
                         such as Spring or Keycloak, checks no more logins";

type Rows<'a> = Box<dyn Iterator<Item = io::Result<Row>> + 'a>;

/// Wrap and seal a table's hashes without their passwords, and write the changes as JSON Lines
#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("work").required(true).multiple(true)), after_help = "\
Examples:
  saltspring migrate users.csv --id-column id --wrap --output changes.jsonl
  saltspring migrate users.csv --id-column id --seal --keyring keys.json --output changes.jsonl
  saltspring migrate env:DATABASE_URL --table users --id-column id --wrap --shard 2/8 --output 2.jsonl

The table is only read. Each line of OUT has `id`, `old` and `new`, for `saltspring apply`.
OUT appears only when it is whole. A locked row is wrapped and stays locked. Plain-text passwords are
encrypted in OUT, so they need a keyring. Each thread takes the memory of up to four hashes.

Run an interrupted command again, and it resumes from OUT.partial, with 8 bytes of memory a row. It
redoes any change whose row or settings differ by now. Whoever can write that file could plant a
password, so if it has another owner, or others may write it, each saved change is verified, which
takes as long as making it. A group that may also write the file's folder is trusted.

Exits with 1 if any row could not be migrated, or an id is repeated; each cause is reported once,
with its first lines.")]
pub struct Args {
    #[command(flatten)]
    table: TableFlags,
    #[command(flatten)]
    salt: SaltFlags,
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

/// The plan as a job, which keeps what an interrupted run made where that still holds.
struct Migration<'a> {
    plan: Plan<'a>,
    /// The most hashes that one thread has memory for.
    hashes_each: usize,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let Args { output, setup, .. } = args;
    private_file::check_new(output).with_context(|| named(output))?;
    let encoder = setup.encoder()?;
    let source = args.table.source(&args.id_column, args.salt.salt_column.as_deref())?;
    let (threads, hashes_each) = threads(args, &encoder)?;
    let job = Migration { plan: plan(args, &source, &encoder)?, hashes_each };

    let mut table = source.open(Some(&encoder))?;
    let destination = table.destination(&table.columns.value)?;
    let (is_live, can_reread) = (source.is_database(), source.can_reread());
    let snapshot = is_live.then(|| snapshot(source.rows(&mut table), output)).transpose()?;
    let reread = || -> Result<Rows> {
        Ok(match &snapshot {
            Some(snapshot) => Box::new(snapshot.read()?),
            None => Box::new(source.open(Some(&encoder))?),
        })
    };
    // Without this look ahead, the first plain-text password would stop the run, perhaps hours from now.
    if can_reread && encoder.keyring().is_none() {
        let mut values = reread()?.map_while(|row| row.ok()).filter_map(|row| row.value.ok());
        if values.any(|value| plan::shows_password(&encoder.parse(&value))) {
            bail!(plan::NO_KEYRING);
        }
    }

    let (journal, mut saved) =
        Journal::resume(output, source.path).with_context(|| named(output))?;
    if let Some(warning) = &journal.warning {
        note(format_args!("{}: {warning}", named(output)));
    }
    if saved.is_some() && io::stderr().is_terminal() {
        note("resuming an interrupted run: its changes are kept where they still hold");
    }
    let progress = Progress::new(
        || Some(can_reread.then(reread)?.ok()?.map_while(|row| row.ok()).count() as u64),
        "the work so far is kept, so run the same command again to resume",
    );
    let keys = KeyFile::of(setup.keyring.as_deref(), setup.settings.as_deref());
    let mut sink = FileSink::new(output, journal, destination, keys, progress);
    let rows = if is_live { reread()? } else { Box::new(&mut table) };
    let inputs = source.rows(rows).map(|row| {
        let row = row?;
        let earlier = saved.as_mut().map_or(Ok(None), |saved| saved.find(&row.id));
        Ok(Account::new(row, earlier.with_context(|| named(output))?))
    });
    let redone = job.write(&Runner::new(threads)?, inputs, &mut sink)?;
    // A live table's rows may be gone, but an export that ends early was cut.
    if !is_live && saved.as_ref().is_some_and(|saved| !saved.is_reached()) {
        bail!("{}: {CUT_INPUT}", named(output));
    }
    let unused = saved.map_or(0, |saved| saved.unused());
    let report = sink.finish(&mut table)?;

    let mut summary = vec![format!("took the hashes from {}", table.value_column())];
    for (cause, count) in redone {
        summary.push(format!("{count} saved changes were redone, as {cause}"));
    }
    if unused > 0 {
        summary.push(format!(
            "at least {unused} saved changes were dropped, as their rows are not among these"
        ));
    }
    if (args.wrap || args.seal) && report.has_changes() {
        summary.push(ONLY_OURS.to_owned());
    }
    let apply = args.table.apply_command(output, &table, &table.columns.value);
    let apply = if report.has_encrypted { setup.pass_on_keyring(apply) } else { apply };
    Ok(report.print(&table, &summary, &apply))
}

impl Migration<'_> {
    /// Writes each row's change, and gives the number of saved changes that were made again, by cause.
    fn write(
        &self,
        runner: &Runner,
        inputs: impl Iterator<Item = Result<Account>>,
        sink: &mut FileSink,
    ) -> Result<BTreeMap<&'static str, u64>> {
        let (mut redone, mut assumed) = (BTreeMap::new(), HashSet::new());
        runner.run(self, inputs, |inputs, outputs| {
            let mut verdicts = Vec::new();
            for (verdict, redone_as) in outputs {
                if let Some(cause) = redone_as {
                    *redone.entry(cause).or_default() += 1;
                }
                let verdict = verdict?;
                if let Verdict::Changed(change) | Verdict::Resumed { change, .. } = &verdict
                    && let Some(format) = &change.assumed
                    && assumed.insert(format.clone())
                {
                    note(format_args!(
                        "the values of {format:?} do not show which part of them is the digest, so their changes \
                         are marked `assumed`, which `apply` refuses. Run this with --check-login ID for one such row."
                    ));
                }
                verdicts.push(verdict);
            }
            sink.write(inputs.iter().map(|input| &input.row).zip(verdicts))
        })?;
        Ok(redone)
    }
}

impl Job for Migration<'_> {
    type Input = Account;
    /// The second part says why the row's earlier change was not kept, if it had one.
    type Output = (crate::Result<Verdict>, Option<&'static str>);

    fn process(&self, inputs: &[Account]) -> Vec<Self::Output> {
        let resume = |account: &Account| {
            let earlier = account.earlier.as_ref()?;
            let kept = |change| Verdict::Resumed {
                change: Box::new(change),
                is_saved: earlier.is_trusted,
            };
            Some(self.plan.resume(account, earlier).map(kept))
        };
        let resumed = Vec::from_iter(inputs.iter().map(resume));
        // The other rows go to the plan together, so that their hashes can share a kernel.
        let due =
            inputs.iter().zip(&resumed).filter(|(_, resumed)| !matches!(resumed, Some(Ok(_))));
        let mut verdicts =
            self.plan.apply(&Vec::from_iter(due.map(|(account, _)| account))).into_iter();
        let output = |resumed| match resumed {
            Some(Ok(verdict)) => (Ok(verdict), None),
            other => (
                verdicts.next().expect("each row that is due has its verdict"),
                other.and_then(|it| it.err()),
            ),
        };
        resumed.into_iter().map(output).collect()
    }

    fn is_slow(&self, input: &Account) -> bool {
        self.plan.wraps(input)
    }

    fn max_slow(&self) -> usize {
        self.hashes_each
    }
}

fn plan<'a>(
    args: &Args,
    source: &Source,
    encoder: &'a DelegatingPasswordEncoder,
) -> Result<Plan<'a>> {
    let check_login = |id| {
        let row = source.find(id, Some(encoder)).context("--check-login")?;
        plan::check_login(&row, encoder)
    };
    let seal = match args {
        Args { seal: true, .. } => SealChange::Seal,
        Args { reseal: true, .. } => SealChange::Reseal,
        Args { unseal: true, .. } => SealChange::Unseal,
        _ => SealChange::Keep,
    };
    Ok(Plan {
        encoder,
        rewrite: Rewrite { wrap: args.wrap, seal },
        proved: args.check_login.as_deref().map(check_login).transpose()?,
        passwords: args.is_password.iter().cloned().collect(),
        vouched_for: args.vouch_for.iter().cloned().chain(source.only_id()).collect(),
    })
}

/// Copies a live table's rows. Wrapping can take hours, and a query that stayed open so long would hold up the
/// service.
fn snapshot(rows: impl Iterator<Item = Result<Row>>, output: &Path) -> Result<Spool<Row>> {
    let mut snapshot = Spool::beside(output).with_context(|| named(output))?;
    for row in rows {
        snapshot.push(&row?).with_context(|| named(output))?;
    }
    snapshot.flush().with_context(|| named(output))?;
    Ok(snapshot)
}

/// The threads to work on, and the most hashes that each has memory for.
fn threads(args: &Args, encoder: &DelegatingPasswordEncoder) -> Result<(usize, usize)> {
    let wanted = args.threads.map_or_else(cores, NonZero::get);
    if !args.wrap {
        return Ok((wanted, usize::MAX));
    }
    let (limit, needed) = (MemoryLimit::current(), encoder.wrapping_memory());
    if needed > limit.alone {
        let cause = crate::Error::out_of_memory(needed);
        bail!("the container's memory limit is too low for one hash at `wrap_with`: {cause}");
    }
    let most = usize::try_from(limit.together / needed).unwrap_or(usize::MAX).max(1);
    if most < wanted {
        note(format_args!(
            "the container's memory limit leaves room for {most} of {wanted} threads"
        ));
    }
    let threads = wanted.min(most);
    Ok((threads, most / threads))
}
