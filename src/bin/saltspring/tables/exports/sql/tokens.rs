//! The tokens of the SQL that pg_dump, mysqldump and SQLite's `.dump` write.

use std::io;

use crate::tables::exports::at_line;
use crate::tables::exports::escapes::{AMBIGUOUS, UNKNOWN_ESCAPE, unescape};
use crate::tables::exports::input::{Input, MAX_LENGTH};
use crate::tables::rows::Escapes;
use crate::tables::rows::record::Cell;

pub const TOO_LONG: &str = "it holds a value of over 1 MiB";
pub const NOT_UTF8: &str =
    "it holds a value that is not UTF-8: dump the table as UTF-8, and from MySQL with --hex-blob";

pub enum Token {
    /// A keyword, a bare name or a number.
    Word(String),
    QuotedName(String),
    Literal(Cell),
    Symbol(u8),
    End,
}

impl Token {
    pub fn is(&self, keyword: &str) -> bool {
        matches!(self, Self::Word(word) if word.eq_ignore_ascii_case(keyword))
    }

    pub fn is_any(&self, keywords: &[&str]) -> bool {
        keywords.iter().any(|keyword| self.is(keyword))
    }

    pub fn into_name(self) -> Option<String> {
        match self {
            // SQLite takes a string for a name.
            Self::Word(name) | Self::QuotedName(name) | Self::Literal(Cell::Text(name)) => {
                Some(name)
            }
            _ => None,
        }
    }
}

pub struct Tokens<'a> {
    pub input: Input<'a>,
    /// What a backslash means in a string, if that is known.
    escapes: Option<Escapes>,
    pub is_mysql: bool,
}

impl<'a> Tokens<'a> {
    /// The first line that shows who wrote the dump decides how its strings are read.
    pub fn new(head: &[u8], input: Input<'a>, told: Option<Escapes>) -> Self {
        const MYSQL: &[&str] = &["/*!", "/*m!", "-- mysql dump", "-- mariadb dump"];
        const STANDARD: &[&str] = &["pragma ", "set standard_conforming_strings = on"];
        let head = String::from_utf8_lossy(head).to_ascii_lowercase();
        let found = head.split(['\n', '\r']).find_map(|line| {
            let starts = |starts: &[&str]| starts.iter().any(|start| line.starts_with(start));
            let before_strings = line.split('\'').next().unwrap_or(line);
            if starts(STANDARD) {
                Some((Escapes::None, false))
            } else if starts(&["set standard_conforming_strings = off"]) {
                Some((Escapes::Backslash, false))
            } else {
                let has_backticks = starts(&["create ", "insert "]) && before_strings.contains('`');
                (starts(MYSQL) || has_backticks).then_some((Escapes::Backslash, true))
            }
        });
        let escapes = told.or(found.map(|(escapes, _)| escapes));
        Self { input, escapes, is_mysql: found.is_some_and(|(_, is_mysql)| is_mysql) }
    }

    pub fn next(&mut self) -> io::Result<Token> {
        loop {
            self.input.skip_space()?;
            let Some(byte) = self.input.next()? else { return Ok(Token::End) };
            match byte {
                b'-' if self.input.take(b'-')? => drop(self.input.rest_of_line()?),
                b'#' if self.is_mysql => drop(self.input.rest_of_line()?),
                b'/' if self.input.take(b'*')? => self.skip_past(b"*/")?,
                b'\'' => return Ok(Token::Literal(self.string(self.escapes, false)?)),
                b'"' | b'`' => return self.name(byte),
                b'[' if self.input.peek()?.is_some_and(|next| next.is_ascii_alphabetic()) => {
                    return self.name(b']');
                }
                b'$' if !self.is_mysql => return self.dollar_quoted(),
                _ if is_in_word(byte) => return self.word(byte),
                _ => return Ok(Token::Symbol(byte)),
            }
        }
    }

    /// The next token of a statement that must go on.
    pub fn more(&mut self) -> io::Result<Token> {
        match self.next()? {
            Token::End => Err(self.cut_short()),
            token => Ok(token),
        }
    }

    pub fn cut_short(&self) -> io::Error {
        at_line(self.input.line, "ends in the middle of a statement: the dump is cut short")
    }

    fn word(&mut self, first: u8) -> io::Result<Token> {
        let mut bytes = vec![first];
        let is_number = first.is_ascii_digit();
        self.input
            .take_while(&mut bytes, |b| is_in_word(b) || b == b'$' || is_number && b == b'.')?;
        // Files that were joined end to end have a byte-order mark at each seam.
        let word = String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').to_owned();
        let is = |prefix: &str| word.eq_ignore_ascii_case(prefix);
        if let Some(digits) = word.strip_prefix("0x") {
            return Ok(Token::Literal(hex(digits)));
        }
        if word.is_empty() {
            return Ok(Token::Symbol(b';'));
        }
        if is("_binary") {
            self.input.skip_space()?;
        }
        let is_prefix = is("e") || is("n") || is("x") || is("_binary");
        if !is_prefix || !self.input.take(b'\'')? {
            return Ok(Token::Word(word));
        }
        let escapes = if is("e") { Some(Escapes::Backslash) } else { self.escapes };
        Ok(Token::Literal(match self.string(escapes, is("_binary"))? {
            Cell::Text(digits) if is("x") => hex(&digits),
            cell => cell,
        }))
    }

    /// The rest of a string, after its opening quote.
    fn string(&mut self, escapes: Option<Escapes>, is_binary: bool) -> io::Result<Cell> {
        let line = self.input.line;
        let bytes = self.quoted(b'\'', escapes == Some(Escapes::Backslash))?;
        // Read the other way, such a string would end somewhere else.
        if escapes.is_none() && (bytes.ends_with(b"\\") || bytes.windows(2).any(|w| w == b"\\'")) {
            return Err(at_line(line, &format!("cannot be read, as {AMBIGUOUS}")));
        }
        if bytes.len() > MAX_LENGTH {
            return Ok(Cell::Doubtful(TOO_LONG));
        }
        // Binary bytes go through as the characters of the same numbers.
        let text = match is_binary {
            true => Ok(bytes.into_iter().map(char::from).collect()),
            false => String::from_utf8(bytes).map_err(|_| NOT_UTF8),
        };
        let text = text.and_then(|text| match escapes {
            _ if !text.contains('\\') => Ok(text),
            Some(Escapes::None) => Ok(text),
            Some(Escapes::Backslash) => unescape(&text).ok_or(UNKNOWN_ESCAPE),
            None => Err(AMBIGUOUS),
        });
        Ok(match text {
            Ok(text) if is_binary => Cell::Bytes(text.chars().map(|c| c as u8).collect()),
            Ok(text) => Cell::Text(text),
            Err(reason) => Cell::Doubtful(reason),
        })
    }

    fn name(&mut self, quote: u8) -> io::Result<Token> {
        let bytes = self.quoted(quote, self.is_mysql && quote == b'"')?;
        Ok(Token::QuotedName(String::from_utf8_lossy(&bytes).into_owned()))
    }

    /// The bytes up to the closing `quote`. A doubled one stands for itself.
    fn quoted(&mut self, quote: u8, backslashes: bool) -> io::Result<Vec<u8>> {
        let (line, mut bytes) = (self.input.line, Vec::new());
        loop {
            let mut escaped = false;
            self.input.take_while(&mut bytes, |byte| {
                let is_inside = escaped || byte != quote;
                escaped = backslashes && byte == b'\\' && !escaped;
                is_inside
            })?;
            if !self.input.take(quote)? {
                return Err(at_line(line, "opens a quote that is never closed"));
            }
            if !self.input.take(quote)? {
                return Ok(bytes);
            }
            if bytes.len() <= MAX_LENGTH {
                bytes.push(quote);
            }
        }
    }

    /// PostgreSQL's `$tag$…$tag$`, which holds a function's body.
    fn dollar_quoted(&mut self) -> io::Result<Token> {
        let mut tag = vec![b'$'];
        self.input.take_while(&mut tag, is_in_word)?;
        if !self.input.take(b'$')? {
            return Ok(Token::Symbol(b'$'));
        }
        tag.push(b'$');
        self.skip_past(&tag)?;
        Ok(Token::Literal(Cell::Doubtful("it holds a string in dollar quotes, which is not read")))
    }

    /// Past `end`, whose first byte comes again only as its last, if at all.
    fn skip_past(&mut self, end: &[u8]) -> io::Result<()> {
        let mut matched = 0;
        while matched < end.len() {
            let byte = self.input.next()?.ok_or_else(|| self.cut_short())?;
            matched = if byte == end[matched] { matched + 1 } else { usize::from(byte == end[0]) };
        }
        Ok(())
    }
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

fn hex(digits: &str) -> Cell {
    const_hex::decode(digits).map_or(Cell::Doubtful("its hex is damaged"), Cell::Bytes)
}
