//! How a column holds a ciphertext.

use crate::cli::ciphers::encoding::Encoding;
use crate::cli::tables::rows::Row;
use crate::cli::terminal::Result;

/// What a row holds.
pub struct Stored<'a> {
    pub row: &'a Row,
    pub value: &'a str,
    pub form: Encoding,
    /// The one that it is to have.
    pub context: String,
}

pub fn of(row: &Row, told: Option<Encoding>) -> Result<Encoding> {
    match (told, row.is_binary) {
        (None | Some(Encoding::Raw), true) => Ok(Encoding::Raw),
        (Some(_), true) => Err("it holds raw bytes: leave out --encoding".into()),
        (told, false) => Ok(told.unwrap_or(Encoding::Hex)),
    }
}

pub fn decode(value: &str, form: Encoding) -> Result<Vec<u8>> {
    // `BINARY(n)` pads text.
    let text = value.trim_end_matches('\0');
    as_text(form).decode(text.into()).map_err(|cause| format!("{cause}, and --encoding").into())
}

/// The bytes that `held` spells as hex or else as base64, for when its form is not known.
pub fn decode_any(held: &[u8]) -> Option<Vec<u8>> {
    let text = str::from_utf8(held).ok()?;
    [Encoding::Hex, Encoding::Base64].into_iter().find_map(|form| decode(text, form).ok())
}

pub fn encode(ciphertext: &[u8], form: Encoding) -> String {
    as_text(form).encode(ciphertext)
}

/// Raw bytes come from the table as hex, and go into a changes file as hex.
fn as_text(form: Encoding) -> Encoding {
    if form == Encoding::Raw { Encoding::Hex } else { form }
}
