//! What building any table of the settings needs: its path for errors, and the secrets that it names.
//!
//! Every error names its key, and none quotes a value.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::model::{self, Text};
use super::value::{Problem, Value, error_at};
use crate::codec;
#[cfg(feature = "keyring")]
use crate::columns::master::{KeySource, Location};
use crate::password::DelegatingBuilder;
use crate::secret::{self, Secret, SecretText};
use crate::{Error, Result};

#[derive(Clone, Default)]
pub(super) struct Scope<'a> {
    /// The table's path, such as `encoders.bcrypt`. It is empty at the top.
    path: String,
    /// Where the paths of secret files start.
    folder: PathBuf,
    /// A variable's name and value, which take the place of the environment's.
    variable: Option<(&'a str, &'a [u8])>,
    /// Whether the file may be a stranger's, so that no command of it may run.
    pub is_untrusted: bool,
}

impl<'a> Scope<'a> {
    pub(super) fn in_folder(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), ..Self::default() }
    }

    #[cfg(feature = "foreign")]
    pub(super) fn with_variable(variable: Option<(&'a str, &'a [u8])>) -> Self {
        Self { variable, ..Self::default() }
    }

    /// The scope of the table under `key`.
    pub(super) fn child(&self, key: &str) -> Self {
        let dot = if self.path.is_empty() || key.is_empty() { "" } else { "." };
        let path = format!("{}{dot}{key}", self.path);
        Self { path, ..self.clone() }
    }

    pub(super) fn error(&self, key: &str, problem: impl Display) -> Error {
        error_at(&self.child(key).path, problem)
    }

    /// Reads the part of the model that lies under `key`.
    pub(super) fn read<T: serde::de::DeserializeOwned>(
        &self,
        key: &str,
        value: &Value,
    ) -> Result<T> {
        value.read_at(&self.child(key).path)
    }

    /// Where a key is, to be read when it is needed.
    #[cfg(feature = "keyring")]
    pub(super) fn key_source(&self, key: &str, secret: &model::Secret) -> KeySource {
        let setting = format!("the setting `{}`", self.child(key).path);
        let (name, location) = match secret {
            model::Secret::Literal(text) => {
                (setting.clone(), Location::Literal(text.as_bytes().into()))
            }
            model::Secret::Env(name) => (name.to_string(), Location::Variable),
            model::Secret::File(path) => (path.to_string(), Location::File(self.lasting_folder())),
        };
        KeySource { setting, name, location }
    }

    pub(super) fn folder_for_commands(&self, key: &str) -> Result<PathBuf> {
        if self.is_untrusted {
            return Err(self.error(key, "runs only if this file is given as --settings"));
        }
        Ok(self.lasting_folder())
    }

    /// The folder by a path that still holds if the working directory changes.
    fn lasting_folder(&self) -> PathBuf {
        std::path::absolute(self.folder.join(".")).unwrap_or_else(|_| self.folder.clone())
    }

    /// Blames the table for a builder's error.
    pub(super) fn built<T>(&self, result: Result<T>) -> Result<T> {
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

    /// Refuses any key that is not `known`.
    pub(super) fn check_keys<'k>(
        &self,
        mut given: impl Iterator<Item = &'k str>,
        known: &[&str],
    ) -> Result<()> {
        match given.find(|key| !known.contains(key)) {
            Some(key) => Err(self.error(key, Problem::unknown_key(known))),
            None => Ok(()),
        }
    }

    #[cfg(any(feature = "foreign", feature = "keyring"))]
    pub(super) fn require<T>(&self, key: &str, value: Option<T>) -> Result<T> {
        value.ok_or_else(|| self.error(key, "is missing"))
    }

    /// The choice that `name` stands for. Case and hyphens do not count, as `SHA-256` and `sha256` are
    /// both in use.
    pub(super) fn choice<T: Copy>(
        &self,
        key: &str,
        name: &Option<Text>,
        choices: &[(&str, T)],
    ) -> Result<Option<T>> {
        let Some(name) = name else { return Ok(None) };
        let plain = |name: &str| name.replace('-', "").to_ascii_lowercase();
        if let Some((_, choice)) = choices.iter().find(|(known, _)| plain(known) == plain(name)) {
            return Ok(Some(*choice));
        }
        let names: Vec<_> = choices.iter().map(|(name, _)| format!("{name:?}")).collect();
        Err(self.error(key, format_args!("must be one of {}", names.join(", "))))
    }

    /// Fetches a secret. An error repeats neither a variable's name nor a path, as the secret itself
    /// may have been put there by mistake.
    pub(super) fn secret(
        &self,
        key: &str,
        secret: &Option<model::Secret>,
    ) -> Result<Option<Secret>> {
        let secret = match secret {
            None => return Ok(None),
            Some(model::Secret::Literal(text)) => Ok(text.as_bytes().into()),
            Some(model::Secret::Env(name)) => self.secret_in_variable(name),
            Some(model::Secret::File(path)) => secret_in_file(&self.folder.join(&**path)),
        };
        let secret = secret.map_err(|problem| self.error(key, problem))?;
        // An unset variable in a template comes out empty, and would turn a pepper off in silence.
        if secret.is_empty() {
            return Err(self.error(key, "is empty: leave it out if there is none"));
        }
        Ok(Some(secret))
    }

    fn secret_in_variable(&self, name: &str) -> Result<Secret, String> {
        if let Some((_, value)) = self.variable.filter(|(given, _)| *given == name) {
            return Ok(value.into());
        }
        let text = std::env::var(name)
            .map_err(|_| "names an environment variable that is not set, or is not UTF-8")?;
        Ok(text.into_bytes().into())
    }
}

fn secret_in_file(path: &Path) -> Result<Secret, String> {
    let text =
        read_text(path).map_err(|cause| format!("names a file that cannot be used: {cause}"))?;
    let text = text.trim_end_matches(['\r', '\n']);
    if text.ends_with(char::is_whitespace) {
        return Err("names a file that ends in white space: remove that, or give a secret that \
                    has it through a variable"
            .to_owned());
    }
    Ok(text.as_bytes().into())
}

/// A file in UTF-8, without its byte-order mark.
pub(super) fn read_text(path: &Path) -> Result<SecretText, String> {
    let bytes = secret::read_file(path).map_err(|cause| cause.to_string())?;
    let text = str::from_utf8(&bytes).ok().filter(|text| !text.contains('\0'));
    let text = text.ok_or("it is not UTF-8 text: save it as UTF-8")?;
    Ok(codec::without_bom(text).into())
}

/// Lets a builder take a setting that may be left out.
pub(super) trait Set: Sized {
    fn set<T>(self, value: Option<T>, setter: impl FnMut(Self, T) -> Self) -> Self {
        value.into_iter().fold(self, setter)
    }
}

impl<Builder> Set for Builder {}
