//! Hex, base64 and the text of files. The decoders of hex and base64 are strict about unused bits,
//! so a changed character is never ignored.

#[cfg(any(feature = "keyring", feature = "rsa"))]
use std::io;

use base64ct::{Base64, Base64Unpadded, Encoding};

use crate::secret::Secret;

pub(crate) fn hex(bytes: &[u8]) -> String {
    const_hex::encode(bytes)
}

pub(crate) fn upper_hex(bytes: &[u8]) -> String {
    const_hex::encode_upper(bytes)
}

/// Writes the hex of `bytes` into `text`, or gives `None` if that is not twice as long.
pub(crate) fn write_hex(bytes: &[u8], text: &mut [u8]) -> Option<()> {
    const_hex::encode_to_slice(bytes, text).ok()
}

/// Reads hex in either case. Its time depends on the digits, so it is for ciphertexts and other
/// public values.
pub(crate) fn from_hex(text: &str) -> Option<Secret> {
    // `const_hex` would skip a leading `0x`, which Spring refuses.
    if matches!(text.as_bytes().get(1), Some(b'x' | b'X')) {
        return None;
    }
    let mut bytes = Secret::zeroed(text.len() / 2);
    const_hex::decode_to_slice(text, &mut bytes).ok()?;
    Some(bytes)
}

/// Reads hex in either case, with no branch or lookup by a digit. Keys need that, and so do stored
/// digests, which are read at every login. Both `hex` and `const_hex` branch on the digits.
pub(crate) fn secret_from_hex(text: &str) -> Option<Secret> {
    let (pairs, odd) = text.as_bytes().as_chunks();
    if !odd.is_empty() || !is_hex(text) {
        return None;
    }
    // The low four bits of 0-9 are their value. Those of a letter, which has bit 6 set, are 9 less.
    let value = |digit: u8| (digit & 0x0f) + 9 * (digit >> 6);
    Some(Vec::from_iter(pairs.iter().map(|&[high, low]| (value(high) << 4) | value(low))).into())
}

/// Whether `text` has only hex digits. `all` would branch on whether each is a letter.
pub(crate) fn is_hex(text: &str) -> bool {
    text.bytes().fold(true, |so_far, byte| so_far & byte.is_ascii_hexdigit())
}

/// Reads a salt or a key that a person put in a setting. The error says where it is wrong, and
/// never which character stands there.
pub(crate) fn from_typed_hex(text: &str) -> Result<Secret, String> {
    if text.is_empty() {
        return Err("is empty".to_owned());
    }
    secret_from_hex(text).ok_or_else(|| {
        // An odd length is the lesser fault, so the text is padded and searched for a stray character.
        let padded = Secret::concat(&[text.as_bytes(), &b"0"[..text.len() % 2]]);
        match ::hex::decode_to_slice(&*padded, &mut Secret::zeroed(padded.len() / 2)) {
            Err(::hex::FromHexError::InvalidHexCharacter { index, .. }) => {
                format!("is not hex, as character {} is none of 0-9 and a-f", index + 1)
            }
            _ => format!("is not hex, as it has an odd number of digits ({})", text.len()),
        }
    })
}

pub(crate) fn base64(bytes: &[u8]) -> String {
    Base64::encode_string(bytes)
}

pub(crate) fn base64_unpadded(bytes: &[u8]) -> String {
    Base64Unpadded::encode_string(bytes)
}

/// Reads the standard alphabet with or without padding, as Java does.
pub(crate) fn from_base64(text: &str) -> Option<Secret> {
    if text.ends_with('=') { decode::<Base64>(text) } else { decode::<Base64Unpadded>(text) }
}

/// Reads base64 among white space, as tools that wrap their lines write it. Empty text is `None`.
#[cfg(any(feature = "jasypt", feature = "keyring", feature = "rsa"))]
pub(crate) fn from_wrapped_base64(text: &str) -> Option<Secret> {
    let mut joined = String::with_capacity(text.len());
    joined.extend(text.split_ascii_whitespace());
    from_base64(&crate::secret::SecretText::from(joined)).filter(|bytes| !bytes.is_empty())
}

/// Reads the `0x…` or `\x…` that databases print for bytes.
pub(crate) fn from_marked_hex(text: &str) -> Option<Vec<u8>> {
    let digits = text.strip_prefix("0x").or_else(|| text.strip_prefix("\\x"))?;
    from_hex(digits).map(Secret::into_vec)
}

/// Reads a ciphertext as a column may hold it, and says whether it was hex. Hex may have PostgreSQL's
/// `\x` before it, and base64 either alphabet. Lines may be wrapped, and the column may pad the text.
pub(crate) fn from_hex_or_base64(text: &str) -> Option<(Secret, bool)> {
    let text = text.trim_end_matches('\0').trim_ascii();
    if let Some(digits) = text.strip_prefix('\\') {
        // `COPY` doubles the backslash.
        return Some((from_hex(digits.trim_start_matches('\\').strip_prefix('x')?)?, true));
    }
    if let Some(bytes) = from_hex(text) {
        return (!text.is_empty()).then_some((bytes, true));
    }
    let is_digit = |byte: u8| byte.is_ascii_alphanumeric() || b"+/-_=\r\n".contains(&byte);
    if !text.bytes().all(is_digit) {
        return None;
    }
    let mut joined = String::with_capacity(text.len());
    joined.extend(text.trim_end_matches('=').lines());
    let joined = crate::secret::SecretText::from(joined);
    if is_hex(&joined) && !text.ends_with('=') {
        return Some((from_hex(&joined)?, true));
    }
    let url_safe = || decode::<base64ct::Base64UrlUnpadded>(&joined);
    Some((decode::<Base64Unpadded>(&joined).or_else(url_safe)?, false))
}

/// Reads base64 in the alphabet `E`.
pub(crate) fn decode<E: Encoding>(text: &str) -> Option<Secret> {
    let mut bytes = Secret::zeroed(text.len().div_ceil(4) * 3);
    let len = E::decode(text, &mut bytes).ok()?.len();
    bytes.truncate(len);
    Some(bytes)
}

/// The one decoder of text. It turns UTF-16 into UTF-8, drops a byte-order mark, and passes all other
/// bytes on as they are, so no code page is ever guessed. `start` is a copy of the source's first bytes.
#[cfg(any(feature = "keyring", feature = "rsa"))]
pub(crate) fn utf8_reader<R: io::Read>(
    start: &[u8],
    source: R,
) -> io::Result<impl io::Read + use<R>> {
    // Some tools write UTF-16 without a mark. No UTF-8 text has these NUL bytes.
    let unmarked = match start {
        [1..=0x7f, 0, _, 0, ..] => Some(encoding_rs::UTF_16LE),
        [0, 1..=0x7f, 0, _, ..] => Some(encoding_rs::UTF_16BE),
        _ => None,
    };
    encoding_rs_io::DecodeReaderBytesBuilder::new()
        .encoding(unmarked)
        .utf8_passthru(true)
        .strip_bom(true)
        .build_with_buffer(source, zeroize::Zeroizing::new(vec![0; 8 << 10]))
}

/// What [`utf8_reader`] makes of a whole file, in memory that is wiped.
#[cfg(any(feature = "keyring", feature = "rsa"))]
fn to_utf8(file: &[u8]) -> Secret {
    // Two bytes become three at most. With room to spare, no copy is left by growing or probing.
    let mut text = Vec::with_capacity(file.len() / 2 * 3 + 64);
    // Reading from memory cannot fail.
    let _ = utf8_reader(file, file)
        .and_then(|mut reader| io::Read::read_to_end(&mut reader, &mut text));
    text.into()
}

/// Decodes a password or a value that begins with a byte-order mark, as PowerShell pipes it, and leaves
/// any other as it is. `None` means that it is not the text that its mark promises.
#[cfg(feature = "cli")]
pub(crate) fn decode_if_marked(bytes: Secret) -> Option<Secret> {
    if encoding_rs::Encoding::for_bom(&bytes).is_none() {
        return Some(bytes);
    }
    let decoded = to_utf8(&bytes);
    // PowerShell sometimes writes two marks. UTF-32 passes for UTF-16 with NUL characters.
    let text = without_bom(str::from_utf8(&decoded).ok()?);
    (!text.contains(['\0', char::REPLACEMENT_CHARACTER])).then(|| text.as_bytes().into())
}

/// The text of a key file, in which what is not Unicode becomes `?`. Keys are ASCII, so a comment
/// in some code page does not keep one from loading.
#[cfg(any(feature = "keyring", feature = "rsa"))]
pub(crate) fn file_text(file: &[u8]) -> crate::secret::SecretText {
    let bytes = to_utf8(file);
    let mut text = String::with_capacity(bytes.len().max(file.len()));
    if let [0xff, 0xfe, 0, 0, utf32 @ ..] = file {
        // `encoding_rs` has no UTF-32.
        let units = utf32.as_chunks().0.iter().copied().map(u32::from_le_bytes);
        text.extend(units.map(|unit| char::from_u32(unit).unwrap_or('?')));
    } else {
        for chunk in bytes.utf8_chunks() {
            text.push_str(chunk.valid());
            text.extend(chunk.invalid().iter().map(|_| '?'));
        }
    }
    text.into()
}

/// The byte-order mark, which stays in text that another program has decoded or joined.
pub(crate) const BOM: &str = "\u{feff}";

pub(crate) fn without_bom(text: &str) -> &str {
    text.trim_start_matches(BOM)
}
