//! The flags that describe an encrypted column, and the run of its job that `reencrypt` and `reindex` share.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::builder::Resettable;

use super::table::TableFlags;
use crate::cli::ciphers::encoding::Encoding;
use crate::cli::ciphers::{Direction, Options, Scheme};
use crate::cli::jobs::column::{Column, ColumnJob, Goal, KnownValue, OldForm, OldScheme};
use crate::cli::jobs::file::FileSink;
use crate::cli::secrets::keyrings::Master;
use crate::cli::secrets::passwords::known_plaintext;
use crate::cli::secrets::private_file;
use crate::cli::tables::changes::{Journal, KeyFile};
use crate::cli::terminal::Outcome;
use crate::cli::terminal::output::{named, note};
use crate::cli::terminal::progress::Progress;

#[derive(clap::Args)]
#[command(
    mut_arg("column", |arg| arg.required(true).help(
        "The encrypted column's name or number; doc.secret is a field in the JSON column doc"
    )),
    mut_arg("keyring", |arg| arg.conflicts_with(Resettable::Reset).help("The column's keyring")),
    mut_arg("scheme", |arg| arg.help(
        "The scheme of the values that are not under the keyring, or `plain` if they are not encrypted"
    )),
    mut_arg("binary_plaintext", |arg| arg.help(
        "The plaintexts are not text, so a scheme without authentication must open every value"
    )),
    mut_arg("context", |arg| arg.help(
        "What each value is bound to, as in users.phone:{id}. {id} stands for its row's id, {NAME} \
         for any other column, {id:uuid} for a UUID in lower case with dashes, and {id:06} for a \
         number that zeros fill to six digits"
    ))
)]
pub struct ColumnFlags {
    #[command(flatten)]
    table: TableFlags,
    /// The name or number of the column that identifies a row; give it again for a composite key
    #[arg(long, value_name = "NAME", required = true)]
    id_column: Vec<String>,
    #[command(flatten)]
    pub cipher: Options,
    /// The context that the keyring's values have now, if it differs from --context
    #[arg(long, value_name = "TEXT", requires = "keyring")]
    old_context: Option<String>,
    /// First check --scheme against the plaintext of the row with this id, from a prompt or standard
    /// input, or as hex; a composite id has commas between its parts
    #[arg(long, value_name = "ID", requires = "scheme")]
    check_value: Option<String>,
    /// With --scheme plain, also take for plain the values that look encrypted
    #[arg(long)]
    take_lookalikes: bool,
    /// How the column holds a ciphertext [default: hex, or raw where a binary column holds that]
    #[arg(long, value_enum)]
    encoding: Option<Encoding>,
    /// The file to write, which must not exist
    #[arg(long, value_name = "OUT")]
    output: PathBuf,
}

impl ColumnFlags {
    /// Writes the changes that bring the column to `goal`, and reports on them.
    pub fn write_changes(&self, goal: Goal) -> Result<Outcome> {
        let Self { output, cipher, .. } = self;
        private_file::check_new(output).with_context(|| named(output))?;
        // An index holds nothing that `apply` would have to open.
        let keyring = cipher.keyring.as_deref().filter(|_| !matches!(goal, Goal::Index(_)));
        let (job, mut table) = ColumnJob::open(self.column()?, goal)?;

        let destination = table.destination(&job.written)?;
        let journal = Journal::afresh(output, &self.table.file).with_context(|| named(output))?;
        let progress = Progress::new(|| None, "nothing was changed, so run the same command again");
        let mut sink =
            FileSink::new(output, journal, destination, KeyFile::of(keyring, None), progress);
        let census = match job
            .run(&mut table, output, |rows, verdicts| sink.write(rows.iter().zip(verdicts)))
        {
            Ok(census) => census,
            Err(cause) => {
                sink.abandon()?;
                bail!("{cause:#}; no changes were written");
            }
        };
        let report = sink.finish(&mut table)?;

        if let Some(rows) = &census.repeated_indexes {
            note(format_args!("note: {rows}"));
        }
        let summary = job.summary(&table, &census, report.is_clean())?;
        let apply = self.table.apply_command(output, &table, &job.written);
        let apply = cipher.master.pass_on(apply.option("--keyring", cipher.keyring.as_ref()));
        Ok(report.print(&table, &summary, &apply))
    }

    fn column(&self) -> Result<Column<'_>> {
        let cipher = &self.cipher;
        Ok(Column {
            source: self.table.source(&self.id_column, None)?,
            keyring: cipher
                .keyring
                .as_deref()
                .map(|path| cipher.master.keyring(path))
                .transpose()?,
            context: cipher.context.as_deref(),
            old_context: self.old_context.as_deref(),
            old_form: self.old_form()?,
            known_value: self
                .check_value
                .as_deref()
                .map(|id| KnownValue { id, plaintext: known_plaintext }),
            encoding: self.encoding,
        })
    }

    fn old_form(&self) -> Result<OldForm> {
        let (mut cipher, takes_lookalikes) = (self.cipher.clone(), self.take_lookalikes);
        if takes_lookalikes && cipher.scheme != Some(Scheme::Plain) {
            bail!("--take-lookalikes is only for --scheme plain");
        }
        let Some(scheme) = cipher.scheme.filter(|&scheme| scheme != Scheme::Plain) else {
            cipher.allow_only(&["context", "master-keyring"])?;
            return Ok(cipher
                .scheme
                .map_or(OldForm::None, |_| OldForm::Plain { takes_lookalikes }));
        };
        // The context and the master belong to the keyring, and the scheme would refuse them.
        if cipher.keyring.is_some() {
            (cipher.context, cipher.master) = (None, Master::default());
        }
        let old =
            OldScheme::new(scheme, cipher.open(Direction::Decrypt)?, !cipher.binary_plaintext);
        Ok(OldForm::Scheme(Box::new(old)))
    }
}
