//! Unicode normalisation.

use unicode_normalization::UnicodeNormalization;

use crate::secret::Secret;

/// The composed form. Bytes that are not UTF-8 stay as they are.
pub(crate) fn nfc(password: &[u8]) -> Secret {
    let Ok(text) = str::from_utf8(password) else { return password.into() };
    // NFC at most triples UTF-8, so growing leaves no copy behind.
    let mut composed = String::with_capacity(3 * text.len());
    composed.extend(text.nfc());
    composed.into_bytes().into()
}

/// Whether `password` is not in the composed form, which is the one that keyboards send.
#[cfg(feature = "foreign")]
pub(super) fn is_decomposed(password: &[u8]) -> bool {
    nfc(password) != password.into()
}
