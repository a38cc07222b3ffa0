//! LDAP's `userPassword` schemes, whose names ignore case.

use super::ForeignFormat::{
    self, Bcrypt, Md5Crypt, ScryptCrypt, Sha256Crypt, Sha512Crypt, Yescrypt,
};
use crate::Result;
use crate::password::algorithms::Digest;
use crate::password::formats::fields::malformed;
use crate::password::formats::ldap;
use crate::password::hash::Hash;

pub(super) fn has_scheme(text: &str, scheme: &str) -> bool {
    text.get(..scheme.len()).is_some_and(|start| start.eq_ignore_ascii_case(scheme))
}

pub(super) fn digest(digest: Digest, salted: bool, text: &str) -> Result<Hash> {
    ldap::parse(digest, salted, body(text))
}

pub(super) fn crypt(text: &str) -> Result<Hash> {
    match ForeignFormat::recognise(body(text)) {
        Some(format @ (Bcrypt | Md5Crypt | Sha256Crypt | Sha512Crypt | ScryptCrypt | Yescrypt)) => {
            format.parse(body(text))
        }
        _ => Err(malformed("LDAP", "{CRYPT} is not followed by bcrypt, $1$, $5$, $6$, $7$ or $y$")),
    }
}

fn body(text: &str) -> &str {
    text.split_once('}').map_or("", |(_, body)| body)
}
