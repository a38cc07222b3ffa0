//! Text with a delimiter: CSV, TSV, a database shell's table, htpasswd, shadow, or one hash a line.

mod dialect;
mod field;
mod sample;
mod shell;
mod split;

use std::io;

use dialect::Dialect;
use field::Quoting;
use sample::Sample;
use split::{Split, Splitter};

use super::at_line;
use super::input::{Input, MAX_LENGTH, TOO_LONG};
use super::lines::Lines;
use crate::cli::tables::rows::judge::{Judge, is_opaque};
use crate::cli::tables::rows::record::{Fault, Record, Records};
use crate::cli::tables::rows::{SAMPLE_BYTES, Wanted};

pub struct Reader<'a> {
    splitter: Splitter<'a>,
    dialect: Dialect,
    judge: Judge<'a>,
    names: Vec<String>,
    header_line: Option<u64>,
    has_title: bool,
    /// The fields in a sound row: one a name, unless rows end in a delimiter that the header lacks.
    row_width: usize,
}

impl<'a> Reader<'a> {
    pub fn new(
        head: &[u8],
        input: Input<'a>,
        wanted: Wanted,
        judge: Judge<'a>,
    ) -> io::Result<Self> {
        let mut lines = Lines::new(input);
        let head = whole_lines(head);
        let Some(plain) = Sample::best(head, wanted, judge) else {
            // The cause may be a line that cannot be read.
            lines.next()?;
            return Err(io::Error::other("there are no rows in it"));
        };
        let header = plain.header(wanted, judge).map(|index| &plain.rows[index]);
        let dialect = Dialect::of(head, &plain, header, wanted, judge);

        let sample = Sample::new(head, dialect.syntax, judge);
        let mut reader = Self {
            splitter: Splitter::new(lines, dialect.syntax),
            dialect,
            judge,
            names: vec![String::new(); sample.width],
            header_line: None,
            has_title: false,
            row_width: sample.width,
        };
        if let Some(index) = sample.header(wanted, judge) {
            for _ in 0..=index {
                reader.splitter.next()?;
            }
            let (header, body) = (&sample.rows[index], &sample.rows[index + 1..]);
            let width = header.fields.len();
            reader.names = header.texts().map(str::to_owned).collect();
            reader.header_line = Some(header.line);
            reader.has_title = index > 0;
            if sample.width < width || body.iter().any(|row| row.fields.len() == width) {
                reader.row_width = width;
            }
        }
        Ok(reader)
    }

    fn fault(&self, row: &Split) -> Option<Fault> {
        let (found, expected) = (row.fields.len(), self.names.len());
        let mut quoted = row.fields.iter().filter(|field| field.quoting == Quoting::Quoted);
        if quoted.any(|field| self.swallows_rows(&field.text)) {
            return Some(Fault::Unusable("a stray quote joins it with the lines after it"));
        }
        let mut spare = row.texts().skip(expected).map(str::trim);
        if spare.clone().any(|text| self.judge.resembles_hash(text)) {
            return Some(Fault::Unusable(
                "it has a hash beyond its last column: check its quoting",
            ));
        }
        let is_sound = found == self.row_width && spare.all(str::is_empty);
        (!is_sound).then_some(Fault::Ragged { found, expected })
    }

    fn swallows_rows(&self, text: &str) -> bool {
        if !text.trim().contains(['\n', '\r']) {
            return false;
        }
        let delimiter = char::from(self.dialect.syntax.delimiter);
        let holds_a_row = text.matches(delimiter).count() + 1 >= self.names.len();
        let mut pieces = text.split(['\n', '\r', delimiter]);
        holds_a_row && (delimiter == '\t' || pieces.clone().any(is_opaque))
            || pieces.any(|piece| self.judge.resembles_hash(piece))
    }

    /// Exports that were joined end to end repeat their header.
    fn is_header_again(&self, row: &Split) -> io::Result<bool> {
        let has_names = self.header_line.is_some()
            && row.fields.len() == self.names.len()
            && self.names.iter().all(|name| row.texts().any(|text| text == name));
        if has_names && !row.texts().eq(&self.names) {
            return Err(at_line(
                row.line,
                "starts a table in another column order: split the file",
            ));
        }
        Ok(has_names)
    }
}

impl Records for Reader<'_> {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn next_record(&mut self) -> io::Result<Option<Record>> {
        while let Some(row) = self.splitter.next()? {
            // Once there is a row, a long line is known to be one too.
            self.splitter.lines.gives_cut_lines = true;
            if matches!(&row.fields[..], [only] if only.text.len() > MAX_LENGTH) {
                return Ok(Some(Record::unusable(row.line, TOO_LONG)));
            }
            if !self.is_header_again(&row)? {
                let fault = self.fault(&row);
                let cells = row.fields.into_iter().map(|field| self.dialect.cell(field)).collect();
                return Ok(Some(Record { line: row.line, cells, fault }));
            }
        }
        Ok(None)
    }

    fn is_password_file(&self) -> bool {
        self.dialect.syntax.delimiter == b':' && self.header_line.is_none()
    }

    fn notes(&self) -> Vec<String> {
        let title = self.header_line.filter(|_| self.has_title).map(|line| {
            format!("line {line} is the header, and all above it was taken for a title")
        });
        title.into_iter().chain(self.splitter.lines.notes()).collect()
    }
}

/// `head` without a last line that the sample's size cut off.
fn whole_lines(head: &[u8]) -> &[u8] {
    match head.iter().rposition(|byte| b"\n\r".contains(byte)) {
        Some(end) if head.len() >= SAMPLE_BYTES => &head[..end],
        _ => head,
    }
}
