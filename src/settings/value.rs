//! The guard that keeps secrets out of the errors of reading the settings.
//!
//! Serde's messages quote the value that has the wrong type, and TOML's quote the whole line. So a
//! source is only ever asked for a [`Value`], which takes anything. The model is then read from that
//! copy, whose error type, [`Problem`], drops every value that serde gives it.

use std::collections::BTreeMap;
use std::fmt;

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{
    self, Deserialize, DeserializeOwned, Deserializer, Expected, IntoDeserializer, MapAccess,
    SeqAccess, Unexpected, Visitor,
};
use serde_path_to_error::Segment;

use crate::codec;
use crate::secret::SecretText;
use crate::{Error, Result};

/// A copy of what a source holds. Its texts are wiped on drop.
#[derive(Clone)]
pub(crate) enum Value {
    Null,
    Bool(bool),
    Number(u64),
    /// A number that no setting takes, as it is negative, huge or a fraction.
    OtherNumber,
    Text(SecretText),
    List(Vec<Value>),
    Table(BTreeMap<String, Value>),
    /// Stands for the values of a key that was given twice.
    Repeated,
}

impl Value {
    pub(super) fn from_toml(text: &str) -> Result<Self> {
        let text = codec::without_bom(text);
        toml::from_str(text).map_err(|error| {
            let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
            let (line, problem) = (before.matches('\n').count() + 1, error.message());
            Error::config(format!("line {line} of the settings is not valid TOML: {problem}"))
        })
    }

    pub(super) fn read<T: DeserializeOwned>(&self) -> Result<T> {
        if !matches!(self, Self::Table(_)) {
            return Err(Error::config("the settings must be a table of keys"));
        }
        self.read_at("")
    }

    /// Reads the part of the model that lies at `start`. An error names the key by its path, in which lists
    /// count from 1.
    pub(super) fn read_at<T: DeserializeOwned>(&self, start: &str) -> Result<T> {
        serde_path_to_error::deserialize(self).map_err(|error| {
            let step = |segment: &Segment| match segment {
                Segment::Seq { index } => format!("[{}]", index + 1),
                key => format!(".{key}"),
            };
            let path = start.to_owned() + &String::from_iter(error.path().iter().map(step));
            error_at(path.strip_prefix('.').unwrap_or(&path), error.inner())
        })
    }
}

pub(super) fn error_at(path: &str, problem: impl fmt::Display) -> Error {
    Error::config(format!("the setting `{path}` {problem}"))
}

/// What is wrong with a key, in words that follow its name.
#[derive(Debug)]
pub(crate) struct Problem(String);

impl Problem {
    pub(super) fn unknown_key(known: &[&str]) -> Self {
        Self(format!("is unknown; the keys here are {}", known.join(", ")))
    }

    fn must_be(expected: impl fmt::Display) -> Self {
        Self(format!("must be {expected}"))
    }
}

impl de::Error for Problem {
    fn custom<T: fmt::Display>(problem: T) -> Self {
        Self(problem.to_string())
    }

    fn invalid_type(_value: Unexpected, expected: &dyn Expected) -> Self {
        Self::must_be(expected)
    }

    fn invalid_value(_value: Unexpected, expected: &dyn Expected) -> Self {
        Self::must_be(expected)
    }

    fn unknown_variant(_value: &str, expected: &'static [&'static str]) -> Self {
        Self::must_be(format_args!("one of {}", expected.join(", ")))
    }

    fn unknown_field(_key: &str, expected: &'static [&'static str]) -> Self {
        Self::unknown_key(expected)
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Problem {}

/// Numbers and booleans may be given as text, since sources such as the environment have nothing else.
impl<'de> Deserializer<'de> for &'de Value {
    type Error = Problem;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        match self {
            Value::Null => visitor.visit_unit(),
            Value::Bool(flag) => visitor.visit_bool(*flag),
            Value::Number(number) => visitor.visit_u64(*number),
            Value::OtherNumber => visitor.visit_f64(f64::NAN),
            // Serde makes no copy of a borrowed text, so none is left unwiped.
            Value::Text(text) => visitor.visit_borrowed_str(text),
            Value::List(_) => self.deserialize_seq(visitor),
            Value::Table(_) => self.deserialize_map(visitor),
            Value::Repeated => Err(Problem("is given twice".to_owned())),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        match self {
            Value::Null => visitor.visit_none(),
            Value::Repeated => self.deserialize_any(visitor),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        let flag = match self {
            Value::Bool(flag) => Some(*flag),
            Value::Text(text) => text.parse().ok(),
            _ => None,
        };
        visitor.visit_bool(flag.ok_or_else(|| Problem::must_be("true or false"))?)
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        let number = match self {
            Value::Number(number) => Some(*number),
            Value::Text(text) => text.parse().ok(),
            _ => None,
        };
        let fitting = number.and_then(|number| visitor.visit_u64::<Problem>(number).ok());
        fitting.ok_or_else(|| Problem::must_be("a whole number, and not a negative or a huge one"))
    }

    fn deserialize_u32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        self.deserialize_u64(visitor)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        match self {
            Value::List(items) => visitor.visit_seq(SeqDeserializer::new(items.iter())),
            Value::Table(_) => {
                Err(Problem::must_be("a list; a list of tables is written as [[source]] is"))
            }
            Value::Repeated => self.deserialize_any(visitor),
            _ => Err(Problem::must_be("a list")),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        self.deserialize_struct("", &[], visitor)
    }

    /// A null counts as a key that is left out, if it is for one of `fields`.
    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _name: &str,
        fields: &[&str],
        visitor: V,
    ) -> Result<V::Value, Problem> {
        match self {
            Value::Table(entries) => {
                let entries = entries.iter().map(|(key, value)| (key.as_str(), value));
                let given = entries
                    .filter(|(key, value)| !(matches!(value, Value::Null) && fields.contains(key)));
                visitor.visit_map(MapDeserializer::new(given))
            }
            Value::Repeated => self.deserialize_any(visitor),
            _ => Err(Problem::must_be("a table")),
        }
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 u8 u16 f32 f64 char str string bytes byte_buf unit unit_struct newtype_struct
        tuple tuple_struct enum identifier ignored_any
    }
}

impl<'de> IntoDeserializer<'de, Problem> for &'de Value {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ValueVisitor)
    }
}

struct ValueVisitor;

impl<'de> Visitor<'de> for ValueVisitor {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a setting")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_some<D: Deserializer<'de>>(self, inner: D) -> Result<Value, D::Error> {
        Value::deserialize(inner)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Value, E> {
        Ok(Value::Bool(flag))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Value, E> {
        Ok(Value::Number(number))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Value, E> {
        Ok(number.try_into().map_or(Value::OtherNumber, Value::Number))
    }

    fn visit_i128<E>(self, number: i128) -> Result<Value, E> {
        Ok(number.try_into().map_or(Value::OtherNumber, Value::Number))
    }

    fn visit_u128<E>(self, number: u128) -> Result<Value, E> {
        Ok(number.try_into().map_or(Value::OtherNumber, Value::Number))
    }

    fn visit_f64<E>(self, _: f64) -> Result<Value, E> {
        Ok(Value::OtherNumber)
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(Value::Text(text.into()))
    }

    fn visit_string<E>(self, text: String) -> Result<Value, E> {
        Ok(Value::Text(text.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let mut list = Vec::new();
        while let Some(item) = items.next_element()? {
            list.push(item);
        }
        Ok(Value::List(list))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let mut table = BTreeMap::new();
        while let Some((key, value)) = entries.next_entry()? {
            table.entry(key).and_modify(|first| *first = Value::Repeated).or_insert(value);
        }
        Ok(Value::Table(table))
    }
}
