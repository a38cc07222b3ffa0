//! What phpBB does to every field of a form, the password included.

use super::{php, unicode};
use crate::secret::Secret;

/// phpBB hashes nothing longer, after escaping.
const MAX_LENGTH: usize = 4096;

/// From version 3.1 on it normalises the password, and before that it did not.
pub(super) fn forms(typed: &[u8]) -> Vec<Secret> {
    let escaped = escape_html(php::trim(&tidy(typed)));
    let mut forms = vec![unicode::nfc(&escaped), escaped];
    forms.retain(|form| form.len() <= MAX_LENGTH);
    forms
}

/// Some hashes are also tried on the password as it is, so one that is typed with the escapes matches too.
pub(super) fn overlooks(typed: &[u8]) -> bool {
    let is_escaped = ["&amp;", "&lt;", "&gt;", "&quot;"]
        .iter()
        .any(|escape| typed.windows(escape.len()).any(|part| part == escape.as_bytes()));
    is_escaped
        || tidy(typed) != typed.into()
        || unicode::is_decomposed(typed)
        || php::is_padded_or_slashed(typed)
}

/// Every line end becomes a line feed, and NULs go.
fn tidy(typed: &[u8]) -> Secret {
    let mut tidied = Vec::with_capacity(typed.len());
    for (index, &byte) in typed.iter().enumerate() {
        match byte {
            0 => {}
            b'\r' if typed.get(index + 1) == Some(&b'\n') => {}
            b'\r' => tidied.push(b'\n'),
            _ => tidied.push(byte),
        }
    }
    tidied.into()
}

/// PHP's `htmlspecialchars` with `ENT_COMPAT`, which leaves single quotes alone, and was its default before PHP 8.1.
pub(crate) fn escape_html(password: &[u8]) -> Secret {
    // Room for the worst case, so that growing leaves no copy behind.
    let mut escaped = Vec::with_capacity("&quot;".len() * password.len());
    for &byte in password {
        match byte {
            b'&' => escaped.extend(b"&amp;"),
            b'<' => escaped.extend(b"&lt;"),
            b'>' => escaped.extend(b"&gt;"),
            b'"' => escaped.extend(b"&quot;"),
            _ => escaped.push(byte),
        }
    }
    escaped.into()
}
