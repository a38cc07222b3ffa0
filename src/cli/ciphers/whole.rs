//! A value that is held in memory whole.

use std::io::{self, Read};

use super::stream;
use crate::cli::secrets::Bytes;
use crate::cli::terminal::Result;
use crate::cli::terminal::output::note;

const REMEDY: &str =
    "for large data, use --stream with a keyring from `saltspring keyring new --stream`";

/// Room for any usual value, so that growing leaves no copy of it behind.
const FIRST_CAPACITY: usize = 1 << 20;

/// A container's limit kills the process without a word, so the remedy is given beforehand.
const LARGE: usize = 128 << 20;

/// All of standard input, with little spare capacity: wiping that would make it resident.
pub fn read() -> Result<Bytes> {
    let mut bytes = Bytes::default();
    let mut step = stream::input_length().map_or(FIRST_CAPACITY, |length| {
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
            Err(cause) => return Err(format!("cannot read standard input: {cause}").into()),
        }
    }
}

/// Checks that `bytes` more can be had, as an allocation that fails later ends the process.
pub fn check_room(bytes: usize) -> Result<()> {
    let mut trial = Vec::<u8>::new();
    trial.try_reserve_exact(bytes.saturating_add(FIRST_CAPACITY)).map_err(|_| out_of_memory())?;
    std::hint::black_box(&trial);
    Ok(())
}

fn out_of_memory() -> String {
    format!("the input does not fit in memory: {REMEDY}")
}
