//! Standard output, or a file that appears only when it is whole.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::TempPath;

use crate::cli::secrets::private_file;
use crate::cli::terminal::Outcome;
use crate::cli::terminal::output::{named, unbuffered};

pub struct Destination {
    file: File,
    /// The file's name, or `None` for standard output.
    path: Option<PathBuf>,
    /// The name that the file has until it is whole, on systems where it needs one.
    draft: Option<TempPath>,
}

impl Destination {
    pub fn open(path: Option<&Path>) -> Result<Self> {
        let Some(path) = path.filter(|&path| path != Path::new("-")) else {
            let file = unbuffered(io::stdout()).context("cannot write to standard output")?;
            return Ok(Self { file, path: None, draft: None });
        };
        private_file::check_new(path).with_context(|| named(path))?;
        let folder = private_file::folder_of(path);
        let (file, draft) = match nameless::create(folder) {
            Some(file) => (file, None),
            None => {
                let made =
                    tempfile::Builder::new().prefix(".saltspring-draft-").tempfile_in(folder);
                let (file, draft) = made.with_context(|| named(path))?.into_parts();
                (file, Some(draft))
            }
        };
        Ok(Self { file, path: Some(path.to_owned()), draft })
    }

    /// Gives the file its name. Without this call, it is deleted.
    pub fn finish(self) -> Result<Outcome> {
        let Some(path) = &self.path else { return Ok(Outcome::Success) };
        self.file.sync_all().with_context(|| named(path))?;
        match self.draft {
            Some(draft) => private_file::publish(draft, path),
            None => nameless::link(&self.file, path).map(|()| private_file::sync_folder(path)),
        }
        .with_context(|| named(path))?;
        Ok(Outcome::Success)
    }
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).map_err(|cause| {
            let name = self.path.as_deref().unwrap_or(Path::new("standard output"));
            io::Error::new(cause.kind(), format!("cannot write to {}: {cause}", name.display()))
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Linux has files without a name, so that not even a killed run leaves part of a plaintext behind.
/// `tempfile` can make such a file, but cannot give it a name afterwards.
#[cfg(target_os = "linux")]
mod nameless {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::{File, Path, io};

    pub fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = rustix::fs::open(folder, flags, Mode::RUSR | Mode::WUSR).ok()?.into();
        Path::new(&handle(&file)).exists().then_some(file)
    }

    /// Gives the file its name, and fails if that is taken.
    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, handle(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }

    fn handle(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use super::{File, Path, io};

    pub fn create(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
