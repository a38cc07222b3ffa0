//! A system whose text does not say how it was made, so that the user has declared it.

use std::fmt;
use std::sync::Arc;

use super::fields::unpad;
use super::foreign::Foreign;
use super::wrapped::{self, ByRecipe};
use crate::codec::is_hex;
use crate::password::hash::Hash;
use crate::secret::Secret;
use crate::{Error, Result};

#[derive(Clone)]
pub(crate) struct Source {
    /// The system's name in a settings file. `{wrapped}v1` and `v2` values may hold it.
    pub(crate) name: &'static str,
    /// What its hashes need as their derivation's secret; usually empty.
    pub(crate) secret: Secret,
    pub(crate) texts: Arc<dyn Describes>,
}

/// What code and recipes both say of a system's texts, which come without their padding.
pub(crate) trait Describes: Send + Sync {
    fn claims(&self, text: &str) -> bool;

    /// Whether a salt from another column means anything to this text.
    fn takes_salt(&self, text: &str) -> bool;

    /// Each way in which the system may have made a text that it claims.
    fn parse(&self, text: &str, salt: Option<&[u8]>) -> Vec<Result<Hash>>;

    /// The literal text at the start and at the end of each of its layouts.
    fn literal_ends(&self) -> Vec<(&str, &str)> {
        vec![("", "")]
    }

    /// What is wrong with a text that it does not claim, and that looks like one of its own.
    fn damage(&self, _text: &str) -> Option<Error> {
        None
    }

    /// Whether another part of a text that it claims could be the digest, and no login has shown which is.
    fn guesses_digest(&self, _text: &str) -> bool {
        false
    }

    /// The fields of a text that it claims which may each be one more hash of the password.
    fn spare_fields(&self, _text: &str) -> Vec<Secret> {
        Vec::new()
    }

    /// The old hash of a `{wrapped}v2` value that names this recipe, without its digest.
    fn parse_wrapped(&self, _header: ByRecipe) -> Result<Hash> {
        Err(wrapped::lacks_source())
    }
}

/// A set of texts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    /// What this foreign format looks like.
    Like(Foreign),
    /// So many bytes alone, in hex.
    Hex(usize),
    /// So many bytes alone, in base64.
    Base64(usize),
    /// A salt, `:`, and so many bytes in hex.
    SaltAndHex(usize),
    /// A salt, `:`, and so many bytes in base64.
    SaltAndBase64(usize),
    /// `sha256$salt$hex`, with any digest.
    Werkzeug,
    /// `hex:salt:steps`.
    Magento,
    /// `*` and 40 hex digits.
    MySql,
}

impl Source {
    pub(crate) fn claims(&self, text: &str) -> bool {
        self.texts.claims(unpad(text))
    }

    pub(crate) fn parse(&self, text: &str, salt: Option<&[u8]>) -> Vec<Result<Hash>> {
        let hashes = self.texts.parse(unpad(text), salt).into_iter();
        match self.secret.is_empty() {
            true => hashes.collect(),
            false => hashes.map(|hash| Ok(hash?.with_secret(self.secret.clone()))).collect(),
        }
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

impl Shape {
    pub(crate) fn fits(self, text: &str) -> bool {
        let text = unpad(text);
        let after_salt =
            || text.split_once(':').filter(|(salt, _)| is_base64(salt)).map(|(_, rest)| rest);
        match self {
            Self::Like(format) => Foreign::recognise(text) == Some(format),
            Self::Hex(bytes) => text.len() == 2 * bytes && is_hex(text),
            // Hex is valid base64, but real base64 is as good as never hex.
            Self::Base64(bytes) => {
                let digits = text.trim_end_matches('=').len();
                digits == (4 * bytes).div_ceil(3) && is_base64(text) && !is_hex(text)
            }
            Self::SaltAndHex(bytes) => after_salt().is_some_and(|rest| Self::Hex(bytes).fits(rest)),
            Self::SaltAndBase64(bytes) => {
                after_salt().is_some_and(|rest| Self::Base64(bytes).fits(rest))
            }
            Self::Werkzeug => {
                let methods = ["md5", "sha1", "sha224", "sha256", "sha384", "sha512"];
                text.split_once('$')
                    .is_some_and(|(method, rest)| methods.contains(&method) && rest.contains('$'))
            }
            Self::Magento => text
                .split_once(':')
                .is_some_and(|(hash, rest)| hash.len() >= 32 && is_hex(hash) && rest.contains(':')),
            Self::MySql => text.strip_prefix('*').is_some_and(|rest| Self::Hex(20).fits(rest)),
        }
    }
}

/// In either alphabet.
fn is_base64(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+/-_=".contains(&byte))
}
