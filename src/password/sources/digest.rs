//! The sources whose values are bare digests, with any salt in another column: message digests, and Firebase's.

use super::HashSource;
use crate::error::check_range;
use crate::password::TextEncoding;
use crate::password::algorithms::{Iterated, SaltOrder, Scrypt};
use crate::password::formats::fields::{malformed, unpad};
use crate::password::formats::foreign::firebase::{Project, base64};
use crate::password::formats::shapes;
use crate::password::formats::source::require_salt;
use crate::password::hash::{Hash, MIN_DIGEST_LENGTH};
use crate::password::legacy::DigestAlgorithm;
use crate::secret::{Secret, SecretText};
use crate::{Error, Result};

const NAME: &str = "digest";

/// How a table's bare digests were made. It starts at one round, as hex, with no salt.
#[derive(Clone, Debug)]
#[must_use]
pub struct DigestSourceBuilder {
    kdf: Iterated,
    salt: Option<SaltEncoding>,
    encoding: TextEncoding,
}

/// What was hashed of the salt column. A salt that looks like hex is often hashed as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SaltEncoding {
    /// The column as it is, any padding included.
    Text,
    /// The bytes that it decodes to as hex.
    Hex,
    /// The bytes that it decodes to as base64.
    Base64,
}

impl HashSource {
    /// A Firebase project's hashes, whose salts are in [another column](crate::password::with_salt). A hash is
    /// base64 of the signer key under AES-256-CTR, keyed with scrypt of the password, whose salt is the row's
    /// salt and then the separator.
    pub fn firebase() -> FirebaseSourceBuilder {
        FirebaseSourceBuilder::default()
    }

    /// Bare digests, with no salt or with one in [another column](crate::password::with_salt).
    pub fn digest(algorithm: DigestAlgorithm) -> DigestSourceBuilder {
        let kdf = Iterated { digest: algorithm, order: SaltOrder::SaltFirst, rounds: 1 };
        DigestSourceBuilder { kdf, salt: None, encoding: TextEncoding::Hex }
    }
}

impl DigestSourceBuilder {
    /// The digest is of the salt and then the password.
    pub fn salt_first(mut self, encoding: SaltEncoding) -> Self {
        (self.kdf.order, self.salt) = (SaltOrder::SaltFirst, Some(encoding));
        self
    }

    /// The digest is of the password and then the salt.
    pub fn salt_last(mut self, encoding: SaltEncoding) -> Self {
        (self.kdf.order, self.salt) = (SaltOrder::SaltLast, Some(encoding));
        self
    }

    /// The rounds; each after the first digests the last digest's bytes.
    pub fn iterations(mut self, rounds: u32) -> Self {
        self.kdf.rounds = rounds;
        self
    }

    /// How the digest is written.
    pub fn encoding(self, encoding: TextEncoding) -> Self {
        Self { encoding, ..self }
    }

    /// Makes the source.
    ///
    /// # Errors
    /// [`InvalidConfig`](crate::ErrorKind::InvalidConfig) for no rounds.
    pub fn build(self) -> Result<HashSource> {
        check_range("the digest's iterations", self.kdf.rounds, 1..=u32::MAX)?;
        let is_encoded = match self.encoding {
            TextEncoding::Hex => shapes::is_hex_of,
            TextEncoding::Base64 => shapes::is_base64_of,
        };
        let size = self.kdf.digest.size();
        Ok(HashSource::new(
            NAME,
            move |text| is_encoded(text, size),
            true,
            move |text, salt| {
                Hash::new(self.kdf, self.salt_bytes(salt)?, self.encoding.decode(NAME, text)?)
            },
        ))
    }

    fn salt_bytes(&self, column: Option<&[u8]>) -> Result<Secret> {
        let Some(encoding) = self.salt else {
            return match column {
                None | Some([]) => Ok(Secret::default()),
                Some(_) => Err(malformed(
                    NAME,
                    "it has a salt, and its source does not say where that goes",
                )),
            };
        };
        let column = require_salt(NAME, column)?;
        let decode = |encoding: TextEncoding| {
            let bytes = encoding.decode(NAME, unpad(&String::from_utf8_lossy(column)));
            bytes.map_err(|_| {
                malformed(NAME, "its salt is not in the encoding that its source states")
            })
        };
        match encoding {
            SaltEncoding::Text => Ok(column.into()),
            SaltEncoding::Hex => decode(TextEncoding::Hex),
            SaltEncoding::Base64 => decode(TextEncoding::Base64),
        }
    }
}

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
        Ok(HashSource::new(
            "firebase",
            move |text| shapes::is_base64_of(text, length),
            true,
            move |text, salt| {
                let salt = require_salt("Firebase", salt.filter(|salt| !salt.is_empty()))?;
                project.hash(unpad(&String::from_utf8_lossy(salt)), text)
            },
        ))
    }
}
