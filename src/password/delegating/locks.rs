//! Values that say that an account has no password, or may not use the one it has.

use super::resolver::Resolver;
use crate::codec::is_hex;
use crate::password::formats::fields::{is_padding, unpad};
use crate::password::formats::shapes;
use crate::password::identify::identify;
use crate::{Error, ErrorKind};

/// The BSDs' and Solaris's marks. Linux has only `!` and `*`.
const WORDS: [&str; 4] = ["*LOCKED*", "*LK*", "*NP*", "*AL*"];

/// A locked value, in its two parts.
pub(super) struct Lock<'a> {
    pub(super) mark: &'a str,
    /// What the account had before it was locked; often nothing.
    pub(super) rest: &'a str,
}

/// `None` if `text` is not a lock.
pub(super) fn find<'a>(text: &'a str, resolver: &Resolver) -> Option<Lock<'a>> {
    let whole = Lock { mark: text, rest: "" };
    if unpad(text).is_empty() || is_djangos(unpad(text)) {
        return Some(whole);
    }
    let start = text.trim_start_matches(is_padding);
    let rest = without_marks(start);
    // The id prefix may itself be a mark, and so may the start of a recipe's text.
    if rest.len() == start.len()
        || resolver.has_known_id(text)
        || resolver.source_of(text).is_some()
    {
        return None;
    }
    let mark = &text[..text.len() - rest.len()];
    let is_certain = WORDS.iter().any(|word| mark.contains(word))
        || unpad(rest).is_empty()
        || shapes::is_mysql(unpad(rest))
        || rest.starts_with('$')
        || resolver.looks_like_hash(rest)
        || is_hex(unpad(rest)) && identify(rest).is_bare_digest;
    // Anything else may be the fallback's own, such as a plain password that starts with `!`.
    let is_fallbacks = || resolver.fallback.as_ref().is_some_and(|own| own.parse(text).is_ok());
    (is_certain || !is_fallbacks()).then_some(Lock { mark, rest })
}

pub(super) fn error() -> Error {
    let message = "the account has no password: its stored value is empty or a lock mark";
    Error::new(ErrorKind::Locked, message)
}

fn without_marks(mut text: &str) -> &str {
    let marks = || WORDS.into_iter().chain(["!", "*"]);
    while !shapes::is_mysql(unpad(text))
        && let Some(rest) = marks().find_map(|mark| text.strip_prefix(mark))
    {
        text = rest;
    }
    text
}

/// Django's unusable password: `!` and 40 random letters and digits.
fn is_djangos(text: &str) -> bool {
    let random = text.strip_prefix('!').filter(|rest| rest.len() == 40);
    random
        .is_some_and(|rest| rest.bytes().all(|byte| byte.is_ascii_alphanumeric()) && !is_hex(rest))
}
