//! The output. It grows as `OUT.partial`, in the order of the input, and is renamed when whole.

use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::{Change, Leftovers, read_change};
use crate::secrets::private_file;

pub struct Journal {
    path: PathBuf,
    partial: PathBuf,
    writer: BufWriter<File>,
    /// What an interrupted run left, until the first change that does not follow it.
    earlier: Option<Earlier>,
}

struct Earlier {
    reader: BufReader<File>,
    /// The bytes that are known to be good.
    kept: u64,
    /// The next whole line, and its length.
    next: Option<(Change, u64)>,
}

impl Journal {
    pub fn open(path: &Path, input: &Path) -> io::Result<Self> {
        if path.as_os_str() == "-" {
            return Err(io::Error::other("the output must be a file, so that a run can resume"));
        }
        private_file::refuse_existing(path)?;
        let partial = private_file::with_suffix(path, ".partial");
        let file = match private_file::options().create_new(true).open(&partial) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => reopen(&partial, input),
            created => created,
        }?;
        if let Err(fs::TryLockError::WouldBlock) = file.try_lock() {
            return Err(io::Error::other("another run is writing it"));
        }
        // A run that held the lock until now may have finished.
        private_file::refuse_existing(path)?;
        let mut earlier =
            Earlier { reader: BufReader::new(file.try_clone()?), kept: 0, next: None };
        earlier.advance()?;
        Ok(Self {
            path: path.to_owned(),
            partial,
            writer: BufWriter::new(file),
            earlier: Some(earlier),
        })
    }

    /// The interrupted run's next change.
    pub fn peek(&self) -> Option<&Change> {
        self.earlier.as_ref()?.next.as_ref().map(|(change, _)| change)
    }

    /// Accepts that change.
    pub fn keep(&mut self) -> io::Result<()> {
        self.earlier.as_mut().map_or(Ok(()), Earlier::advance)
    }

    /// Starts afresh, and gives the interrupted run's changes to pick from.
    pub fn set_aside(&mut self) -> io::Result<Leftovers> {
        let mut copy = None;
        if self.peek().is_some() {
            let mut file = self.writer.get_ref();
            let copy = copy.insert(tempfile::tempfile_in(private_file::folder_of(&self.path))?);
            file.rewind()?;
            io::copy(&mut file, copy)?;
            copy.rewind()?;
        }
        self.discard_earlier()?;
        Ok(Leftovers::new(copy))
    }

    /// Deletes the unfinished file.
    pub fn abandon(self) -> io::Result<()> {
        fs::remove_file(&self.partial)
    }

    pub fn write(&mut self, change: &Change) -> io::Result<()> {
        self.discard_earlier()?;
        serde_json::to_writer(&mut self.writer, change)?;
        self.writer.write_all(b"\n")
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }

    pub fn finish(mut self) -> io::Result<()> {
        if self.peek().is_some() {
            return Err(io::Error::other(
                "its .partial file holds changes that this input did not give: run again with the \
                 whole input and the same options, or delete that file",
            ));
        }
        self.discard_earlier()?;
        self.flush()?;
        self.writer.get_ref().sync_all()?;
        let mut partial = TempPath::try_from_path(self.partial)?;
        // Should the name be taken by now, the work must stay for another run.
        partial.disable_cleanup(true);
        private_file::publish(partial, &self.path)
    }

    pub fn discard_earlier(&mut self) -> io::Result<()> {
        if let Some(Earlier { kept, .. }) = self.earlier.take() {
            self.writer.get_ref().set_len(kept)?;
            self.writer.seek(SeekFrom::Start(kept))?;
        }
        Ok(())
    }
}

impl Earlier {
    fn advance(&mut self) -> io::Result<()> {
        self.kept += self.next.take().map_or(0, |(_, length)| length);
        self.next = read_change(&mut self.reader)?;
        Ok(())
    }
}

/// Opens an interrupted run's file, and no other: its hashes will be trusted.
fn reopen(partial: &Path, input: &Path) -> io::Result<File> {
    let is_input = fs::canonicalize(input).ok() == fs::canonicalize(partial).ok();
    if !is_input && partial.symlink_metadata()?.is_file() && is_journal(partial)? {
        let file = private_file::options().open(partial)?;
        if private_file::is_ours_alone(&file.metadata()?) {
            return Ok(file);
        }
    }
    Err(io::Error::other(
        "its .partial file is not one that this user's run left: choose another name",
    ))
}

/// Whether the file begins as this command's output does, or as a crash leaves an unsynced one.
fn is_journal(path: &Path) -> io::Result<bool> {
    const START: &[u8] = br#"{"id":"#;
    let mut start = Vec::new();
    File::open(path)?.take(START.len() as u64).read_to_end(&mut start)?;
    Ok(START.starts_with(&start) || start.iter().all(|&byte| byte == 0))
}
