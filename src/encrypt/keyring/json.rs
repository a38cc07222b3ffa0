//! JSON that holds keys: read and written without losing a field or leaving a copy in freed memory.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::codec;
use crate::secret::SecretText;

/// An object's fields in their order, each value as its JSON text.
#[derive(Clone, Default)]
pub(super) struct Object(Vec<(String, SecretText)>);

impl Object {
    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(other, _)| other == name).map(|(_, value)| &**value)
    }

    /// Replaces a field's value where it stands, or adds the field at the end.
    pub(super) fn set(&mut self, name: &str, json: impl Into<SecretText>) {
        match self.0.iter_mut().find(|(other, _)| other == name) {
            Some((_, value)) => *value = json.into(),
            None => self.0.push((name.to_owned(), json.into())),
        }
    }

    /// Renames a field, unless the new name is taken.
    pub(super) fn rename(&mut self, old: &str, new: &str) {
        if self.get(new).is_none()
            && let Some((name, _)) = self.0.iter_mut().find(|(name, _)| name == old)
        {
            new.clone_into(name);
        }
    }

    /// The text, a field on each line, for an object that is nested `depth` deep.
    pub(super) fn print(&self, depth: usize) -> SecretText {
        let field = |(name, value): &(String, SecretText)| concat(&[&string(name), ": ", value]);
        list("{", &self.0.iter().map(field).collect::<Vec<_>>(), "}", depth)
    }
}

impl<'de> Deserialize<'de> for Object {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Object {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        // Borrowed raw, so that the parser makes no copy of a key.
        while let Some((name, value)) = map.next_entry::<String, &RawValue>()? {
            self.0.push((name, value.get().into()));
        }
        Ok(self)
    }
}

pub(super) fn array(items: &[SecretText], depth: usize) -> SecretText {
    list("[", items, "]", depth)
}

/// The JSON string of a text that is no secret.
pub(super) fn string(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// The JSON string of a text that needs no escapes.
pub(super) fn quoted(text: &str) -> SecretText {
    concat(&["\"", text, "\""])
}

/// It allocates once, so no part is left behind by growing.
pub(super) fn concat(parts: &[&str]) -> SecretText {
    parts.concat().into()
}

/// A file's text. Unicode keeps all its characters; in an unknown code page, only ASCII can.
pub(super) fn text_of(file: &[u8]) -> SecretText {
    let unicode = match file {
        [0xff, 0xfe, 0, 0, rest @ ..] => {
            let units = rest.as_chunks().0.iter().map(|&unit| u32::from_le_bytes(unit));
            collect(units.map(char::from_u32), rest.len())
        }
        [0xff, 0xfe, ..] | [_, 0, _, 0, ..] => from_utf16(file, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, _, 0, _, ..] => from_utf16(file, u16::from_be_bytes),
        _ => str::from_utf8(file).ok().map(SecretText::from),
    };
    match unicode {
        Some(text) => text.strip_prefix('\u{feff}').unwrap_or(&text).into(),
        None => codec::ascii_text(file),
    }
}

fn from_utf16(file: &[u8], unit: fn([u8; 2]) -> u16) -> Option<SecretText> {
    let units = file.as_chunks().0.iter().copied().map(unit);
    // Two bytes become three at most.
    collect(char::decode_utf16(units).map(Result::ok), file.len() / 2 * 3)
}

/// `None` if a character is. `capacity` must hold them all, as growing would leave a copy.
fn collect(mut chars: impl Iterator<Item = Option<char>>, capacity: usize) -> Option<SecretText> {
    let mut text = String::with_capacity(capacity);
    let whole = chars.try_for_each(|c| c.map(|c| text.push(c)));
    let text = SecretText::from(text);
    whole.map(|()| text)
}

fn list(open: &str, items: &[SecretText], close: &str, depth: usize) -> SecretText {
    let indent = "  ".repeat(depth);
    let mut parts = vec![open];
    for (index, item) in items.iter().enumerate() {
        parts.extend([if index == 0 { "\n" } else { ",\n" }, &indent, "  ", item]);
    }
    parts.extend(["\n", &indent, close]);
    concat(&parts)
}
