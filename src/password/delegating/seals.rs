//! The seal around a stored value. Without the feature `keyring`, one is recognised and refused.

use crate::password::encoders::ids::{self, Delimiters};
#[cfg(feature = "keyring")]
use crate::password::formats::sealed::Sealer;
use crate::secret::SecretText;
use crate::{Error, ErrorKind, Result};

/// The keyring, and when it is used. The default has none.
#[derive(Clone, Debug, Default)]
pub(super) struct SealPolicy {
    pub(super) sealer: Option<Sealer>,
    pub(super) seals_new_values: bool,
    pub(super) is_required: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Seal {
    pub(super) by_primary_key: bool,
}

impl SealPolicy {
    /// The value with its seal, if it has one, taken off.
    pub(super) fn open(
        &self,
        stored: &str,
        delimiters: &Delimiters,
    ) -> Result<(SecretText, Option<Seal>)> {
        let Some(sealed) = sealed_text(stored, delimiters) else {
            return Ok((stored.into(), None));
        };
        let (text, by_primary_key) = self.sealer()?.open(sealed)?;
        if sealed_text(&text, delimiters).is_some() {
            return Err(Error::malformed_hash(ids::SEALED, "it is sealed twice"));
        }
        Ok((text, Some(Seal { by_primary_key })))
    }

    pub(super) fn put(&self, text: &str, delimiters: &Delimiters) -> Result<SecretText> {
        Ok(delimiters.label(ids::SEALED, &self.sealer()?.seal(text)?))
    }

    /// Whether `stored` is sealed, and there is no keyring to open it.
    pub(super) fn is_opaque(&self, stored: &str, delimiters: &Delimiters) -> bool {
        self.sealer.is_none() && sealed_text(stored, delimiters).is_some()
    }

    /// Whether a login should seal a value that has this seal.
    pub(super) fn is_due(&self, seal: Option<Seal>) -> bool {
        seal.map_or(self.seals_new_values, |seal| !seal.by_primary_key)
    }

    /// Refuses a login to an unsealed value, where seals are required.
    pub(super) fn admit(&self, seal: Option<Seal>) -> Result<()> {
        if seal.is_some() || !self.is_required {
            return Ok(());
        }
        let message =
            "the stored hash is not sealed, and sealing is required: find out who wrote it";
        Err(Error::new(ErrorKind::NotSealed, message))
    }

    fn sealer(&self) -> Result<&Sealer> {
        self.sealer.as_ref().ok_or_else(|| {
            let message = "a sealed hash needs its keyring: give it to the builder's `sealing` \
                           (feature `keyring`), or to the command with `--keyring`";
            Error::new(ErrorKind::KeyUnavailable, message)
        })
    }
}

fn sealed_text<'a>(stored: &'a str, delimiters: &Delimiters) -> Option<&'a str> {
    delimiters.split(stored).filter(|(id, _)| *id == ids::SEALED).map(|(_, text)| text)
}

/// Without the feature `keyring`, there can be none.
#[cfg(not(feature = "keyring"))]
#[derive(Clone, Debug)]
pub(super) enum Sealer {}

#[cfg(not(feature = "keyring"))]
impl Sealer {
    fn open(&self, _: &str) -> Result<(SecretText, bool)> {
        match *self {}
    }

    fn seal(&self, _: &str) -> Result<String> {
        match *self {}
    }
}
