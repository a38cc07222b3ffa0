//! LDAP's `userPassword` schemes, whose names ignore case.

use super::crypt;
use crate::Result;
use crate::password::algorithms::Digest;
use crate::password::formats::fields::malformed;
use crate::password::formats::{bcrypt, ldap};
use crate::password::hash::Hash;

pub(super) fn digest(digest: Digest, salted: bool, text: &str) -> Result<Hash> {
    ldap::parse(digest, salted, body(text))
}

pub(super) fn crypt(text: &str) -> Result<Hash> {
    let text = body(text);
    match text.strip_prefix('$').and_then(|rest| rest.split_once('$')) {
        Some(("2" | "2a" | "2b" | "2x" | "2y", _)) => bcrypt::parse(text),
        Some(("1", _)) => crypt::md5(text),
        Some(("5", _)) => crypt::sha256(text),
        Some(("6", _)) => crypt::sha512(text),
        Some(("7", _)) => crypt::scrypt(text),
        Some(("y", _)) => crypt::yescrypt(text),
        _ => Err(malformed("LDAP", "{CRYPT} is not followed by bcrypt, $1$, $5$, $6$, $7$ or $y$")),
    }
}

fn body(text: &str) -> &str {
    text.split_once('}').map_or("", |(_, body)| body.trim_ascii_start())
}
