//! The functions of the recipe language that only respell their input.

use unicode_normalization::UnicodeNormalization;

use crate::codec;
use crate::password::formats::fields::{any_base64, unpad};
use crate::password::formula::Transform;
use crate::password::preparations::{escape_html, nfc, trim};
use crate::secret::{Secret, SecretText};

const TEXT: &str = "UTF-8 text";

/// Unless its row says otherwise, a function takes any bytes, overlooks nothing, and does not make them longer.
const USUAL: Transform =
    Transform { name: "", overlooks: |_| false, growth: 1, takes: "bytes", apply: |_| None };

/// The functions that take any input.
pub(super) const GENERAL: &[Transform] = &[
    Transform { name: "hex", growth: 2, apply: |bytes| text(codec::hex(bytes)), ..USUAL },
    Transform {
        name: "upper_hex",
        growth: 2,
        apply: |bytes| text(codec::upper_hex(bytes)),
        ..USUAL
    },
    Transform { name: "b64", growth: 2, apply: |bytes| text(codec::base64(bytes)), ..USUAL },
    Transform { name: "utf16le", growth: 2, takes: TEXT, apply: utf16le, ..USUAL },
    Transform { name: "cesu8", growth: 2, takes: TEXT, apply: cesu8, ..USUAL },
    Transform {
        name: "latin1",
        overlooks: |typed| str::from_utf8(typed).is_err(),
        apply: latin1,
        ..USUAL
    },
    Transform {
        name: "nfc",
        overlooks: |typed| changes("nfc", typed),
        growth: 3,
        apply: |bytes| Some(nfc(bytes)),
        ..USUAL
    },
    Transform {
        name: "nfkc",
        overlooks: |typed| changes("nfkc", typed),
        growth: 11,
        apply: |bytes| normal(bytes, 11, |from, to| to.extend(from.nfkc())),
        ..USUAL
    },
    Transform {
        name: "nfkd",
        overlooks: |typed| changes("nfkc", typed),
        growth: 11,
        apply: |bytes| normal(bytes, 11, |from, to| to.extend(from.nfkd())),
        ..USUAL
    },
    Transform { name: "lower", overlooks: has_case, growth: 2, apply: lower, ..USUAL },
    Transform {
        name: "lower_ascii",
        overlooks: |typed| typed.iter().any(u8::is_ascii_alphabetic),
        apply: lower_ascii,
        ..USUAL
    },
    Transform {
        name: "trim",
        overlooks: |typed| changes("trim", typed),
        apply: |bytes| Some(trim(bytes).into()),
        ..USUAL
    },
    Transform {
        name: "not_md4_hex",
        takes: "anything but the hex of an MD4",
        apply: not_md4_hex,
        ..USUAL
    },
    Transform { name: "html", growth: 6, apply: |bytes| Some(escape_html(bytes)), ..USUAL },
];

/// The functions that take only a salt or a secret. Of a password, most of these would overlook a part.
pub(super) const OF_CONSTANTS: &[Transform] = &[
    Transform {
        name: "unhex",
        takes: "hex",
        apply: |bytes| codec::secret_from_hex(unpad(str::from_utf8(bytes).ok()?)),
        ..USUAL
    },
    Transform {
        name: "unb64",
        takes: "base64",
        apply: |bytes| any_base64(unpad(str::from_utf8(bytes).ok()?)),
        ..USUAL
    },
    Transform { name: "braces", apply: braces, ..USUAL },
    Transform { name: "strip_zeros", apply: strip_zeros, ..USUAL },
];

pub(crate) fn named(name: &str) -> Option<&'static Transform> {
    GENERAL.iter().chain(OF_CONSTANTS).find(|transform| transform.name == name)
}

/// Whether `typed` is not in the form that the function `name` gives, which is the one that keyboards send.
fn changes(name: &str, typed: &[u8]) -> bool {
    named(name).and_then(|transform| transform.run(typed)).is_none_or(|usual| usual != typed.into())
}

/// No case is the usual one for a password, so any letter leaves open which the user chose.
fn has_case(typed: &[u8]) -> bool {
    let mut characters = typed.utf8_chunks().flat_map(|chunk| chunk.valid().chars());
    characters.any(|character| character.is_lowercase() || character.is_uppercase())
}

fn text(text: String) -> Option<Secret> {
    Some(text.into_bytes().into())
}

// Each buffer below has room for the worst case, as growing would leave a copy behind.

fn utf16le(bytes: &[u8]) -> Option<Secret> {
    let mut units = Vec::with_capacity(2 * bytes.len());
    units.extend(str::from_utf8(bytes).ok()?.encode_utf16().flat_map(u16::to_le_bytes));
    Some(units.into())
}

/// UTF-8 of each UTF-16 unit alone, as some JavaScript makes it.
fn cesu8(bytes: &[u8]) -> Option<Secret> {
    let mut encoded = Vec::with_capacity(2 * bytes.len());
    for unit in str::from_utf8(bytes).ok()?.encode_utf16() {
        match char::from_u32(unit.into()) {
            Some(character) => encoded.extend(character.encode_utf8(&mut [0; 3]).bytes()),
            None => {
                encoded.extend([0xed, 0x80 | (unit >> 6 & 0x3f) as u8, 0x80 | (unit & 0x3f) as u8])
            }
        }
    }
    Some(encoded.into())
}

/// Encodes text in ISO 8859-1. A text that does not fit stays as it is.
fn latin1(bytes: &[u8]) -> Option<Secret> {
    let fits = |text: &&str| text.chars().all(|character| character <= '\u{ff}');
    let Some(text) = str::from_utf8(bytes).ok().filter(fits) else { return Some(bytes.into()) };
    let mut narrow = Vec::with_capacity(bytes.len());
    narrow.extend(text.chars().map(|character| character as u8));
    Some(narrow.into())
}

/// Normalises text with `write`. Bytes that are not UTF-8 stay as they are.
fn normal(bytes: &[u8], growth: usize, write: fn(&str, &mut String)) -> Option<Secret> {
    let Ok(from) = str::from_utf8(bytes) else { return Some(bytes.into()) };
    let mut to = String::with_capacity(growth * from.len());
    write(from, &mut to);
    text(to)
}

/// Unicode's lower case, as in Java, JavaScript and Python. Of what is not UTF-8, only ASCII changes.
fn lower(bytes: &[u8]) -> Option<Secret> {
    let Ok(from) = str::from_utf8(bytes) else { return lower_ascii(bytes) };
    // Only `str::to_lowercase` knows a final sigma, but it leaves no room for a letter to grow. So it
    // comes last, when nothing else is left to change.
    let mut lowered = String::with_capacity(2 * from.len());
    for character in from.chars() {
        match character {
            'Σ' => lowered.push(character),
            _ => lowered.extend(character.to_lowercase()),
        }
    }
    text(SecretText::from(lowered).to_lowercase())
}

/// Where a table mixes hashes of the password with hashes of its old digest, that digest must not log in.
fn not_md4_hex(bytes: &[u8]) -> Option<Secret> {
    // bcrypt repeats its key with a NUL between, so the digest twice is the same key.
    let start = bytes.split(|&byte| byte == 0).next()?;
    let is_digest =
        start.len() == 32 && start.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'));
    (!is_digest).then(|| bytes.into())
}

/// PHP's `strtolower`.
fn lower_ascii(bytes: &[u8]) -> Option<Secret> {
    Some(bytes.to_ascii_lowercase().into())
}

/// Spring and Symfony leave the braces out with an empty salt.
fn braces(salt: &[u8]) -> Option<Secret> {
    Some(if salt.is_empty() { Secret::default() } else { Secret::concat(&[b"{", salt, b"}"]) })
}

fn strip_zeros(bytes: &[u8]) -> Option<Secret> {
    Some(bytes[bytes.iter().take_while(|&&byte| byte == 0).count()..].into())
}
