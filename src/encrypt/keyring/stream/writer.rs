use std::fmt;
use std::io::{self, Write};

use super::{StreamEncryptor, io_error};

/// Encrypts what is written to it. Made by [`StreamKeyring::writer`](super::StreamKeyring::writer).
///
/// Call [`finish`](Self::finish). A writer that is dropped, or has failed, leaves a stream that
/// reads as cut short. [`flush`](Write::flush) cannot send the part of a segment that is waiting.
#[must_use = "the stream is whole only after `finish`"]
pub struct StreamWriter<W> {
    encryptor: StreamEncryptor,
    output: W,
    /// Set while a segment is on its way, so that it stays set if part of one is lost.
    broken: bool,
}

impl<W: Write> StreamWriter<W> {
    /// Writes the last segment, flushes, and gives back the output.
    ///
    /// # Errors
    /// If the output fails, or has failed before.
    pub fn finish(mut self) -> io::Result<W> {
        self.send(true)?;
        self.output.flush()?;
        Ok(self.output)
    }

    pub(super) fn new(encryptor: StreamEncryptor, output: W) -> Self {
        Self { encryptor, output, broken: false }
    }

    fn send(&mut self, is_last: bool) -> io::Result<()> {
        self.check()?;
        self.broken = true;
        self.output.write_all(self.encryptor.seal(is_last).map_err(io_error)?)?;
        self.broken = false;
        Ok(())
    }

    fn check(&self) -> io::Result<()> {
        if self.broken {
            return Err(io::Error::other("an earlier write failed: write the stream again"));
        }
        Ok(())
    }
}

impl<W: Write> Write for StreamWriter<W> {
    fn write(&mut self, plaintext: &[u8]) -> io::Result<usize> {
        self.check()?;
        if self.encryptor.is_full() && !plaintext.is_empty() {
            self.send(false)?;
        }
        Ok(self.encryptor.take(plaintext))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.check()?;
        self.output.flush()
    }
}

impl<W> fmt::Debug for StreamWriter<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StreamWriter").field("encryptor", &self.encryptor).finish_non_exhaustive()
    }
}
