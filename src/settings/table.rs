//! Reading one table of the settings. Every error names its key, and none quotes a value.

use std::fmt::Display;

use super::secret::Places;
use super::value::Value;
use crate::password::DelegatingBuilder;
use crate::secret::{Secret, SecretText};
use crate::{Error, Result};

/// Each key is taken out as it is read, so that [`finish`](Self::finish) finds the unknown ones.
pub(super) struct Table<'a> {
    /// Such as `encoders.bcrypt`; empty at the top.
    path: String,
    entries: Vec<(String, Value)>,
    asked: Vec<&'static str>,
    /// What the paths of secret files start from.
    places: Places<'a>,
}

impl<'a> Table<'a> {
    pub(super) fn top(value: Value, places: Places<'a>) -> Result<Self> {
        match value {
            Value::Table(entries) => {
                Ok(Self { path: String::new(), entries, asked: Vec::new(), places })
            }
            _ => Err(Error::config("the settings must be a table of keys")),
        }
    }

    pub(super) fn flag(&mut self, key: &'static str) -> Result<Option<bool>> {
        self.read(key, "true or false", |value| match value {
            Value::Bool(flag) => Some(flag),
            // Sources such as environment variables have only text.
            Value::Text(text) => text.parse().ok(),
            _ => None,
        })
    }

    pub(super) fn number<T: TryFrom<u64>>(&mut self, key: &'static str) -> Result<Option<T>> {
        self.read(key, "a whole number, and not a negative or a huge one", |value| match value {
            Value::Number(number) => number.try_into().ok(),
            Value::Text(text) => text.parse::<u64>().ok()?.try_into().ok(),
            _ => None,
        })
    }

    pub(super) fn text(&mut self, key: &'static str) -> Result<Option<SecretText>> {
        self.read(key, "a string", as_text)
    }

    #[cfg(feature = "foreign")]
    pub(super) fn text_or_number(&mut self, key: &'static str) -> Result<Option<String>> {
        self.read(key, "a string or a whole number", |value| match value {
            Value::Number(number) => Some(number.to_string()),
            other => as_text(other).map(SecretText::into_string),
        })
    }

    /// One of `choices`, ignoring case and hyphens: `SHA-256` and `sha256` are both in use.
    pub(super) fn choice<T: Copy>(
        &mut self,
        key: &'static str,
        choices: &[(&str, T)],
    ) -> Result<Option<T>> {
        let names: Vec<_> = choices.iter().map(|(name, _)| format!("{name:?}")).collect();
        let plain = |name: &str| name.replace('-', "").to_ascii_lowercase();
        self.read(key, &format!("one of {}", names.join(", ")), |value| {
            let text = as_text(value)?;
            choices.iter().find(|(name, _)| plain(name) == plain(&text)).map(|(_, choice)| *choice)
        })
    }

    /// Empty if the key is left out.
    pub(super) fn texts(&mut self, key: &'static str) -> Result<Vec<SecretText>> {
        let texts = self.read(key, "a list of strings", |value| match value {
            Value::List(items) => items.into_iter().map(as_text).collect(),
            _ => None,
        });
        Ok(texts?.unwrap_or_default())
    }

    /// Whether the key is the word `all`. If not, it is left to be read.
    pub(super) fn is_all(&mut self, key: &'static str) -> bool {
        let is_all = |(own, value): &(String, Value)| {
            own == key && matches!(value, Value::Text(text) if &**text == "all")
        };
        self.entries.iter().any(is_all) && self.take(key).is_some()
    }

    /// A string, `{ env = "NAME" }` or `{ file = "PATH" }`.
    pub(super) fn secret(&mut self, key: &'static str) -> Result<Option<Secret>> {
        let Some(value) = self.take_even_null(key) else { return Ok(None) };
        let secret = super::secret::read(value, self.places);
        secret.map(Some).map_err(|problem| self.error(key, problem))
    }

    pub(super) fn table(&mut self, key: &'static str) -> Result<Option<Self>> {
        self.take(key).map(|value| self.child(key, value)).transpose()
    }

    /// The tables of `[[key]]`.
    #[cfg(feature = "foreign")]
    pub(super) fn tables(&mut self, key: &'static str) -> Result<Vec<Self>> {
        let items = self.read(key, &format!("a list of tables, each written [[{key}]]"), |value| {
            if let Value::List(items) = value { Some(items) } else { None }
        });
        let numbered = (1..).zip(items?.unwrap_or_default());
        numbered.map(|(number, item)| self.child(&format!("{key}[{number}]"), item)).collect()
    }

    /// All that is left, for a table whose keys are the user's own names.
    pub(super) fn into_tables(mut self) -> Result<Vec<(String, Self)>> {
        let entries = std::mem::take(&mut self.entries).into_iter();
        entries.map(|(key, value)| Ok((key.clone(), self.child(&key, value)?))).collect()
    }

    #[cfg(not(all(feature = "foreign", feature = "keyring")))]
    pub(super) fn needs_feature(&mut self, key: &'static str, feature: &str) -> Result<()> {
        match self.take(key) {
            Some(_) => Err(self.error(key, format_args!("needs the crate's feature `{feature}`"))),
            None => Ok(()),
        }
    }

    /// Refuses any key that was not read.
    pub(super) fn finish(&self) -> Result<()> {
        match self.entries.first() {
            Some((key, _)) if self.asked.contains(&key.as_str()) => {
                Err(self.error(key, "is given twice"))
            }
            Some((key, _)) => Err(self.error(
                key,
                format_args!("is unknown; the keys here are {}", self.asked.join(", ")),
            )),
            None => Ok(()),
        }
    }

    /// The value of a key that has no default. A misspelt key is the likelier fault, so all others
    /// must have been read.
    #[cfg(any(feature = "foreign", feature = "keyring"))]
    pub(super) fn require<T>(&self, key: &str, value: Option<T>) -> Result<T> {
        self.finish()?;
        value.ok_or_else(|| self.error(key, "is missing"))
    }

    /// Ends the table with what a builder made of it.
    pub(super) fn built<T>(&self, result: Result<T>) -> Result<T> {
        self.finish()?;
        result.map_err(|cause| Error::config(format!("in the settings' `{}`: {cause}", self.path)))
    }

    /// Blames `key` if the builder's last call was a mistake.
    pub(super) fn checked(
        &self,
        key: &str,
        builder: DelegatingBuilder,
    ) -> Result<DelegatingBuilder> {
        match builder.mistake() {
            Some(mistake) => Err(self.error(key, format_args!("is not valid: {mistake}"))),
            None => Ok(builder),
        }
    }

    pub(super) fn error(&self, key: &str, problem: impl Display) -> Error {
        Error::config(format!("the setting `{}` {problem}", self.path_to(key)))
    }

    fn read<T>(
        &mut self,
        key: &'static str,
        wanted: &str,
        convert: impl FnOnce(Value) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some(value) = self.take(key) else { return Ok(None) };
        convert(value).map(Some).ok_or_else(|| self.error(key, format_args!("must be {wanted}")))
    }

    fn take(&mut self, key: &'static str) -> Option<Value> {
        self.take_even_null(key).filter(|value| !matches!(value, Value::Absent))
    }

    fn take_even_null(&mut self, key: &'static str) -> Option<Value> {
        if !self.asked.contains(&key) {
            self.asked.push(key);
        }
        let index = self.entries.iter().position(|(own, _)| own == key)?;
        Some(self.entries.remove(index).1)
    }

    fn child(&self, key: &str, value: Value) -> Result<Self> {
        let Value::Table(entries) = value else { return Err(self.error(key, "must be a table")) };
        Ok(Self { path: self.path_to(key), entries, asked: Vec::new(), places: self.places })
    }

    fn path_to(&self, key: &str) -> String {
        if self.path.is_empty() { key.to_owned() } else { format!("{}.{key}", self.path) }
    }
}

/// Lets a builder take a setting that may be left out.
pub(super) trait Set: Sized {
    fn set<T>(self, value: Option<T>, setter: impl FnOnce(Self, T) -> Self) -> Self {
        match value {
            Some(value) => setter(self, value),
            None => self,
        }
    }
}

impl<Builder> Set for Builder {}

fn as_text(value: Value) -> Option<SecretText> {
    if let Value::Text(text) = value { Some(text) } else { None }
}
