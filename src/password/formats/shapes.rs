//! The tests of shape that the table of systems is made of. Each takes a text without its padding.

use super::fields::unpad;
use crate::codec::is_hex;

pub(crate) fn starts(text: &str, prefixes: &[&str]) -> bool {
    prefixes.iter().any(|prefix| text.starts_with(prefix))
}

/// The names of LDAP's schemes ignore case.
pub(crate) fn has_scheme(text: &str, scheme: &str) -> bool {
    text.get(..scheme.len()).is_some_and(|start| start.eq_ignore_ascii_case(scheme))
}

/// The two dialects of `$pbkdf2…$` differ in their settings: PHC names them, passlib does not.
pub(crate) fn is_pbkdf2(text: &str, phc: bool) -> bool {
    starts(text, &["$pbkdf2$", "$pbkdf2-"])
        && text.split('$').nth(2).is_some_and(|settings| settings.contains('=')) == phc
}

/// ASP.NET Identity 2's only prefix is a zero byte, so the whole shape has to fit.
pub(crate) fn is_aspnet_v2(text: &str) -> bool {
    matches!(text.as_bytes(), [b'A', b'A'..=b'P', .., b'=', b'=']) && text.len() == 68
}

/// `sha1$` is a likely start for a password, so the whole shape has to fit.
pub(crate) fn is_django_sha1(text: &str) -> bool {
    let digest = text.strip_prefix("sha1$").and_then(|rest| rest.split_once('$'));
    digest.is_some_and(|(_, digest)| digest.len() == 40)
}

pub(crate) const PBKDF2_SCHEMES: &[&str] =
    &["PBKDF2", "PBKDF2-SHA1", "PBKDF2-SHA256", "PBKDF2-SHA512", "PBKDF2_SHA256"];

/// Spring's ids that differ from a scheme only in case, and are other formats.
const SPRING_IDS: [&str; 3] = ["argon2", "pbkdf2", "sha256"];

/// What is between the braces, and what follows them.
pub(crate) fn split_scheme(text: &str) -> Option<(&str, &str)> {
    text.strip_prefix('{')?.split_once('}').filter(|(scheme, _)| !SPRING_IDS.contains(scheme))
}

/// Whether `text` has one of these schemes, with or without Dovecot's suffix for an encoding.
pub(crate) fn is_scheme(text: &str, names: &[&str]) -> bool {
    let name = |scheme| str::split_once(scheme, '.').map_or(scheme, |(name, _)| name);
    split_scheme(text).is_some_and(|(scheme, _)| is_one_of(name(scheme), names))
}

/// The digest schemes that have no row of their own, and any with Dovecot's suffix for its encoding.
pub(crate) fn is_other_digest_scheme(text: &str) -> bool {
    const OTHERS: &[&str] =
        &["PLAIN-MD5", "LDAP-MD5", "SMD5", "SHA1", "SHA256", "SHA384", "SHA512", "SSHA384"];
    let Some((scheme, body)) = split_scheme(text) else { return false };
    match scheme.split_once('.') {
        _ if is_dovecot_crypt(text) => false,
        Some((name, _)) => {
            is_one_of(name, OTHERS)
                || is_one_of(name, &["MD5", "SHA", "SSHA", "SSHA256", "SSHA512"])
        }
        // Spring's `{MD5}` is hex.
        None if is_one_of(scheme, &["MD5"]) => body.len() == 24 && body.ends_with("=="),
        None => is_one_of(scheme, OTHERS),
    }
}

/// Dovecot's `{MD5}` writes MD5-crypt, whose `$1$` a suffix encodes along with the rest.
pub(crate) fn is_dovecot_crypt(text: &str) -> bool {
    is_scheme(text, &["BLF-CRYPT", "SHA512-CRYPT", "SHA256-CRYPT", "MD5-CRYPT", "DES-CRYPT"])
        || has_scheme(text, "{MD5}$1$")
        || ["{MD5.HEX}243124", "{MD5.B64}JDEk", "{MD5.BASE64}JDEk"]
            .iter()
            .any(|start| has_scheme(text, start))
            && text.len() > "{MD5.HEX}".len() + 32
}

pub(crate) const DES_CRYPT: &str =
    "it looks like DES crypt, which keeps 8 characters of a password and is not read: reset it";

/// DES crypt has 13 characters, and BSDi's variant has `_` and 19.
pub(crate) fn is_des_crypt(text: &str) -> bool {
    let (digits, length) = text.strip_prefix('_').map_or((text, 13), |rest| (rest, 19));
    let is_digit = |c: char| c.is_ascii_alphanumeric() || c == '.' || c == '/';
    // The last digit has two spare bits.
    let ends_well = digits.ends_with(|c| ".26AEIMQUYcgkosw".contains(c));
    digits.len() == length && digits.chars().all(is_digit) && ends_well
}

fn is_one_of(scheme: &str, names: &[&str]) -> bool {
    names.iter().any(|name| name.eq_ignore_ascii_case(scheme))
}

pub(crate) fn is_keycloak(text: &str) -> bool {
    let names =
        ["\"secretData\"", "\"credentialData\"", "\"secret_data\"", "\"hashedSaltedValue\""];
    let is_json =
        text.strip_prefix('{').is_some_and(|rest| rest.trim_ascii_start().starts_with('"'));
    is_json && names.iter().any(|name| text.contains(name))
}

/// Whether `text` is so many `bytes` in hex.
pub(crate) fn is_hex_of(text: &str, bytes: usize) -> bool {
    text.len() == 2 * bytes && is_hex(text)
}

/// Whether `text` is so many `bytes` in base64. Hex is valid base64, but real base64 is as good as never hex.
pub(crate) fn is_base64_of(text: &str, bytes: usize) -> bool {
    let digits = text.trim_end_matches('=').len();
    digits == (4 * bytes).div_ceil(3) && is_base64(text) && !is_hex(text)
}

/// Whether `text` has the length of a common digest, as hex or as padded base64.
pub(crate) fn is_bare_digest(text: &str) -> bool {
    let fits =
        |bytes| is_hex_of(text, bytes) || text.len().is_multiple_of(4) && is_base64_of(text, bytes);
    [16, 20, 28, 32, 48, 64].into_iter().any(fits)
}

/// What follows a salt in base64 and a colon, as Password4j writes them.
pub(crate) fn after_salt(text: &str) -> Option<&str> {
    text.split_once(':').filter(|(salt, _)| is_base64(salt)).map(|(_, digest)| unpad(digest))
}

/// Whether `text` is a padded salt, a colon, and a digest of any usual length in this encoding.
pub(crate) fn is_password4j(text: &str, is_encoded: fn(&str, usize) -> bool) -> bool {
    text.contains("=:")
        && after_salt(text).is_some_and(|digest| (8..=64).any(|bytes| is_encoded(digest, bytes)))
}

/// Whether `text` is laid out as `sha256$salt$hex`, with any digest.
pub(crate) fn is_werkzeug(text: &str) -> bool {
    let methods = ["md5", "sha1", "sha224", "sha256", "sha384", "sha512"];
    text.split_once('$')
        .is_some_and(|(method, rest)| methods.contains(&method) && rest.contains('$'))
}

pub(crate) fn is_whole_werkzeug(text: &str) -> bool {
    is_werkzeug(text) && text.rsplit('$').next().is_some_and(is_bare_digest)
}

/// Whether `text` is laid out as `hex:salt:steps`.
pub(crate) fn is_magento(text: &str) -> bool {
    text.split_once(':')
        .is_some_and(|(hash, rest)| hash.len() >= 32 && is_hex(hash) && rest.contains(':'))
}

pub(crate) fn is_mysql(text: &str) -> bool {
    text.strip_prefix('*').is_some_and(|rest| is_hex_of(unpad(rest), 20))
}

pub(crate) fn is_postgresql(text: &str) -> bool {
    text.starts_with("SCRAM-SHA-256$")
        || text.strip_prefix("md5").is_some_and(|rest| is_hex_of(rest, 16))
}

/// Whether `text` has only the digits of standard or URL-safe base64.
fn is_base64(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+/-_=".contains(&byte))
}

#[cfg(test)]
#[test]
fn a_part_of_a_shape_is_not_enough() {
    let (hex, base64) = ("5f4dcc3b5aa765d61d8327deb882cf99", "X03MO1qnZdYdgyfeuILPmQ==");
    let check = |has_shape: fn(&str) -> bool, whole: &str, parts: &[&str]| {
        assert!(has_shape(whole), "{whole}");
        parts.iter().for_each(|part| assert!(!has_shape(part), "{part}"));
    };
    check(
        is_other_digest_scheme,
        &format!("{{MD5}}{base64}"),
        &["{MD5}AA==", &format!("{{MD5}}{}", &hex[..24])],
    );
    // This MD5 begins with the bytes of `$1$`.
    let md5 = format!("{{MD5.HEX}}243124{}", &hex[6..]);
    check(is_dovecot_crypt, &format!("{md5}00"), &[&md5]);
    check(is_keycloak, r#"{"secretData": 1}"#, &[r#"{"other": 1}"#, r#""secretData""#]);
    check(
        |text| is_password4j(text, is_hex_of),
        &format!("AA==:{hex}"),
        &["AA==:word", &format!("AAAA:{hex}")],
    );
    check(is_werkzeug, "md5$a$b", &["md5$a", "other$a$b"]);
    check(is_magento, &format!("{hex}:a:1"), &["5f:a:1", &format!("{hex}:a")]);
    check(is_bare_digest, base64, &[&base64.replace('X', "!")]);
}
