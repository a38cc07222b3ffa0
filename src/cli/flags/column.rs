//! The flags that describe an encrypted column. `reencrypt` and `reindex` make a declaration of them, as the
//! settings would, and run its job into a changes file.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context as _, Result, bail, ensure};
use clap::builder::Resettable;

use super::table::TableFlags;
use crate::cli::ciphers::encoding::Encoding;
use crate::cli::ciphers::{Direction, Options, Scheme};
use crate::cli::jobs::changes::Changes;
use crate::cli::jobs::column::{ColumnJob, Goal, Target, held_by};
use crate::cli::jobs::file::FileSink;
use crate::cli::secrets::keyrings::Master;
use crate::cli::secrets::passwords::known_plaintext;
use crate::cli::secrets::private_file;
use crate::cli::tables::changes::{Journal, KeyFile};
use crate::cli::tables::source::Source;
use crate::cli::terminal::Outcome;
use crate::cli::terminal::output::{named, note};
use crate::cli::terminal::progress::Progress;
use crate::columns::Keys;
use crate::columns::context::{Context, Placeholder, Spelling};
use crate::columns::declaration::{Declaration, Index, Lookalikes, OldForm, Pad, Stage};
use crate::columns::encoding::Decoded;
use crate::columns::master::KeySource;
use crate::columns::old_scheme::OldScheme;
use crate::columns::plaintext::{IndexForm, ValueType};
use crate::encrypt::Keyring;
use crate::keygen::SecretKey;

const KEYRING: &str = "--keyring";
const INDEX_KEY: &str = "--index-key";
const NO_CONTEXT: &str = "give --context as your service spells it, such as 'users.phone:{id}', or --context '' if it \
                          binds its values to nothing";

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

/// The index that `reindex` fills.
pub struct IndexFlags<'a> {
    pub column: &'a str,
    pub field: &'a str,
    pub key: SecretKey,
    pub forms: Vec<IndexForm>,
    pub replaces: bool,
}

impl ColumnFlags {
    /// Writes the changes that move the values to `target`, or else those that fill `index`, and reports on them.
    pub fn write_changes(&self, target: Target, index: Option<IndexFlags>) -> Result<Outcome> {
        let Self { output, cipher, .. } = self;
        private_file::check_new(output).with_context(|| named(output))?;
        let mut source = self.table.source(&self.id_column, None)?;
        source.selection.is_plain = cipher.scheme == Some(Scheme::Plain);
        let keyring =
            cipher.keyring.as_deref().map(|path| cipher.master.keyring(path)).transpose()?;
        let mut job = self.job(source, keyring.as_ref(), target, index)?;
        let mut table = job.open(source)?;
        let changes = Changes::new(&job, source, keyring.as_ref(), &table)?;

        let destination = table.destination(&changes.written)?;
        let journal = Journal::afresh(output, &self.table.file).with_context(|| named(output))?;
        let progress = Progress::new(|| None, "nothing was changed, so run the same command again");
        // An index holds nothing that `apply` would have to open.
        let keys = KeyFile::of(cipher.keyring.as_deref().filter(|_| job.goal.moves_values), None);
        let mut sink = FileSink::new(output, journal, destination, keys, progress);
        let census = match changes.write(&mut table, &mut sink, output) {
            Ok(census) => census,
            Err(cause) => {
                sink.abandon()?;
                bail!("{cause:#}; no changes were written");
            }
        };
        let report = sink.finish(&mut table)?;

        let summary = changes.summary(&table, &census, report.is_clean())?;
        let apply = self.table.apply_command(output, &table, &changes.written);
        let apply = cipher.master.pass_on(apply.option("--keyring", cipher.keyring.as_ref()));
        Ok(report.print(&table, &summary, &apply))
    }

    fn job(
        &self,
        source: Source,
        keyring: Option<&Keyring>,
        target: Target,
        index: Option<IndexFlags>,
    ) -> Result<ColumnJob> {
        let (moves_values, replaces_indexes) =
            (index.is_none(), index.as_ref().is_some_and(|it| it.replaces));
        let has_old_form = self.cipher.scheme.is_some() || self.old_context.is_some();
        // A rotation that lacks its context opens nothing, but these runs would bind every value to none.
        let binds_values = moves_values && matches!(target, Target::Keyring) && has_old_form;
        ensure!(!binds_values || self.cipher.context.is_some(), NO_CONTEXT);

        let mut declaration = self.declaration(index.as_ref())?;
        if let (Some(id), OldForm::Scheme(scheme)) = (&self.check_value, &mut declaration.old_form)
        {
            self.prove(scheme, source, id, keyring).context("--check-value")?;
        }
        let sources = declaration.key_sources().map(|(source, kind)| (source.clone(), kind));
        let keys = Keys::new(None, sources.collect());
        keyring
            .into_iter()
            .try_for_each(|keyring| keys.insert_keyring(KEYRING, keyring.clone()))?;
        index.into_iter().try_for_each(|index| keys.insert_index_key(INDEX_KEY, index.key))?;
        let goal = Goal { moves_values, replaces_indexes, ..Goal::new(target, false) };
        let job = ColumnJob::new(Arc::new(declaration), keys, goal, &self.id_column, false);
        job.load_keys(None)?;
        Ok(job)
    }

    /// The flags say nothing of a value's type, so each is bytes that are moved as they are.
    fn declaration(&self, index: Option<&IndexFlags>) -> Result<Declaration> {
        let keyring = self.cipher.keyring.as_ref().map(|_| KeySource::inserted(KEYRING));
        let old_context = self.old_context.as_deref().map(context);
        let id = self
            .id_column
            .iter()
            .map(|name| Placeholder { column: name.clone(), spelling: Spelling::AsRead });
        let indexes = index.map(|index| Index {
            column: index.column.to_owned(),
            key: KeySource::inserted(INDEX_KEY),
            forms: index.forms.clone(),
        });
        Ok(Declaration {
            name: index.map_or("", |index| index.field).to_owned(),
            table: String::new(),
            column: String::new(),
            id: id.collect(),
            tenant: None,
            from: None,
            stage: Stage::Write,
            context: context(self.cipher.context()),
            old_keyring: keyring.clone().zip(old_context),
            keyring,
            old_form: self.old_form()?,
            value_type: ValueType::Bytes,
            pad: Pad::No,
            encoding: self.encoding,
            indexes: Vec::from_iter(indexes),
        })
    }

    fn old_form(&self) -> Result<OldForm> {
        let mut cipher = self.cipher.clone();
        let is_plain = cipher.scheme == Some(Scheme::Plain);
        ensure!(is_plain || !self.take_lookalikes, "--take-lookalikes is only for --scheme plain");
        let Some(scheme) = cipher.scheme.filter(|_| !is_plain) else {
            cipher.allow_only(&["context", "master-keyring"])?;
            ensure!(!is_plain || cipher.keyring.is_some(), "--scheme plain needs --keyring");
            ensure!(self.check_value.is_none(), "--check-value: plain values need no check");
            let lookalikes = if self.take_lookalikes { Lookalikes::All } else { Lookalikes::None };
            return Ok(if is_plain { OldForm::Plain(lookalikes) } else { OldForm::None });
        };
        // The context and the master belong to the keyring, and the scheme would refuse them.
        if cipher.keyring.is_some() {
            (cipher.context, cipher.master) = (None, Master::default());
        }
        let old =
            cipher.open(Direction::Decrypt)?.into_old_scheme(scheme, !cipher.binary_plaintext);
        Ok(OldForm::Scheme(Box::new(old)))
    }

    /// Checks the old scheme against the row `id`, whose plaintext the user gives.
    fn prove(
        &self,
        scheme: &mut OldScheme,
        source: Source,
        id: &str,
        keyring: Option<&Keyring>,
    ) -> Result<()> {
        let row = source.find(id, None)?;
        let held = held_by(&row, self.encoding == Some(Encoding::Raw))?.unwrap_or_default();
        if Decoded::new(&held)
            .named_key()
            .zip(keyring)
            .is_some_and(|(key, keyring)| keyring.has_key(key))
        {
            note(
                "note: the row of --check-value has moved to the keyring, so it proves nothing any more",
            );
            return Ok(());
        }
        let spellings = known_plaintext()?;
        // Read with the wrong IV, any value of 16 bytes gives an empty one.
        ensure!(
            spellings.iter().all(|known| !known.is_empty()),
            "the plaintext is empty, which proves nothing: choose a row that has one"
        );
        ensure!(
            spellings.iter().any(|known| scheme.prove(&held, known)),
            "the row does not decrypt to that plaintext, so nothing was changed. Check the password and salt. \
             If the values have no IV, give --scheme queryable, or Jasypt's --fixed-iv"
        );
        Ok(())
    }
}

fn context(template: &str) -> Context {
    Context::parse(template, |inside| {
        note(format_args!(
            "note: {{{inside}}} is no placeholder, so every context holds it as it is"
        ));
    })
}
