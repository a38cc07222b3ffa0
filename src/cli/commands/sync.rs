//! `sync`: brings every declared column, and its indexes, to the declared state.

use anyhow::{Result, ensure};

use crate::cli::flags::declared::DeclaredFlags;
use crate::cli::jobs::sync::Survey;
use crate::cli::terminal::Outcome;
use crate::cli::terminal::output::{self, note};
use crate::columns::declaration::Stage;

/// Bring the declared columns and their indexes to the state that the settings give
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  saltspring sync env:DATABASE_URL --settings saltspring.toml
  saltspring sync app.db --settings saltspring.toml --column users.email --back

Run it once every instance of the service has these settings and keys. It reads every column first, and
writes nothing if any check fails. A row is then written only if it is as it was read, in short
transactions, so the service can keep running. Run an interrupted command again, and it goes on.
Exits with 1 if a row is left.")]
pub struct Args {
    #[command(flatten)]
    declared: DeclaredFlags,
    /// Put the values of the columns at the stage "read" back in their old form, which may be plain text
    #[arg(long)]
    back: bool,
    /// Overwrite an index although its rows have another key or form. Meanwhile searches miss rows, and
    /// UNIQUE lets duplicates in
    #[arg(long)]
    replace: bool,
    /// Copy the column `from`, even over ciphertexts, although it seems to be emptied, wrong or encrypted
    #[arg(long)]
    trust_from: bool,
    /// Where the column `from` differs from a value that was written at the stage "require", keep the latter
    #[arg(long, requires = "back")]
    overwrite_from: bool,
    /// Move the values to the primary key although some are under newer ones, to undo a rotation
    #[arg(long)]
    older_key: bool,
    /// Write although more of a column's values are unreadable than open, as when a key is lost for good
    #[arg(long)]
    leave_unreadable: bool,
    /// Also move the values of an unauthenticated scheme that could be read in two ways
    #[arg(long)]
    accept_assumed: bool,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let (settings, columns) = args.declared.open()?;
    let has_read_stage = columns.iter().any(|column| column.rows.declaration.stage == Stage::Read);
    ensure!(
        !args.back || has_read_stage,
        r#"--back is for columns with `stage = "read"`, and there is none"#
    );

    let mut surveys = Vec::new();
    for mut column in columns {
        column.job.goal.moves_values = args.back || column.rows.declaration.stage != Stage::Read;
        column.job.goal.replaces_indexes = args.replace;
        column.job.goal.trusts_from = args.trust_from;
        column.job.goal.overwrites_from = args.overwrite_from;
        column.job.goal.accepts_older_key = args.older_key;
        column.job.goal.accepts_unreadable = args.leave_unreadable;
        surveys.push(Survey::of(column, args.accept_assumed)?);
    }
    let objections = Survey::objections(&surveys, &settings.columns);
    ensure!(objections.is_empty(), "nothing was written\n{}", objections.join("\n"));

    let mut outcome = Outcome::Success;
    for mut survey in surveys {
        let report = survey.write()?;
        let (name, rows) = (survey.name(), survey.rows);
        report.causes.describe().for_each(|cause| note(format_args!("{name}: {cause}")));
        // The work is done, so an output that fails must not make it look undone.
        let _ = output::line(format_args!(
            "{name}: {rows} rows: {} written, {} left",
            report.written, report.left
        ));
        survey
            .advice(&report)
            .iter()
            .for_each(|advice| note(format_args!("note: {name}: {advice}")));
        if report.left > 0 {
            outcome = Outcome::Negative;
        }
    }
    Ok(outcome)
}
