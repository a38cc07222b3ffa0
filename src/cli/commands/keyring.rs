//! `saltspring keyring`, which makes a keyset's file and rotates its keys.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use tempfile::TempPath;

use crate::Settings;
use crate::cli::secrets::keyrings::Master;
use crate::cli::secrets::{Bytes, key_file, private_file};
use crate::cli::terminal::Outcome;
use crate::cli::terminal::output::{self, named};
use crate::cli::terminal::progress::wait_for_lock;
use crate::columns::master;
use crate::encrypt::{Keyring, Keyset, StreamKeyring};
use crate::keygen::SecretKey;

/// Make a keyring (a Tink keyset) and rotate its keys
#[derive(clap::Args)]
#[command(after_help = "\
Examples (give the file to every instance after each step):
  saltspring keyring new keys.json
  id=$(saltspring keyring add keys.json)
  saltspring keyring promote keys.json \"$id\"
  saltspring keyring disable keys.json \"$old_id\"    # once nothing needs that key
  saltspring keyring new files.json --stream --master-keyring master.json")]
#[command(mut_arg("master_keyring", |arg| arg.global(true)))]
#[command(mut_arg("master_context", |arg| arg.global(true)))]
pub struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    master: Master,
    /// Use the master that this settings file names, if it names one
    #[arg(long, value_name = "FILE", global = true, conflicts_with = "master_keyring")]
    settings: Option<PathBuf>,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Make a keyring with one key, and print its id
    New {
        file: PathBuf,
        /// Make one for `encrypt --stream`, not for values
        #[arg(long)]
        stream: bool,
    },
    /// Print each key's id and status
    List { file: PathBuf },
    /// Add a key that decrypts but does not yet encrypt, and print its id
    Add { file: PathBuf },
    /// Make a key the one that encrypts [default: the last one that was added]
    Promote { file: PathBuf, id: Option<u32> },
    /// Stop a key from decrypting; it stays in the file
    Disable { file: PathBuf, id: u32 },
    /// Undo `disable`
    Enable { file: PathBuf, id: u32 },
    /// Remove a disabled key for good; what it encrypted is lost
    Delete { file: PathBuf, id: u32 },
    /// Encrypt a cleartext file under the master; with --settings, it may be an index key's
    Encrypt { file: PathBuf },
    /// Undo `encrypt`: the file then holds its keys in the clear
    Decrypt { file: PathBuf },
    /// Move an encrypted file to the master's primary key
    Reencrypt { file: PathBuf },
}

pub fn run(Args { action, master, settings }: &Args) -> Result<Outcome> {
    let mut master = master.clone();
    master.declared = settings.as_deref().map(Settings::master_in).transpose()?.flatten();
    let master = &master;
    let quiet = |()| Outcome::Success;
    match action {
        Action::New { file, stream } => {
            let keyset = if *stream {
                StreamKeyring::generate()?.keyset().clone()
            } else {
                Keyring::generate()?.keyset().clone()
            };
            create(file, &master.file_of(&keyset, file)?).with_context(|| named(file))?;
            output::line(keyset.primary_id())
        }
        Action::List { file } => {
            let keys = master.keyset(file)?.keys();
            let lines: Vec<_> =
                keys.iter().map(|key| format!("{:<10} {}", key.id, key.status)).collect();
            output::line(lines.join("\n"))
        }
        Action::Add { file } => output::line(update(file, master, Keyset::add_key)?),
        Action::Promote { file, id } => update(file, master, |keys| {
            let last = keys.keys().last().map(|key| key.id);
            keys.promote(id.or(last).unwrap_or_default())
        })
        .map(quiet),
        Action::Disable { file, id } => update(file, master, |keys| keys.disable(*id)).map(quiet),
        Action::Enable { file, id } => update(file, master, |keys| keys.enable(*id)).map(quiet),
        Action::Delete { file, id } => update(file, master, |keys| keys.delete(*id)).map(quiet),
        Action::Encrypt { .. } | Action::Decrypt { .. } | Action::Reencrypt { .. }
            if !master.is_given() =>
        {
            bail!("give --master-keyring FILE, or --settings that name a `master`")
        }
        Action::Encrypt { file } | Action::Decrypt { file } | Action::Reencrypt { file } => {
            rewrite(file, |path| Ok((under_another_master(action, master, path)?, ()))).map(quiet)
        }
    }
}

/// The new contents of a file that goes under the master, out from under it, or to its primary key.
fn under_another_master(action: &Action, master: &Master, path: &Path) -> Result<Bytes> {
    if let Some(declared) = &master.declared {
        let file = key_file(path)?;
        if !Keyset::is_encrypted(&file) && Keyset::parse(&file).is_err() {
            return index_key_file(action, declared, &file).with_context(|| named(path));
        }
    }
    match action {
        Action::Encrypt { .. } => master.file_of(&Master::cleartext_keyset(path)?, path),
        Action::Decrypt { .. } => Master::default().file_of(&master.keyset(path)?, path),
        // A cleartext file is refused, as anyone who can write to the folder could have put it there.
        _ => master.file_of(&master.keyset(path)?, path),
    }
}

/// Only a key of 32 bytes, as `keygen` makes, can be told from a ciphertext. Taking one for the other would
/// encrypt a key twice.
fn index_key_file(action: &Action, master: &master::Master, file: &[u8]) -> Result<Bytes> {
    let is_clear = SecretKey::from_file(file).is_ok_and(|key| key.len() == 32);
    let key = master::Master::index_key(Some(master), file)
        .context("it is no keyset, and no index key")?;
    let text = match (action, is_clear) {
        (Action::Encrypt { .. }, true) | (Action::Reencrypt { .. }, false) => {
            master.index_key_file(&key)?
        }
        (Action::Decrypt { .. }, false) => key.expose_hex(),
        (_, true) => bail!("the key is not encrypted"),
        (_, false) => bail!("the key is encrypted already: see `saltspring keyring reencrypt`"),
    };
    Ok(Bytes::new(text.into_bytes()))
}

fn create(path: &Path, contents: &[u8]) -> Result<()> {
    let _lock = lock(path)?;
    private_file::refuse_existing(path)?;
    Ok(private_file::publish(draft(path, contents)?, path)?)
}

fn update<T>(
    path: &Path,
    master: &Master,
    change: impl FnOnce(&mut Keyset) -> crate::Result<T>,
) -> Result<T> {
    rewrite(path, |path| {
        let mut keyset = master.keyset(path)?;
        let result = change(&mut keyset)?;
        Ok((master.file_of(&keyset, path)?, result))
    })
}

/// Replaces the file with the contents that `read` makes of it. A lock is held meanwhile, so that racing
/// runs lose no key.
fn rewrite<T>(path: &Path, read: impl FnOnce(&Path) -> Result<(Bytes, T)>) -> Result<T> {
    // Replacing a symbolic link would leave the real file behind, out of date.
    let path = &fs::canonicalize(path).with_context(|| named(path))?;
    let _lock = lock(path).with_context(|| named(path))?;
    let (contents, result) = read(path)?;
    draft(path, &contents)
        .and_then(|draft| private_file::replace(draft, path))
        .with_context(|| named(path))?;
    Ok(result)
}

/// Writes the keyset beside `path`, all the way to the disk.
fn draft(path: &Path, contents: &[u8]) -> io::Result<TempPath> {
    let (mut file, draft) = private_file::draft(path)?.into_parts();
    // When root rotates a service's keys, the service must still be able to read them.
    #[cfg(unix)]
    if let Ok(old) = fs::metadata(path) {
        use std::os::unix::fs::{MetadataExt, fchown};
        if fchown(&file, Some(old.uid()), Some(old.gid())).is_err() || old.mode() & 0o077 != 0 {
            output::note(
                "note: the file's owner or mode changes (to 0600): check who must read it",
            );
        }
    }
    file.write_all(contents)?;
    file.sync_all()?;
    Ok(draft)
}

/// Locks the keyring's folder, as the file itself gets replaced. Where a folder cannot be locked, it
/// locks a file beside the keyring. The system frees the lock when the process ends, however it ends.
///
/// NFS keeps a folder's lock on each client, so it does not hold between them.
fn lock(path: &Path) -> Result<File> {
    let locked = |file: File| match file.try_lock() {
        Ok(()) => Ok(Some(file)),
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(cause)) => Err(cause),
    };
    let beside =
        || private_file::options().create(true).open(private_file::with_suffix(path, ".lock"));
    wait_for_lock(
        Duration::from_secs(30),
        "another process holds the lock on the keyring's folder",
        || {
            Ok(File::open(private_file::folder_of(path))
                .and_then(locked)
                .or_else(|_| beside().and_then(locked))?)
        },
    )
}
