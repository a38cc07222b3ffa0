//! Reads a secret into memory that is wiped, and no more of it than a limit.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use zeroize::Zeroizing;

use crate::terminal::Result;
use crate::terminal::output::about;

pub type Bytes = Zeroizing<Vec<u8>>;

const MAX_KEY_FILE: usize = 16 << 20;

pub fn key_file(path: &Path) -> Result<Bytes> {
    let bytes =
        File::open(path).and_then(|file| read(file, MAX_KEY_FILE + 1)).map_err(about(path))?;
    if bytes.len() > MAX_KEY_FILE {
        return Err(about(path)("this is over 16 MiB, too large for a key or a password").into());
    }
    Ok(bytes)
}

pub(super) fn read(source: impl Read, limit: usize) -> io::Result<Bytes> {
    // Room for any usual key, so that growing leaves no copy behind.
    let mut bytes = Zeroizing::new(Vec::with_capacity(limit.min(64 << 10)));
    source.take(limit as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}
