//! The forms of a ciphertext. A value may be large, so they are read in place and written in pieces.

use std::io::{self, Write};

use base64ct::{Base64, Base64Unpadded, Encoding as _};

use crate::cli::terminal::Result;

/// A multiple of 3, so that only the last piece of base64 is padded.
const PIECE: usize = 48 << 10;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Encoding {
    /// Either case is read, and so is PostgreSQL's \x…
    Hex,
    /// Either alphabet is read, with or without padding
    Base64,
    /// The bytes themselves
    Raw,
}

impl Encoding {
    pub fn decode(self, input: Vec<u8>) -> Result<Vec<u8>> {
        if self == Self::Raw {
            return Ok(input);
        }
        if self == Self::Hex && const_hex::check_raw(&input) {
            return from_hex(0, input).map(shrunk);
        }
        let mut text = into_text(input)?;
        // Tools such as `xxd -p` and `base64` wrap their lines.
        text.retain(|c| !c.is_whitespace());
        let bytes = match (postgres_digits(&text).map(str::len), self) {
            (Some(digits), _) => from_hex(text.len() - digits, text.into_bytes()),
            (None, Self::Hex) => from_hex(
                if text.starts_with("0x") || text.starts_with("0X") { 2 } else { 0 },
                text.into_bytes(),
            ),
            (None, _) => from_base64(text.into_bytes()),
        }?;
        Ok(shrunk(bytes))
    }

    pub fn encode(self, bytes: &[u8]) -> String {
        if self == Self::Hex { const_hex::encode(bytes) } else { Base64::encode_string(bytes) }
    }

    /// Writes `bytes` in this form. Text gets a line end.
    pub fn write(self, bytes: &[u8], output: &mut impl Write) -> io::Result<()> {
        if self == Self::Raw {
            return output.write_all(bytes);
        }
        write_pieces(bytes, |piece| self.encode(piece), output)?;
        output.write_all(b"\n")
    }
}

pub fn write_pieces(
    bytes: &[u8],
    encode: impl Fn(&[u8]) -> String,
    output: &mut impl Write,
) -> io::Result<()> {
    bytes.chunks(PIECE).try_for_each(|piece| output.write_all(encode(piece).as_bytes()))
}

/// UTF-8, unless a byte-order mark, as a Windows shell writes one, says otherwise.
pub fn into_text(input: Vec<u8>) -> Result<String> {
    let text = match encoding_rs::Encoding::for_bom(&input) {
        Some((encoding, mark)) => encoding
            .decode_without_bom_handling_and_without_replacement(&input[mark..])
            .map(String::from),
        None => String::from_utf8(input).ok(),
    };
    Ok(text.ok_or("the ciphertext is not text")?)
}

/// What follows the `\x` of a `bytea` value. `COPY` doubles the backslash.
pub fn postgres_digits(text: &str) -> Option<&str> {
    text.trim_start().strip_prefix('\\')?.trim_start_matches('\\').strip_prefix('x')
}

fn shrunk(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.shrink_to_fit();
    bytes
}

fn from_hex(start: usize, mut text: Vec<u8>) -> Result<Vec<u8>> {
    let problem = "the ciphertext is not valid hex: check that it is whole";
    if !const_hex::check_raw(&text[start..]) {
        return Err(problem.into());
    }
    let mut length = 0;
    for from in (start..text.len()).step_by(PIECE) {
        let piece =
            const_hex::decode(&text[from..text.len().min(from + PIECE)]).map_err(|_| problem)?;
        text[length..][..piece.len()].copy_from_slice(&piece);
        length += piece.len();
    }
    text.truncate(length);
    Ok(text)
}

fn from_base64(mut text: Vec<u8>) -> Result<Vec<u8>> {
    while text.pop_if(|last| *last == b'=').is_some() {}
    let mut length = 0;
    for from in (0..text.len()).step_by(PIECE) {
        let piece = &text[from..text.len().min(from + PIECE)];
        let piece = String::from_utf8_lossy(piece).replace('-', "+").replace('_', "/");
        let piece = Base64Unpadded::decode_vec(&piece)
            .map_err(|_| "the ciphertext is not valid base64: check that it is whole")?;
        text[length..][..piece.len()].copy_from_slice(&piece);
        length += piece.len();
    }
    text.truncate(length);
    Ok(text)
}
