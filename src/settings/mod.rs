//! The settings file: one description of a table, for the service and the command alike.
//!
//! Any source is first copied into a `value`, which keeps secrets out of errors. From that, serde
//! fills the `model`, and `build`, `encoders` and `sources` pass the model to the builders. Whatever
//! prints settings fills the same model, and writes that. `columns` and `was` declare the encrypted columns.

mod build;
#[cfg(feature = "keyring")]
pub(crate) mod columns;
mod encoders;
pub(crate) mod model;
mod scope;
#[cfg(feature = "foreign")]
mod sources;
mod value;
#[cfg(feature = "keyring")]
mod was;

use std::path::Path;

use serde::{Deserialize, Deserializer};

#[cfg(feature = "keyring")]
use crate::columns::{Column, ColumnValue, Keys};
use crate::password::DelegatingPasswordEncoder;
use crate::pool::{PasswordPool, PoolBuilder};
use crate::{Error, Result};
use model::Model;
use scope::Scope;
use value::Value;

/// How a table's passwords are read and written, and which columns are encrypted, from a TOML file or any serde source. Needs the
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
    #[cfg(feature = "keyring")]
    pub(crate) columns: columns::Columns,
}

impl Settings {
    /// Reads a TOML file. The paths of secret files start from its folder.
    ///
    /// # Errors
    /// As [`from_toml`](Self::from_toml), or if the file cannot be read.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        load(path.as_ref(), false, Self::build)
    }

    /// Reads a file that a stranger may have named, and so runs no command of it.
    pub(crate) fn from_untrusted_file(path: &Path) -> Result<Self> {
        load(path, true, Self::build)
    }

    /// Reads only a file's master, as the keyrings that it names may not exist yet.
    #[cfg(feature = "cli")]
    pub(crate) fn master_in(path: &Path) -> Result<Option<crate::columns::master::Master>> {
        load(path, false, |model, scope| Ok(columns::keys(model, scope)?.1))
    }

    /// Reads TOML. The paths of secret files start from the working directory.
    ///
    /// # Errors
    /// [`InvalidConfig`](crate::ErrorKind::InvalidConfig), with the key or the line that is wrong.
    pub fn from_toml(text: &str) -> Result<Self> {
        Self::build(&Value::from_toml(text)?.read()?, &Scope::default())
    }

    /// Loads `model` as if `variable`, a name and a value, were in the environment.
    #[cfg(feature = "foreign")]
    pub(crate) fn from_model(model: &Model, variable: Option<(&str, &[u8])>) -> Result<Self> {
        Self::build(model, &Scope::with_variable(variable))
    }

    /// The encoder. To add what no file can say, such as an encoder of your own, go on from its
    /// [`to_builder`](DelegatingPasswordEncoder::to_builder).
    pub fn encoder(&self) -> DelegatingPasswordEncoder {
        self.encoder.clone()
    }

    /// Whether the settings name a keyring, for sealed hashes.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub(crate) fn has_keyring(&self) -> bool {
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

    /// The column that `[columns."NAME"]` declares, with its keys loaded. Needs the feature `keyring`.
    ///
    /// # Errors
    /// If no column has that name, `T` is not its `type`, or one of its keys cannot be loaded. So call it at
    /// start-up.
    #[cfg(feature = "keyring")]
    pub fn column<T: ColumnValue>(&self, name: &str) -> Result<Column<T>> {
        Column::new(self.columns.find(name)?.clone(), self.columns.keys.clone())
    }

    /// The keys of the declared columns, to reload them or to insert your own. Needs the feature `keyring`.
    #[cfg(feature = "keyring")]
    pub fn keys(&self) -> &Keys {
        &self.columns.keys
    }

    fn build(model: &Model, scope: &Scope) -> Result<Self> {
        #[cfg(feature = "keyring")]
        let columns = columns::build(model, scope)?;
        #[cfg(feature = "keyring")]
        let encoder = build::encoder(model, columns.keys.master(), scope)?;
        #[cfg(not(feature = "keyring"))]
        let encoder = build::encoder(model, scope)?;
        let pool = build::pool(model, encoder);
        Ok(Self {
            encoder: pool.encoder(),
            pool,
            #[cfg(feature = "keyring")]
            columns,
        })
    }
}

fn load<T>(
    path: &Path,
    is_untrusted: bool,
    build: impl Fn(&Model, &Scope) -> Result<T>,
) -> Result<T> {
    let mut scope = Scope::in_folder(path.parent().unwrap_or(Path::new("")));
    scope.is_untrusted = is_untrusted;
    let text = scope::read_text(path).map_err(Error::config);
    let built = text.and_then(|text| build(&Value::from_toml(&text)?.read()?, &scope));
    built.map_err(|error| Error::new(error.kind(), format!("{}: {error}", path.display())))
}

impl<'de> Deserialize<'de> for Settings {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let model = Value::deserialize(deserializer)?.read();
        let settings = model.and_then(|model| Self::build(&model, &Scope::default()));
        settings.map_err(serde::de::Error::custom)
    }
}
