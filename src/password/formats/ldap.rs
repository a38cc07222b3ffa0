//! What follows an LDAP scheme such as `{SSHA}`: base64 of a digest, and of any salt after it.

use super::fields::TextEncoding::Base64;
use super::fields::too_short;
use crate::Result;
use crate::password::algorithms::{Digest, Iterated, SaltOrder};
use crate::password::hash::Hash;

const NAME: &str = "LDAP";

pub(in crate::password) fn parse(digest: Digest, salted: bool, body: &str) -> Result<Hash> {
    let size = digest.size();
    let bytes =
        if salted { Base64.decode(NAME, body) } else { Base64.decode_exact(NAME, body, size) }?;
    if salted && bytes.len() <= size {
        return Err(too_short(NAME));
    }
    Hash::new(kdf(digest), &bytes[size..], &bytes[..size])
}

pub(in crate::password) fn kdf(digest: Digest) -> Iterated {
    Iterated { digest, order: SaltOrder::SaltLast, rounds: 1 }
}
