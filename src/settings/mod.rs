//! The settings file: one description of a table, for the service and the command alike.

mod encoders;
mod secret;
#[cfg(feature = "foreign")]
mod sources;
mod table;
mod top;
mod value;

use std::path::Path;

use serde::{Deserialize, Deserializer};

use crate::password::DelegatingPasswordEncoder;
use crate::pool::{PasswordPool, PoolBuilder};
use crate::{Error, Result};
use secret::Places;
use table::Table;
use value::Value;

/// How a table's passwords are read and written, from a TOML file or any serde source. Needs the
/// feature `serde`.
///
/// The command takes the same file as `--settings`, so that both always agree. Every key is optional,
/// and an unknown one is an error. The manual's page on settings lists them all.
///
/// ```
/// use saltspring::Settings;
///
/// let settings = Settings::from_toml(r#"weak_ids = ["MD5"]"#)?; // or `from_file`
/// let pool = settings.pool()?;
/// let stored = "{MD5}5f4dcc3b5aa765d61d8327deb882cf99";
/// assert!(pool.authenticate_blocking("password", Some(stored))?.upgraded().is_some());
/// # Ok::<(), saltspring::Error>(())
/// ```
///
/// It can also be one field of your own configuration, as it implements `Deserialize`. Secrets are
/// read from their variables and files as it is loaded, and are in no error or `Debug` output.
#[derive(Clone, Debug)]
pub struct Settings {
    encoder: DelegatingPasswordEncoder,
    pool: PoolBuilder,
}

impl Settings {
    /// Reads a TOML file. The paths of secret files start from its folder.
    ///
    /// # Errors
    /// As [`from_toml`](Self::from_toml), or if the file cannot be read.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let folder = path.parent().unwrap_or(Path::new(""));
        let text = secret::text_file(path).map_err(Error::config);
        let settings =
            text.and_then(|text| Self::read(parse_toml(&text)?, Places { folder, variable: None }));
        settings.map_err(|error| Error::new(error.kind(), format!("{}: {error}", path.display())))
    }

    /// Reads TOML. The paths of secret files start from the working directory.
    ///
    /// # Errors
    /// [`InvalidConfig`](crate::ErrorKind::InvalidConfig), with the key or the line that is wrong.
    pub fn from_toml(text: &str) -> Result<Self> {
        Self::from_toml_with(text, None)
    }

    /// As [`from_toml`](Self::from_toml), as if `variable` were in the environment.
    pub(crate) fn from_toml_with(text: &str, variable: Option<(&str, &[u8])>) -> Result<Self> {
        Self::read(parse_toml(text)?, Places { folder: Path::new(""), variable })
    }

    /// The encoder. To add what no file can say, such as an encoder of your own, go on from its
    /// [`to_builder`](DelegatingPasswordEncoder::to_builder).
    pub fn encoder(&self) -> DelegatingPasswordEncoder {
        self.encoder.clone()
    }

    /// Whether the settings name a keyring, for sealed hashes.
    pub fn has_keyring(&self) -> bool {
        self.encoder.has_keyring()
    }

    /// Starts a pool around the encoder.
    ///
    /// # Errors
    /// As [`PoolBuilder::build`].
    pub fn pool(&self) -> Result<PasswordPool> {
        let pool = self.pool.clone().build();
        pool.map_err(|error| Error::new(error.kind(), format!("in the settings' `pool`: {error}")))
    }

    fn read(value: Value, places: Places) -> Result<Self> {
        let mut top = Table::top(value, places)?;
        let builder = top::read_encoder(&mut top)?;
        let pool = top.table("pool")?;
        top.finish()?;
        let encoder = builder
            .build()
            .map_err(|cause| Error::config(format!("the settings do not fit together: {cause}")))?;
        let mut builder = PasswordPool::builder(encoder);
        if let Some(table) = pool {
            builder = top::read_pool(table, builder)?;
        }
        Ok(Self { encoder: builder.encoder(), pool: builder })
    }
}

impl<'de> Deserialize<'de> for Settings {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::read(
            Value::deserialize(deserializer)?,
            Places { folder: Path::new(""), variable: None },
        )
        .map_err(serde::de::Error::custom)
    }
}

/// The parser's own display of an error shows the line, which may hold a secret.
fn parse_toml(text: &str) -> Result<Value> {
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    toml::from_str(text).map_err(|error| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
        let line = before.matches('\n').count() + 1;
        Error::config(format!("line {line} of the settings is not valid TOML: {}", error.message()))
    })
}
