//! From lines to records of cells, through the `csv` crate.

use std::io::{self, Cursor, Read};

use super::lines::{Line, MAX_LINE};

/// The delimiter of a file with one column. No line holds it.
pub const NO_DELIMITER: u8 = 0;

#[derive(Clone, Copy)]
pub struct Dialect {
    pub delimiter: u8,
    /// A database shell's display: cells are padded, and quotes mean nothing.
    pub aligned: bool,
}

pub struct Record {
    pub line: u64,
    pub cells: Vec<String>,
    pub guessed_encoding: bool,
}

impl Record {
    /// Whether it holds anything beyond its first `width` cells.
    pub fn overflows(&self, width: usize) -> bool {
        self.cells.iter().skip(width).any(|cell| !cell.trim().is_empty())
    }
}

/// The records that are not blank.
pub struct Records<'a> {
    reader: csv::Reader<Feed<'a>>,
    record: csv::StringRecord,
    dialect: Dialect,
}

impl<'a> Records<'a> {
    pub fn new(lines: impl Iterator<Item = io::Result<Line>> + 'a, dialect: Dialect) -> Self {
        let feed = Feed {
            lines: Box::new(lines),
            has_comments: matches!(dialect.delimiter, b':' | NO_DELIMITER),
            current: Cursor::default(),
            span: Span::default(),
        };
        let reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(dialect.delimiter)
            .terminator(csv::Terminator::Any(b'\n'))
            .quoting(!dialect.aligned && dialect.delimiter != b':')
            .from_reader(feed);
        Self { reader, record: csv::StringRecord::new(), dialect }
    }

    fn read(&mut self) -> io::Result<Option<Record>> {
        while self.reader.read_record(&mut self.record)? {
            let span = std::mem::take(&mut self.reader.get_mut().span);
            if span.hit_end {
                return Err(span.unclosed_quote());
            }
            if self.record.iter().any(|cell| !cell.trim().is_empty()) {
                let Span { first_line: line, guessed_encoding, .. } = span;
                return Ok(Some(Record { line, cells: self.cells(), guessed_encoding }));
            }
        }
        Ok(None)
    }

    /// The cells, with each unquoted hash that the delimiter cut put together again.
    fn cells(&self) -> Vec<String> {
        let Dialect { delimiter, aligned } = self.dialect;
        let mut cells = Vec::<String>::with_capacity(self.record.len());
        for cell in &self.record {
            if let Some(hash) = cells.last_mut()
                && continues(hash, delimiter, cell)
            {
                hash.push(delimiter.into());
                hash.push_str(cell);
            } else {
                cells.push(cell.to_owned());
            }
        }
        // Spaces after every delimiter are layout. Any others are data: a CHAR(n) column holds them.
        let mut later = cells.iter().skip(1).filter(|cell| !cell.is_empty()).peekable();
        if aligned || later.peek().is_some() && later.all(|cell| cell.starts_with(' ')) {
            for cell in &mut cells {
                let text = cell.trim();
                let unquoted = text.strip_prefix('"').and_then(|text| text.strip_suffix('"'));
                *cell = unquoted.filter(|_| !aligned).unwrap_or(text).to_owned();
            }
        }
        cells
    }
}

impl Iterator for Records<'_> {
    type Item = io::Result<Record>;

    fn next(&mut self) -> Option<io::Result<Record>> {
        self.read().transpose()
    }
}

/// Whether `hash` stops in the middle of its settings, and `next` goes on with them.
fn continues(hash: &str, delimiter: u8, next: &str) -> bool {
    let is_setting = |text: &str| {
        let name = text
            .split_once('=')
            .filter(|(_, value)| value.starts_with(|c: char| c.is_ascii_digit()));
        name.is_some_and(|(name, _)| matches!(name, "m" | "t" | "p" | "r" | "ln" | "i" | "l" | "v"))
    };
    match delimiter {
        // No settings are this long, and looking again and again would take quadratic time.
        _ if hash.len() > 512 => false,
        b',' if is_setting(next) => hash.rsplit_once('$').is_some_and(|(_, tail)| is_setting(tail)),
        b',' => matches!(hash, "$bcrypt-sha256$2a" | "$bcrypt-sha256$2b"),
        // Werkzeug's `pbkdf2:sha256:…$…` and `scrypt:32768:…$…`.
        b':' => match hash.split_once(':') {
            Some((method, _)) => matches!(method, "pbkdf2" | "scrypt") && !hash.contains('$'),
            None if hash == "pbkdf2" => next.starts_with("sha"),
            None => hash == "scrypt" && next.parse::<u32>().is_ok(),
        },
        _ => false,
    }
}

/// A database shell's `----+----`.
pub fn is_rule(text: &str) -> bool {
    text.trim().bytes().all(|byte| b"-+| ".contains(&byte)) && text.contains("--")
}

/// psql's `(3 rows)` and MySQL's `3 rows in set`.
fn is_row_count(text: &str) -> bool {
    let rest = text.trim().trim_start_matches('(').trim_start_matches(|c: char| c.is_ascii_digit());
    let rest =
        rest.strip_suffix(" sec)").and_then(|timed| timed.split(" (").next()).unwrap_or(rest);
    matches!(rest, " row)" | " rows)" | " row in set" | " rows in set")
}

/// Hands the parser one line at a time, and so knows which lines each record spans.
struct Feed<'a> {
    lines: Box<dyn Iterator<Item = io::Result<Line>> + 'a>,
    has_comments: bool,
    current: Cursor<Vec<u8>>,
    span: Span,
}

#[derive(Default)]
struct Span {
    /// 0 until a record has begun.
    first_line: u64,
    bytes: usize,
    guessed_encoding: bool,
    hit_end: bool,
}

impl Span {
    fn unclosed_quote(&self) -> io::Error {
        io::Error::other(format!("line {} opens a quote that is never closed", self.first_line))
    }
}

impl Read for Feed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.current.position() == self.current.get_ref().len() as u64 {
            let Some(Line { number, mut text, guessed_encoding }) =
                self.lines.next().transpose()?
            else {
                self.span.hit_end = true;
                return Ok(0);
            };
            if self.span.first_line == 0 {
                let is_comment = self.has_comments && text.starts_with('#');
                if text.is_empty() || is_comment || is_rule(&text) || is_row_count(&text) {
                    continue;
                }
                self.span.first_line = number;
            }
            self.span.guessed_encoding |= guessed_encoding;
            if self.span.bytes + text.len() > MAX_LINE {
                return Err(self.span.unclosed_quote());
            }
            text.push('\n');
            self.span.bytes += text.len();
            self.current = Cursor::new(text.into_bytes());
        }
        self.current.read(buffer)
    }
}
