//! Files that only their owner may read, and that appear whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// Read and write access; a file that gets created has mode 0600. Systems without modes apply the
/// folder's permissions.
pub fn options() -> OpenOptions {
    let mut options = OpenOptions::new();
    options.read(true).write(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options
}

/// Whether nobody else can have written the file, as far as the system tells.
pub fn is_ours_alone(file: &fs::Metadata) -> bool {
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        // Only root can open another user's private file; where `/proc` is, it says who we are.
        let is_foreign = fs::metadata("/proc/self").is_ok_and(|us| us.uid() != file.uid());
        if is_foreign || file.mode() & 0o077 != 0 {
            return false;
        }
    }
    file.is_file()
}

pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub fn refuse_existing(path: &Path) -> io::Result<()> {
    match path.symlink_metadata() {
        Ok(_) => {
            Err(io::Error::new(ErrorKind::AlreadyExists, "it exists, and is never overwritten"))
        }
        Err(_) => Ok(()),
    }
}

/// Gives the finished file `from` the name `to`, which must be free.
pub fn publish(from: &Path, to: &Path) -> io::Result<()> {
    // A link cannot replace a file; where there are no links, checking first has to do.
    if fs::hard_link(from, to).is_err() {
        refuse_existing(to)?;
        return replace(from, to);
    }
    fs::remove_file(from)?;
    sync_folder(to);
    Ok(())
}

/// Puts the finished file `from` in the place of `to`, in one step.
pub fn replace(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to)?;
    sync_folder(to);
    Ok(())
}

/// Makes a new name survive a power cut, on the systems that can sync a folder.
fn sync_folder(path: &Path) {
    let _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
}
