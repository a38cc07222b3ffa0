//! A stored value joined with the salt from another column: `$salted$v1$`, the salt in base64, `$`,
//! and the value. Sealing stores this text, so it is a stored format.

use crate::codec;
use crate::secret::Secret;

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
pub(crate) fn split(text: &str) -> (&str, Option<Secret>) {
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
