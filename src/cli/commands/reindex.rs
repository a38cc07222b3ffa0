//! `reindex`: the blind index of an encrypted column, into a changes file.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};

use crate::encrypt::BlindIndex;
use crate::keygen::SecretKey;

use crate::cli::flags::column::ColumnFlags;
use crate::cli::jobs::column::{Goal, Index};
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
    args.values.write_changes(Goal::Index(Index {
        column: args.index_column.clone(),
        key: BlindIndex::new(&index_key(args)?, &args.field)?,
        trim: args.trim,
        lowercase: args.lowercase,
        replaces: args.replace,
    }))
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
    // A keyring adds 33 bytes to a key of 32, 48 or 64, or 28 if its own key is RAW.
    if matches!(key.len(), 65 | 81 | 97 | 60 | 76 | 92) {
        let problem = "this is an encrypted key: give --master-keyring, and --index-key-context TEXT with what it is bound to";
        bail!("{}: {problem}", named(index_key));
    }
    Ok(key)
}
