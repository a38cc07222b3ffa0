//! `reencrypt`: moves a column to the keyring's primary key, or to one of Spring's schemes, into a
//! changes file.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};

use crate::cli::ciphers::{Scheme, aes};
use crate::cli::flags::column::ColumnFlags;
use crate::cli::jobs::column::Target;
use crate::cli::secrets::passwords::PasswordSource;
use crate::cli::secrets::secret_key;
use crate::cli::terminal::Outcome;
use crate::columns::old_scheme::{Cipher, OldScheme};
use crate::encrypt::AesKey;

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
    column: ColumnFlags,
    /// Move the column to this scheme of Spring's, and not to a keyring
    #[arg(long, value_enum, value_name = "SCHEME")]
    to_scheme: Option<Authenticated>,
    /// Its salt
    #[arg(long, value_name = "HEX", requires = "to_scheme")]
    to_salt: Option<String>,
    /// Read its password from this file, not from SALTSPRING_TO_PASSWORD
    #[arg(long, value_name = "FILE", requires = "to_scheme")]
    to_password_file: Option<PathBuf>,
    /// Its AES key as hex or base64, in place of the password and salt
    #[arg(long, value_name = "FILE", requires = "to_scheme", conflicts_with_all = ["to_salt", "to_password_file"])]
    to_key: Option<PathBuf>,
}

// Only with an authenticated scheme can a second run tell which values have moved.
#[derive(Clone, Copy, clap::ValueEnum)]
enum Authenticated {
    /// AesGcmBytesEncryptor.withPassword, or withSecretKey
    Gcm,
    /// Encryptors.stronger and delux, which Spring has deprecated
    Stronger,
}

pub fn run(args: &Args) -> Result<Outcome> {
    args.column.write_changes(target(args)?, None)
}

fn target(args: &Args) -> Result<Target> {
    let scheme = match args.to_scheme {
        None => return Ok(Target::Keyring),
        Some(_) if args.column.cipher.scheme == Some(Scheme::Plain) => {
            bail!("--scheme plain encrypts with a keyring: leave out --to-scheme")
        }
        Some(Authenticated::Gcm) => Scheme::Gcm,
        Some(Authenticated::Stronger) => Scheme::Stronger,
    };
    let password = PasswordSource {
        name: "new password",
        flag: "--to-password-file",
        file: args.to_password_file.as_deref(),
        variable: "SALTSPRING_TO_PASSWORD",
    };
    let encryptor = match (&args.to_key, &args.to_salt) {
        (Some(path), _) => scheme.aes(AesKey::Raw(&secret_key(path)?), None),
        (None, Some(salt)) => scheme.aes(AesKey::Password(&password.require(true)?, salt), None),
        (None, None) => bail!("give --to-key FILE, or --to-salt HEX; {}", aes::NO_SALT),
    };
    let cipher = Cipher::Bytes(encryptor.context("--to-scheme")?);
    Ok(Target::Scheme(Box::new(OldScheme::new(scheme, cipher, true, false))))
}
