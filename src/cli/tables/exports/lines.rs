//! Lines of bounded length, for the kinds that are made of lines.

use std::io;

use super::at_line;
use super::input::{Input, MAX_LENGTH};

pub struct Line {
    pub number: u64,
    pub text: String,
    /// Empty at the end of the file.
    pub ending: &'static str,
}

pub struct Lines<'a> {
    input: Input<'a>,
    /// What was put back, the next line last.
    returned: Vec<Line>,
    /// Whether a line of over [`MAX_LENGTH`] is given, as that much filler, or is an error.
    pub gives_cut_lines: bool,
}

impl<'a> Lines<'a> {
    pub fn new(input: Input<'a>) -> Self {
        Self { input, returned: Vec::new(), gives_cut_lines: false }
    }

    pub fn next(&mut self) -> io::Result<Option<Line>> {
        if let Some(line) = self.returned.pop() {
            return Ok(Some(line));
        }
        let number = self.input.line;
        let (bytes, ending) = self.input.rest_of_line()?;
        if bytes.is_empty() && ending.is_empty() {
            return Ok(None);
        }
        if memchr::memchr(0, &bytes).is_some() {
            return Err(at_line(number, "holds a NUL byte: export the table as CSV in UTF-8"));
        }
        // With a quote open, it is not known where the next row begins.
        let quotes = || bytes.iter().filter(|&&byte| byte == b'"').count() + self.input.cut_quotes;
        if bytes.len() > MAX_LENGTH && (quotes() % 2 == 1 || !self.gives_cut_lines) {
            return Err(at_line(number, "is over 1 MiB: this is not a table with one row a line"));
        }
        if bytes.len() > MAX_LENGTH {
            return Ok(Some(Line { number, text: "?".repeat(bytes.len()), ending }));
        }
        let mut text = self.input.decode(bytes, number);
        // Files that were joined end to end have a mark at each seam.
        if text.starts_with('\u{feff}') {
            text.remove(0);
        }
        Ok(Some(Line { number, text, ending }))
    }

    pub fn put_back(&mut self, line: Line) {
        self.returned.push(line);
    }

    pub fn notes(&self) -> Vec<String> {
        self.input.notes()
    }
}
