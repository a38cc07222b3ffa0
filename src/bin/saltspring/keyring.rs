use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use saltspring::encrypt::Keyring;
use tempfile::TempPath;
use zeroize::Zeroizing;

use crate::output::about;
use crate::{Outcome, Result, input, output, private_file};

/// Make a keyring (a Tink keyset) and rotate its keys
#[derive(clap::Args)]
#[command(after_help = "\
Examples (give the file to every instance after each step):
  saltspring keyring new keys.json
  id=$(saltspring keyring add keys.json)
  saltspring keyring promote keys.json \"$id\"
  saltspring keyring disable keys.json \"$old_id\"    # once nothing needs that key")]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Make a keyring with one key, and print its id
    New { file: PathBuf },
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
}

pub fn run(args: &Args) -> Result<Outcome> {
    let quiet = |()| Outcome::Success;
    match &args.action {
        Action::New { file } => {
            let keyring = Keyring::generate()?;
            create(file, &keyring).map_err(about(file))?;
            output::line(keyring.primary_id())
        }
        Action::List { file } => {
            let keys = input::keyring(file)?.keys();
            let lines: Vec<_> =
                keys.iter().map(|key| format!("{:<10} {}", key.id, key.status)).collect();
            output::line(lines.join("\n"))
        }
        Action::Add { file } => output::line(update(file, Keyring::add_key)?),
        Action::Promote { file, id } => update(file, |keyring| keyring.promote(*id)).map(quiet),
        Action::Disable { file, id } => update(file, |keyring| keyring.disable(*id)).map(quiet),
        Action::Enable { file, id } => update(file, |keyring| keyring.enable(*id)).map(quiet),
    }
}

fn create(path: &Path, keyring: &Keyring) -> io::Result<()> {
    let _lock = lock(path)?;
    private_file::refuse_existing(path)?;
    private_file::publish(draft(path, keyring)?, path)
}

/// Reads, changes and replaces the file under a lock, so that racing runs lose no key.
fn update<T>(path: &Path, change: impl FnOnce(&mut Keyring) -> saltspring::Result<T>) -> Result<T> {
    // Replacing a symbolic link would leave the real file behind, out of date.
    let path = &fs::canonicalize(path).map_err(about(path))?;
    let _lock = lock(path).map_err(about(path))?;
    let mut keyring = input::keyring(path)?;
    let result = change(&mut keyring)?;
    draft(path, &keyring)
        .and_then(|draft| private_file::replace(draft, path))
        .map_err(about(path))?;
    Ok(result)
}

/// Writes the keyset beside `path`, all the way to the disk.
fn draft(path: &Path, keyring: &Keyring) -> io::Result<TempPath> {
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
    file.write_all(Zeroizing::new(keyring.expose_json()).as_bytes())?;
    file.sync_all()?;
    Ok(draft)
}

/// Locks the folder, as the file itself gets replaced; where a folder cannot be locked, a file
/// beside the keyring. The system frees the lock when the process ends, however it ends.
fn lock(path: &Path) -> io::Result<File> {
    let locked = |file: File| file.lock().map(|()| file);
    File::open(private_file::folder_of(path)).and_then(locked).or_else(|_| {
        let beside = private_file::with_suffix(path, ".lock");
        private_file::options().create(true).open(beside).and_then(locked)
    })
}
