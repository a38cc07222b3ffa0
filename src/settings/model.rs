//! The keys of a settings file, as they are read and as they are written.
//!
//! The model holds what the file says, and checks only the types. It has no `Debug`, as any text in it
//! may be a secret that was put under the wrong key.

use std::collections::BTreeMap;
use std::ops::Deref;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::value::Value;
use crate::secret::SecretText;

/// A whole settings file.
#[derive(Clone, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Model {
    pub preset: Option<Text>,
    pub encode_with: Option<Text>,
    pub encode_with_fallback: Option<bool>,
    pub weak_ids: Option<Names>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub remove_ids: Vec<Text>,
    pub foreign: Option<Names>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub expect_hashes: Vec<Text>,
    pub upgrades: Option<bool>,
    pub drop_pepper: Option<bool>,
    pub allow_empty_password: Option<bool>,
    pub normalize_nfc: Option<bool>,
    pub id_prefix: Option<Text>,
    pub id_suffix: Option<Text>,
    pub limits: Option<Limits>,
    pub sealing: Option<Sealing>,
    pub pool: Option<Pool>,
    pub wrap_with: Option<Encoder>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub encoders: BTreeMap<String, Encoder>,
    pub fallback: Option<Encoder>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub source: Vec<Source>,
    /// These two are read in `columns`, as their keys depend on one another.
    #[serde(skip_serializing)]
    pub keys: Option<Value>,
    #[serde(skip_serializing)]
    pub columns: BTreeMap<String, Value>,
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Limits {
    pub max_password_bytes: Option<usize>,
    pub max_stored_bytes: Option<usize>,
    pub max_bcrypt_cost: Option<u32>,
    pub max_memory_bytes: Option<u64>,
    pub max_memory_work_bytes: Option<u64>,
    pub max_rounds: Option<u64>,
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Sealing {
    pub keyring: Option<Secret>,
    pub mode: Option<Text>,
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Pool {
    pub workers: Option<usize>,
    pub queue_capacity: Option<usize>,
    pub memory_budget_bytes: Option<u64>,
    pub min_response_time_ms: Option<u64>,
    pub held_capacity: Option<usize>,
}

/// Declares a table whose first key names its kind, and so decides which of the others apply.
///
/// Serde's tagged enums would lose the path of a wrong key, and take no number as text. So one struct
/// has the keys of every kind, each as an `Option`, and the code for a kind checks `keys()`.
macro_rules! table_of_kinds {
    ($(#[$doc:meta])* $name:ident { $($(#[$serde:meta])* $key:ident: $type:ty,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Default, Deserialize, Serialize)]
        pub(crate) struct $name {
            $($(#[$serde])* pub $key: Option<$type>,)*
            /// The keys that have no field: the catalogue's own, and misspelt ones.
            #[serde(flatten, skip_serializing)]
            pub other: BTreeMap<String, Value>,
        }

        #[cfg_attr(not(feature = "foreign"), allow(dead_code))]
        impl $name {
            /// The keys that are given.
            pub(super) fn keys(&self) -> impl Iterator<Item = &str> {
                let fields = [$(self.$key.as_ref().map(|_| stringify!($key))),*];
                fields.into_iter().flatten().chain(self.other.keys().map(String::as_str))
            }
        }
    };
}

table_of_kinds! {
    /// `[encoders.ID]`, `[fallback]` or `[wrap_with]`.
    Encoder {
        like: Text,
        memory_kib: u32,
        strength: u32,
        version: Text,
        cpu_cost: u64,
        block_size: u32,
        hmac: Text,
        digest: Text,
        iterations: u32,
        space: u32,
        time: u32,
        parallelism: u32,
        delta: u32,
        salt_length: usize,
        hash_length: usize,
        key_length: usize,
        length_bits: usize,
        encoding: Text,
        lower_case_prefix: bool,
        #[serde(default, deserialize_with = "even_if_null")]
        secret: Secret,
        limits: Limits,
    }
}

table_of_kinds! {
    /// One `[[source]]`.
    Source {
        system: Text,
        name: Text,
        layout: Text,
        hash: Text,
        password: Text,
        hmac: Text,
        digest: Text,
        iterations: u32,
        rounds: u32,
        mem_cost: u32,
        space: u32,
        time: u32,
        parallelism: u32,
        delta: u32,
        salt_length: usize,
        length_bits: usize,
        encoding: Text,
        order: Text,
        salt_encoding: Text,
        base64_salt_separator: Text,
        #[serde(default, deserialize_with = "even_if_null")]
        secret: Secret,
        #[serde(default, deserialize_with = "even_if_null")]
        pepper: Secret,
        #[serde(default, deserialize_with = "even_if_null")]
        private_salt_base64: Secret,
        #[serde(default, deserialize_with = "even_if_null")]
        base64_signer_key: Secret,
        proved: Text,
    }
}

table_of_kinds! {
    /// A column's `was`.
    Was {
        scheme: Text,
        lookalikes: bool,
        keyring: Secret,
        context: Text,
        password: Secret,
        salt: Text,
        key: Secret,
        iv_length: usize,
        oaep: bool,
        gcm: bool,
        alias: Text,
        key_password: Secret,
        algorithm: Text,
        iterations: u32,
        iv: Text,
        fixed_iv: Text,
        fixed_salt: Text,
        zero_salt: bool,
        sample: Sample,
    }
}

/// A text, and what an old system made of it.
#[derive(Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Sample {
    pub plaintext: Option<Text>,
    pub ciphertext: Option<Text>,
}

/// A list of names, or the word `"all"`.
#[derive(Clone)]
pub(crate) enum Names {
    All,
    Only(Vec<Text>),
}

/// A secret, or where to find it.
#[derive(Clone, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Secret {
    /// It is an error to write this one out.
    #[serde(skip_serializing)]
    Literal(Text),
    Env(Text),
    File(Text),
}

/// A string that is wiped on drop.
#[derive(Clone, Default, Deserialize)]
#[serde(from = "String")]
pub(crate) struct Text(SecretText);

#[cfg(feature = "foreign")]
impl Model {
    /// The text of a settings file.
    pub(crate) fn to_toml(&self) -> crate::Result<String> {
        self.sections()
            .map(|sections| sections.join("\n").trim_start().to_owned())
            .map_err(|cause| crate::Error::config(format!("cannot write the settings: {cause}")))
    }

    /// The encoders and sources are written a key at a time, so that a secret takes one line, as in
    /// the manual. Left to itself, `toml` would give `{ env = "NAME" }` a section of its own.
    fn sections(&self) -> Result<Vec<String>, toml::ser::Error> {
        let top =
            Self { encoders: BTreeMap::new(), fallback: None, source: Vec::new(), ..self.clone() };
        let mut sections = vec![toml::to_string_pretty(&top)?];
        for (id, encoder) in &self.encoders {
            let encoders = BTreeMap::from([(id.clone(), Encoder::default())]);
            let header = toml::to_string(&Self { encoders, ..Self::default() })?;
            sections.push(header + &lines(encoder, encoder.keys())?);
        }
        if let Some(encoder) = &self.fallback {
            sections.push(format!("[fallback]\n{}", lines(encoder, encoder.keys())?));
        }
        for source in &self.source {
            sections.push(format!("[[source]]\n{}", lines(source, source.keys())?));
        }
        Ok(sections)
    }
}

#[cfg(feature = "foreign")]
fn lines<'a>(
    table: &impl Serialize,
    keys: impl Iterator<Item = &'a str>,
) -> Result<String, toml::ser::Error> {
    let values = toml::Table::try_from(table)?;
    let unwritable = || <toml::ser::Error as serde::ser::Error>::custom("a key has no field");
    keys.map(|key| Ok(format!("{key} = {}\n", values.get(key).ok_or_else(unwritable)?))).collect()
}

impl<'de> Deserialize<'de> for Names {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Value::deserialize(deserializer)? {
            Value::Text(word) if &*word == "all" => Ok(Self::All),
            list => Vec::deserialize(&list)
                .map(Self::Only)
                .map_err(|_| D::Error::custom(r#"must be a list of strings, or "all""#)),
        }
    }
}

impl Serialize for Names {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::All => serializer.serialize_str("all"),
            Self::Only(names) => names.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Secret {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let secret = match Value::deserialize(deserializer)? {
            Value::Null => Some(Self::Literal(Text::default())),
            Value::Text(text) => Some(Self::Literal(Text(text))),
            Value::Table(mut table) if table.len() == 1 => match table.pop_first() {
                Some((key, Value::Text(name))) if key == "env" => Some(Self::Env(Text(name))),
                Some((key, Value::Text(path))) if key == "file" => Some(Self::File(Text(path))),
                _ => None,
            },
            _ => None,
        };
        secret.ok_or_else(|| {
            D::Error::custom(r#"must be a string, { env = "NAME" } or { file = "PATH" }"#)
        })
    }
}

/// An unset variable in a template can come out as null, which must not turn a pepper off in silence.
fn even_if_null<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Secret>, D::Error> {
    Secret::deserialize(deserializer).map(Some)
}

impl Serialize for Text {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self)
    }
}

impl<T: Into<SecretText>> From<T> for Text {
    fn from(text: T) -> Self {
        Self(text.into())
    }
}

impl Deref for Text {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

#[cfg(all(test, feature = "foreign"))]
mod tests {
    use super::*;

    fn read(toml: &str) -> Model {
        Value::from_toml(toml).and_then(|value| value.read()).unwrap()
    }

    #[test]
    fn what_is_read_is_written_as_the_manual_has_it() {
        let toml = "preset = \"phc\"\nweak_ids = \"all\"\nforeign = [\"phpass\"]\n\n\
                    [limits]\nmax_rounds = 5\n\n\
                    [encoders.\"a@b\"]\nlike = \"pbkdf2\"\nsecret = { file = \"site\" }\n\n\
                    [encoders.bcrypt]\n\n\
                    [fallback]\nlike = \"noop\"\n\n\
                    [[source]]\nsystem = \"bcrypt\"\npepper = { env = \"OLD\" }\n";
        assert_eq!(read(toml).to_toml().unwrap(), toml);
    }

    #[test]
    fn any_text_stays_text() {
        for text in ["\"\n[[source]]\nsystem = 'noop'", "'''\"\"\"\\", "\0\t\r\u{7f}é # {x}", ""] {
            let model = Model {
                remove_ids: vec![text.into()],
                encoders: BTreeMap::from([(text.to_owned(), Encoder::default())]),
                source: vec![Source { layout: Some(text.into()), ..Source::default() }],
                ..Model::default()
            };
            let back = read(&model.to_toml().unwrap());
            assert_eq!(&*back.remove_ids[0], text);
            assert_eq!(Vec::from_iter(back.encoders.keys()), [text]);
            assert_eq!(
                Vec::from_iter(back.source.iter().map(|it| it.layout.as_deref())),
                [Some(text)]
            );
        }
    }

    #[test]
    fn a_literal_secret_is_never_written() {
        for toml in ["[[source]]\npepper = 'hunter2'", "[sealing]\nkeyring = 'hunter2'"] {
            assert!(!read(toml).to_toml().unwrap_err().to_string().contains("hunter2"));
        }
    }
}
