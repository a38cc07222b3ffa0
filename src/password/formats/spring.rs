//! The texts of Argon2, bcrypt, scrypt and LDAP that Spring's encoders write. Most other systems share them.

use argon2::{Algorithm, Version};
use base64ct::{Base64Bcrypt, Encoding};

use super::fields::TextEncoding::{self, Base64};
use super::fields::{after, exact, malformed, named_numbers, number, split, too_short};
use crate::password::algorithms::{Argon2, Bcrypt, Digest, Iterated, Kdf, SaltOrder, Scrypt};
use crate::password::hash::Hash;
use crate::{Result, codec};

const ARGON2: &str = "Argon2";

/// Reads `$argon2id$v=19$m=…,t=…,p=…$salt$hash`.
pub(crate) fn parse_argon2(text: &str) -> Result<Hash> {
    parse_argon2_with(text, |settings| Ok((settings, Vec::new())))
}

/// Also reads `,keyid=…` and `,data=…` after the settings, which Spring does not know. The key's id
/// plays no part in the hash, so each declared secret is tried.
pub(crate) fn parse_argon2_with_data(text: &str) -> Result<Hash> {
    parse_argon2_with(text, |settings| {
        let (settings, data) = settings.split_once(",data=").unwrap_or((settings, ""));
        let (settings, key_id) = settings.split_once(",keyid=").unwrap_or((settings, ""));
        Base64.decode(ARGON2, key_id)?;
        Ok((settings, Base64.decode(ARGON2, data)?.into_vec()))
    })
}

fn parse_argon2_with(
    text: &str,
    split_data: impl Fn(&str) -> Result<(&str, Vec<u8>)>,
) -> Result<Hash> {
    let (variant, rest) =
        after(ARGON2, text, "$argon2")?.split_once('$').ok_or_else(|| too_short(ARGON2))?;
    let variant = match variant {
        "id" => Algorithm::Argon2id,
        "i" => Algorithm::Argon2i,
        "d" => Algorithm::Argon2d,
        _ => return Err(malformed(ARGON2, "its variant is not argon2id, argon2i or argon2d")),
    };
    let (version, rest) = match rest.split_once('$') {
        Some(("v=19", rest)) => (Version::V0x13, rest),
        Some(("v=16", rest)) => (Version::V0x10, rest),
        Some((field, _)) if field.starts_with("v=") => {
            return Err(malformed(ARGON2, "its version is not 16 or 19"));
        }
        _ => (Version::V0x10, rest),
    };
    let [settings, salt, digest] = split(ARGON2, rest, '$')?;
    let (settings, data) = split_data(settings)?;
    let [m, t, p] = named_numbers(ARGON2, settings, ["m", "t", "p"])?;
    let kdf = Argon2 { variant, version, m, t, p, data };
    Hash::new(kdf, Base64.decode(ARGON2, salt)?, Base64.decode(ARGON2, digest)?)
}

pub(crate) fn print_argon2(Hash { derivation, digest, .. }: &Hash) -> Result<String> {
    let Kdf::Argon2(Argon2 { variant, version, m, t, p, .. }) = derivation.kdf else {
        return Err(malformed(ARGON2, "it is of another algorithm"));
    };
    let (salt, digest) = (codec::base64_unpadded(&derivation.salt), codec::base64_unpadded(digest));
    Ok(format!("${variant}$v={}$m={m},t={t},p={p}${salt}${digest}", u32::from(version)))
}

const BCRYPT: &str = "bcrypt";

const SPARE_BITS: &str = "the last character of its salt or digest has spare bits set, as some old \
    libraries wrote it; passlib's `bcrypt.normhash` clears them without the password";

/// Reads `$2a$10$` and 53 characters.
pub(crate) fn parse_bcrypt(text: &str) -> Result<Hash> {
    let (label, rest) =
        after(BCRYPT, text, "$2")?.split_once('$').ok_or_else(|| too_short(BCRYPT))?;
    let terminated = match label {
        "a" | "b" | "y" => true,
        "" => false,
        "x" => {
            return Err(malformed(
                BCRYPT,
                "`$2x$` marks a faulty implementation; reset the password",
            ));
        }
        _ => return Err(malformed(BCRYPT, "its version is not 2, 2a, 2b or 2y")),
    };
    let (cost, body) = rest.split_once('$').ok_or_else(|| too_short(BCRYPT))?;
    if cost.len() != 2 {
        return Err(malformed(BCRYPT, "its cost is not two digits"));
    }
    let (salt, digest) = body.split_at_checked(22).unwrap_or((body, ""));
    bcrypt_from_fields(Bcrypt { cost: number(BCRYPT, cost)?, terminated }, salt, digest)
}

pub(crate) fn bcrypt_from_fields(kdf: Bcrypt, salt: &str, digest: &str) -> Result<Hash> {
    let decode = |text: &str, length: usize| match codec::decode::<Base64Bcrypt>(text) {
        Some(bytes) if text.len() == length => Ok(bytes),
        _ if text.len() < length && text.is_ascii() => Err(too_short(BCRYPT)),
        None if text.len() == length && text.bytes().all(is_bcrypt_digit) => {
            Err(malformed(BCRYPT, SPARE_BITS))
        }
        _ => Err(malformed(BCRYPT, "it does not end in 53 characters of bcrypt's base64")),
    };
    Hash::new(kdf, decode(salt, 22)?, decode(digest, 31)?)
}

/// `label` is the version to write, unless the hash is a `$2$` one.
pub(crate) fn print_bcrypt(hash: &Hash, label: &str) -> Result<String> {
    let Kdf::Bcrypt(Bcrypt { cost, terminated }) = hash.derivation.kdf else {
        return Err(malformed(BCRYPT, "it is of another algorithm"));
    };
    let label = if terminated { label } else { "2" };
    let [salt, digest] =
        [&hash.derivation.salt, &hash.digest].map(|b| Base64Bcrypt::encode_string(b));
    Ok(format!("${label}${cost:02}${salt}{digest}"))
}

fn is_bcrypt_digit(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'.' || byte == b'/'
}

const SCRYPT: &str = "scrypt";

/// Reads `$settings$salt$key`, whose settings are packed into one hex number.
///
/// A key that was cut short would still match, so it must have at least `key_length` bytes.
pub(crate) fn parse_scrypt(text: &str, key_length: usize) -> Result<Hash> {
    let [settings, salt, key] = split(SCRYPT, after(SCRYPT, text, "$")?, '$')?;
    let packed = u32::from_str_radix(settings, 16).ok().filter(|_| !settings.starts_with('+'));
    let packed = packed.ok_or_else(|| malformed(SCRYPT, "its settings are not a hex number"))?;
    let kdf = Scrypt { log_n: packed >> 16, r: packed >> 8 & 0xff, p: packed & 0xff };
    let key = Base64.decode(SCRYPT, key)?;
    let length = key.len().max(key_length);
    Hash::new(kdf, Base64.decode(SCRYPT, salt)?, exact(SCRYPT, key, length)?)
}

pub(crate) fn print_scrypt(Hash { derivation, digest, .. }: &Hash) -> Result<String> {
    let Kdf::Scrypt(Scrypt { log_n, r, p }) = derivation.kdf else {
        return Err(malformed(SCRYPT, "it is of another algorithm"));
    };
    let (salt, key) = (codec::base64(&derivation.salt), codec::base64(digest));
    Ok(format!("${:x}${salt}${key}", log_n << 16 | r << 8 | p))
}

const LDAP: &str = "LDAP";

/// Reads what follows an LDAP scheme such as `{SSHA}`: a digest, and any salt after it.
pub(crate) fn parse_ldap(
    digest: Digest,
    salted: bool,
    encoding: TextEncoding,
    body: &str,
) -> Result<Hash> {
    let size = digest.size();
    let bytes =
        if salted { encoding.decode(LDAP, body) } else { encoding.decode_exact(LDAP, body, size) }?;
    if salted && bytes.len() <= size {
        return Err(too_short(LDAP));
    }
    Hash::new(ldap_kdf(digest), &bytes[size..], &bytes[..size])
}

pub(crate) fn ldap_kdf(digest: Digest) -> Iterated {
    Iterated { digest, order: SaltOrder::SaltLast, rounds: 1 }
}
