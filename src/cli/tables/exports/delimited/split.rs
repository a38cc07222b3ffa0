//! Splits delimited text into rows of fields.
//!
//! `csv-core` parses each field. It is used in place of `csv`, which hides whether a field had quotes,
//! and reads `"Ace" Smith` as `Ace Smith` without a word. The rules, footers and wrapped values that
//! database shells print are dealt with here too.

use std::io;

use csv_core::{ReadFieldResult, ReaderBuilder};

use crate::cli::tables::exports::input::{Input, MAX_LENGTH, at_line, lossy_text, refuse_nul};

/// The delimiter of a file with one column. No line holds it.
pub const NO_DELIMITER: u8 = 0;

pub const LONG_LINE: &str = "is over 1 MiB: this is not a table with one row a line";

/// All that decides where a field ends.
#[derive(Clone, Copy)]
pub struct Syntax {
    pub delimiter: u8,
    pub quotes: bool,
    /// Whether a backslash takes the next character into the field.
    pub backslashes: bool,
    /// Whether the spaces around a field are layout.
    pub padded: bool,
}

impl Syntax {
    /// Whether the delimiter is that of programs which write a value's quotes as they are.
    pub fn may_hold_bare_quotes(self) -> bool {
        matches!(self.delimiter, b'\t' | b'|')
    }

    /// Whether this is a table as a database shell displays it.
    fn is_display(self) -> bool {
        self.padded && !self.quotes && self.delimiter != b':'
    }
}

pub struct RawRow {
    pub line: u64,
    /// There are none if the row is over [`MAX_LENGTH`].
    pub fields: Vec<Field>,
}

impl RawRow {
    pub fn texts(&self) -> impl Iterator<Item = &str> + Clone {
        self.fields.iter().map(|field| field.text.as_str())
    }
}

pub struct Field {
    /// The text without its quotes. Its backslashes are still in it.
    pub text: String,
    pub is_utf8: bool,
    pub quoting: Quoting,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Quoting {
    Bare,
    Quoted,
    /// The field begins with a quote, and does not end with the one that closes it. It was read as if
    /// it were bare, so that it cannot swallow other fields or rows.
    Stray,
}

impl Field {
    fn new(bytes: &[u8], quoting: Quoting) -> Self {
        let (text, is_utf8) = lossy_text(bytes.to_vec());
        Self { text, is_utf8, quoting }
    }

    fn append(&mut self, separator: char, rest: &Self) {
        self.text.push(separator);
        self.text.push_str(&rest.text);
        self.is_utf8 &= rest.is_utf8;
    }
}

pub struct Splitter<'a> {
    input: Input<'a>,
    syntax: Syntax,
    parser: csv_core::Reader,
    /// A copy of the current row's lines for the parser. It knows no escapes outside quotes, so each
    /// escape is overwritten here with letters.
    masked: Vec<u8>,
    /// Where the parser writes a field's value.
    value: Vec<u8>,
    /// The width of the last column in psql's display, once its rule has gone by.
    psql_width: Option<usize>,
}

impl<'a> Splitter<'a> {
    pub fn new(input: Input<'a>, syntax: Syntax) -> Self {
        let parser = ReaderBuilder::new()
            .delimiter(syntax.delimiter)
            .quoting(syntax.quotes)
            .double_quote(!syntax.backslashes)
            .build();
        Self { input, syntax, parser, masked: Vec::new(), value: Vec::new(), psql_width: None }
    }

    /// Gives the next row that is not blank, a comment or a shell's decoration.
    pub fn next(&mut self) -> io::Result<Option<RawRow>> {
        loop {
            self.input.skip_bom()?;
            if self.input.peek()?.is_none() {
                return Ok(None);
            }
            let (line, length) = (self.input.line, self.input.peek_line(0)?.end);
            if length > MAX_LENGTH {
                self.skip_long_line()?;
                return Ok(Some(RawRow { line, fields: Vec::new() }));
            }
            if self.skip_decoration(length)? {
                continue;
            }
            let (mut fields, end) = self.peek_fields()?;
            self.consume_row(end)?;
            if let Some(width) = self.psql_width.filter(|_| self.syntax.is_display()) {
                self.join_wrapped(&mut fields, width)?;
            }
            if self.syntax.padded {
                for field in fields.iter_mut().filter(|field| field.quoting != Quoting::Quoted) {
                    field.text = field.text.trim().to_owned();
                }
            }
            if fields.iter().any(|field| !field.text.trim().is_empty()) {
                return Ok(Some(RawRow { line, fields }));
            }
        }
    }

    /// Fails if the line leaves a quote open, as it is then not known where the next row begins.
    fn skip_long_line(&mut self) -> io::Result<()> {
        let (line, mut start, mut is_open) = (self.input.line, Vec::new(), false);
        self.input.take_while(&mut start, |byte| {
            is_open ^= byte == b'"';
            !matches!(byte, b'\n' | b'\r')
        })?;
        refuse_nul(line, &start)?;
        if is_open { Err(at_line(line, LONG_LINE)) } else { Ok(()) }
    }

    /// Skips the next line, which is `length` bytes long, if it is a rule, a footer or a comment.
    fn skip_decoration(&mut self, length: usize) -> io::Result<bool> {
        let bytes = &self.input.ahead()[..length];
        let text = str::from_utf8(bytes).unwrap_or_default();
        // Jenkins's hashes begin as comments do.
        let is_comment = matches!(self.syntax.delimiter, b':' | NO_DELIMITER)
            && bytes.starts_with(b"#")
            && !bytes.starts_with(b"#jbcrypt:");
        if is_rule(text) {
            // MySQL's rule begins with the `+` of a border, and psql's does not.
            let last_column = text.trim_end().rsplit('+').next();
            self.psql_width = last_column.filter(|_| text.starts_with('-')).map(str::len);
        } else if !is_comment && !is_footer(text) {
            return Ok(false);
        }
        self.input.take_line()?;
        Ok(true)
    }

    /// Splits the next row without consuming it, and says where it ends.
    fn peek_fields(&mut self) -> io::Result<(Vec<Field>, usize)> {
        self.masked.clear();
        self.add_line()?;
        let delimiter = self.syntax.delimiter;
        let (mut fields, mut start) = (Vec::<Field>::with_capacity(8), 0);
        loop {
            let (field, end) = self.field(start)?;
            match fields.last_mut() {
                Some(hash) if is_cut(hash, delimiter, &field) => {
                    hash.append(delimiter.into(), &field)
                }
                _ => fields.push(field),
            }
            if self.masked.get(end) != Some(&delimiter) {
                return Ok((fields, end));
            }
            start = end + 1;
        }
    }

    fn consume_row(&mut self, end: usize) -> io::Result<()> {
        self.input.consume(end);
        self.input.take_line().map(drop)
    }

    /// Reads the field at `start`, and says where it ends.
    fn field(&mut self, start: usize) -> io::Result<(Field, usize)> {
        let run = |byte, text: &[u8]| text.iter().take_while(|&&other| other == byte).count();
        let open = start + if self.syntax.padded { run(b' ', &self.masked[start..]) } else { 0 };
        let (mut quoting, mut bare_start) = (Quoting::Bare, start);
        if self.syntax.quotes && self.masked.get(open) == Some(&b'"') {
            match self.parse(open)? {
                Some((end, length)) => {
                    if let Some(field) = self.quoted_field(open, end, length) {
                        return Ok((field, end));
                    }
                }
                None if self.syntax.may_hold_bare_quotes() => {}
                None => return Err(at_line(self.input.line, "opens a quote that is never closed")),
            }
            (quoting, bare_start) = (Quoting::Stray, open + run(b'"', &self.masked[open..]));
        }
        let end = match self.parse(bare_start)? {
            Some((end, _)) => end,
            // The last line end was escaped. Left without it, the backslash gets the cell reported.
            None => self.input.ahead()[..self.masked.len()].trim_ascii_end().len(),
        };
        Ok((Field::new(&self.input.ahead()[start..end], quoting), end))
    }

    /// The field from `open` to `end`, if it is well quoted. The parser wrote `length` bytes for it.
    fn quoted_field(&self, open: usize, end: usize, length: usize) -> Option<Field> {
        let text = &self.masked[open..end];
        let may_end_in_spaces = self.syntax.padded || self.masked[end] != self.syntax.delimiter;
        let spaces =
            text.iter().rev().take_while(|&&byte| may_end_in_spaces && byte == b' ').count();
        let (text, value) = (&text[..text.len() - spaces], &self.value[..length - spaces]);
        // The text has two quotes of its own and two for each in the value, unless more follows the
        // closing one.
        let quotes = |bytes| memchr::memchr_iter(b'"', bytes).count();
        if !text.ends_with(b"\"") || quotes(text) != 2 + 2 * quotes(value) {
            return None;
        }
        let unmasked = &self.input.ahead()[open + 1..open + text.len() - 1];
        Some(Field::new(if self.syntax.backslashes { unmasked } else { value }, Quoting::Quoted))
    }

    /// Runs the parser over the field at `start`, adding lines as it needs them. Gives the field's end
    /// and the length of its value, or `None` if it does not end.
    fn parse(&mut self, start: usize) -> io::Result<Option<(usize, usize)>> {
        // After a delimiter, the parser takes a line end for an empty field and does not skip it.
        self.parser.reset();
        self.parser.read_field(&[self.syntax.delimiter], &mut [0]);
        let (mut at, mut length) = (start, 0);
        while at < self.masked.len() || self.add_line()? {
            let (result, read, written) =
                self.parser.read_field(&self.masked[at..], &mut self.value[length..]);
            (at, length) = (at + read, length + written);
            if matches!(result, ReadFieldResult::Field { .. }) {
                return Ok(Some((at - 1, length)));
            }
        }
        Ok(None)
    }

    /// Adds the next line to `masked`, unless there is none or the row would be too long.
    fn add_line(&mut self) -> io::Result<bool> {
        let start = self.masked.len();
        if self.input.peek_bytes(start + 1)?.len() <= start {
            return Ok(false);
        }
        let line = self.input.peek_line(start)?;
        if line.end > MAX_LENGTH {
            return Ok(false);
        }
        self.masked.extend_from_slice(&self.input.ahead()[start..line.next]);
        refuse_nul(self.input.line, &self.masked[start..])?;
        let mut at = start;
        while self.syntax.backslashes
            && let Some(distance) = memchr::memchr(b'\\', &self.masked[at..])
        {
            let escape = at + distance;
            at = if escape + 1 == line.end { line.next } else { escape + 2 };
            self.masked[escape..at].fill(b'x');
        }
        // The file's last line may lack its end, which the parser needs.
        if line.next == line.end {
            self.masked.push(b'\n');
        }
        self.value.resize(self.masked.len(), 0);
        Ok(true)
    }

    /// psql shows a value with line breaks on several lines, and marks each but the last with `+`.
    fn join_wrapped(&mut self, fields: &mut [Field], last_width: usize) -> io::Result<()> {
        let (mut wrapped, mut bytes) = (take_marks(fields, last_width), 0);
        while wrapped.contains(&true) && bytes <= MAX_LENGTH && self.input.peek()?.is_some() {
            let (mut next, end) = self.peek_fields()?;
            // A line that is too long to split gives no text, and is left to be reported.
            if next.len() != fields.len() || self.masked.is_empty() {
                break;
            }
            self.consume_row(end)?;
            bytes += end + 1;
            let marks = take_marks(&mut next, last_width);
            for ((field, mut more), goes_on) in fields.iter_mut().zip(next).zip(wrapped) {
                if goes_on {
                    more.text.drain(..usize::from(more.text.starts_with(' ')));
                    field.append('\n', &more);
                }
            }
            wrapped = marks;
        }
        Ok(())
    }
}

/// Whether the line is a rule such as `----+----`.
pub fn is_rule(text: &str) -> bool {
    text.trim().bytes().all(|byte| b"-+| ".contains(&byte)) && text.contains("--")
}

/// Whether the line is psql's `(3 rows)`, MySQL's `3 rows in set`, or the `\.` that ends COPY's data.
fn is_footer(text: &str) -> bool {
    let rest = text.trim().trim_start_matches('(').trim_start_matches(|c: char| c.is_ascii_digit());
    let rest =
        rest.strip_suffix(" sec)").and_then(|timed| timed.split(" (").next()).unwrap_or(rest);
    matches!(rest, " row)" | " rows)" | " row in set" | " rows in set") || text == "\\."
}

/// Removes psql's marks from a line's fields, and says which of them go on in the next line.
fn take_marks(fields: &mut [Field], last_width: usize) -> Vec<bool> {
    let last = fields.len().saturating_sub(1);
    let take_mark = |(index, Field { text, .. }): (usize, &mut Field)| {
        // The last column is not padded, so its `+` is a mark only at the very edge.
        let at_edge = index < last || text.chars().count() == last_width;
        let is_marked = text.starts_with(' ') && text.ends_with('+') && at_edge;
        text.truncate(text[..text.len() - usize::from(is_marked)].trim_end().len());
        is_marked
    };
    fields.iter_mut().enumerate().map(take_mark).collect()
}

/// Whether `hash` is an unquoted hash that the delimiter cut in the middle of its parameters, and `next`
/// is the rest.
fn is_cut(hash: &Field, delimiter: u8, next: &Field) -> bool {
    let is_setting = |text: &str| {
        let name = text
            .split_once('=')
            .filter(|(_, value)| value.starts_with(|c: char| c.is_ascii_digit()));
        name.is_some_and(|(name, _)| matches!(name, "m" | "t" | "p" | "r" | "ln" | "i" | "l" | "v"))
    };
    let is_quoted = hash.quoting == Quoting::Quoted || next.quoting == Quoting::Quoted;
    let (hash, next) = (hash.text.as_str(), next.text.as_str());
    match delimiter {
        // No hash has parameters this long, and looking at such a field again and again would take
        // quadratic time.
        _ if is_quoted || hash.len() > 512 => false,
        b',' if is_setting(next) => hash.rsplit_once('$').is_some_and(|(_, tail)| is_setting(tail)),
        b',' => matches!(hash, "$bcrypt-sha256$2a" | "$bcrypt-sha256$2b"),
        // Werkzeug writes `pbkdf2:sha256:…$…` and `scrypt:32768:…$…`.
        b':' => match hash.split_once(':') {
            Some((method, _)) => matches!(method, "pbkdf2" | "scrypt") && !hash.contains('$'),
            None if hash == "pbkdf2" => next.starts_with("sha"),
            None => hash == "scrypt" && next.parse::<u32>().is_ok(),
        },
        _ => false,
    }
}
