//! What PHP applications do to the fields of a form.

use crate::secret::Secret;

/// PHP's `trim`.
pub(crate) fn trim(password: &[u8]) -> &[u8] {
    let kept = |byte: &u8| !b" \t\n\r\x0b\0".contains(byte);
    let start = password.iter().position(kept).unwrap_or(0);
    let end = password.iter().rposition(kept).map_or(0, |last| last + 1);
    &password[start..end]
}

pub(super) fn is_padded(typed: &[u8]) -> bool {
    trim(typed).len() < typed.len()
}

/// A password is tried both slashed and not, so one that is typed with the slashes matches too.
pub(super) fn is_padded_or_slashed(typed: &[u8]) -> bool {
    is_padded(typed) || typed.windows(2).any(|pair| matches!(pair, [b'\\', b'\'' | b'"' | b'\\']))
}

/// WordPress's forms put a backslash before each quote and backslash; its other ways in, such as
/// its command line, do not.
pub(super) fn with_and_without_slashes(password: &[u8]) -> Vec<Secret> {
    vec![add_slashes(password), password.into()]
}

#[cfg(feature = "foreign")]
pub(super) fn trimmed_and_not(password: &[u8]) -> Vec<Secret> {
    vec![trim(password).into(), password.into()]
}

#[cfg(feature = "foreign")]
pub(super) fn wordpress_forms(password: &[u8]) -> Vec<Secret> {
    [trim(password), password].map(with_and_without_slashes).concat()
}

fn add_slashes(password: &[u8]) -> Secret {
    let mut slashed = Vec::with_capacity(2 * password.len());
    for byte in password {
        if b"'\"\\".contains(byte) {
            slashed.push(b'\\');
        }
        slashed.push(*byte);
    }
    slashed.into()
}
