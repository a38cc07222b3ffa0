//! Keyring files, and the master that they may be encrypted under: the keyring that flags name, or the master
//! of a settings file.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::{Context, Result, anyhow, bail};

use crate::columns::encoding::Decoded;
use crate::columns::master;
use crate::encrypt::{BytesEncryptor, Keyring, Keyset};

use super::reading::{Bytes, key_file};
use crate::cli::terminal::output::named;
use crate::cli::terminal::paste::Command;

const OWN_MASTER: &str =
    "a keyring cannot be its own master: give another --master-keyring, or leave out --settings";

#[derive(Clone, Default, clap::Args)]
pub struct Master {
    /// The keyring that the keyring file is encrypted under; if that is encrypted too, give its own
    /// master next
    #[arg(long, value_name = "FILE")]
    master_keyring: Vec<PathBuf>,
    /// What the encrypted keyring file is bound to (Tink's associated data); give it again for each
    /// further master
    #[arg(long, value_name = "TEXT", requires = "master_keyring")]
    master_context: Vec<String>,
    /// The master is kept once it is open, as it may have come from a pipe.
    #[arg(skip)]
    opened: OnceLock<Keyring>,
    /// The master of a settings file, which takes the place of these flags.
    #[arg(skip)]
    pub declared: Option<master::Master>,
}

impl Master {
    pub fn is_given(&self) -> bool {
        !self.master_keyring.is_empty() || self.declared.is_some()
    }

    /// Adds these options to `command`.
    pub fn pass_on(&self, command: Command) -> Command {
        command
            .option("--master-keyring", &self.master_keyring)
            .option("--master-context", &self.master_context)
    }

    pub fn keyring(&self, path: &Path) -> Result<Keyring> {
        Keyring::from_keyset(self.keyset(path)?).with_context(|| named(path))
    }

    pub fn keyset(&self, path: &Path) -> Result<Keyset> {
        self.read(path, "give --master-keyring FILE")
    }

    /// Reads a keyset file. `remedy` is the advice if it is encrypted and no master was given.
    fn read(&self, path: &Path, remedy: &str) -> Result<Keyset> {
        let file = key_file(path)?;
        let keyset = match (self.encryptor(path)?, Keyset::is_encrypted(&file)) {
            (None, false) => Keyset::parse(&file).map_err(Into::into),
            (None, true) => Err(anyhow!("the keyset is encrypted: {remedy}")),
            (Some(master), true) => {
                Keyset::parse_encrypted(&file, master).map_err(|error| match self.declared {
                    Some(_) => error.into(),
                    None => anyhow!("{error}\nhint: check --master-keyring and --master-context"),
                })
            }
            (Some(_), false) => {
                Keyset::parse(&file).with_context(|| named(path))?;
                let flag = if self.declared.is_some() { "--settings" } else { "--master-keyring" };
                Err(anyhow!(
                    "the keyset is not encrypted: leave out {flag}, or encrypt it with `saltspring keyring encrypt`"
                ))
            }
        };
        keyset.with_context(|| named(path))
    }

    /// Reads a file that is about to be encrypted for the first time.
    pub fn cleartext_keyset(path: &Path) -> Result<Keyset> {
        let file = key_file(path)?;
        if Keyset::is_encrypted(&file) {
            let problem = "the keyset is encrypted already: see `saltspring keyring reencrypt`";
            bail!("{}: {problem}", named(path));
        }
        Keyset::parse(&file).with_context(|| named(path))
    }

    /// Gives the contents to write to `path`. With a master, no key in them is in the clear.
    pub fn file_of(&self, keyset: &Keyset, path: &Path) -> Result<Bytes> {
        let Some(master) = self.encryptor(path)? else {
            return Ok(Bytes::new(keyset.expose_file()));
        };
        let file = keyset.encrypt(master)?;
        if self.declared.is_some() && opens_itself(keyset, &Keyset::ciphertext_for_master(&file)?) {
            bail!(OWN_MASTER);
        }
        Ok(Bytes::new(file))
    }

    /// Opens a key, from the file at `path`, that is encrypted under the master.
    pub fn decrypt(&self, ciphertext: &[u8], context: &str, path: &Path) -> Result<Bytes> {
        let master = self.open(path)?.context("give --master-keyring")?;
        Ok(Bytes::new(master.decrypt_with_context(ciphertext, context.as_bytes())?))
    }

    fn encryptor(&self, path: &Path) -> Result<Option<Box<dyn BytesEncryptor + '_>>> {
        Ok(match (self.open(path)?, &self.declared) {
            (Some(master), _) => Some(Box::new(master.with_context(self.context()))),
            (None, Some(master)) => Some(Box::new(master)),
            (None, None) => None,
        })
    }

    /// Opens the master keyring of the file at `path`, if the flags give one.
    fn open(&self, path: &Path) -> Result<Option<&Keyring>> {
        if self.master_context.len() > self.master_keyring.len() {
            bail!("give --master-context at most once for each --master-keyring");
        }
        // A keyring that was encrypted under itself could never be opened again.
        let is_itself = |master: &PathBuf| matches!((fs::canonicalize(master), fs::canonicalize(path)), (Ok(a), Ok(b)) if a == b);
        let declared = self.declared.as_ref().and_then(master::Master::path);
        if self.master_keyring.iter().chain(&declared).any(is_itself) {
            bail!(OWN_MASTER);
        }
        let Some((master, above)) = self.master_keyring.split_first() else { return Ok(None) };
        if let Some(opened) = self.opened.get() {
            return Ok(Some(opened));
        }
        let master_context = self.master_context.iter().skip(1).cloned().collect();
        let above = Self { master_keyring: above.to_vec(), master_context, ..Self::default() };
        let remedy = "give its own master as a further --master-keyring, or undo that with \
                      `saltspring keyring decrypt`";
        let keyring =
            Keyring::from_keyset(above.read(master, remedy)?).with_context(|| named(master))?;
        Ok(Some(self.opened.get_or_init(|| keyring)))
    }

    fn context(&self) -> &str {
        self.master_context.first().map_or("", String::as_str)
    }
}

/// Whether the master's `ciphertext` is of `keyset`'s own making. A master's command does not say which file it uses.
fn opens_itself(keyset: &Keyset, ciphertext: &[u8]) -> bool {
    let Ok(keyring) = Keyring::from_keyset(keyset.clone()) else { return false };
    let value = Decoded::new(ciphertext);
    value.named_key().is_some_and(|key| keyring.has_key(key))
        || keyring.decrypt(value.bytes()).is_ok()
}
