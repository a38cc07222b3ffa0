//! Tink's cleartext JSON keyset.
//!
//! Other tools share the file, so a rewrite keeps every field, known or not, in its place. Only the
//! spelling of the known ones changes, to the one that Tink writes.

use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use super::json::{self, Object};
use super::key::{Key, KeyData, MATERIALS, Prefix, State, invalid};
use super::keyset::Keyset;
use crate::secret::{Secret, SecretText};
use crate::{Error, Result, codec};

/// How deep a key's `keyData` is nested: in an entry, in the array of keys, in the keyset.
const KEY_DATA_DEPTH: usize = 3;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct KnownFields<'a> {
    #[serde(borrow, alias = "primary_key_id")]
    primary_key_id: Option<&'a RawValue>,
    #[serde(borrow, default)]
    key: Vec<Entry<'a>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Entry<'a> {
    #[serde(borrow, alias = "key_data")]
    key_data: Option<EntryData<'a>>,
    status: Value,
    #[serde(borrow, alias = "key_id")]
    key_id: Option<&'a RawValue>,
    #[serde(alias = "output_prefix_type")]
    output_prefix_type: Value,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct EntryData<'a> {
    #[serde(alias = "type_url")]
    type_url: Option<String>,
    /// The value is borrowed as raw text, so that the parser makes no copy of a key. A destroyed key
    /// may have none.
    #[serde(borrow)]
    value: Option<&'a RawValue>,
    #[serde(borrow, alias = "key_material_type")]
    key_material_type: Option<&'a RawValue>,
}

/// Each key's entry with all its fields.
#[derive(Deserialize)]
struct WholeEntries {
    key: Vec<Object>,
}

pub(super) fn parse(text: &str) -> Result<Keyset> {
    let known: KnownFields = read(text)?;
    let whole = if known.key.is_empty() { Vec::new() } else { read::<WholeEntries>(text)?.key };
    let entries = known.key.iter().zip(whole);
    let keys = entries.map(|(entry, fields)| parse_key(entry, fields)).collect::<Result<_>>()?;
    let mut fields: Object = read(text)?;
    fields.rename("primary_key_id", "primaryKeyId");
    // The field `key` keeps only its position, as each key holds its own entry.
    fields.set("key", "[]");
    Ok(Keyset { fields, ..Keyset::from_keys(keys, parse_id(known.primary_key_id)?)? })
}

pub(super) fn print(keyset: &Keyset) -> SecretText {
    let mut fields = keyset.fields.clone();
    fields.set("primaryKeyId", keyset.primary_id.to_string());
    fields.set("key", json::array(&keyset.keys.iter().map(print_key).collect::<Vec<_>>(), 1));
    json::concat(&[&fields.print(0), "\n"])
}

/// Tink's `KeysetInfo`: what an encrypted keyset shows of its keys.
pub(super) fn print_info(keyset: &Keyset) -> SecretText {
    let print_key = |key: &Key| {
        let mut fields = Object::default();
        fields.set("typeUrl", json::string(key.type_url()));
        set_key_info(&mut fields, key);
        fields.print(3)
    };
    let mut info = Object::default();
    info.set("primaryKeyId", keyset.primary_id.to_string());
    info.set("keyInfo", json::array(&keyset.keys.iter().map(print_key).collect::<Vec<_>>(), 2));
    info.print(1)
}

fn print_key(key: &Key) -> SecretText {
    let mut fields = key.fields.clone();
    if let (Some(data), None) = (&key.data, fields.get("keyData")) {
        fields.set("keyData", print_data(data));
    }
    set_key_info(&mut fields, key);
    fields.print(KEY_DATA_DEPTH - 1)
}

fn set_key_info(fields: &mut Object, key: &Key) {
    fields.set("status", json::quoted(key.state.name()));
    fields.set("keyId", key.id.to_string());
    fields.set("outputPrefixType", json::quoted(key.prefix.name()));
}

fn print_data(data: &KeyData) -> SecretText {
    let material = match MATERIALS.get(data.material as usize) {
        Some(name) => json::quoted(name),
        None => data.material.to_string().into(),
    };
    let mut fields = Object::default();
    fields.set("typeUrl", json::string(&data.type_url));
    fields.set("value", print_bytes(&data.value));
    fields.set("keyMaterialType", material);
    fields.print(KEY_DATA_DEPTH)
}

pub(super) fn print_bytes(bytes: &[u8]) -> SecretText {
    json::quoted(&SecretText::from(codec::base64(bytes)))
}

pub(super) fn read<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T> {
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
        if let Some(message) = known.value.and_then(|value| json_bytes(value.get())) {
            data.set("value", print_bytes(&message));
        }
        fields.set("keyData", data.print(KEY_DATA_DEPTH));
    }
    Ok(fields)
}

fn parse_key(entry: &Entry, fields: Object) -> Result<Key> {
    let fields = respell(entry, fields)?;
    let id = parse_id(entry.key_id)?;
    let prefix = Prefix::find(id, |prefix| {
        is_member(&entry.output_prefix_type, prefix.name(), prefix as u32)
    })?;
    let state = State::find(id, |state| is_member(&entry.status, state.name(), state as u32))?;
    let data = entry.key_data.as_ref().map(|data| parse_data(data, id, state)).transpose()?;
    Ok(Key { fields, ..Key::new(id, prefix, state, data)? })
}

/// Whether `value` is the given member of an enum, which protobuf's JSON writes by name or by number.
fn is_member(value: &Value, name: &str, number: u32) -> bool {
    *value == number
        || value.as_str().is_some_and(|text| text == name || text.parse() == Ok(number))
}

fn parse_data(data: &EntryData, id: u32, state: State) -> Result<KeyData> {
    let value = match data.value.map(|value| json_bytes(value.get())) {
        Some(None) if state != State::Destroyed => {
            return Err(invalid(id, "has a value that is not base64"));
        }
        value => value.flatten().unwrap_or_default(),
    };
    let material = data.key_material_type.map_or("0", |name| name.get().trim_matches('"'));
    let by_name = (0..).zip(MATERIALS).find(|(_, name)| *name == material);
    Ok(KeyData {
        type_url: data.type_url.clone().unwrap_or_default(),
        value,
        material: by_name.map_or_else(|| material.parse().unwrap_or(0), |(number, _)| number),
        unknown: Secret::default(),
    })
}

/// Reads a key id. Protobuf's JSON omits a zero and may quote a number, and old Java releases wrote ids
/// as signed.
fn parse_id(value: Option<&RawValue>) -> Result<u32> {
    let text = value.map_or("0", |value| value.get().trim_matches('"'));
    text.parse()
        .or_else(|_| text.parse().map(i32::cast_unsigned))
        .map_err(|_| Error::key("the keyset has a key id that is not a 32-bit number"))
}

/// Decodes a JSON string of base64 without leaving a copy. Protobuf's JSON allows both alphabets, and
/// JSON writers may escape `/`, `+` and `=`.
pub(super) fn json_bytes(value: &str) -> Option<Secret> {
    let mut rest = value.strip_prefix('"')?.strip_suffix('"')?.as_bytes();
    let mut text = Secret::zeroed(rest.len());
    let mut length = 0;
    while !rest.is_empty() {
        (text[length], rest) = match rest {
            [b'\\', b'u', b'0', b'0', high, low, after @ ..] => {
                (codec::secret_from_hex(str::from_utf8(&[*high, *low]).ok()?)?[0], after)
            }
            [b'\\', b'/', after @ ..] | [b'_', after @ ..] => (b'/', after),
            [b'-', after @ ..] => (b'+', after),
            _ => (rest[0], &rest[1..]),
        };
        length += 1;
    }
    codec::from_base64(str::from_utf8(&text[..length]).ok()?)
}
