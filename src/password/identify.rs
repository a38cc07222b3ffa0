//! What is this text? [`identify`] answers that from the table of systems, whatever the settings read.
//!
//! Errors, lock marks, the plain-text fallback and the command's search for a column of hashes all ask here.

#[cfg(feature = "foreign")]
use std::sync::LazyLock;

use super::encoders::ids::{self, Delimiters};
use super::formats::damage::unquote;
use super::formats::fields::unpad;
use super::formats::shapes::{self, is_bare_digest, is_des_crypt};
use super::formats::spring;
use super::systems::{ForeignFormat, SYSTEMS, System};
#[cfg(feature = "foreign")]
use super::{recipe::Rule, sources::HashSource, sources::catalogue::catalogue};
use crate::codec::is_hex;

/// The shortest digest of any named format, which is MD5's in base64.
const DIGEST_DIGITS: usize = 22;

/// LDAP's schemes that hand the password to another service, hold it in the clear, or have a short digest.
const SCHEMES: [&str; 8] =
    ["SASL", "KERBEROS", "UNIX", "RADIUS", "PLAIN", "CLEAR", "CLEARTEXT", "CRYPT"];

/// The rules of each system of the catalogue, with its default settings.
#[cfg(feature = "foreign")]
static CATALOGUE: LazyLock<Vec<(&str, Vec<Rule>)>> = LazyLock::new(|| {
    catalogue()
        .map(|(name, recipes)| (name, recipes.rules(&[], true).unwrap_or_default()))
        .collect()
});

/// What a text looks like.
pub(crate) struct Identity {
    /// The system that it is typical of. It may still be damaged, or a password that begins like a hash.
    pub(crate) system: Option<&'static System>,
    /// Whether it is nothing but a digest of a common length, which does not say how it was made.
    pub(crate) is_bare_digest: bool,
    /// Whether it has the shape of a hash, and so is never a plain-text password. Were it one, a stolen
    /// table would log in, and the account's own user could not.
    pub(crate) is_hash: bool,
}

pub(crate) fn identify(text: &str) -> Identity {
    let text = unpad(text);
    let unquoted = unquote(text).unwrap_or(text);
    // Many systems put a label of their own before a crypt string, as in `3|$argon2id$…`.
    let crypt = unquoted.find('$').map(|start| &unquoted[start..]);
    Identity {
        system: SYSTEMS.iter().find(|system| (system.recognises)(text)),
        is_bare_digest: is_bare_digest(text),
        is_hash: names_its_format(unquoted)
            || crypt.is_some_and(names_its_format)
            || has_catalogue_label(unquoted)
            || is_hash_with_id(unquoted, &Delimiters::default())
            || looks_like_digest(unquoted),
    }
}

#[cfg(feature = "foreign")]
impl HashSource {
    /// The systems of the catalogue whose values look like `text`. A shape proves nothing: many systems share
    /// one, and only a known login tells them apart. It tries every rule, so it is slow.
    pub(crate) fn systems_fitting(text: &str) -> Vec<&'static str> {
        let fitting =
            CATALOGUE.iter().filter(|(_, rules)| rules.iter().any(|rule| rule.fits(unpad(text))));
        fitting.map(|(name, _)| *name).collect()
    }
}

/// Whether `text` is an id between these delimiters, and then a hash.
pub(crate) fn is_hash_with_id(text: &str, delimiters: &Delimiters) -> bool {
    let Some((id, rest)) = delimiters.split(text) else { return false };
    match ids::spring_encoder(id) {
        Some(delegate) => delegate.parse(rest).is_ok() || holds_digest(rest),
        // Without a prefix, any text before the suffix would count as an id.
        None => {
            !delimiters.prefix.is_empty()
                && (is_bare_digest(unpad(rest)) || names_its_format(rest) || holds_digest(rest))
        }
    }
}

fn names_its_format(text: &str) -> bool {
    let text = unpad(text);
    let Some(format) = ForeignFormat::recognise(text) else {
        let has_label =
            is_crypt_string(text) || shapes::is_werkzeug(text) || shapes::is_postgresql(text);
        return shapes::is_mysql(text)
            || has_label && holds_digest(text)
            || spring::parse_scrypt(text, 32).is_ok();
    };
    match format.parse(text) {
        Some(Ok(_)) => true,
        // A hash that was cut or is of a refused variant is no password either.
        Some(Err(_)) => holds_digest(text),
        // This build lacks its parser, and even the shortest digest must be caught.
        None => long_runs(text).any(|run| switches(run) > 0),
    }
}

/// Whether `text` has a label by which the catalogue knows it, and fits what follows.
#[cfg(feature = "foreign")]
fn has_catalogue_label(text: &str) -> bool {
    let mut rules = CATALOGUE.iter().flat_map(|(_, rules)| rules);
    rules.any(|rule| !rule.label().is_empty() && rule.fits(text))
}

#[cfg(not(feature = "foreign"))]
fn has_catalogue_label(_: &str) -> bool {
    false
}

/// A generated password may pass for a digest here. `{noop}` mends that, but nothing mends a digest that
/// was wrapped as a password.
fn looks_like_digest(text: &str) -> bool {
    let text = text.trim_start_matches(['!', '*']);
    let is_base64_digit = |c: char| c.is_ascii_alphanumeric() || "+/-_".contains(c);
    has_scheme(text)
        || text
            .split(['$', '}', ':', ','])
            .any(|field| is_des_crypt(field) && !is_word_and_number(field))
        || is_hex_digest(text)
        || text.split_inclusive('=').any(|field| {
            field.split(|c: char| !is_base64_digit(c) && c != '=').any(is_base64_digest)
        })
        || text
            .split(|c: char| !matches!(c, 'A'..='Z' | '2'..='7'))
            .any(|base32| is_mixed(base32, 26))
}

/// Whether `text` is like `{SASL}bob@example.com`. Spring's own ids are judged by what follows them.
fn has_scheme(text: &str) -> bool {
    let Some((name, rest)) = Delimiters::default().split(text) else { return false };
    let is_in_capitals = name.len() >= 3
        && name.starts_with(|c: char| c.is_ascii_uppercase())
        && name.chars().all(|c| c.is_ascii_uppercase() || c.is_ascii_digit() || "-_.".contains(c));
    let is_listed = SCHEMES.iter().any(|scheme| scheme.eq_ignore_ascii_case(name));
    !rest.is_empty() && !ids::is_spring_id(name) && (is_in_capitals || is_listed)
}

/// Whether `text` is like `Welcome123456`. Many passwords have DES crypt's 13 characters, and about one hash in 50,000 has
/// this form.
fn is_word_and_number(text: &str) -> bool {
    let rest = text.strip_prefix(|c: char| c.is_ascii_uppercase()).unwrap_or(text);
    rest.trim_start_matches(|c: char| c.is_ascii_lowercase()).chars().all(|c| c.is_ascii_digit())
}

/// Whether `text` holds a digest's worth of hex, whatever stands around it, also without its leading zeros or with its bytes
/// set apart. MySQL 3.23's has only 16 digits.
fn is_hex_digest(text: &str) -> bool {
    let bytes = Vec::from_iter(text.split(['-', ':', ' ']));
    text.split(|c: char| !c.is_ascii_hexdigit()).any(|run| is_bare_digest(run) || is_mixed(run, 30))
        || bytes.windows(16).any(|run| run.iter().all(|byte| byte.len() == 2 && is_hex(byte)))
        || text
            .split([':', '$'])
            .any(|field| field.len() == 16 && is_hex(field) && is_mixed(field, 16))
}

/// Whether `run`, which ends after its first `=`, is base64 of a digest and perhaps a salt. A sentence may be
/// valid base64, so the length alone counts only with padding.
fn is_base64_digest(run: &str) -> bool {
    let digits = run.trim_end_matches('=');
    let is_padded = digits.len() < run.len();
    // The last digit of 16, 28 or 64 bytes has four spare bits, and that of 20 or 32 bytes has two.
    let last_digits = match digits.len() {
        22 | 38 | 86 => "AQgw",
        27 | 43 => "AEIMQUYcgkosw048",
        _ => "",
    };
    let has_usual_length = !last_digits.is_empty();
    let is_long = digits.len() >= if is_padded { DIGEST_DIGITS } else { 32 };
    is_padded && has_usual_length
        || digits.ends_with(|c| last_digits.contains(c)) && !is_words(digits)
        || (is_long || has_usual_length) && looks_random(digits)
}

/// Whether `run` is written as people write words: all in one case, or with two small letters after each
/// capital, and with at most one number. About one digest of 16 bytes in 30,000 passes for words.
fn is_words(run: &str) -> bool {
    let is_small = |c: char| c.is_ascii_lowercase();
    let mut after_capitals = run.split(|c: char| c.is_ascii_uppercase()).skip(1);
    let has_word_case = !run.contains(is_small)
        || after_capitals.all(|rest| rest.get(..2).is_some_and(|two| two.chars().all(is_small)));
    let numbers = run.split(|c: char| !c.is_ascii_digit()).filter(|number| !number.is_empty());
    has_word_case && numbers.count() <= 1
}

/// Whether `run` has `length` digits or more, and is not a word with a number.
fn is_mixed(run: &str, length: usize) -> bool {
    run.len() >= length && switches(run) > 2
}

fn looks_random(run: &str) -> bool {
    5 * switches(run) >= 2 * run.len()
}

/// Whether `text` is `$name$settings$digest`, as all of the crypt family are laid out.
fn is_crypt_string(text: &str) -> bool {
    text.starts_with('$') && text.matches('$').count() >= 3 && !text.contains(' ')
}

/// Whether a part of `text` looks random, as words do not.
pub(crate) fn holds_digest(text: &str) -> bool {
    long_runs(text).any(|run| {
        is_mixed(run, 32) && run.contains(|c: char| c.is_ascii_digit()) || looks_random(run)
    })
}

/// How often `run` goes from one of lower case, upper case and digits to another. In base64 that is at
/// two places in three.
fn switches(run: &str) -> usize {
    let class = |byte: u8| (byte.is_ascii_lowercase(), byte.is_ascii_uppercase());
    run.as_bytes().windows(2).filter(|pair| class(pair[0]) != class(pair[1])).count()
}

fn long_runs(text: &str) -> impl Iterator<Item = &str> {
    let is_digit = |c: char| c.is_ascii_alphanumeric() || "./+".contains(c);
    text.split(move |c| !is_digit(c)).filter(|run| run.len() >= DIGEST_DIGITS)
}
