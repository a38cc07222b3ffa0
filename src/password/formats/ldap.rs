//! What follows an LDAP scheme such as `{SSHA}`: a digest, and any salt after it.

use super::fields::{TextEncoding, too_short};
use crate::Result;
use crate::password::algorithms::{Digest, Iterated, SaltOrder};
use crate::password::hash::Hash;

const NAME: &str = "LDAP";

pub(crate) fn parse(
    digest: Digest,
    salted: bool,
    encoding: TextEncoding,
    body: &str,
) -> Result<Hash> {
    let size = digest.size();
    let bytes =
        if salted { encoding.decode(NAME, body) } else { encoding.decode_exact(NAME, body, size) }?;
    if salted && bytes.len() <= size {
        return Err(too_short(NAME));
    }
    Hash::new(kdf(digest), &bytes[size..], &bytes[..size])
}

pub(crate) fn kdf(digest: Digest) -> Iterated {
    Iterated { digest, order: SaltOrder::SaltLast, rounds: 1 }
}
