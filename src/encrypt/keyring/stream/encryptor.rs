use std::fmt;

use super::segments::Segments;
use crate::encrypt::gcm_cipher::TAG_LENGTH;
use crate::encrypt::keyring::stream_key::StreamKey;
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

/// Encrypts one stream, a piece at a time, and does no I/O. Made by
/// [`StreamKeyring::encryptor`](super::StreamKeyring::encryptor).
#[must_use = "the stream is whole only after `finish`"]
pub struct StreamEncryptor {
    segments: Segments,
    /// The segment that is being filled, up to `filled`.
    buffer: Secret,
    filled: usize,
    index: u64,
    failed: bool,
}

impl StreamEncryptor {
    /// Takes the next piece of plaintext, and appends to `output` whatever ciphertext is ready.
    ///
    /// # Errors
    /// [`LimitExceeded`](ErrorKind::LimitExceeded) after 2<sup>32</sup> segments.
    pub fn update(&mut self, mut plaintext: &[u8], output: &mut Vec<u8>) -> Result<()> {
        while !plaintext.is_empty() {
            if self.is_full() {
                output.extend_from_slice(self.seal(false)?);
            }
            plaintext = &plaintext[self.take(plaintext)..];
        }
        Ok(())
    }

    /// Appends the last segment to `output`. Without it, the stream reads as cut short.
    ///
    /// # Errors
    /// As [`update`](Self::update).
    pub fn finish(mut self, output: &mut Vec<u8>) -> Result<()> {
        output.extend_from_slice(self.seal(true)?);
        Ok(())
    }

    pub(super) fn new(key: &StreamKey, header: &[u8], context: &[u8]) -> Result<Self> {
        let segments = Segments::new(key, header, context)?
            .ok_or_else(|| Error::key("the key does not fit its own header"))?;
        let mut buffer = Secret::zeroed(key.segment_size);
        buffer[..header.len()].copy_from_slice(header);
        Ok(Self { segments, buffer, filled: header.len(), index: 0, failed: false })
    }

    /// A full segment waits for more data, as only that shows that it is not the last.
    pub(super) fn is_full(&self) -> bool {
        self.room() == 0
    }

    /// Copies as much of `plaintext` as fits the segment, and says how much that was.
    pub(super) fn take(&mut self, plaintext: &[u8]) -> usize {
        let count = plaintext.len().min(self.room());
        self.buffer[self.filled..][..count].copy_from_slice(&plaintext[..count]);
        self.filled += count;
        count
    }

    /// Ends the segment, and gives its ciphertext.
    pub(super) fn seal(&mut self, is_last: bool) -> Result<&[u8]> {
        if self.failed {
            return Err(Error::new(ErrorKind::Other, "the stream has failed: write it again"));
        }
        let segment = &mut self.buffer[..self.filled + TAG_LENGTH];
        self.segments.seal(self.index, is_last, segment).inspect_err(|_| self.failed = true)?;
        (self.index, self.filled) = (self.index + 1, 0);
        Ok(segment)
    }

    fn room(&self) -> usize {
        self.buffer.len() - TAG_LENGTH - self.filled
    }
}

impl fmt::Debug for StreamEncryptor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StreamEncryptor").field("segment", &self.index).finish_non_exhaustive()
    }
}
