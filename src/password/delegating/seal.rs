//! The seal around a stored value. Without the feature `keyring`, one is recognised and refused.

use super::DelegatingPasswordEncoder;
#[cfg(feature = "keyring")]
use crate::password::{Sealing, formats::fields::malformed};
use crate::secret::SecretText;
use crate::{Error, ErrorKind, Result};

pub(super) const SEALED_ID: &str = "sealed";

/// A stored value with its seal, if it had one, taken off.
pub(super) struct Opened {
    pub(super) text: SecretText,
    pub(super) seal: Option<Seal>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Seal {
    pub(super) by_primary_key: bool,
}

impl DelegatingPasswordEncoder {
    pub(super) fn open(&self, stored: &str) -> Result<Opened> {
        self.policy.limits.check_stored(stored)?;
        match self.sealed_text(stored) {
            Some(text) => self.open_sealed(text),
            None => Ok(Opened { text: stored.into(), seal: None }),
        }
    }

    /// The value to store for `text`.
    pub(super) fn store(&self, text: SecretText, sealed: bool) -> Result<String> {
        self.policy.release(if sealed { self.put_seal(&text)? } else { text })
    }

    pub(super) fn is_seal_due(&self, seal: Option<Seal>) -> bool {
        seal.map_or(self.seals_new_values(), |seal| !seal.by_primary_key)
    }

    pub(super) fn sealed_text<'a>(&self, stored: &'a str) -> Option<&'a str> {
        self.config.split_id(stored).filter(|(id, _)| *id == SEALED_ID).map(|(_, text)| text)
    }

    pub(super) fn check_sealed(&self, seal: Option<Seal>) -> Result<()> {
        if seal.is_some() || !self.requires_seal() {
            return Ok(());
        }
        let message =
            "the stored hash is not sealed, and sealing is required: find out who wrote it";
        Err(Error::new(ErrorKind::NotSealed, message))
    }
}

#[cfg(feature = "keyring")]
impl DelegatingPasswordEncoder {
    /// Seals `stored` under the primary key, with no password: the new value, or `None` if it is
    /// so sealed already. Run it over the table to start sealing, and after each rotation. Needs
    /// the feature `keyring`.
    ///
    /// # Errors
    /// As [`inspect`](Self::inspect), or if the value is over the limits or there is no keyring.
    pub fn seal(&self, stored: &str) -> Result<Option<String>> {
        let record = self.read(stored)?;
        self.check_limits(&record)?;
        if record.opened.seal.is_some_and(|seal| seal.by_primary_key) {
            return Ok(None);
        }
        self.store(record.opened.text, true).map(Some)
    }

    /// Takes the seal off `stored`, with no password: the value inside, or `None` if it is not
    /// sealed. Needs the feature `keyring`.
    ///
    /// # Errors
    /// [`KeyUnavailable`](ErrorKind::KeyUnavailable) if its key is missing;
    /// [`Decryption`](ErrorKind::Decryption) if it was changed.
    pub fn unseal(&self, stored: &str) -> Result<Option<String>> {
        let Opened { text, seal } = self.open(stored)?;
        Ok(seal.map(|_| text.into_string()))
    }

    pub(super) fn seals_new_values(&self) -> bool {
        self.config.sealer.as_ref().is_some_and(|sealer| sealer.mode != Sealing::Read)
    }

    pub(super) fn has_keyring(&self) -> bool {
        self.config.sealer.is_some()
    }

    fn requires_seal(&self) -> bool {
        self.config.sealer.as_ref().is_some_and(|sealer| sealer.mode == Sealing::Require)
    }

    fn open_sealed(&self, text: &str) -> Result<Opened> {
        let (text, by_primary_key) =
            self.config.sealer.as_ref().ok_or_else(no_keyring)?.open(text)?;
        if self.sealed_text(&text).is_some() {
            return Err(malformed(SEALED_ID, "it is sealed twice"));
        }
        Ok(Opened { text, seal: Some(Seal { by_primary_key }) })
    }

    fn put_seal(&self, text: &str) -> Result<SecretText> {
        let sealed = self.config.sealer.as_ref().ok_or_else(no_keyring)?.seal(text)?;
        Ok(self.config.label(SEALED_ID, &sealed))
    }
}

#[cfg(not(feature = "keyring"))]
impl DelegatingPasswordEncoder {
    pub(super) fn seals_new_values(&self) -> bool {
        false
    }

    pub(super) fn has_keyring(&self) -> bool {
        false
    }

    fn requires_seal(&self) -> bool {
        false
    }

    fn open_sealed(&self, _: &str) -> Result<Opened> {
        Err(no_keyring())
    }

    fn put_seal(&self, _: &str) -> Result<SecretText> {
        Err(no_keyring())
    }
}

fn no_keyring() -> Error {
    let message = "a sealed hash needs its keyring: give it to the builder's `sealing` (feature \
                   `keyring`), or to the command with `--keyring`";
    Error::new(ErrorKind::KeyUnavailable, message)
}
