//! `reencrypt`: moves an encrypted column to the primary key, into a changes file.

mod context;
mod form;
mod keys;
mod scheme;

use std::path::PathBuf;

use clap::builder::Resettable;
use context::Context;
use keys::Keys;
use saltspring::ErrorKind;
use scheme::OldScheme;

use crate::ciphers::Options;
use crate::ciphers::encoding::Encoding;
use crate::secrets::{Bytes, private_file};
use crate::tables::changes::{Change, Counts, Journal};
use crate::tables::rows::Row;
use crate::tables::source::Source;
use crate::terminal::output::about;
use crate::terminal::progress::Progress;
use crate::terminal::{Outcome, Result};

/// Move an encrypted column to the keyring's primary key, and write the changes as JSON Lines
#[derive(clap::Args)]
#[command(
    mut_arg("column", |arg| arg.required(true).help("The encrypted column's name or number")),
    mut_arg("keyring", |arg| arg.required(true).conflicts_with(Resettable::Reset).help(
        "The keyring whose primary key every value is moved to"
    )),
    mut_arg("scheme", |arg| arg.required_unless_present(Resettable::Reset).help(
        "The scheme of the values that are not under the keyring yet"
    )),
    mut_arg("binary_plaintext", |arg| arg.help(
        "The plaintexts are not text, so a scheme without authentication must open every value"
    )),
    mut_arg("context", |arg| arg.help(
        "What each value is bound to; {id} stands for its row's id, as in users.phone:{id}"
    )),
    after_help = "\
Examples:
  saltspring reencrypt env:DATABASE_URL --table users --id-column id --column phone \\
      --keyring keys.json --context 'users.phone:{id}' --output changes.jsonl
  saltspring reencrypt users.csv --id-column id --column phone --scheme stronger --salt 5c0744940b5c369b \\
      --keyring keys.json --context 'users.phone:{id}' --output changes.jsonl

The table is only read, and OUT holds only ciphertext: give it to `saltspring apply`.
It prints how many values each key holds. Exits with 1 if any value could not be decrypted."
)]
pub struct Args {
    #[command(flatten)]
    source: Source,
    /// The name or number of the column that identifies a row; give it again for a composite key
    #[arg(long, value_name = "NAME", required = true)]
    id_column: Vec<String>,
    #[command(flatten)]
    cipher: Options,
    /// The context that the keyring's values have now, if it differs from --context
    #[arg(long, value_name = "TEXT")]
    old_context: Option<String>,
    /// How the column holds a ciphertext [default: hex, or raw where a binary column holds that]
    #[arg(long, value_enum)]
    encoding: Option<Encoding>,
    /// The file to write, which must not exist
    #[arg(long, value_name = "OUT")]
    output: PathBuf,
}

struct Mover {
    keys: Keys,
    scheme: Option<OldScheme>,
    context: Context,
    old_context: Option<Context>,
    encoding: Option<Encoding>,
    /// Shown, so that it can be compared with the one that the service gives.
    first_context: Option<String>,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let Args { source, cipher, output, .. } = args;
    private_file::check_new(output).map_err(about(output))?;
    let mut mover = Mover {
        context: Context::parse(cipher.context())?,
        old_context: args.old_context.as_deref().map(Context::parse).transpose()?,
        keys: Keys::new(
            cipher.master.keyring(cipher.keyring.as_deref().ok_or("give --keyring")?)?,
        )?,
        scheme: OldScheme::open(cipher, cipher.binary_plaintext)?,
        encoding: args.encoding,
        first_context: None,
    };
    let mut table = source.open(source.wanted(&args.id_column, None), None)?;
    let mut journal = Journal::afresh(output, &source.file).map_err(about(output))?;

    let mut counts = Counts::default();
    let mut progress = Progress::new(|| None, "nothing was changed, so run the same command again");
    for row in &mut table {
        let row = row.map_err(source.about())?;
        match mover.change(&row) {
            Ok(None) => counts.unchanged += 1,
            Ok(Some(change)) => {
                counts.write(&mut journal, row.place(), &change, false).map_err(about(output))?
            }
            Err(error) if is_machines_fault(&*error) => return Err(error),
            Err(reason) => counts.report(row.place(), &reason.to_string()),
        }
        progress.show(counts.rows());
    }
    drop(progress);
    if let Some(doubt) = mover.scheme.as_ref().and_then(OldScheme::doubt) {
        journal.abandon().map_err(about(output))?;
        return Err(format!("{doubt}; no changes were written").into());
    }
    counts.find_repeats(&mut table).map_err(source.about())?;
    journal.finish().map_err(about(output))?;

    let mut lines = vec![format!("took the values from {}", table.value_column())];
    lines
        .extend(mover.first_context.map(|context| format!("the first new context is {context:?}")));
    lines.extend(mover.keys.describe(counts.is_clean() && source.is_whole_table()));
    lines.extend(mover.scheme.as_ref().map(OldScheme::describe));
    Ok(counts.finish(&table, &lines.join("\n"), &source.apply_command(output, &table)))
}

impl Mover {
    /// `None` if the row is empty, or under the primary key and its context already.
    fn change(&mut self, row: &Row) -> Result<Option<Change>> {
        let old = row.value.as_deref().map_err(String::clone)?;
        if old.trim().is_empty() {
            return Ok(None);
        }
        if row.id.is_empty() {
            return Err("its id is empty".into());
        }
        let form = form::of(row, self.encoding)?;
        let context = self.context.of(&row.id.text());
        if context != self.context.of(row.id.text().trim()) {
            return Err("its id has white space around it, which would be in its context: trim it in the export".into());
        }
        let Some(plaintext) = self.open(row, old, form, &context)? else { return Ok(None) };
        let new = form::encode(&self.keys.encrypt(&plaintext, &context)?, form);
        self.first_context.get_or_insert(context);
        Ok(Some(Change { binary: form == Encoding::Raw, ..Change::of(row, old, new) }))
    }

    /// The plaintext, unless the value can stay as it is.
    fn open(
        &mut self,
        row: &Row,
        old: &str,
        form: Encoding,
        context: &str,
    ) -> Result<Option<Bytes>> {
        let ciphertext = form::decode(old, form);
        if let Ok(ciphertext) = &ciphertext {
            if let Some(opened) = self.keys.open(ciphertext, context) {
                return Ok((!opened.is_primary).then_some(opened.plaintext));
            }
            let earlier = self.old_context.as_ref().map(|earlier| earlier.of(&row.id.text()));
            if let Some(opened) = earlier.and_then(|earlier| self.keys.open(ciphertext, &earlier)) {
                return Ok(Some(opened.plaintext));
            }
            // An old scheme without authentication might take such a value for its own.
            self.keys.refuse_named(ciphertext)?;
        }
        match &mut self.scheme {
            Some(scheme) => scheme.decrypt(old, form).map(Some),
            None => Err(ciphertext.err().unwrap_or_else(|| {
                "no key of the keyring opens it: check the keyring, or give its --scheme".into()
            })),
        }
    }
}

fn is_machines_fault(error: &(dyn std::error::Error + 'static)) -> bool {
    error.downcast_ref::<saltspring::Error>().is_some_and(|error| error.kind() == ErrorKind::System)
}
