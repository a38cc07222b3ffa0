//! Reads the values of one row of an `INSERT` or a `COPY`.

use std::io;

use super::tokens::{NOT_UTF8, TOO_LONG, Token, Tokens, unicode_escapes};
use crate::cli::tables::exports::input::{MAX_LENGTH, UNKNOWN_ESCAPE, at_line, unescape};
use crate::cli::tables::rows::record::Cell;

/// No database has more columns, and no dump writes a longer expression.
pub const MAX_COLUMNS: usize = 4096;
const MAX_TOKENS: usize = 32;

const COMPUTED: Cell = Cell::Unreadable("it holds an expression where a plain value belongs");

/// Reads the values up to the bracket that closes the row.
pub fn insert_row(tokens: &mut Tokens) -> io::Result<Vec<Cell>> {
    let (mut cells, mut expression) = (Vec::new(), Vec::new());
    let (mut depth, mut bytes) = (0_u64, 0);
    loop {
        let token = tokens.more()?;
        match token {
            Token::Symbol(end @ (b',' | b')')) if depth == 0 => {
                let cell =
                    if expression.len() < MAX_TOKENS { value(&expression) } else { COMPUTED };
                expression.clear();
                // Long values are dropped from a long row, whose id and hash may still serve.
                bytes += cell.size();
                let is_kept = bytes <= MAX_LENGTH || cell.size() <= 1024;
                cells.push(if is_kept { cell } else { Cell::Unreadable(TOO_LONG) });
                if end == b')' {
                    return Ok(cells);
                }
                if cells.len() == MAX_COLUMNS {
                    return Err(at_line(tokens.input.line, "has more values than any table"));
                }
                continue;
            }
            Token::Symbol(b';') => {
                return Err(at_line(tokens.input.line, "ends a statement inside a row"));
            }
            Token::Symbol(b'(' | b'[') => depth += 1,
            Token::Symbol(b')' | b']') => depth = depth.saturating_sub(1),
            _ => {}
        }
        if expression.len() < MAX_TOKENS {
            expression.push(token);
        }
    }
}

/// Splits a line of `COPY` data into its values.
pub fn copy_row(line: &[u8]) -> Vec<Cell> {
    let cell = |bytes: &[u8]| match str::from_utf8(bytes) {
        Ok("\\N") => Cell::Null,
        Ok(text) => unescape(text).map_or(Cell::Unreadable(UNKNOWN_ESCAPE), Cell::Text),
        Err(_) => Cell::Unreadable(NOT_UTF8),
    };
    line.split(|&byte| byte == b'\t').take(MAX_COLUMNS).map(cell).collect()
}

fn value(expression: &[Token]) -> Cell {
    use Token::{Literal, Symbol, Word};
    let is_number = |word: &str| word.starts_with(|c: char| c.is_ascii_digit());
    match expression {
        [Literal(cell)] => cell.clone(),
        [Token::QuotedName(text)] if text.contains(char::REPLACEMENT_CHARACTER) => {
            Cell::Unreadable(NOT_UTF8)
        }
        // No column can be named among the values, and SQLite and MySQL take a quoted name for a
        // string there.
        [Token::QuotedName(text)] if !text.contains('\\') => Cell::Text(text.clone()),
        [null] if null.is("NULL") => Cell::Null,
        [flag @ Word(word)] if is_number(word) || flag.is_any(&["true", "false"]) => {
            Cell::Text(word.clone())
        }
        [Symbol(b'-'), Word(word)] if is_number(word) => Cell::Text(format!("-{word}")),
        // A literal may have a character set before it, or a cast after it.
        [Word(set), Literal(cell)] if set.starts_with("_utf8") => cell.clone(),
        [Literal(cell), Symbol(b':'), Symbol(b':'), kind @ ..]
            if kind.iter().all(|token| matches!(token, Word(_))) =>
        {
            cell.clone()
        }
        [name, Symbol(b'('), arguments @ .., Symbol(b')')] => {
            sqlite_call(name, arguments).map_or(COMPUTED, Cell::Text)
        }
        _ => COMPUTED,
    }
}

/// SQLite writes a line break as `replace('a\nb','\n',char(10))`, or as `unistr('a\u000ab')`.
fn sqlite_call(name: &Token, arguments: &[Token]) -> Option<String> {
    use Token::{Literal, Symbol, Word};
    match arguments {
        [Literal(Cell::Text(text))] if name.is("unistr") => unicode_escapes(text, "u"),
        [
            inner @ ..,
            Symbol(b','),
            Literal(Cell::Text(mark)),
            Symbol(b','),
            call,
            Symbol(b'('),
            Word(code),
            Symbol(b')'),
        ] if name.is("replace") && call.is("char") && !mark.is_empty() => {
            let Cell::Text(text) = value(inner) else { return None };
            Some(text.replace(mark, &char::from(code.parse::<u8>().ok()?).to_string()))
        }
        _ => None,
    }
}
