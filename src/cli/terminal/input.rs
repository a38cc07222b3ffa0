//! Reads standard input, as a stream or whole.

use std::io::{self, IsTerminal, Read, Seek};

use anyhow::{Result, anyhow, bail};
use zeroize::Zeroizing;

use super::output::{note, unbuffered};

const REMEDY: &str =
    "for large data, use --stream with a keyring from `saltspring keyring new --stream`";

/// Any usual value fits in this, so that growing leaves no copy of it behind.
const FIRST_CAPACITY: usize = 1 << 20;

/// A container's limit kills the process without a word, so from this size on the remedy is given
/// beforehand.
const LARGE: usize = 128 << 20;

/// Gives standard input as a stream, after a [`hint`].
pub fn waiting_stdin() -> impl Read {
    hint();
    // A terminal can be read again after Ctrl-D. A chain never goes back to a reader that has ended.
    io::stdin().chain(io::empty())
}

/// Says that the command is waiting for the terminal, which would otherwise look like a hang.
pub fn hint() {
    if io::stdin().is_terminal() {
        let keys = if cfg!(windows) { "Ctrl-Z and Enter" } else { "Ctrl-D" };
        note(format_args!("the input comes from the terminal: end it with {keys} on a new line"));
    }
}

/// Reads all of standard input. It keeps little spare capacity, as wiping that would make it
/// resident.
pub fn read_all() -> Result<Zeroizing<Vec<u8>>> {
    let mut bytes = Zeroizing::new(Vec::new());
    let mut step = length().map_or(FIRST_CAPACITY, |length| {
        usize::try_from(length).unwrap_or(usize::MAX).saturating_add(1)
    });
    loop {
        if bytes.len() <= LARGE && bytes.len().saturating_add(step) > LARGE {
            note(format_args!("note: this much input takes much memory: {REMEDY}"));
        }
        bytes.try_reserve_exact(step).map_err(|_| out_of_memory())?;
        let count = io::stdin().take(step as u64).read_to_end(&mut bytes);
        match count {
            Ok(count) if count < step => return Ok(bytes),
            Ok(_) => step = FIRST_CAPACITY.max(bytes.len() / 16),
            Err(cause) => bail!("cannot read standard input: {cause}"),
        }
    }
}

/// Checks that `bytes` more can be had, as an allocation that fails later ends the process.
pub fn check_memory(bytes: usize) -> Result<()> {
    let mut trial = Vec::<u8>::new();
    trial.try_reserve_exact(bytes.saturating_add(FIRST_CAPACITY)).map_err(|_| out_of_memory())?;
    std::hint::black_box(&trial);
    Ok(())
}

/// Gives the bytes that are left of standard input, if it is a file.
pub fn length() -> Option<u64> {
    let mut file = unbuffered(io::stdin()).ok()?;
    let length = file.metadata().ok().filter(|metadata| metadata.is_file())?.len();
    length.checked_sub(file.stream_position().ok()?)
}

fn out_of_memory() -> anyhow::Error {
    anyhow!("the input does not fit in memory: {REMEDY}")
}
