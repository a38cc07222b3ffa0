use std::sync::Arc;

use crate::error::check_range;
use crate::password::TextEncoding;
use crate::password::algorithms::{DigestAlgorithm, Iterated, SaltOrder};
use crate::password::encoders::scheme::{Format, MAX_FIELD_LENGTH, Scheme, builtin_encoder};
use crate::password::formats::fields::unpad;
use crate::password::hash::{Derivation, Hash};
use crate::{Result, codec};

/// **Weak:** a message digest, with or without a `{salt}` before it. Spring's `{MD4}`, `{MD5}`,
/// `{SHA-1}` and `{SHA-256}`.
#[derive(Clone, Debug)]
#[doc(alias = "Md4PasswordEncoder")]
pub struct MessageDigestPasswordEncoder(Arc<Scheme<Settings>>);

/// The settings of a [`MessageDigestPasswordEncoder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct MessageDigestBuilder(Scheme<Settings>);

impl MessageDigestPasswordEncoder {
    /// One round of `algorithm`, written as hex with a 32-byte salt.
    pub fn insecure(algorithm: DigestAlgorithm) -> Self {
        Self::from_format(Settings {
            digest: algorithm,
            rounds: 1,
            salt_length: 32,
            encoding: TextEncoding::Hex,
        })
    }
}

impl MessageDigestBuilder {
    /// The rounds; each after the first digests the digest.
    pub fn iterations(mut self, rounds: u32) -> Self {
        self.0.format.rounds = rounds;
        self
    }

    /// The random bytes in a new salt, up to 1,000; 0 writes none.
    pub fn salt_length(mut self, bytes: usize) -> Self {
        self.0.format.salt_length = bytes;
        self
    }

    /// Hex, the default, or base64.
    #[doc(alias = "setEncodeHashAsBase64")]
    pub fn encoding(mut self, encoding: TextEncoding) -> Self {
        self.0.format.encoding = encoding;
        self
    }
}

builtin_encoder!(MessageDigestPasswordEncoder, MessageDigestBuilder);

#[derive(Clone, Debug)]
struct Settings {
    digest: DigestAlgorithm,
    rounds: u32,
    salt_length: usize,
    encoding: TextEncoding,
}

impl Settings {
    fn kdf(&self) -> Iterated {
        Iterated { digest: self.digest, order: SaltOrder::SaltLast, rounds: self.rounds }
    }
}

impl Format for Settings {
    fn check_settings(&self) -> Result<()> {
        check_range("the digest's iterations", self.rounds, 1..=u32::MAX)?;
        check_range("the digest's salt length", self.salt_length, 0..=MAX_FIELD_LENGTH)
    }

    fn salt_length(&self) -> usize {
        self.salt_length
    }

    /// The salt that is hashed is its stored text, braces included.
    fn derivation(&self, random: &[u8]) -> Derivation {
        let salt = if random.is_empty() {
            String::new()
        } else {
            format!("{{{}}}", codec::base64(random))
        };
        Derivation::new(self.kdf(), salt.into_bytes(), self.digest.size())
    }

    fn parse(&self, text: &str) -> Result<Hash> {
        let text = unpad(text);
        let end = text.find('}').filter(|_| text.starts_with('{'));
        let (salt, digest) = text.split_at(end.map_or(0, |end| end + 1));
        let digest = self.encoding.decode_exact(self.digest.name(), digest, self.digest.size())?;
        Hash::new(self.kdf(), salt.as_bytes(), digest)
    }

    fn print(&self, hash: &Hash) -> Result<String> {
        let salt = String::from_utf8_lossy(&hash.derivation.salt);
        Ok(format!("{salt}{}", self.encoding.encode(&hash.digest)))
    }
}
