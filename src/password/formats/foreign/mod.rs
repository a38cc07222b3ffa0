//! The parsers of other systems' texts, and the pieces that they share. Each has a row in the table of systems.

pub(crate) mod crypt;
pub(crate) mod declared;
pub(crate) mod firebase;
pub(crate) mod frameworks;
pub(crate) mod keycloak;
pub(crate) mod ldap;
pub(crate) mod modular;

use base64ct::Base64Pbkdf2;

use super::{fields, spring};
use crate::password::algorithms::{Bcrypt, Digest, Iterated, Kdf, SaltOrder, Scrypt};
use crate::password::hash::Hash;
use crate::password::preparations::Preparation;
use crate::secret::Secret;
use crate::{Result, codec};

/// An ordinary bcrypt hash behind `prefix`, of a password that went through `preparation`.
pub(crate) fn bcrypt_after(prefix: &str, preparation: Preparation, text: &str) -> Result<Hash> {
    let hash = spring::parse_bcrypt(fields::after("bcrypt", text, prefix)?)?;
    match hash.derivation.kdf {
        Kdf::Bcrypt(Bcrypt { terminated: true, .. }) => Ok(hash.after(preparation)),
        _ => Err(fields::malformed("bcrypt", "its version is not 2a, 2b or 2y")),
    }
}

pub(crate) fn digest_named(format: &str, name: &str) -> Result<Digest> {
    Digest::named(name)
        .ok_or_else(|| fields::malformed(format, "its digest algorithm is not one that is read"))
}

/// scrypt's settings as Werkzeug writes them, with N in full.
pub(crate) fn scrypt_kdf(format: &str, [n, r, p]: [&str; 3]) -> Result<Scrypt> {
    let number = |text| fields::number(format, text);
    scrypt_with_n(format, [number(n)?, number(r)?, number(p)?])
}

pub(crate) fn scrypt_with_n(format: &str, [n, r, p]: [u32; 3]) -> Result<Scrypt> {
    if !n.is_power_of_two() {
        return Err(fields::malformed(format, "N is not a power of two"));
    }
    Ok(Scrypt { log_n: n.ilog2(), r, p })
}

/// passlib and OpenLDAP write base64 with `.` for `+`, and their imitators the standard kind.
pub(crate) fn adapted_base64(format: &str, text: &str) -> Result<Secret> {
    let bytes = codec::decode::<Base64Pbkdf2>(text).or_else(|| codec::from_base64(text));
    bytes.ok_or_else(|| fields::undecodable(format, "base64"))
}

fn salt_first(digest: Digest, rounds: u32) -> Iterated {
    Iterated { digest, order: SaltOrder::SaltFirst, rounds }
}
