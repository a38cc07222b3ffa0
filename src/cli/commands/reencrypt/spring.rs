//! `--to-scheme`: one of Spring's authenticated schemes, in place of a keyring.

use std::path::PathBuf;

use crate::encrypt::BytesEncryptor;

use crate::cli::ciphers::{Scheme, aes};
use crate::cli::secrets::passwords::PasswordSource;
use crate::cli::secrets::secret_key;
use crate::cli::terminal::Result;

#[derive(clap::Args)]
pub struct Target {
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

/// Only with these can a second run tell which values have moved.
#[derive(Clone, Copy, clap::ValueEnum)]
enum Authenticated {
    /// AesGcmBytesEncryptor.withPassword, or withSecretKey
    Gcm,
    /// Encryptors.stronger and delux, which Spring has deprecated
    Stronger,
}

impl Target {
    pub fn is_given(&self) -> bool {
        self.to_scheme.is_some()
    }

    pub fn open(&self) -> Result<Option<Box<dyn BytesEncryptor>>> {
        let scheme = match self.to_scheme {
            None => return Ok(None),
            Some(Authenticated::Gcm) => Scheme::Gcm,
            Some(Authenticated::Stronger) => Scheme::Stronger,
        };
        let password = PasswordSource {
            name: "new password",
            flag: "--to-password-file",
            file: self.to_password_file.as_deref(),
            variable: "SALTSPRING_TO_PASSWORD",
        };
        let key = match (&self.to_key, &self.to_salt) {
            (Some(path), _) => aes::Key::Raw(secret_key(path)?),
            (None, Some(salt)) => aes::Key::Password(password.require(true)?, salt),
            (None, None) => {
                return Err(
                    format!("give --to-key FILE, or --to-salt HEX; {}", aes::NO_SALT).into()
                );
            }
        };
        Ok(Some(aes::open(scheme, &key, None).map_err(|cause| format!("--to-scheme: {cause}"))?))
    }
}
