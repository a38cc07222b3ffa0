//! A system whose text does not say how it was made, so that the user has declared it; and the salt that
//! its rows may keep in another column.

use std::fmt;
use std::sync::Arc;

use super::fields::unpad;
use super::wrapped::{self, ByRecipe};
use crate::password::hash::Hash;
use crate::secret::Secret;
use crate::{Error, Result, codec};

#[derive(Clone)]
pub(crate) struct Source {
    /// The system's name in a settings file. `{wrapped}v1` and `v2` values may hold it.
    pub(crate) name: &'static str,
    /// What its hashes need as their derivation's secret; usually empty.
    pub(crate) secret: Secret,
    pub(crate) format: Arc<dyn SourceFormat>,
}

/// How a source reads its texts, be it by code or by recipes. The texts come without their padding.
pub(crate) trait SourceFormat: Send + Sync {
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

impl Source {
    pub(crate) fn claims(&self, text: &str) -> bool {
        self.format.claims(unpad(text))
    }

    pub(crate) fn parse(&self, text: &str, salt: Option<&[u8]>) -> Vec<Result<Hash>> {
        let hashes = self.format.parse(unpad(text), salt).into_iter();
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

/// A value that is joined with its salt is this, the salt in base64, `$`, and the value. Sealing stores that
/// text, so it is a stored format.
const PREFIX: &str = "$salted$v1$";

/// Joins a stored value with the salt that its row keeps in another column, for any call that takes
/// a stored value.
///
/// The salt is used only if a [source](crate::password::DelegatingBuilder) that needs one claims the
/// value. So a login handler can always pass the row's salt, even after the row was upgraded. Store an
/// upgrade where the row still holds `stored`, and not this result.
///
/// ```
/// # #[cfg(feature = "foreign")] {
/// use saltspring::password::{legacy::DigestAlgorithm, *};
///
/// let old = HashSource::digest(DigestAlgorithm::Md5).salt_first(SaltEncoding::Text).build()?;
/// let encoder = DelegatingPasswordEncoder::builder().source(old).build()?;
///
/// let (hash, salt) = ("94138875b88671bb84e1d60630fbb591", "k3Jx");
/// let verified = encoder.authenticate("password", Some(&with_salt(hash, salt)))?;
/// assert!(verified.upgraded().is_some());
/// # }
/// # Ok::<(), saltspring::Error>(())
/// ```
#[must_use]
pub fn with_salt(stored: &str, salt: impl AsRef<[u8]>) -> String {
    [PREFIX, &codec::base64_unpadded(salt.as_ref()), "$", stored].concat()
}

/// The value, and its salt if it was joined with one.
pub(crate) fn split_salt(text: &str) -> (&str, Option<Secret>) {
    let parts = text.strip_prefix(PREFIX).and_then(|rest| rest.split_once('$'));
    match parts.and_then(|(salt, stored)| Some((stored, codec::from_base64(salt)?))) {
        Some((stored, salt)) => (stored, Some(salt)),
        None => (text, None),
    }
}

/// A value that needs its salt must never be checked, or wrapped, as if it had none.
#[cfg(feature = "foreign")]
pub(crate) fn require_salt<'a>(format: &str, salt: Option<&'a [u8]>) -> crate::Result<&'a [u8]> {
    salt.ok_or_else(|| {
        let problem = "its salt is in another column and was not given: use `with_salt`, or the \
                       command's `--salt` or `--salt-column`";
        crate::Error::malformed_hash(format, problem)
    })
}
