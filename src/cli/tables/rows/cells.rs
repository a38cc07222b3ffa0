//! Reads a cell as an id, a stored value or a salt.

use std::borrow::Cow;

use super::recogniser::Recogniser;
use super::record::Cell;
use crate::codec::{self, is_hex};

/// Gives the cell's text, which is empty for null.
pub fn text(cell: &Cell) -> Result<&str, &'static str> {
    match cell {
        Cell::Null | Cell::NullOrText => Ok(""),
        Cell::Text(text) | Cell::Number(text) => Ok(text),
        Cell::Bytes(bytes) => str::from_utf8(bytes)
            .map_err(|_| "it holds bytes that are not text: export the column as hex or base64"),
        Cell::Unreadable(reason) => Err(reason),
    }
}

/// A binary id that is not text, such as a packed UUID, is given as `0x` and hex. So is one that
/// would itself be read as such hex.
pub fn id(cell: &Cell) -> Result<String, &'static str> {
    let is_plain =
        |id: &str| !id.contains(char::is_control) && codec::from_marked_hex(id).is_none();
    match (cell, text(cell)) {
        (Cell::Bytes(bytes), id) if !id.is_ok_and(is_plain) => {
            Ok(format!("0x{}", codec::hex(bytes)))
        }
        (_, Ok(id)) if id.contains(char::REPLACEMENT_CHARACTER) => {
            Err("its id holds a character that was lost in the export")
        }
        (_, id) => id.map(str::to_owned),
    }
}

/// Gives the stored value. It is owned only if it was decoded from the hex that a binary column
/// prints.
pub fn hash<'a>(cell: &'a Cell, recogniser: Recogniser) -> Result<Cow<'a, str>, &'static str> {
    let text = text(cell)?;
    if !recogniser.wants_hashes() {
        return Ok(Cow::Borrowed(text));
    }
    let marked = text.strip_prefix("\\x").or_else(|| text.strip_prefix("0x"));
    // A digest is hex too, so digits without a mark must spell a hash.
    let decoded = from_hex(marked.unwrap_or(text))
        .filter(|decoded| marked.is_some() || !text.is_empty() && recogniser.is_hash(decoded))
        .filter(|_| !recogniser.is_hash(text))
        // To a plain-text fallback, `0x41` is a password.
        .filter(|decoded| recogniser.is_hash(decoded) || !recogniser.is_readable(text));
    Ok(decoded.map_or(Cow::Borrowed(text), Cow::Owned))
}

/// Gives the salt. It may well begin with `0x`, so only PostgreSQL's `\x` is sure to mark a binary
/// column.
pub fn salt(cell: &Cell) -> Result<String, &'static str> {
    let text = text(cell)?;
    if let Some(digits) = text.strip_prefix("\\x").filter(|digits| is_hex(digits)) {
        return from_hex(digits).ok_or("its salt is binary: export the column as hex or base64");
    }
    if text.strip_prefix("0x").is_some_and(|digits| digits.len() >= 16 && is_hex(digits)) {
        return Err("its salt may be the hex that a binary column prints: export it as text");
    }
    Ok(text.to_owned())
}

/// Decodes `digits` if they spell text, and keeps any NUL bytes that pad it.
fn from_hex(digits: &str) -> Option<String> {
    let bytes = is_hex(digits).then(|| codec::from_hex(digits))??;
    let text = String::from_utf8(bytes.into_vec()).ok()?;
    (!text.trim_end_matches(['\0', '\r', '\n']).contains(char::is_control)).then_some(text)
}
