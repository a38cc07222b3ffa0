//! A stream of bytes that counts its lines and can be looked into before it is consumed. Every
//! reader of exports is built on it, and takes from here the limits and escapes that they share.

use std::io::{self, Cursor, Read};

use crate::cli::tables::rows::{SAMPLE_BYTES, SAMPLE_ROWS};
use crate::codec::BOM;

/// The most that is kept of a line, a record or a value.
pub const MAX_LENGTH: usize = 1 << 20;
const READ_SIZE: usize = 64 << 10;

pub const TOO_LONG: &str =
    "it is over the limit of 1 MiB for a row of an export: read the database itself";
pub const NOT_UTF8: &str = "it holds text that is not UTF-8: convert the file from its code page, \
    as in `iconv -f WINDOWS-1252 -t UTF-8 FILE`";
pub const AMBIGUOUS_ESCAPE: &str = "a backslash in it may or may not be an escape: give --escapes \
    backslash if PostgreSQL's COPY or MySQL wrote the file, or else --escapes none";
pub const UNKNOWN_ESCAPE: &str = "it holds a backslash that is no escape of PostgreSQL's or \
    MySQL's: give --escapes none if the file has no escapes";

pub struct Input<'a> {
    source: Box<dyn Read + 'a>,
    buffer: Vec<u8>,
    /// How much of the buffer has been consumed.
    consumed: usize,
    /// The line of the next byte. LF, CRLF and CR each end one.
    pub line: u64,
    after_cr: bool,
}

/// A line's bounds in [`Input::ahead`].
pub struct Line {
    /// Where its text ends.
    pub end: usize,
    /// Where the next line begins. This equals `end` if no line end was found.
    pub next: usize,
}

impl<'a> Input<'a> {
    pub fn new(source: impl Read + 'a) -> Self {
        Self { source: Box::new(source), buffer: Vec::new(), consumed: 0, line: 1, after_cr: false }
    }

    /// Gives back all that has not been consumed.
    pub fn into_reader(mut self) -> impl Read + 'a {
        Cursor::new(self.buffer.split_off(self.consumed)).chain(self.source)
    }

    /// The bytes that have been read, and not yet consumed.
    pub fn ahead(&self) -> &[u8] {
        &self.buffer[self.consumed..]
    }

    /// Reads until at least `count` bytes are ahead, or the input ends.
    pub fn peek_bytes(&mut self, count: usize) -> io::Result<&[u8]> {
        while self.ahead().len() < count && self.read_more()? {}
        Ok(self.ahead())
    }

    pub fn peek(&mut self) -> io::Result<Option<u8>> {
        Ok(self.peek_bytes(1)?.first().copied())
    }

    /// Finds the line that begins `start` bytes ahead. The search stops once it is over [`MAX_LENGTH`].
    pub fn peek_line(&mut self, start: usize) -> io::Result<Line> {
        let mut end = start;
        loop {
            let rest = &self.ahead()[end..];
            if let Some(length) = memchr::memchr2(b'\n', b'\r', rest) {
                end += length;
                break;
            }
            end += rest.len();
            if end - start > MAX_LENGTH || !self.read_more()? {
                return Ok(Line { end, next: end });
            }
        }
        let is_crlf =
            self.ahead()[end] == b'\r' && self.peek_bytes(end + 2)?.get(end + 1) == Some(&b'\n');
        Ok(Line { end, next: end + 1 + usize::from(is_crlf) })
    }

    /// Copies the first lines, from which the format is told. It waits for no more, as a pipe may be slow.
    pub fn peek_sample(&mut self) -> io::Result<Vec<u8>> {
        let mut length = 0;
        for _ in 0..SAMPLE_ROWS {
            let start = length;
            length = self.peek_line(start)?.next.min(SAMPLE_BYTES);
            if length == start || length == SAMPLE_BYTES {
                break;
            }
        }
        Ok(self.ahead()[..length].to_vec())
    }

    /// Consumes `count` of the bytes that are ahead.
    pub fn consume(&mut self, count: usize) {
        for _ in 0..count {
            self.advance(self.buffer[self.consumed]);
        }
    }

    pub fn next(&mut self) -> io::Result<Option<u8>> {
        Ok(self.peek()?.inspect(|&byte| self.advance(byte)))
    }

    /// Consumes the next byte if it is `byte`.
    pub fn take(&mut self, byte: u8) -> io::Result<bool> {
        Ok(self.peek()? == Some(byte) && self.next()?.is_some())
    }

    /// Consumes bytes while they pass `test`, and adds them to `kept` until that is over [`MAX_LENGTH`].
    pub fn take_while(
        &mut self,
        kept: &mut Vec<u8>,
        mut test: impl FnMut(u8) -> bool,
    ) -> io::Result<()> {
        loop {
            let start = self.consumed;
            while let Some(&byte) = self.buffer.get(self.consumed).filter(|&&byte| test(byte)) {
                self.advance(byte);
            }
            let free = (MAX_LENGTH + 1).saturating_sub(kept.len());
            kept.extend_from_slice(&self.buffer[start..self.consumed.min(start + free)]);
            if !self.ahead().is_empty() || !self.read_more()? {
                return Ok(());
            }
        }
    }

    /// Consumes the rest of the line. Gives its text, cut as by [`take_while`](Self::take_while), and
    /// whether it had a line end.
    pub fn take_line(&mut self) -> io::Result<(Vec<u8>, bool)> {
        let mut text = Vec::new();
        self.take_while(&mut text, |byte| !matches!(byte, b'\n' | b'\r'))?;
        let (has_cr, has_lf) = (self.take(b'\r')?, self.take(b'\n')?);
        Ok((text, has_cr || has_lf))
    }

    /// Skips white space and byte-order marks.
    pub fn skip_space(&mut self) -> io::Result<()> {
        loop {
            self.skip_bom()?;
            match self.peek()? {
                Some(byte) if byte.is_ascii_whitespace() => self.advance(byte),
                _ => return Ok(()),
            }
        }
    }

    /// Files that were joined end to end have a byte-order mark at each seam.
    pub fn skip_bom(&mut self) -> io::Result<()> {
        let mark = BOM.as_bytes();
        while self.peek()? == Some(mark[0]) && self.peek_bytes(mark.len())?.starts_with(mark) {
            self.consume(mark.len());
        }
        Ok(())
    }

    fn advance(&mut self, byte: u8) {
        self.line += u64::from(byte == b'\r' || byte == b'\n' && !self.after_cr);
        self.after_cr = byte == b'\r';
        self.consumed += 1;
    }

    /// Adds to what is ahead, and gives `false` at the end of the input.
    #[cold]
    fn read_more(&mut self) -> io::Result<bool> {
        self.buffer.drain(..std::mem::take(&mut self.consumed));
        let length = self.buffer.len();
        self.buffer.resize(length + READ_SIZE, 0);
        let count = self.source.read(&mut self.buffer[length..]);
        self.buffer.truncate(length + *count.as_ref().unwrap_or(&0));
        match count {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => self.read_more(),
            count => Ok(count? > 0),
        }
    }
}

/// An error that ends the reading. `problem` must hold nothing from the file.
pub fn at_line(line: u64, problem: &str) -> io::Error {
    io::Error::other(format!("line {line} {problem}"))
}

/// A NUL byte shows that the file is binary, or in an encoding that is not read.
pub fn refuse_nul(line: u64, text: &[u8]) -> io::Result<()> {
    match memchr::memchr(0, text) {
        Some(_) => Err(at_line(line, "holds a NUL byte: export the table as CSV in UTF-8")),
        None => Ok(()),
    }
}

/// Gives `bytes` as text, and whether they were UTF-8. If they were not, the text has U+FFFD in places.
/// It then serves to find the columns, but must not be used as a value.
pub fn lossy_text(bytes: Vec<u8>) -> (String, bool) {
    match String::from_utf8(bytes) {
        Ok(text) => (text, true),
        Err(error) => (String::from_utf8_lossy(error.as_bytes()).into_owned(), false),
    }
}

/// Undoes the backslash escapes of PostgreSQL and MySQL, or gives `None` if neither would have
/// written `text`. No escape of one means something else to the other.
pub fn unescape(text: &str) -> Option<String> {
    let mut plain = String::with_capacity(text.len());
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        if character != '\\' {
            plain.push(character);
            continue;
        }
        plain.push(match characters.next()? {
            '0' => '\0',
            'b' => '\x08',
            'f' => '\x0c',
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'v' => '\x0b',
            'Z' => '\x1a',
            same @ ('\\' | '"' | '\'' | ',' | ';' | '|' | '\t' | '\n' | '\r') => same,
            _ => return None,
        });
    }
    Some(plain)
}
