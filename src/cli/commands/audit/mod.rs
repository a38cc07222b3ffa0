//! `audit`: counts what a table of hashes holds.

mod report;
mod starter;
mod summary;

use anyhow::{Context, Result};

use summary::{Finding, Summary};

use crate::cli::flags::table::{SaltFlags, TableFlags};
use crate::cli::jobs::Runner;
use crate::cli::secrets::settings::Setup;
use crate::cli::terminal::{Outcome, output};

/// Count what a user table holds, without hashing anything or printing a hash
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  saltspring audit users.csv
  saltspring audit env:DATABASE_URL --table users
  saltspring audit /etc/shadow --json
  psql -c 'select id, password from users' | saltspring audit -

On a terminal, weak hashes are red, those below OWASP's minimum yellow, and the rest green.
Exits with 1 if any value is weak, below OWASP's minimum, over the limits, costly to check,
unreadable or empty, if an id is repeated, or if a live table's column is too narrow.")]
pub struct Args {
    #[command(flatten)]
    table: TableFlags,
    #[command(flatten)]
    salt: SaltFlags,
    /// Also report the rows that repeat an id in this column, given by name or number; give it again
    /// for a composite key
    #[arg(long, value_name = "NAME")]
    id_column: Vec<String>,
    #[command(flatten)]
    setup: Setup,
    /// Print JSON
    ///
    /// - column, longest: the hash column, and the bytes in its longest value
    /// - rows: the sum of empty, unreadable and formats
    /// - formats, costs: the count for each format, and for each of its costs
    /// - weak, below_minimum, over_limits: counts of findings, locked hashes included
    /// - costly: hashes that take over 256 MiB or about a second, and more than a new hash;
    ///   expect_hashes omits them
    /// - unreadable, empty, locked: rows that cannot log in; empty includes locked
    /// - repeated_ids: with --id-column, rows that repeat an earlier id
    /// - lines: the first 1,000 lines of each finding, or ten for repeated ids
    /// - ids: for a live table, the ids of those rows, each a string or a list for a composite key. A
    ///   finding is left out if one of its rows has no id that may be shown.
    /// - sealed, wrappable: hashes that are sealed, and that --wrap would change
    /// - staying: for each reason, the rows that logins will not replace
    /// - lacking_source: wrapped rows whose source or secret the settings lack
    /// - too_narrow: whether a live table's column cannot hold what a login or a new password will
    ///   store
    /// - expect_hashes: a made-up hash of each kind, up to 32
    /// - fitting_systems: catalogue systems whose shape some rows have
    /// - settings, next_steps: a settings file to start from, and advice
    #[arg(long, verbatim_doc_comment)]
    json: bool,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let encoder = args.setup.encoder()?;
    let salt = args.salt.salt_column.as_deref();
    let source = args.table.source(&args.id_column, salt)?;
    let mut table = source.open(Some(&encoder))?;
    let migrate = args.table.command("migrate", &table).option("--salt-column", salt);
    let mut summary = Summary {
        column: table.value_column(),
        migrate: args.setup.pass_on(migrate),
        has_settings: args.setup.settings.is_some(),
        width: table.width().cloned(),
        longest_to_store: encoder.length_to_store(None)?,
        has_keyring: encoder.has_keyring(),
        writes: encoder.describe_new().ok(),
        ..Summary::default()
    };
    // Reading a row takes about as long as judging it, so more threads to judge would gain nothing.
    Runner::feed(source.rows(&mut table), |rows| {
        rows.iter().for_each(|row| summary.add(row, &encoder));
        Ok(())
    })?;
    if !args.id_column.is_empty() {
        summary.repeated_ids = Some(table.repeated_ids().with_context(|| source.name())?);
    }
    let is_clean = summary.findings().iter().all(|(.., finding)| finding.count == 0)
        && summary.repeats() == 0
        && summary.too_narrow().is_none();
    let by_line = |(.., finding): &(_, _, &Finding)| {
        finding.count > 0 && (args.json || finding.ids().is_none())
    };
    table
        .notes(summary.repeats() > 0 || summary.findings().iter().any(by_line))
        .iter()
        .for_each(output::note);
    match args.json {
        true => output::line(report::json(&summary)),
        false => output::coloured(&report::text(&summary)),
    }?;
    Ok(if is_clean { Outcome::Success } else { Outcome::Negative })
}
