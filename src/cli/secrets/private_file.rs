//! Files that only their owner may read, and that appear whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

/// Gives options to read and write a file, which gets the mode 0600 if it is created. Systems
/// without modes apply the folder's permissions.
pub fn options() -> OpenOptions {
    let mut options = OpenOptions::new();
    options.read(true).write(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options
}

/// Who else can get at a file that was private when it was made.
#[derive(PartialEq)]
#[cfg_attr(not(unix), expect(dead_code, reason = "only Unix has modes"))]
pub enum Exposure {
    None,
    /// Others may read the file. A group may write it only if it could replace it anyway, as where
    /// Kubernetes has an `fsGroup`.
    AsItsFolder,
    Wider,
}

impl Exposure {
    /// `new` describes a file that this process has just made beside `file`. It shows the owner and
    /// the mode that this file system gives, which may squash root.
    #[cfg(unix)]
    pub fn of(path: &Path, file: &fs::Metadata, new: &fs::Metadata) -> io::Result<Self> {
        use std::os::unix::fs::MetadataExt;
        let (folder, added) = (fs::metadata(folder_of(path))?, file.mode() & !new.mode() & 0o077);
        let is_groups_folder = folder.gid() == file.gid() && folder.mode() & 0o1020 == 0o020;
        Ok(match added & 0o022 {
            _ if file.uid() != new.uid() => Self::Wider,
            _ if added == 0 => Self::None,
            0 => Self::AsItsFolder,
            0o020 if is_groups_folder => Self::AsItsFolder,
            _ => Self::Wider,
        })
    }

    #[cfg(not(unix))]
    pub fn of(_: &Path, _: &fs::Metadata, _: &fs::Metadata) -> io::Result<Self> {
        Ok(Self::None)
    }
}

#[cfg(unix)]
pub fn describe_access(file: &fs::Metadata) -> String {
    use std::os::unix::fs::MetadataExt;
    format!(
        "the mode {:04o}, the owner {} and the group {}",
        file.mode() & 0o777,
        file.uid(),
        file.gid()
    )
}

#[cfg(not(unix))]
pub fn describe_access(_: &fs::Metadata) -> String {
    "other permissions".to_owned()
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

/// Makes an empty file beside `path`, with mode 0600, that is deleted unless it gets its final
/// name.
///
/// Its name is fixed, so that killed runs cannot pile up copies of a secret. So the caller must
/// hold a lock.
pub fn draft(path: &Path) -> io::Result<NamedTempFile> {
    let draft = with_suffix(path, ".saltspring-draft");
    // An existing draft was left by a run that was killed before its change took effect.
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
