//! Files that only their owner may read, and that appear whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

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

/// Fails now, before any input is read, if no new file could get this name.
pub fn check_new(path: &Path) -> io::Result<()> {
    refuse_existing(path)?;
    let made = tempfile::tempfile_in(folder_of(&with_suffix(path, ".new")));
    made.map(drop).map_err(|cause| {
        io::Error::other(format!("no file can be made in its folder: {}", cause.kind()))
    })
}

/// An empty file beside `path`, with mode 0600, that is deleted unless it gets its final name.
///
/// Its name is fixed, so that killed runs cannot pile up copies of a secret. So the caller must
/// hold a lock.
pub fn draft(path: &Path) -> io::Result<NamedTempFile> {
    let draft = with_suffix(path, ".saltspring-draft");
    // One that is there was left by a run that was killed before its change counted.
    let _ = fs::remove_file(&draft);
    let name = draft.file_name().unwrap_or_default();
    tempfile::Builder::new().prefix(name).rand_bytes(0).tempfile_in(folder_of(&draft))
}

/// Gives the finished file `from` the name `to`, which must be free.
pub fn publish(from: TempPath, to: &Path) -> io::Result<()> {
    // Where the file system cannot refuse a taken name itself, checking first has to do.
    if let Err(failed) = from.persist_noclobber(to) {
        refuse_existing(to)?;
        return replace(failed.path, to);
    }
    sync_folder(to);
    Ok(())
}

/// Puts the finished file `from` in the place of `to`, in one step.
pub fn replace(from: TempPath, to: &Path) -> io::Result<()> {
    from.persist(to)?;
    sync_folder(to);
    Ok(())
}

/// Makes a new name survive a power cut, on the systems that can sync a folder.
pub fn sync_folder(path: &Path) {
    let _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
}
