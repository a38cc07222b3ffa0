//! The output, which appears only when it is whole.
//!
//! New work is added to `OUT.partial`, and none is ever taken out. A first run renames that file at its
//! end. One that resumes also writes all its changes to a draft, in order, and that takes its place.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::partial;
use super::saved::{Earlier, Saved};
use crate::cli::secrets::private_file;
use crate::cli::tables::rows::Id;

pub struct Journal {
    path: PathBuf,
    partial: PathBuf,
    writer: BufWriter<File>,
    resumed: Option<Resumed>,
}

struct Resumed {
    saved: Saved,
    draft: BufWriter<File>,
    name: TempPath,
}

impl Journal {
    /// Goes on from any interrupted run.
    pub fn resume(path: &Path, input: &Path) -> io::Result<Self> {
        let mut journal = Self::open(path, input)?;
        let saved = Saved::read(File::open(&journal.partial)?)?;
        journal.keep(if saved.count() == 0 { 0 } else { saved.length })?;
        if saved.count() > 0 {
            let (draft, name) = private_file::draft(&journal.partial)?.into_parts();
            journal.resumed =
                Some(Resumed { saved, draft: BufWriter::new(partial::locked(draft)?), name });
        }
        Ok(journal)
    }

    /// For work that is as quick to do again as to check.
    pub fn afresh(path: &Path, input: &Path) -> io::Result<Self> {
        let mut journal = Self::open(path, input)?;
        journal.keep(0)?;
        Ok(journal)
    }

    /// What interrupted runs left, if they left anything.
    pub fn saved(&self) -> Option<&Saved> {
        self.resumed.as_ref().map(|resumed| &resumed.saved)
    }

    pub fn earlier(&mut self, id: &Id) -> io::Result<Option<Earlier>> {
        self.resumed.as_mut().map_or(Ok(None), |resumed| resumed.saved.find(id))
    }

    /// Adds a change's line to the output. It is saved too, unless it `is_saved` already.
    pub fn write(&mut self, line: &[u8], is_saved: bool) -> io::Result<()> {
        if !is_saved {
            self.writer.write_all(line)?;
        }
        self.resumed.as_mut().map_or(Ok(()), |resumed| resumed.draft.write_all(line))
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.flush()?;
        // Whichever file has the name stays open, and so locked, until it is renamed.
        let _lock = match self.resumed {
            Some(Resumed { draft, name, .. }) => {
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
        let writer = BufWriter::new(partial::open(&partial, input)?);
        // A run that held the lock until now may have finished.
        private_file::refuse_existing(path)?;
        Ok(Self { path: path.to_owned(), partial, writer, resumed: None })
    }

    /// Cuts the saved work to `length` bytes, and writes on from there.
    fn keep(&mut self, length: u64) -> io::Result<()> {
        self.writer.get_ref().set_len(length)?;
        self.writer.seek(SeekFrom::Start(length)).map(drop)
    }
}
