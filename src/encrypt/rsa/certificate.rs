//! The public key in an X.509 certificate. As in Spring, nothing else in it is read or checked.

use super::ber::{EXPLICIT_0, Element, INTEGER};
use super::key::RsaKey;
use crate::Result;

/// `None` if `der` is not a certificate.
pub(super) fn public_key(der: &[u8]) -> Option<Result<RsaKey>> {
    let [signed, _algorithm, _signature] = Element::first(der)?.sequence()?[..] else {
        return None;
    };
    let fields = signed.sequence()?;
    let has_version = fields.first()?.tag == EXPLICIT_0;
    match fields[usize::from(has_version)..] {
        [serial, _algorithm, _issuer, _validity, _subject, key, ..] if serial.tag == INTEGER => {
            RsaKey::from_der(key.whole)
        }
        _ => None,
    }
}
