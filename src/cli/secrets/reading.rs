//! Reads a secret into memory that is wiped, and no more of it than a limit.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result, bail};
use zeroize::Zeroizing;

use crate::cli::terminal::output::named;
use crate::codec;
use crate::keygen::SecretKey;

pub type Bytes = Zeroizing<Vec<u8>>;

const MAX_KEY_FILE: usize = 16 << 20;

pub fn key_file(path: &Path) -> Result<Bytes> {
    let bytes = File::open(path)
        .and_then(|file| read(file, MAX_KEY_FILE + 1))
        .with_context(|| named(path))?;
    if bytes.len() > MAX_KEY_FILE {
        bail!("{}: this is over 16 MiB, too large for a key or a password", named(path));
    }
    Ok(bytes)
}

/// Reads a random key from a file that holds its hex or base64.
pub fn secret_key(path: &Path) -> Result<SecretKey> {
    SecretKey::from_file(&key_file(path)?).with_context(|| named(path))
}

pub(super) fn read(source: impl Read, limit: usize) -> io::Result<Bytes> {
    // Any usual key fits in this, so that growing leaves no copy behind.
    let mut bytes = Zeroizing::new(Vec::with_capacity(limit.min(64 << 10)));
    source.take(limit as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A password may be any bytes, so it is decoded only if a byte-order mark says what it is.
pub(super) fn decoded(mut bytes: Bytes) -> Result<Bytes> {
    const REMEDY: &str = "a password must be text: save it as UTF-8, or pipe it so";
    let password = codec::decode_if_marked(std::mem::take(&mut *bytes).into()).context(REMEDY)?;
    if seems_utf16(&password) {
        bail!("this seems to be UTF-16, and {REMEDY}");
    }
    Ok(Bytes::new(password.into_vec()))
}

/// UTF-16 without a mark shows in its line end, or in the NUL byte beside most Latin letters. Such a
/// password is refused, as nobody could type the bytes that would be hashed.
fn seems_utf16(bytes: &[u8]) -> bool {
    let (units, rest) = bytes.as_chunks::<2>();
    let is_latin = |high: usize| {
        let letters = units.iter().filter(|unit| unit[high] == 0 && unit[1 - high] != 0);
        units.len() > 1 && 2 * letters.count() > units.len()
    };
    rest.is_empty()
        && (matches!(units.last(), Some(b"\n\0" | b"\0\n")) || is_latin(0) || is_latin(1))
        || bytes.starts_with(b"\0\0\xfe\xff")
}
