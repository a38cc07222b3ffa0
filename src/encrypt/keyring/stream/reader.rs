use std::fmt;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::Range;

use super::decryptor::damaged;
use super::segments::Layout;
use super::{StreamDecryptor, io_error};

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
    /// Set during a seek, so that it stays set if the seek fails half-way.
    astray: bool,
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
            astray: false,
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

    /// The plaintext's length, which the last segment vouches for.
    fn length(&mut self) -> io::Result<u64> {
        if let Some(length) = self.length {
            return Ok(length);
        }
        let (layout, origin) = (self.layout()?, self.origin()?);
        let size = self.input.seek(SeekFrom::End(0))?.saturating_sub(origin);
        let last = size.saturating_sub(1) / layout.size as u64;
        self.load_at(last)?;
        // Had more followed, that segment would not have been opened as the last.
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
        if self.astray {
            let message = "a seek failed, so the position is lost: seek again";
            return Err(io::Error::new(io::ErrorKind::InvalidData, message));
        }
        // Only the last segment can be empty.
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
        let was_in_place = self.length.is_some() && !self.astray;
        self.astray = true;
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
        } else if !(was_in_place && self.move_within_segment(target)) {
            let layout = self.layout()?;
            let index = layout.index_of(target);
            self.load_at(index)?;
            self.position = layout.position_of(index);
            if !self.move_within_segment(target) {
                return Err(io_error(damaged(index)));
            }
        }
        self.astray = false;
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
