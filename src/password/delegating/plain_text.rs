//! What is never a plain-text password: a hash whose own prefix names its format. Were it one, a
//! stolen table would log in.

use super::ids::Delimiters;
use super::presets;
use crate::password::formats::damage::{is_bare_digest, unquote};
use crate::password::formats::fields::unpad;
use crate::password::formats::foreign::Foreign;
use crate::password::formats::source::{Shape, Source};

/// The shortest digest of any named format, which is MD5's in base64.
const DIGEST_DIGITS: usize = 22;

/// Whether `text` is such a hash, be its format read here or not.
pub(super) fn is_hash(text: &str, sources: &[Source], delimiters: &Delimiters) -> bool {
    let text = unquote(text).unwrap_or(unpad(text));
    // Many systems put a label of their own before a crypt string, as in `3|$argon2id$…`.
    let crypt = text.find('$').map(|start| &text[start..]);
    #[cfg(feature = "foreign")]
    if crate::password::sources::is_labelled(text) {
        return true;
    }
    is_named(text)
        || crypt.is_some_and(is_named)
        || sources.iter().any(|source| {
            source.claims(text) || source.texts.damage(text).is_some() && holds_digest(text)
        })
        || has_id(text, delimiters)
        || has_id(text, &Delimiters::default())
}

fn is_named(text: &str) -> bool {
    let Some(format) = Foreign::recognise(text) else {
        let has_label = is_crypt_string(text)
            || Shape::Werkzeug.fits(text)
            || text.starts_with("SCRAM-SHA-256$");
        return Shape::MySql.fits(text)
            || has_label && holds_digest(text)
            || presets::find("scrypt").is_some_and(|scrypt| scrypt.parse(text).is_ok());
    };
    match format.parse(text) {
        Some(Ok(_)) => true,
        // A hash that was cut or is of a refused variant is no password either.
        Some(Err(_)) => holds_digest(text),
        // This build lacks its parser, and even the shortest digest must be caught.
        None => long_runs(text).any(|run| switches(run) > 0),
    }
}

/// `$name$settings$digest`, as all of the crypt family are laid out.
fn is_crypt_string(text: &str) -> bool {
    text.starts_with('$') && text.matches('$').count() >= 3 && !text.contains(' ')
}

fn has_id(text: &str, delimiters: &Delimiters) -> bool {
    let Some((id, rest)) = delimiters.split(text) else { return false };
    match presets::find(id) {
        Some(delegate) => delegate.parse(rest).is_ok() || holds_digest(rest),
        // Without a prefix, any text before the suffix would count as an id.
        None => {
            !delimiters.prefix.is_empty()
                && (is_bare_digest(rest) || is_named(rest) || holds_digest(rest))
        }
    }
}

/// Whether a part of `text` looks random, as words do not.
fn holds_digest(text: &str) -> bool {
    long_runs(text).any(|run| {
        let is_long = run.len() >= 32 && run.contains(|c: char| c.is_ascii_digit());
        is_long && switches(run) > 2 || 5 * switches(run) >= 2 * run.len()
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
