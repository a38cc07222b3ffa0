//! Spring's **weak** encoders, for reading old data.
//!
//! They are fast to compute or no hash at all, so a stolen table gives up its passwords. Let
//! [`authenticate`](crate::password::DelegatingPasswordEncoder::authenticate) replace their values at each
//! login, and [`wrap`](crate::password::DelegatingPasswordEncoder::wrap) the rest.

use std::sync::Arc;

use super::encoder::{Format, MAX_FIELD_LENGTH, Scheme, builtin_encoder};
use crate::error::check_range;
use crate::password::TextEncoding::{self, Base64};
pub use crate::password::algorithms::DigestAlgorithm;
use crate::password::algorithms::{Digest, Iterated, Plain, SaltOrder};
use crate::password::formats::fields::{malformed, unpad};
use crate::password::formats::spring;
use crate::password::hash::{Derivation, Hash};
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result, codec};

/// **Weak:** a message digest, with or without a `{salt}` before it. Spring's `{MD4}`, `{MD5}`,
/// `{SHA-1}` and `{SHA-256}`.
#[derive(Clone, Debug)]
#[doc(alias = "Md4PasswordEncoder")]
pub struct MessageDigestPasswordEncoder(Arc<Scheme<MessageDigestFormat>>);

/// The settings of a [`MessageDigestPasswordEncoder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct MessageDigestBuilder(Scheme<MessageDigestFormat>);

impl MessageDigestPasswordEncoder {
    /// One round of `algorithm`, written as hex with a 32-byte salt.
    pub fn insecure(algorithm: DigestAlgorithm) -> Self {
        Self::from_format(MessageDigestFormat {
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

builtin_encoder!(MessageDigestPasswordEncoder, MessageDigestBuilder, MessageDigestFormat);

#[derive(Clone, Debug)]
struct MessageDigestFormat {
    digest: DigestAlgorithm,
    rounds: u32,
    salt_length: usize,
    encoding: TextEncoding,
}

impl MessageDigestFormat {
    fn kdf(&self) -> Iterated {
        Iterated { digest: self.digest, order: SaltOrder::SaltLast, rounds: self.rounds }
    }
}

impl Format for MessageDigestFormat {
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

/// **Weak:** LDAP's `{SSHA}` and `{SHA}`, one round of SHA-1. Spring's `{ldap}`. As in Spring, a
/// value that does not start with `{` is a plain-text password.
#[derive(Clone, Debug)]
pub struct LdapShaPasswordEncoder(Arc<Scheme<LdapShaFormat>>);

/// The settings of an [`LdapShaPasswordEncoder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct LdapShaBuilder(Scheme<LdapShaFormat>);

impl LdapShaPasswordEncoder {
    /// The encoder, writing `{SSHA}` with an 8-byte salt.
    pub fn insecure() -> Self {
        Self::from_format(LdapShaFormat { salt_length: 8, lower_case: false })
    }
}

impl LdapShaBuilder {
    /// The salt's length in bytes, up to 1,000; 0 writes `{SHA}`.
    pub fn salt_length(mut self, bytes: usize) -> Self {
        self.0.format.salt_length = bytes;
        self
    }

    /// Writes `{ssha}` and `{sha}`.
    #[doc(alias = "setForceLowerCasePrefix")]
    pub fn lower_case_prefix(mut self, lower_case: bool) -> Self {
        self.0.format.lower_case = lower_case;
        self
    }
}

builtin_encoder!(LdapShaPasswordEncoder, LdapShaBuilder, LdapShaFormat);

#[derive(Clone, Debug)]
struct LdapShaFormat {
    salt_length: usize,
    lower_case: bool,
}

impl Format for LdapShaFormat {
    fn check_settings(&self) -> Result<()> {
        check_range("the LDAP salt length", self.salt_length, 0..=MAX_FIELD_LENGTH)
    }

    fn salt_length(&self) -> usize {
        self.salt_length
    }

    fn derivation(&self, random: &[u8]) -> Derivation {
        Derivation::new(spring::ldap_kdf(Digest::Sha1), random, Digest::Sha1.size())
    }

    fn parse(&self, text: &str) -> Result<Hash> {
        match unpad(text).strip_prefix('{').and_then(|opened| opened.split_once('}')) {
            Some(("SSHA" | "ssha", body)) => spring::parse_ldap(Digest::Sha1, true, Base64, body),
            Some(("SHA" | "sha", body)) => spring::parse_ldap(Digest::Sha1, false, Base64, body),
            // Any other scheme is a hash too, and must not be its own password.
            found if text.starts_with('{') || found.is_some_and(|(name, _)| is_scheme(name)) => {
                Err(malformed("LDAP", "its scheme is not {SSHA} or {SHA}"))
            }
            _ => parse_plain_text(text),
        }
    }

    fn print(&self, hash: &Hash) -> Result<String> {
        if hash.derivation.is_plain_text() {
            return print_plain_text(hash);
        }
        let scheme = if hash.derivation.salt.is_empty() { "{SHA}" } else { "{SSHA}" };
        let scheme = if self.lower_case { scheme.to_lowercase() } else { scheme.to_owned() };
        Ok(scheme + &codec::base64(&Secret::concat(&[&hash.digest, &hash.derivation.salt])))
    }
}

fn is_scheme(name: &str) -> bool {
    !name.is_empty()
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
}

/// **Weak:** stores the password as it is, white space included. Spring's `{noop}`.
#[derive(Clone, Debug)]
pub struct NoOpPasswordEncoder(Arc<Scheme<NoOpFormat>>);

/// The settings of a [`NoOpPasswordEncoder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct NoOpBuilder(Scheme<NoOpFormat>);

impl NoOpPasswordEncoder {
    /// The encoder.
    #[doc(alias = "getInstance")]
    pub fn insecure() -> Self {
        Self::from_format(NoOpFormat)
    }
}

builtin_encoder!(NoOpPasswordEncoder, NoOpBuilder, NoOpFormat);

#[derive(Clone, Debug)]
struct NoOpFormat;

impl Format for NoOpFormat {
    fn check_settings(&self) -> Result<()> {
        Ok(())
    }

    fn salt_length(&self) -> usize {
        0
    }

    fn derivation(&self, random: &[u8]) -> Derivation {
        Derivation::new(Plain, random, 0)
    }

    fn parse(&self, text: &str) -> Result<Hash> {
        parse_plain_text(text)
    }

    fn print(&self, hash: &Hash) -> Result<String> {
        print_plain_text(hash)
    }
}

fn parse_plain_text(text: &str) -> Result<Hash> {
    Hash::new(Plain, Secret::default(), text.as_bytes())
}

fn print_plain_text(hash: &Hash) -> Result<String> {
    str::from_utf8(&hash.digest).map(str::to_owned).map_err(|_| {
        Error::new(ErrorKind::InvalidPassword, "a password kept as plain text must be UTF-8")
    })
}

/// **Weak:** 1,024 rounds of SHA-256 with an 8-byte salt. Spring's `{sha256}`.
#[derive(Clone, Debug)]
pub struct StandardPasswordEncoder(Arc<Scheme<StandardFormat>>);

/// The settings of a [`StandardPasswordEncoder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct StandardBuilder(Scheme<StandardFormat>);

impl StandardPasswordEncoder {
    /// The encoder, without a secret.
    pub fn insecure() -> Self {
        Self::from_format(StandardFormat { secret: Secret::default() })
    }
}

impl StandardBuilder {
    /// A site-wide secret, which joins the salt and is not stored.
    pub fn secret(mut self, secret: impl AsRef<[u8]>) -> Self {
        self.0.format.secret = secret.as_ref().into();
        self
    }
}

builtin_encoder!(StandardPasswordEncoder, StandardBuilder, StandardFormat);

#[derive(Clone, Debug)]
struct StandardFormat {
    secret: Secret,
}

impl Format for StandardFormat {
    fn check_settings(&self) -> Result<()> {
        Ok(())
    }

    fn salt_length(&self) -> usize {
        8
    }

    fn derivation(&self, random: &[u8]) -> Derivation {
        let kdf = Iterated { digest: Digest::Sha256, order: SaltOrder::SaltFirst, rounds: 1024 };
        Derivation { secret: self.secret.clone(), ..Derivation::new(kdf, random, 32) }
    }

    fn parse(&self, text: &str) -> Result<Hash> {
        self.parse_joined("sha256", TextEncoding::Hex, text)
    }

    fn print(&self, hash: &Hash) -> Result<String> {
        Ok(codec::hex(&Secret::concat(&[&hash.derivation.salt, &hash.digest])))
    }
}
