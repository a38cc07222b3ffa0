use super::HashSource;
use crate::Result;
use crate::error::check_range;
use crate::password::TextEncoding;
use crate::password::algorithms::{Iterated, SaltOrder};
use crate::password::formats::fields::{malformed, unpad};
use crate::password::formats::salted::require_salt;
use crate::password::formats::source::Shape;
use crate::password::hash::Hash;
use crate::password::legacy::DigestAlgorithm;
use crate::secret::Secret;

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

impl DigestSourceBuilder {
    pub(super) fn new(algorithm: DigestAlgorithm) -> Self {
        let kdf = Iterated { digest: algorithm, order: SaltOrder::SaltFirst, rounds: 1 };
        Self { kdf, salt: None, encoding: TextEncoding::Hex }
    }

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
        let shape = match self.encoding {
            TextEncoding::Hex => Shape::Hex(self.kdf.digest.size()),
            TextEncoding::Base64 => Shape::Base64(self.kdf.digest.size()),
        };
        Ok(HashSource::new(NAME, &[shape], true, move |text, salt| {
            Hash::new(self.kdf, self.salt_bytes(salt)?, self.encoding.decode(NAME, text)?)
        }))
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
