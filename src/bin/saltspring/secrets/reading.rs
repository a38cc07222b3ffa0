//! Reads a secret into memory that is wiped, and no more of it than a limit.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use saltspring::keygen::SecretKey;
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

/// A random key, from a file that holds its hex or base64.
pub fn secret_key(path: &Path) -> Result<SecretKey> {
    let bytes = super::passwords::decoded(key_file(path)?).ok();
    let text = bytes.as_deref().and_then(|bytes| str::from_utf8(bytes).ok()).unwrap_or("?").trim();
    let digits = text.strip_prefix("0x").unwrap_or(text);
    let key = match digits.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        true => SecretKey::from_hex(digits).map_err(|error| error.to_string()),
        false => SecretKey::from_base64(text)
            .map_err(|_| "it must hold a key of 16 bytes or more, as hex or base64".to_owned()),
    };
    Ok(key.map_err(about(path))?)
}

pub(super) fn read(source: impl Read, limit: usize) -> io::Result<Bytes> {
    // Room for any usual key, so that growing leaves no copy behind.
    let mut bytes = Zeroizing::new(Vec::with_capacity(limit.min(64 << 10)));
    source.take(limit as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}
