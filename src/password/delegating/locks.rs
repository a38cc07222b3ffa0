//! Values that say that an account has no password.

use super::resolver::Resolver;
use crate::password::formats::fields::unpad;
use crate::{Error, ErrorKind};

/// A bare mark, or a mark before a hash, is always a lock. Other values that start with a mark may
/// be a fallback's own (MySQL's hashes start with `*`), or the id prefix may be that mark.
pub(super) fn is_locked(text: &str, resolver: &Resolver) -> bool {
    let text = unpad(text);
    let unmarked = text.trim_start_matches(['!', '*']);
    if unmarked.len() == text.len() || resolver.has_known_id(text) {
        return text.is_empty();
    }
    resolver.fallback.is_none()
        || matches!(unmarked, "" | "LK*" | "NP*")
        || unmarked.trim_start_matches("LK*").starts_with('$')
        || resolver.has_known_id(unmarked)
}

pub(super) fn error() -> Error {
    let message = "the account has no password: its stored value is empty or a lock mark";
    Error::new(ErrorKind::Locked, message)
}
