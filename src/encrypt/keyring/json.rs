//! JSON that holds keys: read and written without losing a field or leaving a copy in freed memory.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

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

    /// The object's text, with a field on each line, indented for being nested `depth` deep.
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
        // Each value is borrowed as raw text, so that the parser makes no copy of a key.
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

/// Joins `parts` in one allocation, as a buffer that grew would leave copies behind.
pub(super) fn concat(parts: &[&str]) -> SecretText {
    parts.concat().into()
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
