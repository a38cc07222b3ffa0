//! Spring's two encoders on Password4j that have a text of their own: `salt:digest`, and no settings.

pub(crate) mod balloon;
pub(crate) mod pbkdf2;

use std::fmt::Debug;

use super::scheme::{Format, MAX_FIELD_LENGTH};
use crate::error::check_range;
use crate::password::TextEncoding;
use crate::password::formats::fields::{split, too_short, unpad};
use crate::password::hash::{Derivation, Hash};
use crate::{Result, codec};

const NAME: &str = "Password4j";

/// All that the two differ in.
pub(crate) trait Function: Debug + Send + Sync {
    /// Of the digest. The salt is always in base64.
    const ENCODING: TextEncoding;

    fn check(&self) -> Result<()>;

    fn derivation(&self, salt: &[u8]) -> Derivation;
}

#[derive(Clone, Debug)]
pub(crate) struct Password4j<F> {
    function: F,
    salt_length: usize,
}

impl<F: Function> Format for Password4j<F> {
    fn check_settings(&self) -> Result<()> {
        self.function.check()?;
        check_range("the salt's length", self.salt_length, 1..=MAX_FIELD_LENGTH)
    }

    fn salt_length(&self) -> usize {
        self.salt_length
    }

    fn derivation(&self, random: &[u8]) -> Derivation {
        self.function.derivation(random)
    }

    fn parse(&self, text: &str) -> Result<Hash> {
        let [salt, digest] = split(NAME, unpad(text), ':')?;
        let derivation = self.derivation(&TextEncoding::Base64.decode(NAME, salt)?);
        if derivation.salt.is_empty() {
            return Err(too_short(NAME));
        }
        Hash::new(
            derivation.kdf,
            derivation.salt,
            F::ENCODING.decode_exact(NAME, digest, derivation.length)?,
        )
    }

    fn print(&self, hash: &Hash) -> Result<String> {
        Ok(format!("{}:{}", codec::base64(&hash.derivation.salt), F::ENCODING.encode(&hash.digest)))
    }
}
