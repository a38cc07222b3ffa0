//! Tink's cleartext JSON keyset.

use std::fmt::Write;

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::value::RawValue;

use super::key::{Key, Prefix};
use crate::secret::{Secret, SecretText};
use crate::{Error, Result, codec};

const TYPE_PREFIX: &str = "type.googleapis.com/google.crypto.tink.";
const KEY_TYPE: &str = "AesGcmKey";

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Keyset<'a> {
    #[serde(borrow, alias = "primary_key_id")]
    primary_key_id: Option<&'a RawValue>,
    #[serde(borrow, default)]
    key: Vec<Entry<'a>>,
    #[serde(alias = "encrypted_keyset")]
    encrypted_keyset: Option<IgnoredAny>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Entry<'a> {
    #[serde(borrow, alias = "key_data")]
    key_data: Option<KeyData<'a>>,
    status: String,
    #[serde(borrow, alias = "key_id")]
    key_id: Option<&'a RawValue>,
    #[serde(alias = "output_prefix_type")]
    output_prefix_type: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct KeyData<'a> {
    #[serde(alias = "type_url")]
    type_url: String,
    /// Borrowed raw, so that the parser makes no copy of a key.
    #[serde(borrow)]
    value: &'a RawValue,
}

/// The keys and the primary id.
pub(super) fn parse(file: &[u8]) -> Result<(Vec<Key>, u32)> {
    let text = codec::ascii_text(file);
    // The parser's own message may quote the file, so only its position is passed on.
    let keyset: Keyset = serde_json::from_str(&text).map_err(|cause| {
        let problem = if cause.is_data() { "a missing or misplaced field" } else { "invalid JSON" };
        Error::key(format!(
            "this is not a Tink JSON keyset: {problem} at line {}, column {}",
            cause.line(),
            cause.column()
        ))
    })?;
    if keyset.encrypted_keyset.is_some() {
        return Err(Error::key("the keyset is encrypted: decrypt it with Tink and its KMS key"));
    }
    if keyset.key.is_empty() {
        return Err(Error::key("the keyset holds no keys: make one with `saltspring keyring new`"));
    }
    let keys = keyset.key.iter().map(parse_key).collect::<Result<_>>()?;
    Ok((keys, parse_id(keyset.primary_key_id)?))
}

pub(super) fn print(keys: &[Key], primary_id: u32) -> String {
    // Room for it all, so that growing leaves no key behind.
    let mut json = String::with_capacity(64 + 512 * keys.len());
    let _ = write!(json, "{{\n  \"primaryKeyId\": {primary_id},\n  \"key\": [");
    for (index, key) in keys.iter().enumerate() {
        json.push_str(if index == 0 { "\n    {\n" } else { ",\n    {\n" });
        let mut status = "DESTROYED";
        if let Some(cipher) = &key.cipher {
            status = if key.enabled { "ENABLED" } else { "DISABLED" };
            let message = Secret::concat(&[&[KEY_FIELD, cipher.key.len() as u8], &cipher.key]);
            let value = SecretText::from(codec::base64(&message));
            let _ = write!(
                json,
                "      \"keyData\": {{\n        \"typeUrl\": \"{TYPE_PREFIX}{KEY_TYPE}\",\n        \
                 \"value\": \"{}\",\n        \"keyMaterialType\": \"SYMMETRIC\"\n      }},\n",
                &*value
            );
        }
        let _ = write!(
            json,
            "      \"status\": \"{status}\",\n      \"keyId\": {},\n      \
             \"outputPrefixType\": \"{}\"\n    }}",
            key.id,
            key.prefix.name()
        );
    }
    json.push_str("\n  ]\n}\n");
    json
}

fn parse_key(entry: &Entry) -> Result<Key> {
    let id = parse_id(entry.key_id)?;
    let invalid = |problem: &str| Error::key(format!("key {id} {problem}"));
    let prefix = Prefix::ALL
        .into_iter()
        .find(|prefix| prefix.name() == entry.output_prefix_type)
        .ok_or_else(|| {
        invalid("has an outputPrefixType other than TINK, RAW, LEGACY or CRUNCHY")
    })?;
    let enabled = match entry.status.as_str() {
        "ENABLED" => true,
        "DISABLED" => false,
        "DESTROYED" => return Key::new(id, prefix, false, None),
        _ => return Err(invalid("has a status other than ENABLED, DISABLED or DESTROYED")),
    };
    let data = entry.key_data.as_ref().ok_or_else(|| invalid("has no keyData"))?;
    match data.type_url.strip_prefix(TYPE_PREFIX) {
        Some(KEY_TYPE) => {}
        Some(other) => {
            return Err(invalid(&format!("is of type {other:?}, and only {KEY_TYPE} is read")));
        }
        None => return Err(invalid("has a typeUrl that is not one of Tink's")),
    }
    let message =
        json_bytes(data.value).ok_or_else(|| invalid("has a value that is not base64"))?;
    let key = key_in(&message).ok_or_else(|| invalid("is damaged, or of a version after 0"))?;
    Key::new(id, prefix, enabled, Some(key))
}

/// Protobuf's JSON omits a zero and may quote a number; old Java releases wrote ids as signed.
fn parse_id(value: Option<&RawValue>) -> Result<u32> {
    let text = value.map_or("0", |value| value.get().trim_matches('"'));
    text.parse()
        .or_else(|_| text.parse().map(i32::cast_unsigned))
        .map_err(|_| Error::key("the keyset has a key id that is not a 32-bit number"))
}

/// Protobuf's JSON allows both base64 alphabets, and JSON writers may escape `/`, `+` and `=`.
fn json_bytes(value: &RawValue) -> Option<Secret> {
    let mut rest = value.get().strip_prefix('"')?.strip_suffix('"')?.as_bytes();
    let mut text = Secret::zeroed(rest.len());
    let mut length = 0;
    while !rest.is_empty() {
        (text[length], rest) = match rest {
            [b'\\', b'u', b'0', b'0', high, low, after @ ..] => {
                (const_hex::decode_to_array::<_, 1>([*high, *low]).ok()?[0], after)
            }
            [b'\\', b'/', after @ ..] | [b'_', after @ ..] => (b'/', after),
            [b'-', after @ ..] => (b'+', after),
            _ => (rest[0], &rest[1..]),
        };
        length += 1;
    }
    codec::from_base64(str::from_utf8(&text[..length]).ok()?)
}

const VERSION_FIELD: u8 = 0x08;
const KEY_FIELD: u8 = 0x1a;

/// The key in an `AesGcmKey` protobuf message of version 0.
fn key_in(message: &[u8]) -> Option<&[u8]> {
    const VERSION_0: &[u8] = &[VERSION_FIELD, 0];
    let [KEY_FIELD, length, rest @ ..] = message.strip_prefix(VERSION_0).unwrap_or(message) else {
        return None;
    };
    let (key, rest) = rest.split_at_checked(usize::from(*length))?;
    matches!(rest, [] | VERSION_0).then_some(key)
}
