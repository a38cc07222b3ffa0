use super::HashSource;
use crate::error::check_range;
use crate::password::algorithms::Scrypt;
use crate::password::formats::fields::unpad;
use crate::password::formats::foreign::firebase::{Project, base64};
use crate::password::formats::salted::require_salt;
use crate::password::formats::source::Shape;
use crate::password::hash::MIN_DIGEST_LENGTH;
use crate::secret::SecretText;
use crate::{Error, Result};

/// A Firebase project's password hash parameters, under the names that its console shows. All four
/// must be given.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct FirebaseSourceBuilder {
    signer_key: Option<SecretText>,
    separator: Option<SecretText>,
    rounds: Option<u32>,
    mem_cost: Option<u32>,
}

impl FirebaseSourceBuilder {
    /// The project's secret key.
    pub fn base64_signer_key(self, key: &str) -> Self {
        Self { signer_key: Some(key.into()), ..self }
    }

    /// What follows each salt.
    pub fn base64_salt_separator(self, separator: &str) -> Self {
        Self { separator: Some(separator.into()), ..self }
    }

    /// scrypt's r.
    pub fn rounds(self, rounds: u32) -> Self {
        Self { rounds: Some(rounds), ..self }
    }

    /// The base-2 logarithm of scrypt's N.
    pub fn mem_cost(self, mem_cost: u32) -> Self {
        Self { mem_cost: Some(mem_cost), ..self }
    }

    /// Makes the source.
    ///
    /// # Errors
    /// [`InvalidConfig`](crate::ErrorKind::InvalidConfig) if a setting is missing or not valid.
    pub fn build(self) -> Result<HashSource> {
        let missing = |name: &str| Error::config(format!("Firebase's `{name}` is missing"));
        let decode = |name: &str, text: Option<SecretText>| {
            let bytes = base64(unpad(&text.ok_or_else(|| missing(name))?));
            bytes.map_err(|_| Error::config(format!("Firebase's `{name}` is not base64")))
        };
        let signer_key = decode("base64_signer_key", self.signer_key)?;
        let separator = decode("base64_salt_separator", self.separator)?;
        let r = self.rounds.ok_or_else(|| missing("rounds"))?;
        let log_n = self.mem_cost.ok_or_else(|| missing("mem_cost"))?;
        let length = signer_key.len();
        check_range(
            "the length of Firebase's `base64_signer_key`",
            length,
            MIN_DIGEST_LENGTH..=1000,
        )?;
        check_range("Firebase's `rounds`", r, 1..=255)?;
        check_range("Firebase's `mem_cost`", log_n, 1..=30)?;

        let project = Project { scrypt: Scrypt { log_n, r, p: 1 }, separator, signer_key };
        Ok(HashSource::new("firebase", &[Shape::Base64(length)], true, move |text, salt| {
            let salt = require_salt("Firebase", salt.filter(|salt| !salt.is_empty()))?;
            project.hash(unpad(&String::from_utf8_lossy(salt)), text)
        }))
    }
}
