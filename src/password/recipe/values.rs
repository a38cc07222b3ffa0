//! From a stored text to the values of a layout's fields. No error here quotes the text.

use super::layout::{Item, Kind, Known, Layout};
use crate::password::TextEncoding;
use crate::password::algorithms::Digest;
use crate::password::formats::fields::{
    after, any_base64, exact, malformed, number, too_short, undecodable,
};
use crate::password::formats::spring;
use crate::password::hash::Hash;
use crate::password::systems::ForeignFormat;
use crate::secret::{Secret, SecretText};
use crate::{Result, codec};

#[derive(Clone)]
pub(super) enum Value {
    Bytes(Secret),
    Number(u32),
    Digest(Digest),
    /// The text of `{known}`, which is in this format, or else is Spring's scrypt.
    Known(Option<ForeignFormat>, SecretText),
}

/// One value a field, in order. `format` is the name for errors.
pub(super) fn read(layout: &Layout, format: &str, text: &str) -> Result<Vec<Value>> {
    let (mut values, mut rest) = (Vec::new(), text);
    // First the separators, whose absence says best that a value was cut.
    let mut pieces = Vec::new();
    for (index, segment) in layout.segments.iter().enumerate() {
        rest = after(format, rest, &segment.lead)?;
        let fixed: usize = segment.items.iter().filter_map(Item::width).sum();
        let end = match layout.segments.get(index + 1) {
            Some(next) => {
                rest.get(fixed..).and_then(|free| free.find(&next.lead)).map(|at| fixed + at)
            }
            None => rest.strip_suffix(&layout.end).map(str::len),
        };
        let piece;
        (piece, rest) = rest.split_at(end.ok_or_else(|| too_short(format))?);
        pieces.push(piece);
    }
    for (segment, piece) in layout.segments.iter().zip(pieces) {
        let is_encoded = matches!(segment.items[..], [Item::Field(Kind::Hex | Kind::Base64)]);
        if is_encoded && segment.lead == "$" && piece.contains('$') {
            return Err(malformed(format, "it has too many fields"));
        }
        read_items(&segment.items, format, piece.as_bytes(), &mut values)?;
    }
    Ok(values)
}

fn read_items(
    items: &[Item],
    format: &str,
    mut bytes: &[u8],
    values: &mut Vec<Value>,
) -> Result<()> {
    let fixed: usize = items.iter().filter_map(Item::width).sum();
    if items.iter().all(|item| item.width().is_some()) {
        exact(format, bytes.into(), fixed)?;
    }
    let free = bytes.len().checked_sub(fixed).ok_or_else(|| too_short(format))?;
    for item in items {
        let own;
        (own, bytes) = bytes.split_at(item.width().unwrap_or(free));
        match item {
            Item::Field(kind) => values.push(value(*kind, format, own)?),
            Item::Group(encoding, items) => {
                read_items(items, format, &decode(*encoding, format, own)?, values)?
            }
        }
    }
    Ok(())
}

fn value(kind: Kind, format: &str, bytes: &[u8]) -> Result<Value> {
    // What is not text then fails as anything else does that is not valid.
    let text = str::from_utf8(bytes).unwrap_or("\u{fffd}");
    let word = || bytes.iter().fold(0, |word: u32, &byte| word << 8 | u32::from(byte));
    Ok(match kind {
        Kind::Byte(byte) if bytes != [byte] => {
            return Err(malformed(format, "it is of another version"));
        }
        Kind::Bytes(_) | Kind::Byte(_) => Value::Bytes(bytes.into()),
        Kind::Hex => Value::Bytes(decode(TextEncoding::Hex, format, bytes)?),
        Kind::Base64 => Value::Bytes(decode(TextEncoding::Base64, format, bytes)?),
        Kind::Int => Value::Number(number(format, text)?),
        Kind::HexInt => {
            let number = u32::from_str_radix(text, 16).ok().filter(|_| !text.starts_with('+'));
            Value::Number(number.ok_or_else(|| {
                malformed(format, "a setting is not a hex number that fits 32 bits")
            })?)
        }
        Kind::U32 => Value::Number(word()),
        Kind::Bits => Value::Number(word() / 8),
        Kind::Digest => Value::Digest(
            Digest::spelt(text)
                .ok_or_else(|| malformed(format, "its digest algorithm is not one that is read"))?,
        ),
        Kind::Known(known) => {
            let found = ForeignFormat::recognise(text);
            let fits = match known {
                Known::Any => found.is_some(),
                Known::Foreign(wanted) => found == Some(wanted),
                Known::SpringScrypt => found.is_none() && text.starts_with('$'),
            };
            if !fits {
                return Err(malformed(
                    format,
                    "it does not hold a hash in the format that its layout names",
                ));
            }
            Value::Known(found, text.into())
        }
    })
}

fn decode(encoding: TextEncoding, format: &str, bytes: &[u8]) -> Result<Secret> {
    let text = str::from_utf8(bytes).ok();
    match encoding {
        TextEncoding::Hex => {
            text.and_then(codec::secret_from_hex).ok_or_else(|| undecodable(format, "hex"))
        }
        TextEncoding::Base64 => {
            text.and_then(any_base64).ok_or_else(|| undecodable(format, "base64"))
        }
    }
}

/// The hash that a [`Value::Known`] stands for.
pub(super) fn known_hash(format: Option<ForeignFormat>, text: &str) -> Result<Hash> {
    format.and_then(|format| format.parse(text)).unwrap_or_else(|| spring::parse_scrypt(text, 32))
}
