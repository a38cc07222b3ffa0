//! `reindex`: the blind index of an encrypted column, into a changes file.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};

use crate::columns::plaintext::IndexForm;
use crate::keygen::SecretKey;

use crate::cli::flags::column::{ColumnFlags, IndexFlags};
use crate::cli::jobs::column::Target;
use crate::cli::secrets::secret_key;
use crate::cli::terminal::Outcome;
use crate::cli::terminal::output::named;

/// Fill or rebuild the blind index of an encrypted column, and write the changes as JSON Lines
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  saltspring reindex env:DATABASE_URL --table users --id-column id --column email \\
      --keyring keys.json --context 'users.email:{id}' --index-column email_index \\
      --field users.email --index-key index.key --trim --lowercase --output changes.jsonl

The table is only read. Give OUT to `saltspring apply`, with the index column as its --column.
Exits with 1 if any value could not be decrypted.")]
pub struct Args {
    #[command(flatten)]
    values: ColumnFlags,
    /// The column that holds the index
    #[arg(long, value_name = "NAME")]
    index_column: String,
    /// The name that the service gives to EncryptedColumn, such as users.email
    #[arg(long, value_name = "NAME")]
    field: String,
    /// The index's key, as hex or base64
    #[arg(long, value_name = "FILE")]
    index_key: PathBuf,
    /// The index's key is encrypted under --master-keyring, and bound to this
    #[arg(long, value_name = "TEXT", requires = "master_keyring")]
    index_key_context: Option<String>,
    /// Index each value without the white space around it, as Rust's `trim` does
    #[arg(long)]
    trim: bool,
    /// Index each value in lower case, as Rust's `to_lowercase` does
    #[arg(long)]
    lowercase: bool,
    /// Also change the indexes that are there already. Meanwhile searches miss rows, and UNIQUE lets
    /// duplicates in
    #[arg(long)]
    replace: bool,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let forms =
        [args.trim.then_some(IndexForm::Trim), args.lowercase.then_some(IndexForm::Lowercase)];
    let index = IndexFlags {
        column: &args.index_column,
        field: &args.field,
        key: index_key(args)?,
        forms: forms.into_iter().flatten().collect(),
        replaces: args.replace,
    };
    args.values.write_changes(Target::Keyring, Some(index))
}

fn index_key(Args { values, index_key, index_key_context, .. }: &Args) -> Result<SecretKey> {
    let key = secret_key(index_key)?;
    if let Some(context) = index_key_context {
        let key = values
            .cipher
            .master
            .decrypt(&key, context, index_key)
            .with_context(|| named(index_key))?;
        return Ok(SecretKey::from_bytes(&key)?);
    }
    if key.seems_encrypted() {
        let problem = "this is an encrypted key: give --master-keyring, and --index-key-context TEXT with what it is bound to";
        bail!("{}: {problem}", named(index_key));
    }
    Ok(key)
}
