//! Cuts SQL into tokens, as dumps have it and as people type it.

use std::io;

use crate::cli::tables::exports::input::{
    AMBIGUOUS_ESCAPE, Input, MAX_LENGTH, UNKNOWN_ESCAPE, at_line, unescape,
};
use crate::cli::tables::rows::Escapes;
use crate::cli::tables::rows::record::Cell;
use crate::codec;
use crate::secret::Secret;

pub const TOO_LONG: &str = "it holds a value of over 1 MiB";
pub const NOT_UTF8: &str = "it holds a value that is not UTF-8: dump the table as UTF-8, and from \
    MySQL with --hex-blob, or convert a file without binary values with iconv";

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
    /// Whether a program wrote the file, so that every statement ends with a semicolon.
    pub is_dump: bool,
    /// Whether a statement can begin at the last token: it follows a `;`, or is the first of its line.
    pub is_at_start: bool,
    /// The line on which the last token ended, or 0 if that token was a `;`.
    last_line: u64,
    returned: Option<Token>,
}

impl<'a> Tokens<'a> {
    /// The first line that shows who wrote the dump decides how its strings are read.
    pub fn new(head: &[u8], input: Input<'a>, given: Option<Escapes>) -> Self {
        const MYSQL: &[&str] = &["/*!", "/*m!", "-- mysql dump", "-- mariadb dump"];
        const STANDARD: &[&str] = &["pragma ", "-- h2 ", "set standard_conforming_strings = on"];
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
        let escapes = given.or(found.map(|(escapes, _)| escapes));
        let is_mysql = found.is_some_and(|(_, is_mysql)| is_mysql);
        let is_dump = head
            .lines()
            .any(|line| MYSQL.iter().chain(STANDARD).any(|start| line.starts_with(start)));
        Self { input, escapes, is_mysql, is_dump, is_at_start: true, last_line: 0, returned: None }
    }

    pub fn next(&mut self) -> io::Result<Token> {
        if let Some(token) = self.returned.take() {
            return Ok(token);
        }
        let token = self.read()?;
        self.last_line = if matches!(token, Token::Symbol(b';')) { 0 } else { self.input.line };
        if self.is_at_start
            && token.is("GO")
            && matches!(self.input.peek()?, None | Some(b'\r' | b'\n'))
        {
            return Err(io::Error::other("this is a SQL Server script: export the table as CSV"));
        }
        Ok(token)
    }

    /// Makes [`next`](Self::next) give this token again.
    pub fn put_back(&mut self, token: Token) {
        self.returned = Some(token);
    }

    fn read(&mut self) -> io::Result<Token> {
        loop {
            self.input.skip_space()?;
            self.is_at_start = self.input.line > self.last_line;
            let Some(byte) = self.input.next()? else { return Ok(Token::End) };
            match byte {
                b'-' if self.input.take(b'-')? => drop(self.input.take_line()?),
                b'#' if self.is_comment()? => drop(self.input.take_line()?),
                b'/' if self.input.take(b'*')? => {
                    // MySQL runs what is in `/*! … */`.
                    let comment = String::from_utf8(self.up_to(b"*/")?.unwrap_or_default())
                        .unwrap_or_default();
                    let code = comment
                        .strip_prefix('!')
                        .unwrap_or_default()
                        .trim_start_matches(|c: char| c.is_ascii_digit() || c == ' ');
                    if code.get(..6).is_some_and(|start| start.eq_ignore_ascii_case("insert")) {
                        return Ok(Token::Literal(Cell::Text(comment)));
                    }
                }
                b'\'' => return Ok(Token::Literal(self.string(byte, self.escapes, false)?)),
                b'"' if self.is_mysql => {
                    return Ok(Token::Literal(self.string(byte, self.escapes, false)?));
                }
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

    /// Gives the next token of a statement that must go on.
    pub fn more(&mut self) -> io::Result<Token> {
        match self.next()? {
            Token::End => Err(self.cut_short()),
            token => Ok(token),
        }
    }

    pub fn cut_short(&self) -> io::Error {
        at_line(self.input.line, "ends in the middle of a statement: the dump is cut short")
    }

    /// Whether the `#` that was just read begins a comment. To PostgreSQL, it is an operator.
    fn is_comment(&mut self) -> io::Result<bool> {
        Ok(self.is_mysql || !self.is_dump && (self.is_at_start || self.input.peek()? == Some(b' ')))
    }

    fn word(&mut self, first: u8) -> io::Result<Token> {
        let mut bytes = vec![first];
        let is_number = first.is_ascii_digit();
        self.input
            .take_while(&mut bytes, |b| is_in_word(b) || b == b'$' || is_number && b == b'.')?;
        let word = String::from_utf8_lossy(&bytes).into_owned();
        // It would join the keywords around it into one word, and their statement would go unseen.
        if word.contains('\u{a0}') {
            let problem = "has a no-break space outside quotes: replace it with a plain space";
            return Err(at_line(self.input.line, problem));
        }
        let is = |prefix: &str| word.eq_ignore_ascii_case(prefix);
        if let Some(digits) = word.strip_prefix("0x") {
            return Ok(Token::Literal(hex(digits)));
        }
        if is("u") && self.input.take(b'&')? && self.input.take(b'\'')? {
            return Ok(Token::Literal(match self.string(b'\'', Some(Escapes::None), false)? {
                Cell::Text(text) => {
                    unicode_escapes(&text, "").map_or(Cell::Unreadable(UNKNOWN_ESCAPE), Cell::Text)
                }
                cell => cell,
            }));
        }
        if is("_binary") {
            self.input.skip_space()?;
        }
        let is_prefix = is("e") || is("n") || is("x") || is("_binary");
        if !is_prefix || !self.input.take(b'\'')? {
            return Ok(Token::Word(word));
        }
        let escapes = if is("e") { Some(Escapes::Backslash) } else { self.escapes };
        Ok(Token::Literal(match self.string(b'\'', escapes, is("_binary"))? {
            Cell::Text(digits) if is("x") => hex(&digits),
            cell => cell,
        }))
    }

    /// Reads the rest of a string, after its opening quote.
    fn string(&mut self, quote: u8, escapes: Option<Escapes>, is_binary: bool) -> io::Result<Cell> {
        let line = self.input.line;
        let bytes = self.quoted(quote, escapes == Some(Escapes::Backslash))?;
        // With and without escapes, such a string would end in different places.
        if escapes.is_none() && (bytes.ends_with(b"\\") || bytes.windows(2).any(|w| w == b"\\'")) {
            return Err(at_line(line, &format!("cannot be read, as {AMBIGUOUS_ESCAPE}")));
        }
        if bytes.len() > MAX_LENGTH {
            return Ok(Cell::Unreadable(TOO_LONG));
        }
        // Binary bytes are unescaped as the characters with the same numbers.
        let text = match is_binary {
            true => Ok(bytes.into_iter().map(char::from).collect()),
            false => String::from_utf8(bytes).map_err(|_| NOT_UTF8),
        };
        let text = text.and_then(|text| match escapes {
            _ if !text.contains('\\') => Ok(text),
            Some(Escapes::None) => Ok(text),
            Some(Escapes::Backslash) => unescape(&text).ok_or(UNKNOWN_ESCAPE),
            None => Err(AMBIGUOUS_ESCAPE),
        });
        Ok(match text {
            Ok(text) if is_binary => Cell::Bytes(text.chars().map(|c| c as u8).collect()),
            Ok(text) => Cell::Text(text),
            Err(reason) => Cell::Unreadable(reason),
        })
    }

    fn name(&mut self, quote: u8) -> io::Result<Token> {
        let bytes = self.quoted(quote, false)?;
        Ok(Token::QuotedName(String::from_utf8_lossy(&bytes).into_owned()))
    }

    /// Reads up to the closing `quote`. A doubled quote stands for itself.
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

    /// Reads PostgreSQL's `$tag$…$tag$`, after its first dollar sign.
    fn dollar_quoted(&mut self) -> io::Result<Token> {
        let mut tag = vec![b'$'];
        self.input.take_while(&mut tag, is_in_word)?;
        if !self.input.take(b'$')? {
            return Ok(Token::Symbol(b'$'));
        }
        tag.push(b'$');
        Ok(Token::Literal(match self.up_to(&tag)? {
            Some(bytes) => String::from_utf8(bytes).map_or(Cell::Unreadable(NOT_UTF8), Cell::Text),
            None => Cell::Unreadable(TOO_LONG),
        }))
    }

    /// Reads past `end` and gives what stood before it, unless that is too long. The search never
    /// backs up, so the first byte of `end` may come again only as its last.
    fn up_to(&mut self, end: &[u8]) -> io::Result<Option<Vec<u8>>> {
        let (mut bytes, mut matched) = (Vec::new(), 0);
        while matched < end.len() {
            let byte = self.input.next()?.ok_or_else(|| self.cut_short())?;
            matched = if byte == end[matched] { matched + 1 } else { usize::from(byte == end[0]) };
            bytes.extend((bytes.len() <= MAX_LENGTH).then_some(byte));
        }
        Ok(bytes.strip_suffix(end).map(<[u8]>::to_vec))
    }
}

/// Undoes `\XXXX`, in which `mark` follows the backslash.
pub fn unicode_escapes(mut text: &str, mark: &str) -> Option<String> {
    let mut plain = String::new();
    while let Some((before, after)) = text.split_once('\\') {
        plain.push_str(before);
        if let Some(rest) = after.strip_prefix('\\') {
            plain.push('\\');
            text = rest;
        } else {
            let (digits, rest) = after.strip_prefix(mark)?.split_at_checked(4)?;
            plain.push(char::from_u32(u32::from_str_radix(digits, 16).ok()?)?);
            text = rest;
        }
    }
    Some(plain + text)
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

fn hex(digits: &str) -> Cell {
    let bytes = codec::from_hex(digits).map(Secret::into_vec);
    bytes.map_or(Cell::Unreadable("its hex is damaged"), Cell::Bytes)
}
