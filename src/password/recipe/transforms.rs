//! The functions of the recipe language that only respell their input.

use unicode_normalization::UnicodeNormalization;

use crate::codec;
use crate::password::formats::fields::{any_base64, unpad};
use crate::password::formula::Transform;
use crate::password::preparations::{escape_html, trim};
use crate::secret::{Secret, SecretText};

const BYTES: &str = "bytes";
const TEXT: &str = "UTF-8 text";
const NOTHING: fn(&[u8]) -> bool = |_| false;

/// The functions that take any input.
pub(super) const GENERAL: &[Transform] = &[
    Transform {
        name: "hex",
        overlooks: NOTHING,
        growth: 2,
        takes: BYTES,
        apply: |bytes| text(codec::hex(bytes)),
    },
    Transform {
        name: "upper_hex",
        overlooks: NOTHING,
        growth: 2,
        takes: BYTES,
        apply: |bytes| text(codec::upper_hex(bytes)),
    },
    Transform {
        name: "b64",
        overlooks: NOTHING,
        growth: 2,
        takes: BYTES,
        apply: |bytes| text(codec::base64(bytes)),
    },
    Transform { name: "utf16le", overlooks: NOTHING, growth: 2, takes: TEXT, apply: utf16le },
    Transform { name: "cesu8", overlooks: NOTHING, growth: 2, takes: TEXT, apply: cesu8 },
    Transform {
        name: "latin1",
        overlooks: |typed| str::from_utf8(typed).is_err(),
        growth: 1,
        takes: BYTES,
        apply: latin1,
    },
    Transform {
        name: "nfc",
        overlooks: |typed| changes("nfc", typed),
        growth: 3,
        takes: BYTES,
        apply: |bytes| normal(bytes, 3, |from, to| to.extend(from.nfc())),
    },
    Transform {
        name: "nfkc",
        overlooks: |typed| changes("nfkc", typed),
        growth: 11,
        takes: BYTES,
        apply: |bytes| normal(bytes, 11, |from, to| to.extend(from.nfkc())),
    },
    Transform {
        name: "nfkd",
        overlooks: |typed| changes("nfkc", typed),
        growth: 11,
        takes: BYTES,
        apply: |bytes| normal(bytes, 11, |from, to| to.extend(from.nfkd())),
    },
    Transform { name: "lower", overlooks: has_case, growth: 2, takes: BYTES, apply: lower },
    Transform {
        name: "lower_ascii",
        overlooks: |typed| typed.iter().any(u8::is_ascii_alphabetic),
        growth: 1,
        takes: BYTES,
        apply: lower_ascii,
    },
    Transform {
        name: "trim",
        overlooks: |typed| changes("trim", typed),
        growth: 1,
        takes: BYTES,
        apply: |bytes| Some(trim(bytes).into()),
    },
    Transform {
        name: "not_md4_hex",
        overlooks: NOTHING,
        growth: 1,
        takes: "anything but the hex of an MD4",
        apply: not_md4_hex,
    },
    Transform {
        name: "html",
        overlooks: NOTHING,
        growth: 6,
        takes: BYTES,
        apply: |bytes| Some(escape_html(bytes)),
    },
];

/// The functions that take only a salt or a secret. Of a password, most of these would overlook a part.
pub(super) const OF_CONSTANTS: &[Transform] = &[
    Transform {
        name: "unhex",
        overlooks: NOTHING,
        growth: 1,
        takes: "hex",
        apply: |bytes| codec::secret_from_hex(unpad(str::from_utf8(bytes).ok()?)),
    },
    Transform {
        name: "unb64",
        overlooks: NOTHING,
        growth: 1,
        takes: "base64",
        apply: |bytes| any_base64(unpad(str::from_utf8(bytes).ok()?)),
    },
    Transform { name: "braces", overlooks: NOTHING, growth: 1, takes: BYTES, apply: braces },
    Transform {
        name: "strip_zeros",
        overlooks: NOTHING,
        growth: 1,
        takes: BYTES,
        apply: strip_zeros,
    },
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

/// What does not fit ISO 8859-1 stays as it is.
fn latin1(bytes: &[u8]) -> Option<Secret> {
    let fits = |text: &&str| text.chars().all(|character| character <= '\u{ff}');
    let Some(text) = str::from_utf8(bytes).ok().filter(fits) else { return Some(bytes.into()) };
    let mut narrow = Vec::with_capacity(bytes.len());
    narrow.extend(text.chars().map(|character| character as u8));
    Some(narrow.into())
}

/// What is not UTF-8 stays as it is.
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
