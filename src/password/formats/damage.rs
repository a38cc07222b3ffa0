//! The ways in which a hash gets damaged on its way into or out of a table, each with its remedy.
//!
//! This is only asked about a value that could not be read, and it never repairs one: a value that
//! merely looks damaged may be something else.

use super::fields::unpad;
use crate::codec;

/// What happened to `text`, a stored value or what follows its id. `is_hash` says whether a text
/// begins as a known hash does.
pub(crate) fn diagnose(text: &str, is_hash: impl Fn(&str) -> bool) -> Option<&'static str> {
    let text = unpad(text);
    if is_python_bytes(text) {
        Some(
            "it is Python's `b'…'` form of bytes: store `hash.decode()`, and remove the `b` and the quotes",
        )
    } else if unquote(text).is_some_and(&is_hash) {
        Some("it is a hash in quotes, as a careless import leaves it: remove the quotes")
    } else if let Some(cause) = hex_of_a_column(text, &is_hash) {
        Some(cause)
    } else if has_doubled_dollars(text) {
        Some("each `$` in it is doubled, as Compose and make need it: put one `$` for each `$$`")
    } else if lost_its_dollars(text) {
        Some(SHELL)
    } else {
        None
    }
}

const SHELL: &str = "its `$` signs are missing, as when a shell takes them \
    for variables: parts of it are lost, so copy the hash again, in single quotes";

/// What is inside, if `text` is in quotes of any kind and number, or is Python's `b'…'`.
pub(crate) fn unquote(text: &str) -> Option<&str> {
    const QUOTES: [char; 8] = ['"', '\'', '`', '\\', '“', '”', '‘', '’'];
    let text = unpad(text);
    let quoted = if is_python_bytes(text) { &text[1..] } else { text };
    (quoted.starts_with(QUOTES) && quoted.ends_with(QUOTES)).then(|| quoted.trim_matches(QUOTES))
}

fn is_python_bytes(text: &str) -> bool {
    text.starts_with("b'") && text.ends_with('\'') || text.starts_with("b\"") && text.ends_with('"')
}

/// PostgreSQL prints `\x…` and doubles the backslash in a dump; MySQL prints `0x…`, or the digits
/// alone.
fn hex_of_a_column(text: &str, is_hash: impl Fn(&str) -> bool) -> Option<&'static str> {
    let marked = ["\\x", "\\\\x", "0x"].into_iter().find_map(|mark| text.strip_prefix(mark));
    let bytes = codec::secret_from_hex(marked.unwrap_or(text))?;
    if str::from_utf8(&bytes).is_ok_and(is_hash) {
        return Some(
            "it is the hex that a binary column prints: read the column as text, or decode the hex",
        );
    }
    marked.map(|_| {
        "it is the hex that a binary column prints, of bytes in no known format: find out how the old \
         system made them"
    })
}

/// Some formats have one `$$` of their own, so it takes two, and no single `$`.
fn has_doubled_dollars(text: &str) -> bool {
    let pairs = text.matches("$$").count();
    pairs >= 2 && text.matches('$').count() == 2 * pairs
}

/// What a shell leaves of the commonest formats. Of `$2b$10$salt…` it is `b0`, and then the salt
/// from its first `.` or `/`; a cost under 10 brings in the shell's own name, as `$0`.
fn lost_its_dollars(text: &str) -> bool {
    let is_argon2 = text.starts_with("=19=") || text.starts_with("argon2=19=");
    let is_django = text.strip_prefix("pbkdf2_sha256").is_some_and(|rest| !rest.starts_with('$'));
    let is_bcrypt = text.strip_prefix(['a', 'b', 'y']).is_some_and(|rest| {
        let shells =
            ["/usr/bin/bash", "/bin/bash", "/bin/sh", "-bash", "bash", "-zsh", "zsh", "sh"];
        let rest = shells.iter().find_map(|shell| rest.strip_prefix(shell)).unwrap_or(rest);
        let Some(rest) = rest.strip_prefix(|c: char| c.is_ascii_digit()) else { return false };
        let is_salt = |c: char| c.is_ascii_alphanumeric() || "./$".contains(c);
        let is_left_over = rest.is_empty() || rest.starts_with(['.', '/', '$']) || rest.len() == 52;
        is_left_over && rest.chars().all(is_salt)
    });
    is_argon2 || is_django || is_bcrypt
}
