//! The other encryptors whose values a keyring reads, and the checks that it puts around them.

use std::sync::Arc;

use subtle::ConstantTimeEq;

use super::key::Key;
use super::{Keyring, OpenedBy};
use crate::encrypt::BytesEncryptor;
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

impl Keyring {
    /// Also reads the values of an authenticated `encryptor`, so that a column can migrate as it is
    /// used. Those values are bound to no context.
    ///
    /// # Errors
    /// An unauthenticated encryptor, such as CBC, is refused: it takes about 1 in 256 values of another
    /// key for its own, and returns garbage. Give it to
    /// [`with_checked_fallback`](Self::with_checked_fallback).
    pub fn with_fallback(mut self, encryptor: impl BytesEncryptor + 'static) -> Result<Self> {
        if !encryptor.is_authenticated() {
            return Err(Error::config(
                "this encryptor is not authenticated, so it would misread some values: give it to \
                 `with_checked_fallback`, with one stored value and its plaintext",
            ));
        }
        self.fallbacks.insert(0, Arc::new(encryptor));
        Ok(self)
    }

    /// As [`with_fallback`](Self::with_fallback), for any encryptor. `ciphertext` is one value that the
    /// old service stored, and `plaintext` is what that service reads from it.
    ///
    /// Only such a pair shows that the mode is right. With the right key and the wrong idea of the IV,
    /// CBC drops or garbles the first 16 bytes of each value without an error.
    ///
    /// An unauthenticated encryptor then gives only plaintexts like the known one: UTF-8 if that is, and
    /// otherwise those of the same length. That keeps out what it makes of other keys' values. For
    /// binary values of many lengths, check them in an encryptor of your own that calls itself
    /// authenticated, or move them with the command.
    ///
    /// ```
    /// use saltspring::encrypt::{Encryptors, Keyring};
    ///
    /// let spring = Encryptors::standard("the old password", "5c0744940b5c369b")?;
    /// let mut value = hex::decode("4740ce2ef7cb0cbf2763e2aa1cb64f2a4a83d7fb6581f070c6e572d3d3601e62").unwrap();
    /// let keyring = Keyring::generate()?.with_checked_fallback(spring, &value, "555-0100")?;
    ///
    /// let context = b"users.phone:42";
    /// if keyring.needs_reencrypt(&value, context) {
    ///     value = keyring.reencrypt(&value, context)?; // and store it, if the row is unchanged
    /// }
    /// assert_eq!(keyring.decrypt_with_context(&value, context)?, b"555-0100");
    /// # Ok::<(), saltspring::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`InvalidConfig`](ErrorKind::InvalidConfig) unless `ciphertext` decrypts to `plaintext`. A second
    /// unauthenticated encryptor is refused, and so is one beside a `RAW` key, whose values bear no
    /// prefix to tell them by.
    pub fn with_checked_fallback(
        mut self,
        encryptor: impl BytesEncryptor + 'static,
        ciphertext: impl AsRef<[u8]>,
        plaintext: impl AsRef<[u8]>,
    ) -> Result<Self> {
        let plaintext = plaintext.as_ref();
        check_pair(&encryptor, ciphertext.as_ref(), plaintext)?;
        if encryptor.is_authenticated() {
            return self.with_fallback(encryptor);
        }
        if !self.is_authenticated() || self.keyset.keys.iter().any(Key::writes_raw_values) {
            return Err(Error::config(
                "an unauthenticated (CBC) fallback cannot stand beside another, or beside a RAW \
                 key, as it would misread some of their values: migrate those values first",
            ));
        }
        let expected = match str::from_utf8(plaintext) {
            Ok(_) => Expected::Text,
            Err(_) => Expected::Length(plaintext.len()),
        };
        self.fallbacks.push(Arc::new(Checked { encryptor, expected }));
        Ok(self)
    }

    /// Tries each fallback in turn, and gives the error `unopened` if the value belongs to none.
    pub(super) fn open_with_fallbacks(
        &self,
        ciphertext: &[u8],
        unopened: Error,
    ) -> Result<(Vec<u8>, OpenedBy)> {
        let mut failure: Option<Error> = None;
        for fallback in &self.fallbacks {
            // CBC is not tried after an outage, as it might make garbage of the failed fallback's
            // value.
            if !fallback.is_authenticated() && failure.as_ref().is_some_and(is_outage) {
                break;
            }
            match fallback.decrypt(ciphertext) {
                Ok(plaintext) if fallback.is_authenticated() => {
                    return Ok((plaintext, OpenedBy::Fallback));
                }
                Ok(plaintext) => return Ok((plaintext, OpenedBy::Unauthenticated)),
                Err(cause) if cause.is_about_value() => {}
                // A failure that is not about the value is kept, as the value may be a good one.
                Err(cause) => failure = failure.or(Some(cause.after("a fallback failed"))),
            }
        }
        Err(failure.unwrap_or(unopened))
    }
}

/// Whether a fallback is out of service. The kind `Other` alone does not show that, as a fallback may
/// give it for any value that is not its own.
fn is_outage(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::System | ErrorKind::Busy)
        || std::error::Error::source(error).is_some()
}

fn check_pair(encryptor: &impl BytesEncryptor, ciphertext: &[u8], plaintext: &[u8]) -> Result<()> {
    // With the wrong idea of the IV, any value of 16 bytes decrypts to an empty plaintext.
    if plaintext.is_empty() {
        return Err(Error::config(
            "the known plaintext is empty, which proves nothing: choose another value",
        ));
    }
    match encryptor.decrypt(ciphertext).map(Secret::from) {
        Ok(opened) if opened.ct_eq(plaintext).into() => Ok(()),
        Err(cause) if !cause.is_about_value() => Err(cause.after("a fallback failed")),
        _ => Err(Error::config(
            "the fallback does not decrypt the known value to its plaintext: check its password and salt, \
             and decode hex or base64 first. Spring's two-argument `AesBytesEncryptor` is \
             `Encryptors::insecure_queryable`, not `standard`",
        )),
    }
}

/// What every plaintext must have in common with the known one.
enum Expected {
    Text,
    Length(usize),
}

/// An unauthenticated fallback, for which a plaintext unlike the known one is a failed decryption.
/// Nothing calls its `encrypt`.
struct Checked<E> {
    encryptor: E,
    expected: Expected,
}

impl<E: BytesEncryptor> BytesEncryptor for Checked<E> {
    fn encrypt(&self, plaintext: &[u8]) -> Result<Vec<u8>> {
        self.encryptor.encrypt(plaintext)
    }

    fn decrypt(&self, ciphertext: &[u8]) -> Result<Vec<u8>> {
        let plaintext = Secret::from(self.encryptor.decrypt(ciphertext)?);
        let is_expected = match self.expected {
            Expected::Text => str::from_utf8(&plaintext).is_ok(),
            Expected::Length(length) => plaintext.len() == length,
        };
        if is_expected { Ok(plaintext.into_vec()) } else { Err(Error::decryption()) }
    }
}
