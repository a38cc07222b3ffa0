//! Buffers that are wiped on drop and redacted in `Debug`, the stack's wiping, and the random source.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::ops::{Deref, DerefMut};
use std::path::Path;

use rand::TryRng;
use rand::rngs::SysRng;
use subtle::ConstantTimeEq;
use zeroize::{Zeroize, Zeroizing};

use crate::{Error, ErrorKind, Result};

/// Secret bytes. They cannot grow, as growing would leave a copy in freed memory.
#[derive(Clone, Default)]
pub(crate) struct Secret(Vec<u8>);

impl Drop for Secret {
    fn drop(&mut self) {
        // An empty buffer is skipped: most hashes have some, and with AVX-512 a `memset` of no memory
        // is very slow.
        if self.0.capacity() > 0 {
            self.0.zeroize();
        }
    }
}

impl Secret {
    pub(crate) fn zeroed(len: usize) -> Self {
        vec![0; len].into()
    }

    pub(crate) fn random(len: usize) -> Result<Self> {
        random_bytes(len).map(Self::from)
    }

    pub(crate) fn concat(parts: &[&[u8]]) -> Self {
        parts.concat().into()
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }

    /// Hands the bytes to the caller, who is now the one to wipe them.
    pub(crate) fn into_vec(mut self) -> Vec<u8> {
        self.0.spare_capacity_mut().zeroize();
        std::mem::take(&mut self.0)
    }
}

impl From<Vec<u8>> for Secret {
    fn from(bytes: Vec<u8>) -> Self {
        Self(bytes)
    }
}

impl From<&[u8]> for Secret {
    fn from(bytes: &[u8]) -> Self {
        bytes.to_vec().into()
    }
}

impl Deref for Secret {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl DerefMut for Secret {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.0
    }
}

/// Compares in constant time, but does not hide the lengths.
impl PartialEq for Secret {
    fn eq(&self, other: &Self) -> bool {
        self.0.ct_eq(&other.0).into()
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(REDACTED)
    }
}

/// Secret text, such as a stored value that may be a plain-text password.
#[derive(Clone, Default)]
pub(crate) struct SecretText(Zeroizing<String>);

impl SecretText {
    /// Hands the text to the caller, who is now the one to wipe it.
    pub(crate) fn into_string(mut self) -> String {
        std::mem::take(&mut self.0)
    }

    /// Takes `bytes` as text, or wipes them and gives `None` if they are not UTF-8.
    pub(crate) fn from_utf8(bytes: Vec<u8>) -> Option<Self> {
        String::from_utf8(bytes).map(Self::from).map_err(|e| e.into_bytes().zeroize()).ok()
    }
}

impl From<String> for SecretText {
    fn from(text: String) -> Self {
        Self(Zeroizing::new(text))
    }
}

impl From<&str> for SecretText {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl Deref for SecretText {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for SecretText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(REDACTED)
    }
}

const REDACTED: &str = "<redacted>";

/// Reads a file of keys or settings.
pub(crate) fn read_file(path: &Path) -> io::Result<Secret> {
    read_all(File::open(path)?)
}

/// Reads up to 1 MiB, and fails if there is more.
pub(crate) fn read_all(source: impl Read) -> io::Result<Secret> {
    const MAX_LENGTH: usize = 1 << 20;
    // The buffer never grows, so that no copy is left behind.
    let mut bytes = Zeroizing::new(Vec::with_capacity(MAX_LENGTH + 2));
    if source.take(MAX_LENGTH as u64 + 1).read_to_end(&mut bytes)? > MAX_LENGTH {
        return Err(io::Error::other("it is over 1 MiB"));
    }
    Ok(bytes.as_slice().into())
}

/// Wipes the stack below the caller's frame.
///
/// Primitives leave passwords and keys there. From there they reach the heap, in the unused bytes
/// of any value that is boxed later.
pub(crate) fn wipe_stack() {
    // This is twice the stack that the deepest primitive takes when optimised.
    zeroize::zeroize_stack::<{ 32 << 10 }>();
}

/// Wipes further than [`wipe_stack`] in a debug build, where BLAKE2b takes Argon2 to 90 KiB.
pub(crate) fn wipe_debug_stack() {
    if cfg!(debug_assertions) {
        zeroize::zeroize_stack::<{ 112 << 10 }>();
    }
}

/// Runs `work`, and then wipes the stack that it used, even if it panics. The result's own unused
/// bytes are not wiped.
pub(crate) fn wiping_stack<T>(work: impl FnOnce() -> T) -> T {
    struct Wipe;
    impl Drop for Wipe {
        fn drop(&mut self) {
            wipe_stack();
        }
    }
    #[inline(never)]
    fn in_own_frame<T>(work: impl FnOnce() -> T) -> T {
        work()
    }
    let _wipe = Wipe;
    in_own_frame(work)
}

/// Fills `buffer` with random bytes. The operating system is asked on every call, so that a fork or a
/// restored VM cannot repeat a value.
pub(crate) fn fill_random(buffer: &mut [u8]) -> Result<()> {
    SysRng.try_fill_bytes(buffer).map_err(|cause| {
        Error::new(ErrorKind::System, format!("the system's random generator failed: {cause}"))
    })
}

pub(crate) fn random_bytes(len: usize) -> Result<Vec<u8>> {
    let mut bytes = vec![0; len];
    fill_random(&mut bytes)?;
    Ok(bytes)
}
