//! Finds an encrypted value in what people paste from a settings file.

use std::ops::Range;

use crate::terminal::Result;

pub const CIPHER: &str = "{cipher}";
pub const ENC: &str = "ENC(";

const QUOTES: [char; 2] = ['"', '\''];

/// One AES block in hex. Spring writes nothing shorter.
const MIN_BARE_LENGTH: usize = 32;

/// Cuts `text` down to its value: one that begins with `mark`, or a bare ciphertext. It may be in
/// quotes, and after `name=` or `name:`. If there is none, this is `false` and `text` is unchanged.
pub fn isolate(text: &mut String, mark: &str) -> Result<bool> {
    if text.matches(mark).nth(1).is_some() {
        return Err(format!("the input holds several {mark} values: give one at a time").into());
    }
    let value = match text.find(mark) {
        Some(at) => marked(text, at).ok_or_else(|| {
            format!("{mark} stands in a comment or inside other text: give the value alone")
        })?,
        None => match bare(text) {
            Some(value) => value,
            None => return Ok(false),
        },
    };
    text.truncate(value.end);
    text.drain(..value.start);
    // Properties files escape `=` and `:`, and JSON may escape `/`, `=` and `+`.
    for (escape, meant) in [("\\u003d", "="), ("\\u003D", "="), ("\\u002b", "+"), ("\\u002B", "+")]
    {
        if text.contains(escape) {
            *text = text.replace(escape, meant);
        }
    }
    text.retain(|c| c != '\\');
    Ok(true)
}

/// Makes text of a line that holds `mark` and is in a code page, as properties files often are. The
/// value itself is ASCII.
pub fn drop_code_page(input: &mut [u8], mark: &str) {
    if str::from_utf8(input).is_err() && input.windows(mark.len()).any(|at| at == mark.as_bytes()) {
        input.iter_mut().filter(|byte| !byte.is_ascii()).for_each(|byte| *byte = b'?');
    }
}

/// The ciphertext in an isolated value, without its marks.
pub fn body(value: &str) -> &str {
    match value.strip_prefix(ENC) {
        Some(inside) => inside.trim_end_matches(')'),
        None => value.rsplit_once('}').map_or(value, |(_, body)| body),
    }
}

/// Removes the quotes around `text`, if it has any.
pub fn unquote(text: &mut String) {
    let value = value_from(text, 0);
    text.truncate(value.end);
    text.drain(..value.start);
}

/// The value whose mark is at `at`, if a value can begin there.
fn marked(text: &str, at: usize) -> Option<Range<usize>> {
    let line = text[..at].rsplit('\n').next().unwrap_or_default();
    if line.trim_start().starts_with('#') || line.contains(" #") {
        return None;
    }
    match text[..at].chars().next_back() {
        Some(quote) if QUOTES.contains(&quote) => Some(value_from(text, at - 1)),
        Some(before) if !before.is_whitespace() && !matches!(before, '=' | ':') => None,
        _ => Some(value_from(text, at)),
    }
}

fn bare(text: &str) -> Option<Range<usize>> {
    let after_name = text.find(['=', ':']).map(|at| at + 1);
    [Some(0), after_name].into_iter().flatten().map(|at| value_from(text, at)).find(|value| {
        let value = &text[value.clone()];
        let body = if value.starts_with('{') { body(value) } else { value };
        let digits = body.trim_end_matches(['=', '\\']);
        let is_digit = |byte: u8| byte.is_ascii_alphanumeric() || b"+/\\".contains(&byte);
        // A long value may be wrapped, and its later lines indented.
        digits.len() >= MIN_BARE_LENGTH
            && digits.lines().all(|line| line.trim().bytes().all(is_digit))
    })
}

/// The value that begins at `at`. It runs to its closing quote, or else to a comment or the end.
fn value_from(text: &str, at: usize) -> Range<usize> {
    let rest = text[at..].trim_start();
    let start = text.len() - rest.len();
    if let Some(inside) = rest.strip_prefix(QUOTES)
        && let Some(length) = inside.find(&rest[..1])
    {
        return start + 1..start + 1 + length;
    }
    start..start + rest.split_once(" #").map_or(rest, |(value, _)| value).trim_end().len()
}
