//! The backslash escapes that PostgreSQL and MySQL write.

pub const AMBIGUOUS: &str = "a backslash in it may or may not be an escape: give --escapes \
    backslash if PostgreSQL's COPY or MySQL wrote the file, or else --escapes none";
pub const UNKNOWN_ESCAPE: &str = "it holds a backslash that is no escape of PostgreSQL's or \
    MySQL's: give --escapes none if the file has no escapes";

/// `text` with its escapes undone, or `None` if neither database would have written it. No escape
/// that one of them writes means something else when the other writes it.
pub fn unescape(text: &str) -> Option<String> {
    let mut plain = String::with_capacity(text.len());
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        if character != '\\' {
            plain.push(character);
            continue;
        }
        plain.push(match characters.next()? {
            '0' => '\0',
            'b' => '\x08',
            'f' => '\x0c',
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'v' => '\x0b',
            'Z' => '\x1a',
            same @ ('\\' | '"' | '\'' | ',' | ';' | '|' | '\t' | '\n' | '\r') => same,
            _ => return None,
        });
    }
    Some(plain)
}
