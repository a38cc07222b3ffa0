//! From a file's bytes, compressed or in UTF-16, to a stream of text that knows its line.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::WINDOWS_1252;
use flate2::read::MultiGzDecoder;

use crate::cli::tables::rows::{SAMPLE_BYTES, SAMPLE_ROWS};

/// The most that is kept of a line, a record or a value.
pub const MAX_LENGTH: usize = 1 << 20;

pub const TOO_LONG: &str =
    "it is over the limit of 1 MiB for a row of an export: read the database itself";

pub type Source<'a> = Box<dyn Read + 'a>;

/// A source, with a copy of its start.
pub struct Peeked<'a> {
    pub head: Vec<u8>,
    pub all: Source<'a>,
}

impl<'a> Peeked<'a> {
    pub fn bytes(mut source: Source<'a>, count: u64) -> io::Result<Self> {
        let mut head = Vec::new();
        source.by_ref().take(count).read_to_end(&mut head)?;
        Ok(Self::new(head, source))
    }

    /// The lines of the sample. It waits for no more, as a pipe may be slow.
    pub fn lines(source: Source<'a>) -> io::Result<Self> {
        let (mut input, mut head) = (Input::new(source), Vec::new());
        while input.line <= SAMPLE_ROWS as u64 && head.len() < SAMPLE_BYTES {
            let Some(byte) = input.next()? else { break };
            head.push(byte);
        }
        Ok(Self::new(head, Box::new(input.source)))
    }

    fn new(head: Vec<u8>, rest: Source<'a>) -> Self {
        Self { all: Box::new(Cursor::new(head.clone()).chain(rest)), head }
    }
}

pub fn gunzip(source: Source<'_>) -> Source<'_> {
    struct Gunzip<'a>(MultiGzDecoder<Source<'a>>);

    impl Read for Gunzip<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.read(buffer).map_err(|cause| {
                io::Error::other(format!("its gzip data is damaged or cut short: {cause}"))
            })
        }
    }
    Box::new(Gunzip(MultiGzDecoder::new(source)))
}

pub struct Input<'a> {
    source: BufReader<Source<'a>>,
    /// The line of the next byte. LF, CRLF and CR each end one.
    pub line: u64,
    after_cr: bool,
    /// The double quotes in what [`rest_of_line`](Self::rest_of_line) last cut off.
    pub cut_quotes: usize,
    /// The first line that was not UTF-8.
    guessed_encoding: Option<u64>,
}

impl<'a> Input<'a> {
    pub fn new(source: Source<'a>) -> Self {
        let source = BufReader::with_capacity(64 << 10, source);
        Self { source, line: 1, after_cr: false, cut_quotes: 0, guessed_encoding: None }
    }

    pub fn peek(&mut self) -> io::Result<Option<u8>> {
        Ok(self.source.fill_buf()?.first().copied())
    }

    pub fn next(&mut self) -> io::Result<Option<u8>> {
        let byte = self.peek()?;
        if let Some(byte) = byte {
            self.line += u64::from(byte == b'\r' || byte == b'\n' && !self.after_cr);
            self.after_cr = byte == b'\r';
            self.source.consume(1);
        }
        Ok(byte)
    }

    /// Takes the next byte if it is `byte`.
    pub fn take(&mut self, byte: u8) -> io::Result<bool> {
        Ok(self.peek()? == Some(byte) && self.next()?.is_some())
    }

    /// Takes bytes while `wanted` says so, and adds them to `kept` until that is over
    /// [`MAX_LENGTH`].
    pub fn take_while(
        &mut self,
        kept: &mut Vec<u8>,
        mut wanted: impl FnMut(u8) -> bool,
    ) -> io::Result<()> {
        loop {
            let buffer = self.source.fill_buf()?;
            let mut length = 0;
            for &byte in buffer.iter().take_while(|&&byte| wanted(byte)) {
                self.line += u64::from(byte == b'\r' || byte == b'\n' && !self.after_cr);
                self.after_cr = byte == b'\r';
                length += 1;
            }
            let room = (MAX_LENGTH + 1).saturating_sub(kept.len());
            kept.extend_from_slice(&buffer[..length.min(room)]);
            let is_done = length < buffer.len() || buffer.is_empty();
            self.source.consume(length);
            if is_done {
                return Ok(());
            }
        }
    }

    pub fn skip_space(&mut self) -> io::Result<()> {
        while self.peek()?.is_some_and(|byte| byte.is_ascii_whitespace()) {
            self.next()?;
        }
        Ok(())
    }

    /// The rest of the line, cut as by [`take_while`](Self::take_while), and what ended it.
    pub fn rest_of_line(&mut self) -> io::Result<(Vec<u8>, &'static str)> {
        let mut bytes = Vec::new();
        self.cut_quotes = 0;
        loop {
            let buffer = self.source.fill_buf()?;
            let length = memchr::memchr2(b'\n', b'\r', buffer).unwrap_or(buffer.len());
            let (kept, cut) = buffer[..length].split_at(length.min(MAX_LENGTH + 1 - bytes.len()));
            bytes.extend_from_slice(kept);
            self.cut_quotes += cut.iter().filter(|&&byte| byte == b'"').count();
            self.after_cr &= length == 0;
            let is_done = length < buffer.len() || buffer.is_empty();
            self.source.consume(length);
            if is_done {
                break;
            }
        }
        let ending = match self.next()? {
            None => "",
            Some(b'\n') => "\n",
            Some(_) if self.take(b'\n')? => "\r\n",
            Some(_) => "\r",
        };
        Ok((bytes, ending))
    }

    /// `bytes`, which began on `line`, as UTF-8 or else as Windows-1252.
    pub fn decode(&mut self, bytes: Vec<u8>, line: u64) -> String {
        String::from_utf8(bytes).unwrap_or_else(|other| {
            self.guessed_encoding.get_or_insert(line);
            WINDOWS_1252.decode_without_bom_handling(other.as_bytes()).0.into()
        })
    }

    pub fn notes(&self) -> Vec<String> {
        let note = |line| {
            format!(
                "line {line} is not UTF-8, so such lines were read as Windows-1252; if the file is \
                 in another code page, export it again as UTF-8"
            )
        };
        self.guessed_encoding.map(note).into_iter().collect()
    }
}
