//! `reencrypt`: moves a column to the keyring's primary key, or to one of Spring's schemes, into a
//! changes file.

mod spring;

use crate::encrypt::BytesEncryptor;

use crate::cli::ciphers::encoding::Encoding;
use crate::cli::secrets::Bytes;
use crate::cli::tables::changes::Change;
use crate::cli::tables::encrypted::{Column, Goal, Opener, State, Walk, Work, form};
use crate::cli::tables::rows::Row;
use crate::cli::terminal::{Outcome, Result};

/// Encrypt a column, or move it to the keyring's primary key, and write the changes as JSON Lines
#[derive(clap::Args)]
#[command(
    mut_arg("keyring", |arg| arg.required_unless_present("to_scheme")),
    after_help = "\
Examples:
  saltspring reencrypt env:DATABASE_URL --table users --id-column id --column phone \\
      --keyring keys.json --context 'users.phone:{id}' --output changes.jsonl
  saltspring reencrypt users.csv --id-column id --column phone --scheme plain \\
      --keyring keys.json --context 'users.phone:{id}' --output changes.jsonl
  saltspring reencrypt users.csv --id-column id --column phone --scheme stronger --salt 5c0744940b5c369b \\
      --to-scheme gcm --to-salt 9a41c07be2d35f68 --to-password-file new.txt --output changes.jsonl

The table is only read, and OUT holds only ciphertext: give it to `saltspring apply`.
It prints how many values each key holds. Exits with 1 if any value could not be decrypted."
)]
pub struct Args {
    #[command(flatten)]
    column: Column,
    #[command(flatten)]
    to: spring::Target,
}

#[derive(Default)]
struct Mover {
    /// In place of the keyring.
    target: Option<Box<dyn BytesEncryptor>>,
    /// How many values are the target's already.
    moved: u64,
    /// Shown, so that it can be compared with the one that the service gives.
    first_context: Option<String>,
}

pub fn run(Args { column, to }: &Args) -> Result<Outcome> {
    if column.is_plain() && to.is_given() {
        return Err("--scheme plain encrypts with a keyring: leave out --to-scheme".into());
    }
    let mut mover = Mover { target: to.open()?, ..Mover::default() };
    let mut walk = Walk::start(column, if to.is_given() { Goal::Spring } else { Goal::Keyring })?;
    walk.write_changes(&mut mover)?;

    let first_context =
        mover.first_context.map(|context| format!("the first new context is {context:?}"));
    let moved = mover.target.map(|_| format!("the new scheme holds {} values", mover.moved));
    walk.finish(first_context.into_iter().chain(moved).collect())
}

impl Work for Mover {
    fn change(&mut self, opener: &mut Opener, row: &Row) -> Result<Option<Change>> {
        let Some(stored) = opener.stored(row)? else { return Ok(None) };
        if let Some(target) = &self.target {
            let ciphertext = form::decode(stored.value, stored.form);
            if ciphertext.is_ok_and(|bytes| target.decrypt(&bytes).map(Bytes::new).is_ok()) {
                self.moved += 1;
                return Ok(None);
            }
        }
        let opened = opener.open(&stored)?;
        let ciphertext = match &self.target {
            Some(target) => target.encrypt(&opened.plaintext)?,
            None if opened.state == State::Current => return Ok(None),
            None => {
                self.first_context.get_or_insert_with(|| stored.context.clone());
                opener
                    .keyring()?
                    .encrypt_with_context(&opened.plaintext, stored.context.as_bytes())?
            }
        };
        let change = Change {
            binary: stored.form == Encoding::Raw,
            context: self.target.is_none().then(|| stored.context.clone()),
            old_context: match &opened.state {
                State::Current => Some(stored.context.clone()),
                State::OldKey(context) => Some(context.clone()),
                State::OldScheme | State::Plain => None,
            },
            ..Change::of(row, stored.value, form::encode(&ciphertext, stored.form))
        };
        opener.secured(change, &stored, &opened).map(Some)
    }
}
