//! `OUT.partial`, in which runs save their work. Whoever can write it could plant a password of their
//! own, so it is made private, and says if it once was not.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use crate::cli::secrets::private_file::{self, Exposure};
use crate::cli::terminal::output::{about, note};

pub const DOUBT: &str = "# Others may have written the lines above.\n";

/// The file, locked, and made if there is none.
pub fn open(path: &Path, input: &Path) -> io::Result<File> {
    let mut file = match private_file::options().create_new(true).open(path) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => locked(reopen(path, input)?)?,
        created => return locked(created?),
    };
    let draft = private_file::draft(path)?;
    let exposure = Exposure::of(path, &file.metadata()?, &draft.as_file().metadata()?)?;
    if exposure == Exposure::None {
        return Ok(file);
    }
    let (copy, name) = draft.into_parts();
    let mut copy = locked(copy)?;
    io::copy(&mut file, &mut copy)?;
    let access = private_file::describe_access(&file.metadata()?);
    if exposure == Exposure::Wider {
        write!(copy, "\n{DOUBT}")?;
        note(about(path)(format!(
            "it has {access}, so others may have written it. Each change in it is proved again \
             before it is kept, which takes as long as making it"
        )));
    }
    copy.sync_all()?;
    private_file::replace(name, path).map_err(|cause| unusable(&access, &cause))?;
    Ok(copy)
}

pub fn locked(file: File) -> io::Result<File> {
    match file.try_lock() {
        Err(fs::TryLockError::WouldBlock) => Err(io::Error::other("another run is writing it")),
        _ => Ok(file),
    }
}

/// Opens an interrupted run's file, and no other.
fn reopen(path: &Path, input: &Path) -> io::Result<File> {
    let (is_input, metadata) =
        (fs::canonicalize(input).ok() == fs::canonicalize(path).ok(), path.symlink_metadata()?);
    let refusal = |cause| unusable(&private_file::describe_access(&metadata), &cause);
    if is_input || !metadata.is_file() || !is_journal(path).map_err(refusal)? {
        return Err(io::Error::other(
            "its .partial file is not one that a run left: choose another name",
        ));
    }
    private_file::options().open(path).map_err(refusal)
}

fn unusable(access: &str, cause: &io::Error) -> io::Error {
    io::Error::other(format!(
        "its .partial file has {access}, and this user cannot take it over ({}): run as its owner, or \
         choose another name",
        cause.kind()
    ))
}

/// Whether the file begins as this command's output does, or as a crash leaves an unsynced one.
fn is_journal(path: &Path) -> io::Result<bool> {
    const START: &[u8] = br#"{"id":"#;
    let mut start = Vec::new();
    File::open(path)?.take(START.len() as u64).read_to_end(&mut start)?;
    let is_doubt = start.strip_prefix(b"\n").is_some_and(|rest| DOUBT.as_bytes().starts_with(rest));
    Ok(START.starts_with(&start) || is_doubt || start.iter().all(|&byte| byte == 0))
}
