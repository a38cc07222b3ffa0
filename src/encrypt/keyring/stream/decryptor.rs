use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::Readers;
use super::segments::{Layout, Segments};
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

/// Small segments are read several at a time.
const MIN_BUFFER: usize = if cfg!(fuzzing) { 256 } else { 32 << 10 };

/// Decrypts one stream, a piece at a time, and does no I/O. Made by
/// [`StreamKeyring::decryptor`](super::StreamKeyring::decryptor).
#[must_use = "the data is known to be whole only after `finish`"]
pub struct StreamDecryptor {
    readers: Arc<Readers>,
    context: Vec<u8>,
    /// Known once a key has opened the first segment.
    segments: Option<Segments>,
    /// Longer than any key's segment, as only the byte after one shows that it is not the last.
    buffer: Secret,
    /// The ciphertext in `buffer` that is not yet opened. It begins with segment `index`.
    pending: Range<usize>,
    index: u64,
    state: State,
}

enum State {
    Reading,
    Ended,
    Failed(Error),
}

impl StreamDecryptor {
    /// Takes the next piece of ciphertext, and appends to `output` whatever plaintext is ready.
    /// That is authentic, but the stream may yet turn out to be cut short.
    ///
    /// # Errors
    /// [`Decryption`](ErrorKind::Decryption) if the stream was changed, or the keys or the context
    /// are wrong. Every later call then fails too.
    pub fn update(&mut self, mut ciphertext: &[u8], output: &mut Vec<u8>) -> Result<()> {
        loop {
            self.drain(false, output)?;
            if ciphertext.is_empty() {
                return Ok(());
            }
            let space = self.space();
            let (piece, rest) = ciphertext.split_at(space.len().min(ciphertext.len()));
            space[..piece.len()].copy_from_slice(piece);
            self.advance(piece.len());
            ciphertext = rest;
        }
    }

    /// Appends the rest of the plaintext to `output`, and checks that the stream ends here.
    ///
    /// # Errors
    /// As [`update`](Self::update), and if the stream was cut or extended.
    pub fn finish(mut self, output: &mut Vec<u8>) -> Result<()> {
        self.drain(true, output)
    }

    pub(super) fn new(readers: Arc<Readers>, context: &[u8]) -> Self {
        let size = readers.keys.iter().map(|key| key.segment_size + 1).fold(MIN_BUFFER, usize::max);
        Self {
            readers,
            context: context.to_vec(),
            segments: None,
            buffer: Secret::zeroed(size),
            pending: 0..0,
            index: 0,
            state: State::Reading,
        }
    }

    /// Room for more ciphertext, which is never empty after `open_next` has asked for more.
    /// Making it overwrites the plaintext that was opened.
    pub(super) fn space(&mut self) -> &mut [u8] {
        if self.pending.start > 0 {
            self.buffer.copy_within(self.pending.clone(), 0);
            self.pending = 0..self.pending.len();
        }
        &mut self.buffer[self.pending.end..]
    }

    /// Counts bytes that were put into [`space`](Self::space).
    pub(super) fn advance(&mut self, count: usize) {
        self.pending.end += count;
    }

    /// Opens a segment, and says where its plaintext is. It gives `None` if it needs more
    /// ciphertext or, `at_end` of the input, once the last segment is done.
    pub(super) fn open_next(&mut self, at_end: bool) -> Result<Option<Range<usize>>> {
        self.check()?;
        if matches!(self.state, State::Ended) {
            return Ok(None);
        }
        self.try_next(at_end).inspect_err(|error| self.state = State::Failed(error.clone()))
    }

    /// Repeats an earlier failure.
    pub(super) fn check(&self) -> Result<()> {
        if let State::Failed(error) = &self.state { Err(error.clone()) } else { Ok(()) }
    }

    pub(super) fn plaintext(&self, range: Range<usize>) -> &[u8] {
        &self.buffer[range]
    }

    pub(super) fn layout(&self) -> Option<Layout> {
        self.segments.as_ref().map(|segments| segments.layout)
    }

    /// Expects segment `index` next. A failure is not forgotten.
    pub(super) fn jump_to(&mut self, index: u64) {
        (self.pending, self.index) = (0..0, index);
        if matches!(self.state, State::Ended) {
            self.state = State::Reading;
        }
    }

    fn drain(&mut self, at_end: bool, output: &mut Vec<u8>) -> Result<()> {
        while let Some(range) = self.open_next(at_end)? {
            output.extend_from_slice(&self.buffer[range]);
        }
        Ok(())
    }

    fn try_next(&mut self, at_end: bool) -> Result<Option<Range<usize>>> {
        if self.segments.is_none() {
            let is_ready =
                self.readers.keys.iter().all(|key| self.pending.len() > key.segment_size);
            if is_ready || at_end {
                self.segments = Some(self.find_key()?);
            }
        }
        let Some(segments) = &self.segments else { return Ok(None) };
        let is_last = self.pending.len() <= segments.layout.size;
        if is_last && !at_end {
            return Ok(None);
        }
        let (start, length) = (self.pending.start, self.pending.len().min(segments.layout.size));
        let body = segments.open(self.index, is_last, &mut self.buffer[start..][..length]);
        let body = body.ok_or_else(|| damaged(self.index))?;
        self.pending.start += length;
        self.index += 1;
        if is_last {
            self.state = State::Ended;
        }
        Ok(Some(start + body.start..start + body.end))
    }

    /// Tries each key on a copy of the first segment.
    fn find_key(&self) -> Result<Segments> {
        let start = &self.buffer[self.pending.clone()];
        for key in &self.readers.keys {
            if let Some(segments) = Segments::new(key, start, &self.context)? {
                let mut first = Secret::from(&start[..start.len().min(key.segment_size)]);
                if segments.open(0, start.len() <= key.segment_size, &mut first).is_some() {
                    return Ok(segments);
                }
            }
        }
        Err(self.readers.failure.clone())
    }
}

impl fmt::Debug for StreamDecryptor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StreamDecryptor").field("segment", &self.index).finish_non_exhaustive()
    }
}

pub(super) fn damaged(index: u64) -> Error {
    let message = format!(
        "decryption failed: the stream is cut short, extended or changed at segment {index}: \
         discard what was read, and get a whole copy"
    );
    Error::new(ErrorKind::Decryption, message)
}
