//! `saltspring keyring`, which makes a keyset's file and rotates its keys.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use tempfile::TempPath;

use crate::cli::secrets::keyrings::Master;
use crate::cli::secrets::private_file;
use crate::cli::terminal::Outcome;
use crate::cli::terminal::output::{self, named};
use crate::cli::terminal::progress::wait_for_lock;
use crate::encrypt::{Keyring, Keyset, StreamKeyring};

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
    /// Make a key the one that encrypts
    Promote { file: PathBuf, id: u32 },
    /// Stop a key from decrypting; it stays in the file
    Disable { file: PathBuf, id: u32 },
    /// Undo `disable`
    Enable { file: PathBuf, id: u32 },
    /// Remove a disabled key for good; what it encrypted is lost
    Delete { file: PathBuf, id: u32 },
    /// Encrypt a cleartext file under the primary key of --master-keyring
    Encrypt { file: PathBuf },
    /// Undo `encrypt`: the file then holds its keys in the clear
    Decrypt { file: PathBuf },
    /// Move an encrypted file to the primary key of --master-keyring
    Reencrypt { file: PathBuf },
}

pub fn run(Args { action, master }: &Args) -> Result<Outcome> {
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
        Action::Promote { file, id } => update(file, master, |keys| keys.promote(*id)).map(quiet),
        Action::Disable { file, id } => update(file, master, |keys| keys.disable(*id)).map(quiet),
        Action::Enable { file, id } => update(file, master, |keys| keys.enable(*id)).map(quiet),
        Action::Delete { file, id } => update(file, master, |keys| keys.delete(*id)).map(quiet),
        Action::Encrypt { .. } | Action::Decrypt { .. } | Action::Reencrypt { .. }
            if !master.is_given() =>
        {
            bail!("give --master-keyring FILE")
        }
        Action::Encrypt { file } => {
            rewrite(file, master, |path| Ok((Master::cleartext_keyset(path)?, ()))).map(quiet)
        }
        Action::Decrypt { file } => {
            rewrite(file, &Master::default(), |path| Ok((master.keyset(path)?, ()))).map(quiet)
        }
        // `update` refuses a cleartext file, which anyone who can write to the folder could have put
        // there.
        Action::Reencrypt { file } => update(file, master, |_| Ok(())).map(quiet),
    }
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
    rewrite(path, master, |path| {
        let mut keyset = master.keyset(path)?;
        let result = change(&mut keyset)?;
        Ok((keyset, result))
    })
}

/// Replaces the file with the keyset that `read` makes of it. A lock is held meanwhile, so that racing
/// runs lose no key.
fn rewrite<T>(
    path: &Path,
    master: &Master,
    read: impl FnOnce(&Path) -> Result<(Keyset, T)>,
) -> Result<T> {
    // Replacing a symbolic link would leave the real file behind, out of date.
    let path = &fs::canonicalize(path).with_context(|| named(path))?;
    let _lock = lock(path).with_context(|| named(path))?;
    let (keyset, result) = read(path)?;
    draft(path, &master.file_of(&keyset, path)?)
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
