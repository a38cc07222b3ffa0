use std::sync::Arc;

use crate::password::algorithms::Plain;
use crate::password::encoders::scheme::{Format, Scheme, builtin_encoder};
use crate::password::hash::{Derivation, Hash};
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

/// **Weak:** stores the password as it is, white space included. Spring's `{noop}`.
#[derive(Clone, Debug)]
pub struct NoOpPasswordEncoder(Arc<Scheme<Settings>>);

/// The settings of a [`NoOpPasswordEncoder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct NoOpBuilder(Scheme<Settings>);

impl NoOpPasswordEncoder {
    /// The encoder.
    #[doc(alias = "getInstance")]
    pub fn insecure() -> Self {
        Self::from_format(Settings)
    }
}

builtin_encoder!(NoOpPasswordEncoder, NoOpBuilder);

#[derive(Clone, Debug)]
struct Settings;

impl Format for Settings {
    fn check_settings(&self) -> Result<()> {
        Ok(())
    }

    fn salt_length(&self) -> usize {
        0
    }

    fn derivation(&self, random: &[u8]) -> Derivation {
        Derivation::new(Plain, random, 0)
    }

    fn parse(&self, text: &str) -> Result<Hash> {
        parse(text)
    }

    fn print(&self, hash: &Hash) -> Result<String> {
        print(hash)
    }
}

pub(super) fn parse(text: &str) -> Result<Hash> {
    Hash::new(Plain, Secret::default(), text.as_bytes())
}

pub(super) fn print(hash: &Hash) -> Result<String> {
    str::from_utf8(&hash.digest).map(str::to_owned).map_err(|_| {
        Error::new(ErrorKind::InvalidPassword, "a password kept as plain text must be UTF-8")
    })
}
