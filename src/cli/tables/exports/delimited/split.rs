//! From lines to rows of fields.
//!
//! The `csv` crate makes something of any input, so it reads `"Ace" Smith` as `Ace Smith`, and it
//! knows no escapes outside quotes. Here a quote that does not fit is kept, and marked.

use std::io;

use super::field::{Field, Quoting};
use super::shell;
use crate::cli::tables::exports::at_line;
use crate::cli::tables::exports::input::MAX_LENGTH;
use crate::cli::tables::exports::lines::{Line, Lines};

/// The delimiter of a file with one column. No line holds it.
pub const NO_DELIMITER: u8 = 0;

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

pub struct Split {
    pub line: u64,
    pub fields: Vec<Field>,
}

pub struct Splitter<'a> {
    pub lines: Lines<'a>,
    syntax: Syntax,
    /// The width of the last column in psql's display, once its rule has gone by.
    psql_width: Option<usize>,
}

impl Syntax {
    /// Whether the delimiter is one of programs that write quotes as they are.
    pub fn may_hold_bare_quotes(self) -> bool {
        matches!(self.delimiter, b'\t' | b'|')
    }

    /// Whether this is a database shell's display.
    pub fn is_display(self) -> bool {
        self.padded && !self.quotes && self.delimiter != b':'
    }
}

impl Split {
    pub fn texts(&self) -> impl Iterator<Item = &str> + Clone {
        self.fields.iter().map(|field| field.text.as_str())
    }
}

impl<'a> Splitter<'a> {
    pub fn new(lines: Lines<'a>, syntax: Syntax) -> Self {
        Self { lines, syntax, psql_width: None }
    }

    /// The next row that is not blank, a comment or a shell's decoration.
    pub fn next(&mut self) -> io::Result<Option<Split>> {
        while let Some(line) = self.lines.next()? {
            let has_comments = matches!(self.syntax.delimiter, b':' | NO_DELIMITER);
            if shell::is_rule(&line.text) {
                self.psql_width = shell::psql_width(&line.text);
                continue;
            }
            // Jenkins's hashes begin as comments do.
            let is_comment = line.text.starts_with('#') && !line.text.starts_with("#jbcrypt:");
            if has_comments && is_comment || shell::is_footer(&line.text) {
                continue;
            }
            let mut split = Split { line: line.number, fields: self.fields(line)? };
            if let Some(width) = self.psql_width.filter(|_| self.syntax.is_display()) {
                self.join_wrapped(&mut split, width)?;
            }
            if self.syntax.padded {
                for field in split.fields.iter_mut().filter(|f| f.quoting != Quoting::Quoted) {
                    field.text = field.text.trim().to_owned();
                }
            }
            if split.texts().any(|text| !text.trim().is_empty()) {
                return Ok(Some(split));
            }
        }
        Ok(None)
    }

    /// The fields of the row that `row` begins. It grows by the lines that a field spans.
    fn fields(&mut self, mut row: Line) -> io::Result<Vec<Field>> {
        let mut fields = Vec::<Field>::with_capacity(8);
        let mut start = 0;
        while start <= row.text.len() {
            let (field, end) = self.field(&mut row, start)?;
            match fields.last_mut() {
                Some(hash) if is_cut(hash, self.syntax.delimiter, &field) => {
                    hash.text.push(self.syntax.delimiter.into());
                    hash.text.push_str(&field.text);
                }
                _ => fields.push(field),
            }
            start = end + 1;
        }
        Ok(fields)
    }

    /// The field at `start`, and where it ends.
    fn field(&mut self, row: &mut Line, start: usize) -> io::Result<(Field, usize)> {
        let open = start + self.padding(&row.text[start..]);
        let mut quoting = Quoting::None;
        if self.syntax.quotes && row.text[open..].starts_with('"') {
            if let Some((close, end)) = self.closing_quote(row, open)? {
                let inside = &row.text[open + 1..close];
                let text = match self.syntax.backslashes {
                    true => inside.to_owned(),
                    false => inside.replace("\"\"", "\""),
                };
                return Ok((Field { text, quoting: Quoting::Quoted }, end));
            }
            quoting = Quoting::Stray;
        }
        let (mut end, delimiter) = (start, self.syntax.delimiter);
        let escape = if self.syntax.backslashes { b'\\' } else { delimiter };
        loop {
            let rest = &row.text.as_bytes()[end..];
            let length = memchr::memchr2(delimiter, escape, rest).unwrap_or(rest.len());
            end += length;
            if rest.get(length).is_none_or(|&byte| byte == delimiter) {
                break;
            }
            if end + 1 == row.text.len() {
                self.extend(row)?;
            }
            end = row.text.len().min(end + 2);
        }
        Ok((Field { text: row.text[start..end].to_owned(), quoting }, end))
    }

    /// Where the quote at `open` closes, and where its field ends. If it does not close at the end
    /// of a field, no lines are taken.
    fn closing_quote(&mut self, row: &mut Line, open: usize) -> io::Result<Option<(usize, usize)>> {
        let (length, ending) = (row.text.len(), row.ending);
        let (mut at, mut taken) = (open + 1, Vec::new());
        loop {
            match row.text.as_bytes().get(at..).unwrap_or_default() {
                [] => match self.extend(row)? {
                    Some(line) => taken.push(line),
                    None if self.syntax.may_hold_bare_quotes() => break,
                    None => return Err(at_line(row.number, "opens a quote that is never closed")),
                },
                [b'\\', ..] if self.syntax.backslashes => at += 2,
                [b'"', b'"', ..] if !self.syntax.backslashes => at += 2,
                [b'"', ..] => {
                    let end = at + 1 + self.padding(&row.text[at + 1..]);
                    let rest = &row.text.as_bytes()[end..];
                    if rest.first() == Some(&self.syntax.delimiter) {
                        return Ok(Some((at, end)));
                    }
                    if rest.iter().all(|&byte| byte == b' ') {
                        return Ok(Some((at, row.text.len())));
                    }
                    break;
                }
                _ => at += 1,
            }
        }
        row.text.truncate(length);
        row.ending = ending;
        taken.into_iter().rev().for_each(|line| self.lines.put_back(line));
        Ok(None)
    }

    /// Adds the next line to `row`, and gives it; unless there is none, or no room.
    fn extend(&mut self, row: &mut Line) -> io::Result<Option<Line>> {
        // Lines are kept until their quote closes, so their number is bounded too.
        let has_room = |line: &Line| {
            row.text.len() + line.text.len() <= MAX_LENGTH && line.number - row.number < 100_000
        };
        match self.lines.next()? {
            Some(line) if has_room(&line) => {
                row.text.push_str(std::mem::replace(&mut row.ending, line.ending));
                row.text.push_str(&line.text);
                Ok(Some(line))
            }
            other => {
                other.into_iter().for_each(|line| self.lines.put_back(line));
                Ok(None)
            }
        }
    }

    fn padding(&self, text: &str) -> usize {
        if self.syntax.padded { text.len() - text.trim_start_matches(' ').len() } else { 0 }
    }

    /// psql shows a value with line breaks on several lines, each but the last marked with `+`.
    fn join_wrapped(&mut self, split: &mut Split, last_width: usize) -> io::Result<()> {
        let mut wrapped = shell::take_marks(&mut split.fields, last_width);
        let mut bytes = 0;
        while wrapped.contains(&true) && bytes <= MAX_LENGTH {
            let Some(line) = self.lines.next()? else { break };
            bytes += line.text.len() + 1;
            let text = line.text.clone();
            let mut next = self.fields(Line { text, ..line })?;
            if next.len() != wrapped.len() {
                self.lines.put_back(line);
                break;
            }
            let continued =
                std::mem::replace(&mut wrapped, shell::take_marks(&mut next, last_width));
            for ((field, more), _) in
                split.fields.iter_mut().zip(next).zip(continued).filter(|(_, goes_on)| *goes_on)
            {
                field.text.push('\n');
                field.text.push_str(more.text.strip_prefix(' ').unwrap_or(&more.text));
            }
        }
        Ok(())
    }
}

/// Whether `hash` is an unquoted one that stops in the middle of its settings, and `next` goes on
/// with them.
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
        // No settings are this long, and looking again and again would take quadratic time.
        _ if is_quoted || hash.len() > 512 => false,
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
