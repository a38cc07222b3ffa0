//! Tink's cleartext JSON keyset.
//!
//! Other tools share the file, so a rewrite keeps every field, known or not, in its place. Only the
//! spelling of the known ones changes, to the one that Tink writes.

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::value::RawValue;

use super::json::{self, Object};
use super::key::{Key, Prefix};
use crate::secret::{Secret, SecretText};
use crate::{Error, Result, codec};

const TYPE_PREFIX: &str = "type.googleapis.com/google.crypto.tink.";
const KEY_TYPE: &str = "AesGcmKey";
/// It is in an entry, in the array, in the keyset.
const KEY_DATA_DEPTH: usize = 3;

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
    type_url: Option<String>,
    /// Borrowed raw, so that the parser makes no copy of a key. A destroyed key may have none.
    #[serde(borrow)]
    value: Option<&'a RawValue>,
}

/// Each key's entry with all its fields.
#[derive(Deserialize)]
struct WholeEntries {
    key: Vec<Object>,
}

/// The keys, the primary id, and the fields around them to give back to `print`.
pub(super) fn parse(file: &[u8]) -> Result<(Vec<Key>, u32, Object)> {
    let text = json::text_of(file);
    let keyset: Keyset = read(&text)?;
    if keyset.encrypted_keyset.is_some() {
        return Err(Error::key("the keyset is encrypted: decrypt it with Tink and its KMS key"));
    }
    if keyset.key.is_empty() {
        return Err(Error::key("the keyset holds no keys: make one with `saltspring keyring new`"));
    }
    let entries = keyset.key.iter().zip(read::<WholeEntries>(&text)?.key);
    let keys = entries.map(|(entry, fields)| parse_key(entry, fields)).collect::<Result<_>>()?;
    let mut fields: Object = read(&text)?;
    fields.rename("primary_key_id", "primaryKeyId");
    // Only its place is kept, as each key has its own entry.
    fields.set("key", "[]");
    Ok((keys, parse_id(keyset.primary_key_id)?, fields))
}

pub(super) fn print(keys: &[Key], primary_id: u32, fields: &Object) -> String {
    let mut fields = fields.clone();
    fields.set("primaryKeyId", primary_id.to_string());
    fields.set("key", json::array(&keys.iter().map(print_key).collect::<Vec<_>>(), 1));
    json::concat(&[&fields.print(0), "\n"]).into_string()
}

fn print_key(key: &Key) -> SecretText {
    let mut fields = key.fields.clone();
    let status = match &key.cipher {
        None => "DESTROYED",
        Some(_) if key.enabled => "ENABLED",
        Some(_) => "DISABLED",
    };
    if let (Some(cipher), None) = (&key.cipher, fields.get("keyData")) {
        fields.set("keyData", new_key_data(&cipher.key).print(KEY_DATA_DEPTH));
    }
    fields.set("status", json::quoted(status));
    fields.set("keyId", key.id.to_string());
    fields.set("outputPrefixType", json::quoted(key.prefix.name()));
    fields.print(KEY_DATA_DEPTH - 1)
}

fn new_key_data(key: &[u8]) -> Object {
    let mut data = Object::default();
    data.set("typeUrl", json::quoted(&format!("{TYPE_PREFIX}{KEY_TYPE}")));
    data.set("value", print_bytes(&Secret::concat(&[&[KEY_FIELD, key.len() as u8], key])));
    data.set("keyMaterialType", json::quoted("SYMMETRIC"));
    data
}

fn print_bytes(bytes: &[u8]) -> SecretText {
    json::quoted(&SecretText::from(codec::base64(bytes)))
}

fn read<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T> {
    // The parser's own message may quote the file, so only its position is passed on.
    serde_json::from_str(text).map_err(|cause| {
        let problem = if cause.is_data() { "a missing or misplaced field" } else { "invalid JSON" };
        Error::key(format!(
            "this is not a Tink JSON keyset: {problem} at line {}, column {}",
            cause.line(),
            cause.column()
        ))
    })
}

/// Gives an entry's known fields the spelling that Tink writes.
fn respell(entry: &Entry, mut fields: Object) -> Result<Object> {
    fields.rename("key_data", "keyData");
    fields.rename("key_id", "keyId");
    fields.rename("output_prefix_type", "outputPrefixType");
    if let (Some(known), Some(text)) = (&entry.key_data, fields.get("keyData")) {
        let mut data: Object = read(text)?;
        data.rename("type_url", "typeUrl");
        data.rename("key_material_type", "keyMaterialType");
        if let Some(message) = known.value.and_then(json_bytes) {
            data.set("value", print_bytes(&message));
        }
        fields.set("keyData", data.print(KEY_DATA_DEPTH));
    }
    Ok(fields)
}

fn parse_key(entry: &Entry, fields: Object) -> Result<Key> {
    let fields = respell(entry, fields)?;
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
        "DESTROYED" => return Ok(Key { fields, ..Key::new(id, prefix, false, None)? }),
        _ => return Err(invalid("has a status other than ENABLED, DISABLED or DESTROYED")),
    };
    let data = entry.key_data.as_ref().ok_or_else(|| invalid("has no keyData"))?;
    match data.type_url.as_deref().and_then(|url| url.strip_prefix(TYPE_PREFIX)) {
        Some(KEY_TYPE) => {}
        Some(other) => {
            return Err(invalid(&format!("is of type {other:?}, and only {KEY_TYPE} is read")));
        }
        None => return Err(invalid("has a typeUrl that is not one of Tink's")),
    }
    let value = data.value.ok_or_else(|| invalid("has no value in its keyData"))?;
    let message = json_bytes(value).ok_or_else(|| invalid("has a value that is not base64"))?;
    let key = key_in(&message).ok_or_else(|| invalid("is damaged, or of a version after 0"))?;
    Ok(Key { fields, ..Key::new(id, prefix, enabled, Some(key))? })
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
