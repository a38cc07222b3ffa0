//! Reads JSON without converting it, so that one field can be read or replaced and no other is
//! touched.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::record::Cell;

const NOT_JSON: &str = "its column does not hold valid JSON";

/// An object's members in order, each value as its text, so that a number keeps every digit.
pub struct Members<'a>(Vec<(Name<'a>, &'a RawValue)>);

#[derive(serde::Deserialize)]
struct Name<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'a> Members<'a> {
    pub fn parse(text: &'a str) -> serde_json::Result<Self> {
        serde_json::from_str(text)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| &*name.0)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &'a str)> {
        self.0.iter().map(|(name, value)| (&*name.0, value.get()))
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Gives a member's value as JSON.
    pub fn get(&self, name: &str) -> Option<&'a str> {
        self.0.iter().find(|(other, _)| other.0 == name).map(|(_, value)| value.get())
    }

    /// Gives a member's value, if that is a string.
    pub fn text(&self, name: &str) -> Option<String> {
        serde_json::from_str(self.get(name)?).ok()
    }
}

/// Finds the field at `path` in `document`. A number in the path counts into a list from 0.
pub fn find<'a>(document: &'a str, path: &[String]) -> Result<Option<&'a str>, &'static str> {
    if document.trim().is_empty() {
        return Ok(None);
    }
    let mut text = serde_json::from_str::<&RawValue>(document).map_err(|_| NOT_JSON)?.get();
    for step in path {
        let found: Vec<_> = match text.as_bytes() {
            [b'{', ..] => {
                let members = Members::parse(text).map_err(|_| NOT_JSON)?;
                members.iter().filter(|(name, _)| name == step).map(|(_, value)| value).collect()
            }
            [b'[', ..] => {
                let items: Vec<&RawValue> = serde_json::from_str(text).map_err(|_| NOT_JSON)?;
                let index: usize = step.parse().map_err(
                    |_| "its JSON has a list on the way to the field: give an item's number",
                )?;
                items.get(index).map(|item| item.get()).into_iter().collect()
            }
            b"null" => Vec::new(),
            _ => return Err("its JSON has a plain value on the way to the field"),
        };
        text = match found[..] {
            [] => return Ok(None),
            [only] => only,
            _ => return Err("its JSON has the field twice"),
        };
    }
    Ok(Some(text))
}

/// Makes a cell of a JSON value. A number keeps its digits, and `true` and `false` become words.
pub fn scalar(text: &str) -> Cell {
    match text.as_bytes() {
        [b'"', ..] => serde_json::from_str(text)
            .map_or(Cell::Unreadable("it holds half of a character"), Cell::Text),
        [b'{' | b'[', ..] => Cell::Unreadable("its field is an object or a list"),
        b"null" => Cell::Null,
        _ => Cell::Text(text.to_owned()),
    }
}

/// Replaces the field at `path` with a string or null, or gives `None` if there is no such field.
#[cfg(feature = "db")]
pub fn replace(document: &str, path: &[String], value: Option<&str>) -> Option<String> {
    let old = find(document, path).ok()??;
    let start = old.as_ptr().addr() - document.as_ptr().addr();
    let new = serde_json::Value::from(value).to_string();
    Some([&document[..start], &new, &document[start + old.len()..]].concat())
}

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        source.deserialize_map(Self(Vec::with_capacity(8)))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
