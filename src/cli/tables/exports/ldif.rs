//! Reads LDIF (RFC 2849), as slapcat and ldapsearch write it.

use std::io;

use base64ct::{Base64, Encoding};

use super::input::{Input, MAX_LENGTH, NOT_UTF8, at_line, lossy_text, refuse_nul};
use super::schema::ColumnNames;
use crate::cli::tables::rows::names::is_for_passwords;
use crate::cli::tables::rows::record::{Cell, Record, Records};

/// The classes of entries that are not users.
const CONTAINERS: &[&str] = &[
    "container",
    "dcObject",
    "domain",
    "group",
    "groupOfNames",
    "groupOfUniqueNames",
    "organization",
    "organizationalUnit",
    "posixGroup",
];

pub struct Reader<'a> {
    input: Input<'a>,
    fields: ColumnNames,
    /// The attributes' names as they were first written. `fields` has them in lower case, as their
    /// case means nothing.
    names: Vec<String>,
}

/// A line, joined with the lines that continue it.
struct Line {
    number: u64,
    text: String,
    is_utf8: bool,
}

impl<'a> Reader<'a> {
    pub fn new(input: Input<'a>) -> Self {
        let fields = ColumnNames::new("it has several values for an attribute that must have one");
        Self { input, fields, names: Vec::new() }
    }

    /// Gives the next line that is not a comment.
    fn unfolded(&mut self) -> io::Result<Option<Line>> {
        loop {
            self.input.skip_bom()?;
            if self.input.peek()?.is_none() {
                return Ok(None);
            }
            let (number, (mut bytes, _)) = (self.input.line, self.input.take_line()?);
            while (1..=MAX_LENGTH).contains(&bytes.len()) && self.input.take(b' ')? {
                bytes.extend(self.input.take_line()?.0);
            }
            refuse_nul(number, &bytes)?;
            if bytes.len() > MAX_LENGTH {
                return Err(at_line(number, "starts a value of over 1 MiB"));
            }
            if !bytes.starts_with(b"#") {
                let (text, is_utf8) = lossy_text(bytes);
                return Ok(Some(Line { number, text, is_utf8 }));
            }
        }
    }

    /// Finds the next entry, and gives its line and its `dn`.
    fn start(&mut self) -> io::Result<Option<(u64, Cell)>> {
        while let Some(line) = self.unfolded()? {
            if line.text.trim().is_empty() {
                continue;
            }
            let (name, value) = attribute(&line)?;
            match (name.to_ascii_lowercase().as_str(), value) {
                ("dn", dn) => return Ok(Some((line.number, dn))),
                ("result", Cell::Text(result)) if !result.starts_with("0 ") => {
                    let problem =
                        "says that the search failed, so entries are missing: use slapcat";
                    return Err(at_line(line.number, problem));
                }
                // ldapsearch prints these around the entries.
                ("version" | "search" | "result" | "control" | "pagedresults" | "ref", _) => {}
                _ => return Err(at_line(line.number, "starts an LDIF entry without a dn")),
            }
        }
        Ok(None)
    }

    fn set(&mut self, cells: &mut Vec<Cell>, name: &str, value: Cell) {
        self.fields.set(cells, &name.to_ascii_lowercase(), value);
        if self.names.len() < self.fields.names.len() {
            self.names.push(name.to_owned());
        }
    }

    /// Reads the rest of an entry. A group or a container that has no password gives `None`.
    fn entry(&mut self, start: u64, dn: Cell) -> io::Result<Option<Record>> {
        let mut record = Record { line: start, cells: Vec::new(), fault: None };
        self.set(&mut record.cells, "dn", dn);
        let (mut is_container, mut has_password, mut bytes) = (false, false, 0);
        while let Some(line) = self.unfolded()?.filter(|line| !line.text.trim().is_empty()) {
            let (name, value) = attribute(&line)?;
            let is = |other: &str| name.eq_ignore_ascii_case(other);
            let says = |word: &str| matches!(&value, Cell::Text(v) if v.eq_ignore_ascii_case(word));
            if is("dn") {
                return Err(at_line(line.number, "starts an entry with no empty line before it"));
            }
            if is("changetype") && !says("add") {
                return Err(at_line(line.number, "is a change: export the entries with slapcat"));
            }
            is_container |= is("objectClass") && CONTAINERS.iter().any(|class| says(class));
            has_password = has_password || is_for_passwords(name);
            bytes += line.text.len();
            // Photos and long lists of members are dropped, as the entry's id and hash may still
            // serve.
            let is_kept = bytes <= MAX_LENGTH || line.text.len() <= 1024;
            let value = if is_kept { value } else { Cell::Unreadable("its entry is over 1 MiB") };
            self.set(&mut record.cells, name, value);
        }
        Ok((has_password || !is_container).then_some(record))
    }
}

impl Records for Reader<'_> {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn next_record(&mut self) -> io::Result<Option<Record>> {
        while let Some((line, dn)) = self.start()? {
            if let Some(record) = self.entry(line, dn)? {
                return Ok(Some(record));
            }
        }
        Ok(None)
    }
}

/// Splits a line into the attribute's name, without options such as `;binary`, and its value.
fn attribute(line: &Line) -> io::Result<(&str, Cell)> {
    let is_name =
        |name: &str| name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.;=".contains(c));
    let (name, value) = (line.text.split_once(':').filter(|(name, _)| is_name(name)))
        .ok_or_else(|| at_line(line.number, "is not LDIF's `name: value`"))?;
    let value = if let Some(encoded) = value.strip_prefix(':') {
        Base64::decode_vec(encoded.trim())
            .map_or(Cell::Unreadable("its base64 is damaged"), Cell::Bytes)
    } else if value.starts_with('<') {
        Cell::Unreadable("its value is in another file: export the entries with slapcat")
    } else if !line.is_utf8 {
        Cell::Unreadable(NOT_UTF8)
    } else {
        Cell::Text(value.trim_start_matches(' ').to_owned())
    };
    Ok((name.split(';').next().unwrap_or(name), value))
}
