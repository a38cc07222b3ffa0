//! Reading a stream: [`StreamDecryptor`] opens its segments without any I/O, and [`StreamReader`] puts
//! it on `std::io`, with seeking.

use std::fmt;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use super::segments::{Layout, Segments};
use super::{DecryptionKeys, io_error};
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

/// The buffer has at least this size, so that small segments are read several at a time.
const MIN_BUFFER: usize = if cfg!(fuzzing) { 256 } else { 32 << 10 };

/// Decrypts one stream, a piece at a time, and does no I/O. Made by
/// [`StreamKeyring::decryptor`](super::StreamKeyring::decryptor).
#[must_use = "the data is known to be whole only after `finish`"]
pub struct StreamDecryptor {
    decryption: Arc<DecryptionKeys>,
    context: Vec<u8>,
    /// The stream's cipher and layout, which are known once a key has opened the first segment.
    segments: Option<Segments>,
    /// The buffer is longer than any key's segment, as only the byte after a segment shows that it is
    /// not the last.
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

    pub(super) fn new(decryption: Arc<DecryptionKeys>, context: &[u8]) -> Self {
        let size =
            decryption.keys.iter().map(|key| key.segment_size + 1).fold(MIN_BUFFER, usize::max);
        Self {
            decryption,
            context: context.to_vec(),
            segments: None,
            buffer: Secret::zeroed(size),
            pending: 0..0,
            index: 0,
            state: State::Reading,
        }
    }

    /// The free end of the buffer, which is never empty after `open_next` has asked for more. This call
    /// overwrites the plaintext that was opened.
    fn space(&mut self) -> &mut [u8] {
        if self.pending.start > 0 {
            self.buffer.copy_within(self.pending.clone(), 0);
            self.pending = 0..self.pending.len();
        }
        &mut self.buffer[self.pending.end..]
    }

    /// Counts bytes that were put into [`space`](Self::space).
    fn advance(&mut self, count: usize) {
        self.pending.end += count;
    }

    /// Opens a segment, and says where its plaintext is. It gives `None` if it needs more
    /// ciphertext or, `at_end` of the input, once the last segment is done.
    fn open_next(&mut self, at_end: bool) -> Result<Option<Range<usize>>> {
        self.check()?;
        if matches!(self.state, State::Ended) {
            return Ok(None);
        }
        self.try_next(at_end).inspect_err(|error| self.state = State::Failed(error.clone()))
    }

    /// Gives the error of an earlier failure again, if there was one.
    fn check(&self) -> Result<()> {
        if let State::Failed(error) = &self.state { Err(error.clone()) } else { Ok(()) }
    }

    fn plaintext(&self, range: Range<usize>) -> &[u8] {
        &self.buffer[range]
    }

    fn layout(&self) -> Option<Layout> {
        self.segments.as_ref().map(|segments| segments.layout)
    }

    /// Expects segment `index` next. A failure is not forgotten.
    fn jump_to(&mut self, index: u64) {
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
                self.decryption.keys.iter().all(|key| self.pending.len() > key.segment_size);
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
        for key in &self.decryption.keys {
            if let Some(segments) = Segments::new(key, start, &self.context)? {
                let mut first = Secret::from(&start[..start.len().min(key.segment_size)]);
                if segments.open(0, start.len() <= key.segment_size, &mut first).is_some() {
                    return Ok(segments);
                }
            }
        }
        Err(self.decryption.failure.clone())
    }
}

impl fmt::Debug for StreamDecryptor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StreamDecryptor").field("segment", &self.index).finish_non_exhaustive()
    }
}

fn damaged(index: u64) -> Error {
    let message = format!(
        "decryption failed: the stream is cut short, extended or changed at segment {index}: \
         discard what was read, and get a whole copy"
    );
    Error::new(ErrorKind::Decryption, message)
}

/// Decrypts a stream as it is read. Made by [`StreamKeyring::reader`](super::StreamKeyring::reader).
///
/// It gives only authentic bytes, and reports the end only if the stream is whole. A changed, cut
/// or extended stream gives [`InvalidData`](io::ErrorKind::InvalidData), with this crate's
/// [`Error`](crate::Error) inside, and so does every read after that.
///
/// It can seek if its input can. The first seek checks the last segment, so the length is authentic.
/// Segments that are skipped are not checked.
pub struct StreamReader<R> {
    decryptor: StreamDecryptor,
    input: R,
    input_ended: bool,
    /// How much of the input was read, which before the first seek says where the stream begins.
    consumed: u64,
    /// Where the current segment's plaintext is in the decryptor, and the part of it still unread.
    segment: Range<usize>,
    unread: Range<usize>,
    position: u64,
    /// Where the stream begins in the input, and the plaintext's length, once a seek needs them.
    origin: Option<u64>,
    length: Option<u64>,
    /// This is set during a seek, so that it stays set if the seek fails half-way.
    position_lost: bool,
}

impl<R: Read> StreamReader<R> {
    pub(super) fn new(decryptor: StreamDecryptor, input: R) -> Self {
        Self {
            decryptor,
            input,
            input_ended: false,
            consumed: 0,
            segment: 0..0,
            unread: 0..0,
            position: 0,
            origin: None,
            length: None,
            position_lost: false,
        }
    }

    /// Opens the next segment, if there is one.
    fn load(&mut self) -> io::Result<()> {
        (self.segment, self.unread) = (0..0, 0..0);
        loop {
            if let Some(range) = self.decryptor.open_next(self.input_ended).map_err(io_error)? {
                (self.segment, self.unread) = (range.clone(), range);
                return Ok(());
            }
            if self.input_ended {
                return Ok(());
            }
            let count = match self.input.read(self.decryptor.space()) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                other => other?,
            };
            self.decryptor.advance(count);
            self.consumed += count as u64;
            self.input_ended = count == 0;
        }
    }
}

impl<R: Read + Seek> StreamReader<R> {
    fn layout(&mut self) -> io::Result<Layout> {
        if self.decryptor.layout().is_none() {
            self.load()?;
        }
        self.decryptor.layout().ok_or_else(|| io_error(damaged(0)))
    }

    fn origin(&mut self) -> io::Result<u64> {
        if self.origin.is_none() {
            self.origin = self.input.stream_position()?.checked_sub(self.consumed);
        }
        self.origin.ok_or_else(|| io::Error::other("the input was moved while it was being read"))
    }

    fn load_at(&mut self, index: u64) -> io::Result<()> {
        let offset = self.origin()? + index * self.layout()?.size as u64;
        self.input.seek(SeekFrom::Start(offset))?;
        self.decryptor.jump_to(index);
        self.input_ended = false;
        self.load()
    }

    /// The plaintext's length, which is authentic once the last segment has opened.
    fn length(&mut self) -> io::Result<u64> {
        if let Some(length) = self.length {
            return Ok(length);
        }
        let (layout, origin) = (self.layout()?, self.origin()?);
        let size = self.input.seek(SeekFrom::End(0))?.saturating_sub(origin);
        let last = size.saturating_sub(1) / layout.size as u64;
        self.load_at(last)?;
        // The segment was opened as the last one only if the input ended after it.
        if !self.input_ended {
            return Err(io_error(damaged(last)));
        }
        Ok(*self.length.insert(layout.position_of(last) + self.segment.len() as u64))
    }

    /// Moves to `target` if the current segment holds it.
    fn move_within_segment(&mut self, target: u64) -> bool {
        let start = self.position.saturating_sub((self.unread.start - self.segment.start) as u64);
        let offset = target.checked_sub(start).filter(|&offset| offset < self.segment.len() as u64);
        if let Some(offset) = offset {
            self.unread.start = self.segment.start + offset as usize;
            self.position = target;
        }
        offset.is_some()
    }
}

impl<R: Read> BufRead for StreamReader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.position_lost {
            let message = "a seek failed, so the position is lost: seek again";
            return Err(io::Error::new(io::ErrorKind::InvalidData, message));
        }
        // One load is enough, as only the last segment can be empty.
        if self.unread.is_empty() && self.length.is_none_or(|length| self.position < length) {
            self.load()?;
        }
        Ok(self.decryptor.plaintext(self.unread.clone()))
    }

    fn consume(&mut self, count: usize) {
        let count = count.min(self.unread.len());
        self.unread.start += count;
        self.position += count as u64;
    }
}

impl<R: Read> Read for StreamReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

impl<R: Read + Seek> Seek for StreamReader<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let had_position = self.length.is_some() && !self.position_lost;
        self.position_lost = true;
        let length = self.length()?;
        let wanted = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
            SeekFrom::End(offset) => length.checked_add_signed(offset),
        };
        // A refused seek leaves the position as it was.
        let target = wanted.unwrap_or(self.position);
        if target >= length {
            self.decryptor.check().map_err(io_error)?;
            (self.segment, self.unread, self.position) = (0..0, 0..0, target);
        } else if !(had_position && self.move_within_segment(target)) {
            let layout = self.layout()?;
            let index = layout.index_of(target);
            self.load_at(index)?;
            self.position = layout.position_of(index);
            if !self.move_within_segment(target) {
                return Err(io_error(damaged(index)));
            }
        }
        self.position_lost = false;
        wanted.ok_or_else(|| {
            io::Error::new(
                io::ErrorKind::InvalidInput,
                "cannot seek before the start, or past 2^64",
            )
        })
    }

    fn stream_position(&mut self) -> io::Result<u64> {
        Ok(self.position)
    }
}

impl<R> fmt::Debug for StreamReader<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StreamReader").field("position", &self.position).finish_non_exhaustive()
    }
}
