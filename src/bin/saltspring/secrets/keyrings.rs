//! Keyring files, and the master keyring that they may be encrypted under.

use std::fs;
use std::path::{Path, PathBuf};

use saltspring::encrypt::{Keyring, Keyset};

use super::reading::{Bytes, key_file};
use crate::terminal::Result;
use crate::terminal::output::about;
use crate::terminal::paste::Command;

#[derive(Clone, Default, clap::Args)]
pub struct Master {
    /// The keyring that the keyring file is encrypted under
    #[arg(long, value_name = "FILE")]
    master_keyring: Option<PathBuf>,
    /// What the encrypted keyring file is bound to (Tink's associated data)
    #[arg(long, value_name = "TEXT", requires = "master_keyring")]
    master_context: Option<String>,
}

impl Master {
    pub fn is_given(&self) -> bool {
        self.master_keyring.is_some()
    }

    /// `command` with these options.
    pub fn pass_on(&self, command: Command) -> Command {
        command
            .option("--master-keyring", self.master_keyring.as_ref())
            .option("--master-context", self.master_context.as_ref())
    }

    pub fn keyring(&self, path: &Path) -> Result<Keyring> {
        Ok(Keyring::from_keyset(self.keyset(path)?).map_err(about(path))?)
    }

    pub fn keyset(&self, path: &Path) -> Result<Keyset> {
        let file = key_file(path)?;
        let keyset = match (self.open(path)?, Keyset::is_encrypted(&file)) {
            (None, false) => Keyset::parse(&file).map_err(|error| error.to_string()),
            (None, true) => Err("the keyset is encrypted: give --master-keyring FILE".to_owned()),
            (Some(master), true) => {
                Keyset::parse_encrypted(&file, master.with_context(self.context())).map_err(
                    |error| format!("{error}\nhint: check --master-keyring and --master-context"),
                )
            }
            (Some(_), false) => {
                Keyset::parse(&file).map_err(about(path))?;
                Err("the keyset is not encrypted: leave out --master-keyring, or encrypt it with \
                     `saltspring keyring encrypt`"
                    .to_owned())
            }
        };
        Ok(keyset.map_err(about(path))?)
    }

    /// A file that is about to be encrypted for the first time.
    pub fn cleartext_keyset(path: &Path) -> Result<Keyset> {
        let file = key_file(path)?;
        if Keyset::is_encrypted(&file) {
            let problem = "the keyset is encrypted already: see `saltspring keyring reencrypt`";
            return Err(about(path)(problem).into());
        }
        Ok(Keyset::parse(&file).map_err(about(path))?)
    }

    /// What to write to `path`. With a master, no key in it is in the clear.
    pub fn file_of(&self, keyset: &Keyset, path: &Path) -> Result<Bytes> {
        Ok(Bytes::new(match self.open(path)? {
            Some(master) => keyset.encrypt(master.with_context(self.context()))?,
            None => keyset.expose_file(),
        }))
    }

    /// The master of the file at `path`.
    fn open(&self, path: &Path) -> Result<Option<Keyring>> {
        let Some(master) = &self.master_keyring else { return Ok(None) };
        // Encrypted under itself, it could never be opened again.
        if matches!((fs::canonicalize(master), fs::canonicalize(path)), (Ok(a), Ok(b)) if a == b) {
            return Err("a keyring cannot be its own master: give another --master-keyring".into());
        }
        master_keyring(master).map(Some)
    }

    fn context(&self) -> &str {
        self.master_context.as_deref().unwrap_or_default()
    }
}

fn master_keyring(path: &Path) -> Result<Keyring> {
    let file = key_file(path)?;
    if Keyset::is_encrypted(&file) {
        return Err(about(path)("this keyset is encrypted: give one in the clear here").into());
    }
    Ok(Keyset::parse(&file).and_then(Keyring::from_keyset).map_err(about(path))?)
}
