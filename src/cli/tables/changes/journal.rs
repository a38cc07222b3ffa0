//! Writes a changes file so that it appears only when it is whole, and so that an interrupted run can resume.
//!
//! New work is added to `OUT.partial`, and none is ever taken out. A first run renames that file at its end.
//! One that resumes also writes all its changes to a draft, in order, and the draft takes the file's place.
//! Whoever can write `OUT.partial` could plant a password of their own, so it is made private, and a line in
//! it records if it once was not.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::{Change, read_line};
use crate::cli::secrets::private_file::{self, Exposure};
use crate::cli::tables::rows::Id;

const UNTRUSTED: &str = "# Others may have written the lines above.\n";

/// An entry of the index has a fingerprint of the id above these bits, which hold the line's offset.
const OFFSET_BITS: u32 = 40;

pub struct Journal {
    path: PathBuf,
    partial: PathBuf,
    writer: BufWriter<File>,
    /// Only a run that resumes has a draft.
    draft: Option<(BufWriter<File>, TempPath)>,
    /// What to tell the user, if others could have written the saved changes.
    pub warning: Option<String>,
}

/// The changes that interrupted runs have made, by id. Their table may have moved on since, or come in
/// another order.
pub struct Saved {
    reader: BufReader<File>,
    /// The reader's offset, which is kept so that reading in order needs no seek.
    position: u64,
    key: RandomState,
    /// A sorted entry for each change.
    index: Vec<u64>,
    /// Others may have written the lines before this offset.
    trusted_from: u64,
    /// The id of the last change, until it is asked for.
    last: Option<Id>,
    found: usize,
    /// The end of the last whole line. A kill can leave a torn one after it.
    pub length: u64,
}

/// A change that an interrupted run made.
pub struct Earlier {
    pub change: Change,
    /// Whether only this user's runs can have written it.
    pub is_trusted: bool,
}

impl Journal {
    /// Starts from nothing, for work that is as quick to do again as to check. `input` is never taken for an
    /// interrupted run's file.
    pub fn afresh(path: &Path, input: &Path) -> io::Result<Self> {
        let mut journal = Self::open(path, input)?;
        journal.keep(0)?;
        Ok(journal)
    }

    /// Goes on from any interrupted runs, and gives their changes if they saved any.
    pub fn resume(path: &Path, input: &Path) -> io::Result<(Self, Option<Saved>)> {
        let mut journal = Self::open(path, input)?;
        let saved =
            Some(Saved::read(File::open(&journal.partial)?)?).filter(|it| !it.index.is_empty());
        journal.keep(saved.as_ref().map_or(0, |saved| saved.length))?;
        if saved.is_some() {
            let (draft, name) = private_file::draft(&journal.partial)?.into_parts();
            journal.draft = Some((BufWriter::new(locked(draft)?), name));
        }
        Ok((journal, saved))
    }

    /// Adds a change's line to the output. It is saved too, unless it `is_saved` already.
    pub fn write(&mut self, line: &[u8], is_saved: bool) -> io::Result<()> {
        if !is_saved {
            self.writer.write_all(line)?;
        }
        self.draft.as_mut().map_or(Ok(()), |(draft, _)| draft.write_all(line))
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }

    /// Gives the output its name.
    pub fn finish(mut self) -> io::Result<()> {
        self.flush()?;
        // Whichever file has the name stays open, and so locked, until it is renamed.
        let _lock = match self.draft {
            Some((draft, name)) => {
                let draft = draft.into_inner()?;
                draft.sync_all()?;
                private_file::replace(name, &self.partial)?;
                Some(draft)
            }
            None => self.writer.get_ref().sync_all().map(|()| None)?,
        };
        let mut partial = TempPath::try_from_path(self.partial)?;
        // Should the name be taken by now, the work must stay for another run.
        partial.disable_cleanup(true);
        private_file::publish(partial, &self.path)
    }

    /// Deletes the unfinished file.
    pub fn abandon(self) -> io::Result<()> {
        fs::remove_file(&self.partial)
    }

    fn open(path: &Path, input: &Path) -> io::Result<Self> {
        if path.as_os_str() == "-" {
            return Err(io::Error::other("the output must be a file, so that a run can resume"));
        }
        let partial = private_file::with_suffix(path, ".partial");
        let (file, warning) = match private_file::options().create_new(true).open(&partial) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                make_private(&partial, locked(reopen(&partial, input)?)?)?
            }
            created => (locked(created?)?, None),
        };
        // A run that held the lock until now may have finished.
        private_file::refuse_existing(path)?;
        Ok(Self {
            path: path.to_owned(),
            partial,
            writer: BufWriter::new(file),
            draft: None,
            warning,
        })
    }

    /// Cuts the saved work to `length` bytes, and writes on from there.
    fn keep(&mut self, length: u64) -> io::Result<()> {
        self.writer.get_ref().set_len(length)?;
        self.writer.seek(SeekFrom::Start(length)).map(drop)
    }
}

impl Saved {
    pub fn read(file: File) -> io::Result<Self> {
        let (reader, key) = (BufReader::new(file), RandomState::new());
        let mut saved = Self {
            reader,
            position: 0,
            key,
            index: Vec::new(),
            trusted_from: 0,
            last: None,
            found: 0,
            length: 0,
        };
        let mut line = Vec::new();
        loop {
            saved.position += read_line(&mut saved.reader, &mut line)? as u64;
            if !line.ends_with(b"\n") && saved.position == saved.reader.get_ref().metadata()?.len()
                || line.is_empty()
            {
                saved.index.sort_unstable();
                return Ok(saved);
            }
            if line == UNTRUSTED.as_bytes() {
                saved.trusted_from = saved.position;
            } else if let Ok(Change { id, .. }) = serde_json::from_slice(&line) {
                saved.index.push(saved.fingerprint(&id) << OFFSET_BITS | saved.length);
                saved.last = Some(id);
            }
            saved.length = saved.position;
        }
    }

    /// Whether the rows so far reach as far as the interrupted run's did.
    pub fn is_reached(&self) -> bool {
        self.last.is_none()
    }

    /// A lower bound on the rows that have a saved change and were not asked for.
    pub fn unused(&self) -> usize {
        let rows = self.index.chunk_by(|one, other| one >> OFFSET_BITS == other >> OFFSET_BITS);
        rows.count().saturating_sub(self.found)
    }

    /// The newest change to that row.
    pub fn find(&mut self, id: &Id) -> io::Result<Option<Earlier>> {
        self.last.take_if(|last| last == id);
        let fingerprint = self.fingerprint(id);
        let end = self.index.partition_point(|entry| entry >> OFFSET_BITS <= fingerprint);
        let alike =
            self.index[..end].iter().rev().take_while(|&entry| entry >> OFFSET_BITS == fingerprint);
        let mut line = Vec::new();
        for offset in alike.map(|entry| entry % (1 << OFFSET_BITS)) {
            if offset != self.position {
                self.reader.seek(SeekFrom::Start(offset))?;
            }
            self.position = offset + read_line(&mut self.reader, &mut line)? as u64;
            let change: Change = serde_json::from_slice(&line)
                .map_err(|_| io::Error::other("its .partial file has changed"))?;
            if change.id == *id {
                self.found += 1;
                return Ok(Some(Earlier { change, is_trusted: offset >= self.trusted_from }));
            }
        }
        Ok(None)
    }

    fn fingerprint(&self, id: &Id) -> u64 {
        self.key.hash_one(id.parts()) >> OFFSET_BITS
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

/// Replaces the file with a private copy if others can get at it, and gives a warning if they could write it.
fn make_private(path: &Path, mut file: File) -> io::Result<(File, Option<String>)> {
    let draft = private_file::draft(path)?;
    let exposure = Exposure::of(path, &file.metadata()?, &draft.as_file().metadata()?)?;
    if exposure == Exposure::None {
        return Ok((file, None));
    }
    let (copy, name) = draft.into_parts();
    let (mut copy, mut warning) = (locked(copy)?, None);
    io::copy(&mut file, &mut copy)?;
    let access = private_file::describe_access(&file.metadata()?);
    if exposure == Exposure::Wider {
        write!(copy, "\n{UNTRUSTED}")?;
        warning = Some(format!(
            "its .partial file has {access}, so others may have written it. Each change in it is proved \
             again before it is kept, which takes as long as making it"
        ));
    }
    copy.sync_all()?;
    private_file::replace(name, path).map_err(|cause| unusable(&access, &cause))?;
    Ok((copy, warning))
}

fn locked(file: File) -> io::Result<File> {
    match file.try_lock() {
        Err(fs::TryLockError::WouldBlock) => Err(io::Error::other("another run is writing it")),
        _ => Ok(file),
    }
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
    let is_mark =
        start.strip_prefix(b"\n").is_some_and(|rest| UNTRUSTED.as_bytes().starts_with(rest));
    Ok(START.starts_with(&start) || is_mark || start.iter().all(|&byte| byte == 0))
}
