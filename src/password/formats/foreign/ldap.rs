//! The `{SCHEME}` values of directory and mail servers: OpenLDAP, 389 Directory Server, Dovecot and
//! Atlassian's Crowd. The names of schemes ignore case.

use super::{adapted_base64, crypt, digest_named};
use crate::Result;
use crate::password::TextEncoding::{self, Base64, Hex};
use crate::password::algorithms::{Digest, Pbkdf2};
use crate::password::formats::fields::{any_base64_exact, exact, malformed, number, split};
use crate::password::formats::{shapes, spring};
use crate::password::hash::Hash;
use crate::secret::SecretText;

const NAME: &str = "LDAP";

/// `{SHA}`, `{SMD5}`, `{SSHA256.HEX}` and the like.
pub(crate) fn digest(text: &str) -> Result<Hash> {
    let (scheme, body) = scheme_and_body(text);
    let (name, suffix) = scheme.split_once('.').unwrap_or((&scheme, ""));
    let (digest, is_salted) = match name {
        "MD5" | "PLAIN-MD5" | "LDAP-MD5" => (Digest::Md5, false),
        "SHA" | "SHA1" => (Digest::Sha1, false),
        "SHA256" => (Digest::Sha256, false),
        "SHA384" => (Digest::Sha384, false),
        "SHA512" => (Digest::Sha512, false),
        "SMD5" => (Digest::Md5, true),
        "SSHA" => (Digest::Sha1, true),
        "SSHA256" => (Digest::Sha256, true),
        "SSHA384" => (Digest::Sha384, true),
        "SSHA512" => (Digest::Sha512, true),
        _ => return Err(malformed(NAME, "its scheme is not one that is read")),
    };
    let encoding = match suffix {
        // Dovecot's rule: hex has twice the digest's length, and base64 never does.
        "" if !is_salted && body.len() == 2 * digest.size() => Hex,
        "" => Base64,
        _ => encoding(suffix)?,
    };
    spring::parse_ldap(digest, is_salted, encoding, body)
}

/// `{CRYPT}`, and Dovecot's names for its members. Each of those takes any crypt string.
pub(crate) fn crypt(text: &str) -> Result<Hash> {
    let body = &*decoded(text)?.1;
    match body.strip_prefix('$').and_then(|rest| rest.split_once('$')) {
        Some(("2" | "2a" | "2b" | "2x" | "2y", _)) => spring::parse_bcrypt(body),
        Some(("1", _)) => crypt::md5(body),
        Some(("5", _)) => crypt::sha256(body),
        Some(("6", _)) => crypt::sha512(body),
        Some(("7", _)) => crypt::scrypt(body),
        Some(("y", _)) => crypt::yescrypt(body),
        _ if shapes::is_des_crypt(body) => Err(malformed(NAME, shapes::DES_CRYPT)),
        _ => {
            Err(malformed(NAME, "its scheme is not followed by bcrypt, $1$, $5$, $6$, $7$ or $y$"))
        }
    }
}

pub(crate) fn argon2(text: &str) -> Result<Hash> {
    spring::parse_argon2(&decoded(text)?.1)
}

pub(crate) fn pbkdf2(text: &str) -> Result<Hash> {
    let (scheme, body) = decoded(text)?;
    let body = &*body;
    if scheme == "PBKDF2_SHA256" {
        // 389 Directory Server writes base64 of the rounds, the salt and the key.
        let bytes = any_base64_exact(NAME, body, 4 + 64 + 256)?;
        let rounds = u32::from_be_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]);
        return Hash::new(Pbkdf2 { digest: Digest::Sha256, rounds }, &bytes[4..68], &bytes[68..]);
    }
    if let Some(fields) = body.strip_prefix("$1$").filter(|_| scheme == "PBKDF2") {
        // Dovecot writes the salt first, and the key in hex.
        let [salt, rounds, key] = split(NAME, fields, '$')?;
        let kdf = Pbkdf2 { digest: Digest::Sha1, rounds: number(NAME, rounds)? };
        return Hash::new(kdf, salt.as_bytes(), Hex.decode_exact(NAME, key, 20)?);
    }
    let digest = scheme.strip_prefix("PBKDF2-").unwrap_or("SHA1").to_ascii_lowercase();
    let digest = digest_named(NAME, &digest)?;
    let [rounds, salt, key] = split(NAME, body, '$')?;
    let key = exact(NAME, adapted_base64(NAME, key)?, digest.size())?;
    Hash::new(Pbkdf2 { digest, rounds: number(NAME, rounds)? }, adapted_base64(NAME, salt)?, key)
}

pub(crate) fn atlassian(text: &str) -> Result<Hash> {
    let bytes = any_base64_exact("Atlassian", scheme_and_body(text).1, 16 + 32)?;
    Hash::new(Pbkdf2 { digest: Digest::Sha1, rounds: 10_000 }, &bytes[..16], &bytes[16..])
}

/// A scheme whose value is text, without the second encoding that a suffix gives it.
pub(crate) fn shortened(text: &str) -> Option<SecretText> {
    let (scheme, body) = decoded(text).ok()?;
    Some(["{", &scheme, "}", &body].concat().into())
}

/// For the schemes whose value is text: with one of Dovecot's suffixes, that text is encoded once more.
fn decoded(text: &str) -> Result<(String, SecretText)> {
    let (scheme, body) = scheme_and_body(text);
    let Some((name, suffix)) = scheme.split_once('.') else { return Ok((scheme, body.into())) };
    let text = SecretText::from_utf8(encoding(suffix)?.decode(NAME, body)?.into_vec());
    Ok((name.to_owned(), text.ok_or_else(|| malformed(NAME, "what it encodes is not text"))?))
}

fn encoding(suffix: &str) -> Result<TextEncoding> {
    match suffix {
        "HEX" => Ok(Hex),
        "B64" | "BASE64" => Ok(Base64),
        _ => Err(malformed(NAME, "its scheme's suffix is not .HEX, .B64 or .BASE64")),
    }
}

/// The scheme in upper case, and what follows it.
fn scheme_and_body(text: &str) -> (String, &str) {
    let (scheme, body) = shapes::split_scheme(text).unwrap_or_default();
    (scheme.to_ascii_uppercase(), body.trim_ascii_start())
}
