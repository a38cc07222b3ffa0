//! The forms of a ciphertext. A value may be large, so they are read in place and written in pieces.

use std::io::{self, Write};

use anyhow::{Context, Result};
use base64ct::Base64Unpadded;

use crate::codec;
pub(crate) use crate::columns::encoding::Encoding;
use crate::secret::Secret;

/// The bytes in a piece. It is a multiple of 3 and 4, so that only the last piece of base64 is
/// padded.
const PIECE: usize = 48 << 10;

impl Encoding {
    pub fn decode(self, input: Vec<u8>) -> Result<Vec<u8>> {
        if self == Self::Raw {
            return Ok(input);
        }
        let mut text = into_text(input)?;
        // Tools such as `xxd -p` and `base64` wrap their lines.
        if !codec::is_hex(&text) {
            text.retain(|c| !c.is_whitespace());
        }
        let start = postgres_digits(&text).map(|digits| text.len() - digits.len());
        let mut bytes = match (start, self) {
            (Some(start), _) => from_hex(text, start),
            (None, Self::Hex) if matches!(text.get(..2), Some("0x" | "0X")) => from_hex(text, 2),
            (None, Self::Hex) => from_hex(text, 0),
            (None, _) => from_base64(text),
        }?;
        bytes.shrink_to_fit();
        Ok(bytes)
    }

    pub fn encode(self, bytes: &[u8]) -> String {
        if self == Self::Hex { codec::hex(bytes) } else { codec::base64(bytes) }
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

/// Makes text of a value, which is UTF-8 unless a Windows shell has marked it as UTF-16.
pub fn into_text(input: Vec<u8>) -> Result<String> {
    let bytes = codec::decode_if_marked(input.into());
    let text = bytes.and_then(|bytes| String::from_utf8(bytes.into_vec()).ok());
    text.context("the ciphertext is not text")
}

/// Gives what follows the `\x` of a `bytea` value. `COPY` doubles the backslash.
pub fn postgres_digits(text: &str) -> Option<&str> {
    text.trim_start().strip_prefix('\\')?.trim_start_matches('\\').strip_prefix('x')
}

/// Decodes the hex digits of `text` from `start` on.
fn from_hex(text: String, start: usize) -> Result<Vec<u8>> {
    let bytes = decode_in_place(text, start, codec::from_hex);
    bytes.context("the ciphertext is not valid hex: check that it is whole")
}

fn from_base64(mut text: String) -> Result<Vec<u8>> {
    text.truncate(text.trim_end_matches('=').len());
    let bytes = decode_in_place(text, 0, |piece| {
        codec::decode::<Base64Unpadded>(&piece.replace('-', "+").replace('_', "/"))
    });
    bytes.context("the ciphertext is not valid base64: check that it is whole")
}

/// Decodes `text` from `start` on, piece by piece, into the memory that it already takes.
fn decode_in_place(
    text: String,
    start: usize,
    decode: impl Fn(&str) -> Option<Secret>,
) -> Option<Vec<u8>> {
    let (mut bytes, mut length) = (text.into_bytes(), 0);
    for from in (start..bytes.len()).step_by(PIECE) {
        let piece = decode(str::from_utf8(&bytes[from..bytes.len().min(from + PIECE)]).ok()?)?;
        bytes[length..][..piece.len()].copy_from_slice(&piece);
        length += piece.len();
    }
    bytes.truncate(length);
    Some(bytes)
}
