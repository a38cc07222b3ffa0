//! The bytes that a declared column encrypts and indexes: their type, their padding and an index's form.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use crate::encrypt::Plaintext;
use crate::secret::{Secret, SecretText};
use crate::{Error, ErrorKind, Result};

/// No UTF-8 has this byte. So padding comes off any type but `bytes` without knowing the setting `pad`, and
/// that setting can change at any time.
const FILL: u8 = 0xff;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ValueType {
    Text,
    Bytes,
    Bool,
    Integer,
    Json,
}

/// One step that makes the values which a search should not tell apart equal.
#[derive(Clone, Copy)]
pub(crate) enum IndexForm {
    Trim,
    Lowercase,
    Digits,
    #[cfg(feature = "nfc")]
    Nfc,
}

impl ValueType {
    pub(crate) const NAMES: [(&str, Self); 5] = [
        ("text", Self::Text),
        ("bytes", Self::Bytes),
        ("bool", Self::Bool),
        ("integer", Self::Integer),
        ("json", Self::Json),
    ];

    pub(crate) fn name(self) -> &'static str {
        Self::NAMES.iter().find(|(_, known)| *known == self).map_or("", |(name, _)| name)
    }

    /// The bytes that [`Plaintext`] gives for the value that `spelling` stands for.
    pub(crate) fn plaintext(self, spelling: &[u8]) -> Result<Secret> {
        let text = || str::from_utf8(spelling).ok();
        let plaintext = match self {
            Self::Bytes => Some(spelling.into()),
            Self::Text => text().map(|_| spelling.into()),
            Self::Bool => bool::from_plaintext(&Secret::from(spelling.to_ascii_lowercase()))
                .map(|flag| vec![b'0' + u8::from(flag)].into()),
            Self::Integer => text().filter(|text| is_integer(text)).map(|_| spelling.into()),
            Self::Json => text()
                .filter(|text| serde_json::from_str::<&RawValue>(text).is_ok())
                .map(|text| without_spaces(text).into_bytes().into()),
        };
        plaintext.ok_or_else(|| {
            let message = format!("it is not of the column's `type`, which is {:?}", self.name());
            Error::new(ErrorKind::WrongType, message)
        })
    }

    /// Whether two plaintexts are one value. A database may put the members of JSON in its own order.
    pub(crate) fn is_same(self, one: &Secret, other: &Secret) -> bool {
        one == other || self == Self::Json && is_same_json(one, other)
    }

    /// Fills a plaintext up to a multiple of `size`. Bytes could end in the fill, so they get a zero first.
    pub(super) fn pad(self, plaintext: &[u8], size: usize) -> Secret {
        let end = plaintext.len() + usize::from(self == Self::Bytes);
        let mut padded = Secret::zeroed(end.max(1).next_multiple_of(size));
        padded[..plaintext.len()].copy_from_slice(plaintext);
        padded[end..].fill(FILL);
        padded
    }

    pub(super) fn unpad(self, padded: &[u8]) -> &[u8] {
        let end = padded.iter().rposition(|&byte| byte != FILL).map_or(0, |last| last + 1);
        &padded[..end.saturating_sub(usize::from(self == Self::Bytes))]
    }
}

impl IndexForm {
    pub(crate) const NAMES: &[(&str, Self)] = &[
        ("trim", Self::Trim),
        ("lowercase", Self::Lowercase),
        ("digits", Self::Digits),
        #[cfg(feature = "nfc")]
        ("nfc", Self::Nfc),
    ];

    pub(super) fn apply(self, text: &str) -> SecretText {
        // With room for the longest result, no copy is left by growing.
        let collect = |characters: &mut dyn Iterator<Item = char>| {
            let mut result = String::with_capacity(3 * text.len());
            result.extend(characters);
            result.into()
        };
        match self {
            Self::Trim => text.trim().into(),
            Self::Lowercase => text.to_lowercase().into(),
            Self::Digits => collect(&mut text.chars().filter(char::is_ascii_digit)),
            #[cfg(feature = "nfc")]
            Self::Nfc => collect(&mut unicode_normalization::UnicodeNormalization::nfc(text)),
        }
    }
}

/// Whether `text` is a number as Rust prints it. `01234` and `+44` are not, and would lose something as one.
fn is_integer(text: &str) -> bool {
    let is_in_range = |number: i128| (i64::MIN.into()..=u64::MAX.into()).contains(&number);
    text.parse().is_ok_and(|number| is_in_range(number) && number.to_string() == text)
}

/// Removes the white space between the parts of `json`. It is not parsed into values, which would round long
/// numbers.
pub(crate) fn without_spaces(json: &str) -> String {
    let (mut is_in_string, mut is_escaped) = (false, false);
    let is_kept = |&character: &char| {
        is_in_string ^= character == '"' && !is_escaped;
        is_escaped = character == '\\' && !is_escaped;
        is_in_string || !character.is_ascii_whitespace()
    };
    // With room for all of it, no copy is left by growing.
    let mut compact = String::with_capacity(json.len());
    compact.extend(json.chars().filter(is_kept));
    compact
}

/// Whether two documents differ at most in their spelling: in spaces, escapes, the order of members, and how a
/// number is written. A number that lost a digit is another one. Of a repeated member only the last counts, as
/// it does for every database.
pub(crate) fn is_same_json(one: &[u8], other: &[u8]) -> bool {
    const MAX_DEPTH: usize = 128;
    let texts = str::from_utf8(one).ok().zip(str::from_utf8(other).ok());
    texts.is_some_and(|(one, other)| is_same_value(one.trim(), other.trim(), MAX_DEPTH))
}

fn is_same_value(one: &str, other: &str, depth: usize) -> bool {
    fn both<'a, T: serde::Deserialize<'a>>(one: &'a str, other: &'a str) -> Option<(T, T)> {
        serde_json::from_str(one).ok().zip(serde_json::from_str(other).ok())
    }
    let is_same =
        |(one, other): (&&RawValue, &&RawValue)| is_same_value(one.get(), other.get(), depth - 1);
    match one.as_bytes() {
        _ if one == other || depth == 0 => one == other,
        [b'{', ..] => {
            both::<BTreeMap<String, &RawValue>>(one, other).is_some_and(|(one, other)| {
                one.keys().eq(other.keys()) && one.values().zip(other.values()).all(is_same)
            })
        }
        [b'[', ..] => both::<Vec<&RawValue>>(one, other).is_some_and(|(one, other)| {
            one.len() == other.len() && one.iter().zip(&other).all(is_same)
        }),
        [b'"', ..] => both::<String>(one, other).is_some_and(|(one, other)| one == other),
        [b'-' | b'0'..=b'9', ..] => decimal(one).is_some_and(|one| Some(one) == decimal(other)),
        _ => false,
    }
}

/// A number's sign and digits without zeros at either end, and the power of ten that they stand for.
fn decimal(number: &str) -> Option<(bool, String, i64)> {
    let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = [whole.trim_start_matches('-'), fraction].concat();
    let zeros = digits.len() - digits.trim_end_matches('0').len();
    let power = i64::from(exponent.parse::<i32>().ok()?) + zeros as i64 - fraction.len() as i64;
    Some(match digits.trim_matches('0') {
        "" => (false, String::new(), 0),
        digits => (whole.starts_with('-'), digits.to_owned(), power),
    })
}

#[cfg(test)]
mod tests {
    fn is_same(one: &str, other: &str) -> bool {
        super::is_same_json(one.as_bytes(), other.as_bytes())
    }

    #[test]
    fn a_document_may_be_respelt_but_lose_nothing() {
        assert!(is_same(
            r#" {"b":[1.50,1e2,-0],"a":"\u00e9"}"#,
            r#"{"a": "é", "b": [1.5, 100, 0.0]}"#
        ));
        assert!(is_same("[true,0.5]", "[ true, 5e-1 ]"));
        let nested = |depth, inside| format!("{}{inside}{}", "[".repeat(depth), "]".repeat(depth));
        assert!(is_same(&nested(127, "1"), &nested(127, "1.0")));
        assert!(!is_same(&nested(128, "1"), &nested(128, "1.0")));
        for (one, other) in [
            ("12345678901234567890.1", "1.2345678901234567e19"),
            (r#"{"a":1,"a":2}"#, r#"{"a":1}"#),
            ("[1,2]", "[2,1]"),
            ("[1]", "[1,1]"),
            ("1", "\"1\""),
            ("-1", "1"),
            ("10", "1"),
            ("0", "null"),
        ] {
            assert!(!is_same(one, other) && !is_same(other, one), "{one}");
        }
    }
}
