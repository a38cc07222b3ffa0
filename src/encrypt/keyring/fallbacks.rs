//! The other encryptors whose values a keyring reads, and the checks that it puts around them.

use std::sync::Arc;

use super::key::{Prefix, STREAM_TYPE};
use super::{Keyring, Opener};
use crate::encrypt::BytesEncryptor;
use crate::secret::Secret;
use crate::{Error, Result};

impl Keyring {
    /// Also reads the values of `encryptor`, so that a column can migrate as it is used.
    /// Those values are bound to no context.
    ///
    /// # Security
    /// With CBC, prefer [`with_checked_fallback`](Self::with_checked_fallback). A value from a key
    /// that this keyring does not have yet reaches the fallback too, and can come out as garbage.
    ///
    /// # Errors
    /// An unauthenticated encryptor (CBC) takes about 1 in 256 values of another key for its own
    /// and returns garbage. So a second one is refused, and so is one beside a `RAW` key, whose
    /// values bear no prefix to tell them by.
    pub fn with_fallback(mut self, encryptor: impl BytesEncryptor + 'static) -> Result<Self> {
        if encryptor.is_authenticated() {
            self.fallbacks.insert(0, Arc::new(encryptor));
            return Ok(self);
        }
        if self.fallbacks.iter().any(|other| !other.is_authenticated())
            || self
                .keyset
                .keys
                .iter()
                .any(|key| key.prefix == Prefix::Raw && !key.is_of(STREAM_TYPE))
        {
            return Err(Error::config(
                "an unauthenticated (CBC) fallback cannot stand beside another, or beside a RAW \
                 key, as it would misread some of their values: migrate those values first",
            ));
        }
        self.fallbacks.push(Arc::new(encryptor));
        Ok(self)
    }

    /// As [`with_fallback`](Self::with_fallback), but takes only plaintexts that `is_plausible`
    /// accepts. That catches nearly all of the garbage that CBC makes of other keys' values, before
    /// [`reencrypt`](Self::reencrypt) stores it. For text, check that it is UTF-8.
    ///
    /// # Errors
    /// As [`with_fallback`](Self::with_fallback).
    pub fn with_checked_fallback(
        self,
        encryptor: impl BytesEncryptor + 'static,
        is_plausible: impl Fn(&[u8]) -> bool + Send + Sync + 'static,
    ) -> Result<Self> {
        self.with_fallback(Checked { encryptor, is_plausible })
    }

    /// `unopened` is the error to give if the value is no fallback's either.
    pub(super) fn open_with_fallbacks(
        &self,
        ciphertext: &[u8],
        unopened: Error,
    ) -> Result<(Vec<u8>, Opener)> {
        let mut failure = None;
        for fallback in &self.fallbacks {
            match fallback.decrypt(ciphertext) {
                Ok(plaintext) if fallback.is_authenticated() => {
                    return Ok((plaintext, Opener::Fallback));
                }
                Ok(plaintext) => return Ok((plaintext, Opener::Unauthenticated)),
                Err(cause) if cause.is_about_value() => {}
                // The value may be a good one of a fallback that is out of service.
                Err(cause) => failure = failure.or(Some(cause.after("a fallback failed"))),
            }
        }
        Err(failure.unwrap_or(unopened))
    }
}

/// An encryptor whose implausible plaintexts count as failures.
struct Checked<E, F> {
    encryptor: E,
    is_plausible: F,
}

impl<E: BytesEncryptor, F: Fn(&[u8]) -> bool + Send + Sync> BytesEncryptor for Checked<E, F> {
    fn encrypt(&self, plaintext: &[u8]) -> Result<Vec<u8>> {
        self.encryptor.encrypt(plaintext)
    }

    fn decrypt(&self, ciphertext: &[u8]) -> Result<Vec<u8>> {
        let plaintext = Secret::from(self.encryptor.decrypt(ciphertext)?);
        if (self.is_plausible)(&plaintext) {
            Ok(plaintext.into_vec())
        } else {
            Err(Error::decryption())
        }
    }

    fn is_authenticated(&self) -> bool {
        self.encryptor.is_authenticated()
    }
}
