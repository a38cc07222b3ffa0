//! Reads delimited text: CSV, TSV, a database shell's table, htpasswd, shadow, or one hash a line.
//!
//! `sample` finds the delimiter and the header, `split` cuts the rows into fields, and `dialect` says
//! what each field means. This file checks each row as a whole.

mod dialect;
mod sample;
mod split;

use std::io;

use dialect::Dialect;
use sample::Sample;
use split::{LONG_LINE, Quoting, RawRow, Splitter};

use super::input::{Input, TOO_LONG, at_line, refuse_nul};
use crate::cli::tables::rows::recogniser::{Recogniser, is_opaque};
use crate::cli::tables::rows::record::{Fault, Record, Records};
use crate::cli::tables::rows::{SAMPLE_BYTES, Selection};

pub struct Reader<'a> {
    splitter: Splitter<'a>,
    dialect: Dialect,
    recogniser: Recogniser<'a>,
    names: Vec<String>,
    header_line: Option<u64>,
    has_title: bool,
    /// The number of fields in a sound row. It is that of the names, unless rows end in a delimiter
    /// that the header lacks.
    row_width: usize,
    /// Whether a row has been read, so that a long line is known to be a row too.
    has_rows: bool,
}

impl<'a> Reader<'a> {
    pub fn new(
        head: &[u8],
        input: Input<'a>,
        selection: Selection,
        recogniser: Recogniser<'a>,
    ) -> io::Result<Self> {
        let head = whole_lines(head);
        let Some(plain) = Sample::best(head, selection, recogniser) else {
            refuse_nul(1, head)?;
            return Err(io::Error::other("there are no rows in it"));
        };
        let header = plain.header(selection, recogniser).map(|index| &plain.rows[index]);
        let dialect = Dialect::of(head, &plain, header, selection, recogniser);

        let sample = Sample::new(head, dialect.syntax, recogniser);
        let mut reader = Self {
            splitter: Splitter::new(input, dialect.syntax),
            dialect,
            recogniser,
            names: vec![String::new(); sample.width],
            header_line: None,
            has_title: false,
            row_width: sample.width,
            has_rows: false,
        };
        if let Some(index) = sample.header(selection, recogniser) {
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

    fn fault(&self, row: &RawRow) -> Option<Fault> {
        let (found, expected) = (row.fields.len(), self.names.len());
        let mut quoted = row.fields.iter().filter(|field| field.quoting == Quoting::Quoted);
        if quoted.any(|field| self.swallows_rows(&field.text)) {
            return Some(Fault::Unusable("a stray quote joins it with the lines after it"));
        }
        let mut spare = row.texts().skip(expected).map(str::trim);
        if spare.clone().any(|text| self.recogniser.resembles_hash(text)) {
            return Some(Fault::Unusable(
                "it has a hash beyond its last column: check its quoting",
            ));
        }
        let is_sound = found == self.row_width && spare.all(str::is_empty);
        (!is_sound).then_some(Fault::Ragged { found, expected })
    }

    /// Whether a quoted field seems to hold whole rows, as when two stray quotes pair up.
    fn swallows_rows(&self, text: &str) -> bool {
        if !text.trim().contains(['\n', '\r']) {
            return false;
        }
        let delimiter = char::from(self.dialect.syntax.delimiter);
        let holds_a_row = text.matches(delimiter).count() + 1 >= self.names.len();
        let mut pieces = text.split(['\n', '\r', delimiter]);
        holds_a_row && (delimiter == '\t' || pieces.clone().any(is_opaque))
            || pieces.any(|piece| self.recogniser.resembles_hash(piece))
    }

    /// Exports that were joined end to end repeat their header.
    fn is_header_again(&self, row: &RawRow) -> io::Result<bool> {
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
            if row.fields.is_empty() {
                return match self.has_rows {
                    true => Ok(Some(Record::unusable(row.line, TOO_LONG))),
                    false => Err(at_line(row.line, LONG_LINE)),
                };
            }
            self.has_rows = true;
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
        title.into_iter().collect()
    }
}

/// Drops the last line of `head` if the limit on the sample's size cut it off.
fn whole_lines(head: &[u8]) -> &[u8] {
    match head.iter().rposition(|byte| b"\n\r".contains(byte)) {
        Some(end) if head.len() >= SAMPLE_BYTES => &head[..end],
        _ => head,
    }
}
