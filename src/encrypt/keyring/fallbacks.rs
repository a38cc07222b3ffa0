//! The other encryptors whose values a keyring reads, and the checks that it puts around them.

use std::sync::Arc;

use subtle::ConstantTimeEq;

use super::key::{Prefix, STREAM_TYPE};
use super::{Keyring, Opener};
use crate::encrypt::BytesEncryptor;
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

impl Keyring {
    /// Also reads the values of `encryptor`, so that a column can migrate as it is used.
    /// Those values are bound to no context.
    ///
    /// # Security
    /// With CBC, prefer [`with_checked_fallback`](Self::with_checked_fallback). A value from a key
    /// that this keyring does not have yet reaches the fallback too, and can come out as garbage.
    ///
    /// CBC with an IV would read a value that has none, as Spring's two-argument `AesBytesEncryptor`
    /// writes it, less its first 16 bytes. So a value that is text when read without an IV is refused.
    /// By chance, so are about four in a million of those that have one, unless a check refuses their
    /// text with 16 random bytes before it; the encryptor itself still opens them. For plaintexts that
    /// are not text, or a fixed IV other than zeros, only a check can tell.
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
        let mut failure: Option<Error> = None;
        for fallback in &self.fallbacks {
            // CBC might make garbage of a value whose own fallback is out of service.
            if !fallback.is_authenticated() && failure.as_ref().is_some_and(is_outage) {
                break;
            }
            match fallback.decrypt(ciphertext) {
                Ok(plaintext) if fallback.is_authenticated() => {
                    return Ok((plaintext, Opener::Fallback));
                }
                Ok(plaintext) => {
                    let plaintext = Secret::from(plaintext);
                    check_start(fallback, ciphertext, &plaintext)?;
                    return Ok((plaintext.into_vec(), Opener::Unauthenticated));
                }
                Err(cause) if cause.is_about_value() => {}
                // The value may be a good one of a fallback that is out of service.
                Err(cause) => failure = failure.or(Some(cause.after("a fallback failed"))),
            }
        }
        Err(failure.unwrap_or(unopened))
    }
}

/// `Other` alone does not say so: a fallback may give that for any value that is not its own.
fn is_outage(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::System | ErrorKind::Busy)
        || std::error::Error::source(error).is_some()
}

/// Given a value that has no IV, CBC takes the first block for one, and gives all the rest without an
/// error. Behind an IV of zeros, such a value gives its whole text, and any other gives random bytes first.
fn check_start(fallback: &dyn BytesEncryptor, ciphertext: &[u8], plaintext: &[u8]) -> Result<()> {
    const BLOCK: usize = 16;
    if !ciphertext.len().is_multiple_of(BLOCK) {
        return Ok(());
    }
    let whole = fallback.decrypt(&[&[0; BLOCK], ciphertext].concat()).map(Secret::from);
    let is_cut = whole.is_ok_and(|whole| {
        whole.get(BLOCK..).is_some_and(|rest| rest.ct_eq(plaintext).into()) && is_text(&whole)
    });
    if is_cut {
        let message = "the value seems to have no IV, as from Spring's two-argument \
            `AesBytesEncryptor`, and this fallback would drop its first 16 bytes: use \
            `Encryptors::insecure_queryable`, or see `with_fallback` if it does have one";
        return Err(Error::new(ErrorKind::Decryption, message));
    }
    Ok(())
}

fn is_text(bytes: &[u8]) -> bool {
    let is_odd = |c: char| c.is_control() && !matches!(c, '\t' | '\n' | '\r');
    str::from_utf8(bytes).is_ok_and(|text| !text.contains(is_odd))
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
