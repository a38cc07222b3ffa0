//! What is never a plain-text password: a hash whose own prefix names its format. Were it one, a
//! stolen table would log in.

use super::ids::Delimiters;
use super::presets;
use super::resolver::Resolver;
use crate::password::formats::damage::{is_bare_digest, unquote};
use crate::password::formats::fields::unpad;
use crate::password::formats::foreign::Foreign;
use crate::password::formats::source::Shape;

/// The shortest digest of any named format, which is MD5's in base64.
const DIGEST_DIGITS: usize = 22;

/// Whether `text` is such a hash, be its format read here or not.
pub(super) fn is_hash(text: &str, resolver: &Resolver) -> bool {
    let text = unquote(text).unwrap_or(text);
    // Many systems put a label of their own before a crypt string, as in `3|$argon2id$…`.
    let crypt = text.find('$').map(|start| &text[start..]);
    is_named(text)
        || crypt.is_some_and(is_named)
        || has_id(text, &resolver.delimiters)
        || has_id(text, &Delimiters::default())
}

fn is_named(text: &str) -> bool {
    let Some(format) = Foreign::recognise(text) else {
        let is_declarable = Shape::Werkzeug.fits(text) || text.starts_with("SCRAM-SHA-256$");
        return Shape::MySql.fits(text)
            || is_declarable && holds_digest(text)
            || presets::find("scrypt").is_some_and(|scrypt| scrypt.parse(text).is_ok());
    };
    match format.parse(text) {
        Some(Ok(_)) => true,
        // A hash that was cut or is of a refused variant is no password either.
        Some(Err(_)) => holds_digest(text),
        // This build lacks its parser.
        None => long_runs(text).next().is_some(),
    }
}

fn has_id(text: &str, delimiters: &Delimiters) -> bool {
    let Some((id, rest)) = delimiters.split(text) else { return false };
    match presets::find(id) {
        Some(delegate) => delegate.parse(rest).is_ok() || holds_digest(rest),
        // Without a prefix, any text before the suffix would count as an id.
        None => !delimiters.prefix.is_empty() && (is_bare_digest(rest) || is_long_hex(unpad(rest))),
    }
}

/// Whether a part of `text` looks random, as words do not.
fn holds_digest(text: &str) -> bool {
    let classes = [u8::is_ascii_digit, u8::is_ascii_lowercase, u8::is_ascii_uppercase];
    let is_mixed = |run: &str| classes.iter().all(|class| run.as_bytes().iter().any(class));
    long_runs(text).any(|run| is_mixed(run) || is_long_hex(run))
}

fn long_runs(text: &str) -> impl Iterator<Item = &str> {
    let is_digit = |c: char| c.is_ascii_alphanumeric() || "./+".contains(c);
    text.split(move |c| !is_digit(c)).filter(|run| run.len() >= DIGEST_DIGITS)
}

fn is_long_hex(text: &str) -> bool {
    text.len() >= 32 && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}
