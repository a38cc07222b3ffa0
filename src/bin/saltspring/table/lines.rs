//! From bytes in any usual encoding, with any line ends, to lines of bounded length.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

pub const MAX_LINE: usize = 1 << 20;

#[derive(Clone)]
pub struct Line {
    pub number: u64,
    pub text: String,
    pub guessed_encoding: bool,
}

pub struct Lines<'a> {
    source: BufReader<Box<dyn Read + 'a>>,
    number: u64,
    after_cr: bool,
}

impl<'a> Lines<'a> {
    pub fn open(mut source: impl Read + 'a) -> io::Result<Self> {
        let mut start = Vec::new();
        source.by_ref().take(4).read_to_end(&mut start)?;
        let unmarked = match start[..] {
            [b'P', b'K', 3, 4] | [0xd0, 0xcf, 0x11, 0xe0] => {
                return Err(io::Error::other(
                    "this is a spreadsheet or an archive: export it as CSV",
                ));
            }
            [0x1f, 0x8b, ..] => {
                return Err(io::Error::other("this is compressed: pipe it through zcat"));
            }
            [1..=0x7f, 0, _, 0] => Some(UTF_16LE),
            [0, 1..=0x7f, 0, _] => Some(UTF_16BE),
            _ => None,
        };
        let decoded = DecodeReaderBytesBuilder::new()
            .encoding(unmarked)
            .utf8_passthru(true)
            .strip_bom(true)
            .build(io::Cursor::new(start).chain(source));
        let source = BufReader::with_capacity(64 << 10, Box::new(decoded) as Box<dyn Read>);
        Ok(Self { source, number: 0, after_cr: false })
    }

    fn read_line(&mut self) -> io::Result<Option<Line>> {
        let number = self.number + 1;
        let refuse = |problem: &str| io::Error::other(format!("line {number} {problem}"));
        let mut bytes = Vec::new();
        loop {
            let buffer = self.source.fill_buf()?;
            if std::mem::take(&mut self.after_cr) && buffer.starts_with(b"\n") {
                self.source.consume(1);
                continue;
            }
            if buffer.is_empty() && bytes.is_empty() {
                return Ok(None);
            }
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r' | 0));
            let length = end.unwrap_or(buffer.len());
            if bytes.len() + length > MAX_LINE {
                return Err(refuse("is over 1 MiB: this is not a table with one row a line"));
            }
            bytes.extend_from_slice(&buffer[..length]);
            match buffer.get(length) {
                Some(0) => return Err(refuse("holds a NUL byte: export the table as UTF-8 text")),
                ending => self.after_cr = ending == Some(&b'\r'),
            }
            self.source.consume(length + usize::from(end.is_some()));
            if end.is_some() || length == 0 {
                break;
            }
        }
        self.number = number;
        let (mut text, guessed_encoding) = match String::from_utf8(bytes) {
            Ok(text) => (text, false),
            Err(other) => {
                (WINDOWS_1252.decode_without_bom_handling(other.as_bytes()).0.into(), true)
            }
        };
        // Files that were joined end to end have a mark at each seam.
        if text.starts_with('\u{feff}') {
            text.remove(0);
        }
        Ok(Some(Line { number, text, guessed_encoding }))
    }
}

impl Iterator for Lines<'_> {
    type Item = io::Result<Line>;

    fn next(&mut self) -> Option<io::Result<Line>> {
        self.read_line().transpose()
    }
}
