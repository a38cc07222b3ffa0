use std::sync::Arc;

use super::noop;
use crate::error::check_range;
use crate::password::TextEncoding::Base64;
use crate::password::algorithms::Digest;
use crate::password::encoders::scheme::{Format, MAX_FIELD_LENGTH, Scheme, builtin_encoder};
use crate::password::formats::fields::{malformed, unpad};
use crate::password::formats::ldap as text;
use crate::password::hash::{Derivation, Hash};
use crate::secret::Secret;
use crate::{Result, codec};

const NAME: &str = "LDAP";

/// **Weak:** LDAP's `{SSHA}` and `{SHA}`, one round of SHA-1. Spring's `{ldap}`. As in Spring, a
/// value that does not start with `{` is a plain-text password.
#[derive(Clone, Debug)]
pub struct LdapShaPasswordEncoder(Arc<Scheme<Settings>>);

/// The settings of an [`LdapShaPasswordEncoder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct LdapShaBuilder(Scheme<Settings>);

impl LdapShaPasswordEncoder {
    /// The encoder, writing `{SSHA}` with an 8-byte salt.
    pub fn insecure() -> Self {
        Self::from_format(Settings { salt_length: 8, lower_case: false })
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

builtin_encoder!(LdapShaPasswordEncoder, LdapShaBuilder);

#[derive(Clone, Debug)]
struct Settings {
    salt_length: usize,
    lower_case: bool,
}

impl Format for Settings {
    fn check_settings(&self) -> Result<()> {
        check_range("the LDAP salt length", self.salt_length, 0..=MAX_FIELD_LENGTH)
    }

    fn salt_length(&self) -> usize {
        self.salt_length
    }

    fn derivation(&self, random: &[u8]) -> Derivation {
        Derivation::new(text::kdf(Digest::Sha1), random, Digest::Sha1.size())
    }

    fn parse(&self, text: &str) -> Result<Hash> {
        match unpad(text).strip_prefix('{').and_then(|opened| opened.split_once('}')) {
            Some(("SSHA" | "ssha", body)) => text::parse(Digest::Sha1, true, Base64, body),
            Some(("SHA" | "sha", body)) => text::parse(Digest::Sha1, false, Base64, body),
            // Any other scheme is a hash too, and must not be its own password.
            found if text.starts_with('{') || found.is_some_and(|(name, _)| is_scheme(name)) => {
                Err(malformed(NAME, "its scheme is not {SSHA} or {SHA}"))
            }
            _ => noop::parse(text),
        }
    }

    fn print(&self, hash: &Hash) -> Result<String> {
        if hash.derivation.is_plain_text() {
            return noop::print(hash);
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
