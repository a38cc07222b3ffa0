//! What the two kinds of keystore share: how each begins, their entries and their errors.

use super::key::RsaKey;
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

const JKS: &[u8] = &[0xfe, 0xed, 0xfe, 0xed];
pub(super) const JCEKS: &[u8] = &[0xce, 0xce, 0xce, 0xce];

/// A private key that is still protected, and the way to open it with a password.
#[derive(Clone)]
pub(super) struct Entry {
    pub(super) alias: String,
    pub(super) der: Secret,
    pub(super) open: fn(&[u8], &str) -> Result<RsaKey>,
}

pub(super) fn is_keystore(file: &[u8]) -> bool {
    is_jks(file) || is_pkcs12(file)
}

pub(super) fn is_jks(file: &[u8]) -> bool {
    file.starts_with(JKS) || file.starts_with(JCEKS)
}

/// A sequence that begins with the version, 3, whether or not the rest is there.
fn is_pkcs12(file: &[u8]) -> bool {
    let [0x30, length @ 0x80..=0x84, rest @ ..] = file else { return false };
    rest.get(usize::from(length - 0x80)..).is_some_and(|body| body.starts_with(&[2, 1, 3]))
}

pub(super) fn wrong_store_password() -> Error {
    let message = "the keystore's password is wrong, or the file was changed";
    Error::new(ErrorKind::WrongKeyPassword, message)
}

pub(super) fn not_a_keystore() -> Error {
    Error::key("this is not a whole PKCS#12 or JKS keystore: check that it was copied as binary")
}
