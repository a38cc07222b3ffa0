//! Tink's binary keyset. A rewrite keeps the fields that are not known here.

use super::Keyset;
use super::key::{Key, KeyData, Prefix, State};
use super::proto::{Message, Writer};
use crate::secret::Secret;
use crate::{Error, Result};

pub(super) fn parse(file: &[u8]) -> Result<Keyset> {
    let message = Message::parse(file).ok_or_else(damaged)?;
    let entries = message.repeated(2).ok_or_else(damaged)?;
    let keys = entries.into_iter().map(parse_key).collect::<Result<_>>()?;
    let keyset = Keyset::from_keys(keys, message.number(1).ok_or_else(damaged)?)?;
    Ok(Keyset { unknown: message.unknown(2), ..keyset })
}

pub(super) fn print(keyset: &Keyset) -> Secret {
    let mut writer = Writer::default().number(1, keyset.primary_id);
    for key in &keyset.keys {
        writer = writer.message(2, &print_key(key));
    }
    writer.raw(&keyset.unknown).finish()
}

pub(super) fn damaged() -> Error {
    Error::key("the binary keyset is damaged or cut short: check that it was copied as binary")
}

fn parse_key(entry: &[u8]) -> Result<Key> {
    let message = Message::parse(entry).ok_or_else(damaged)?;
    let number = |field| message.number(field).ok_or_else(damaged);
    let (state, id, prefix) = (number(2)?, number(3)?, number(4)?);
    let state = State::find(id, |known| known as u32 == state)?;
    let prefix = Prefix::find(id, |known| known as u32 == prefix)?;
    let data = message.has(1).then(|| message.bytes(1).and_then(parse_data).ok_or_else(damaged));
    Ok(Key { unknown: message.unknown(4), ..Key::new(id, prefix, state, data.transpose()?)? })
}

fn parse_data(data: &[u8]) -> Option<KeyData> {
    let message = Message::parse(data)?;
    Some(KeyData {
        type_url: str::from_utf8(message.bytes(1)?).ok()?.to_owned(),
        value: message.bytes(2)?.into(),
        material: message.number(3)?,
        unknown: message.unknown(3),
    })
}

fn print_key(key: &Key) -> Secret {
    let mut writer = Writer::default();
    if let Some(data) = &key.data {
        let fields = Writer::default().bytes(1, data.type_url.as_bytes()).bytes(2, &data.value);
        writer = writer.message(1, &fields.number(3, data.material).raw(&data.unknown).finish());
    }
    let writer = writer.number(2, key.state as u32).number(3, key.id).number(4, key.prefix as u32);
    writer.raw(&key.unknown).finish()
}
