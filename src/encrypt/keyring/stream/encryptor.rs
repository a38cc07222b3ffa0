//! Writing a stream: [`StreamEncryptor`] cuts the data into segments without any I/O, and
//! [`StreamWriter`] puts it on `std::io`.

use std::fmt;
use std::io::{self, Write};

use super::io_error;
use super::segments::Segments;
use crate::encrypt::gcm_cipher::TAG_LENGTH;
use crate::encrypt::keyring::key::StreamKey;
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

/// Encrypts one stream, a piece at a time, and does no I/O. Made by
/// [`StreamKeyring::encryptor`](super::StreamKeyring::encryptor).
///
/// In an async handler, feed it each piece as it arrives, and send on whatever it gives back. A call takes
/// about as long as copying its piece a few times, so it needs no blocking thread.
///
/// ```
/// use saltspring::encrypt::StreamKeyring;
/// use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
///
/// type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;
///
/// async fn store_upload(
///     keyring: &StreamKeyring,
///     name: &str,
///     mut length: usize,
///     mut body: impl AsyncRead + Unpin,
///     mut storage: impl AsyncWrite + Unpin,
/// ) -> Result<()> {
///     let mut encryptor = keyring.encryptor(name.as_bytes())?;
///     let (mut piece, mut ready) = (vec![0; 64 << 10], Vec::new());
///     while let count @ 1.. = body.read(&mut piece).await? {
///         length = length.checked_sub(count).ok_or("the upload is longer than it said")?;
///         encryptor.update(&piece[..count], &mut ready)?;
///         storage.write_all(&ready).await?;
///         ready.clear();
///     }
///     // A client that goes away can look like the end. Without `finish`, the stream reads as cut short.
///     if length > 0 {
///         return Err("the upload stopped early".into());
///     }
///     encryptor.finish(&mut ready)?;
///     storage.write_all(&ready).await?;
///     Ok(storage.shutdown().await?)
/// }
///
/// #[tokio::main]
/// async fn main() -> Result<()> {
///     let (keyring, upload) = (StreamKeyring::generate()?, vec![7; 3_000_000]);
///     let handler = tokio::spawn({
///         let (keyring, upload) = (keyring.clone(), upload.clone());
///         async move {
///             let mut stored = Vec::new();
///             store_upload(&keyring, "uploads/42", upload.len(), &upload[..], &mut stored).await.map(|()| stored)
///         }
///     });
///     let stored = handler.await??;
///
///     let (mut decryptor, mut download) = (keyring.decryptor(b"uploads/42"), Vec::new());
///     for piece in stored.chunks(64 << 10) {
///         decryptor.update(piece, &mut download)?;
///     }
///     decryptor.finish(&mut download)?; // only this shows that nothing is missing
///     assert!(download == upload);
///     Ok(())
/// }
/// ```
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

    /// Whether the segment is full. It is still not sealed until more data shows that it is not the
    /// last.
    fn is_full(&self) -> bool {
        self.free_bytes() == 0
    }

    /// Copies as much of `plaintext` as fits the segment, and says how much that was.
    fn take(&mut self, plaintext: &[u8]) -> usize {
        let count = plaintext.len().min(self.free_bytes());
        self.buffer[self.filled..][..count].copy_from_slice(&plaintext[..count]);
        self.filled += count;
        count
    }

    /// Ends the segment, and gives its ciphertext.
    fn seal(&mut self, is_last: bool) -> Result<&[u8]> {
        if self.failed {
            return Err(Error::new(ErrorKind::Other, "the stream has failed: write it again"));
        }
        let segment = &mut self.buffer[..self.filled + TAG_LENGTH];
        self.segments.seal(self.index, is_last, segment).inspect_err(|_| self.failed = true)?;
        (self.index, self.filled) = (self.index + 1, 0);
        Ok(segment)
    }

    fn free_bytes(&self) -> usize {
        self.buffer.len() - TAG_LENGTH - self.filled
    }
}

impl fmt::Debug for StreamEncryptor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StreamEncryptor").field("segment", &self.index).finish_non_exhaustive()
    }
}

/// Encrypts what is written to it. Made by [`StreamKeyring::writer`](super::StreamKeyring::writer).
///
/// Call [`finish`](Self::finish). A writer that is dropped, or has failed, leaves a stream that
/// reads as cut short. [`flush`](Write::flush) cannot send the part of a segment that is waiting.
#[must_use = "the stream is whole only after `finish`"]
pub struct StreamWriter<W> {
    encryptor: StreamEncryptor,
    output: W,
    /// This is set while a segment is being written, so that it stays set if part of one is lost.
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
