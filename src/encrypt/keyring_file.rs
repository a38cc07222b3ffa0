//! A keyring from a file.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use zeroize::Zeroizing;

use super::{Keyring, Keyset};
use crate::{Error, Result};

const MAX_LENGTH: usize = 1 << 20;

impl Keyring {
    /// Reads a cleartext keyset's file in any of Tink's forms, such as `saltspring keyring new` writes, and wipes its copy
    /// of it.
    ///
    /// # Errors
    /// [`InvalidKey`](crate::ErrorKind::InvalidKey) if the file cannot be read or is over 1 MiB; or
    /// as [`Keyset::parse`] and [`from_keyset`](Self::from_keyset).
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        // The path is not repeated, as the keyset itself may have been put in its place.
        let file = read(path.as_ref())
            .map_err(|cause| Error::key(format!("the keyring's file cannot be read: {cause}")))?;
        Self::from_keyset(Keyset::parse(&*file)?)
    }
}

fn read(path: &Path) -> io::Result<Zeroizing<Vec<u8>>> {
    // Never grown, so that no copy is left behind.
    let mut bytes = Zeroizing::new(Vec::with_capacity(MAX_LENGTH + 2));
    File::open(path)?.take(MAX_LENGTH as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_LENGTH {
        return Err(io::Error::other("it is over 1 MiB, which no keyset is"));
    }
    Ok(bytes)
}
