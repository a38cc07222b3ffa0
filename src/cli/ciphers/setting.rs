//! Finds an encrypted value in what people paste from a settings file.

use std::ops::Range;

use anyhow::{Result, bail};

use super::encoding::into_text;

pub const CIPHER: &str = "{cipher}";
pub const ENC: &str = "ENC(";

const QUOTES: [char; 2] = ['"', '\''];

/// Spring writes nothing shorter than one AES block in hex.
const MIN_BARE_LENGTH: usize = 32;

/// No tool that wraps base64 or hex makes lines longer than this.
const MAX_WRAPPED: usize = 128;

/// A marked value in a settings file.
#[cfg_attr(fuzzing, derive(Debug))]
pub struct Setting {
    pub line: usize,
    /// The value, or the reason why this mark begins none.
    pub value: Result<String, &'static str>,
}

/// Makes text of a settings file. Its values are ASCII, so the rest need not be UTF-8 if it holds a
/// `mark`. Properties files often are not.
pub fn text(mut input: Vec<u8>, mark: &str) -> Result<String> {
    if str::from_utf8(&input).is_err() && memchr::memmem::find(&input, mark.as_bytes()).is_some() {
        input.iter_mut().filter(|byte| !byte.is_ascii()).for_each(|byte| *byte = b'?');
    }
    into_text(input)
}

/// Cuts `text` down to its value: one that begins with `mark`, or a bare ciphertext. It may be in
/// quotes, after `name=` or `name:`, and among other lines. If there is none, this is `false` and `text` is
/// unchanged.
pub fn isolate(text: &mut String, mark: &str) -> Result<bool> {
    if text.matches(mark).nth(1).is_some() {
        bail!("the input holds several {mark} values: give one at a time, or --all");
    }
    let value = match text.find(mark) {
        Some(at) if is_in_comment(text, at) || !can_begin_value(text, at) => {
            bail!("{mark} stands in a comment or inside other text: give the value alone")
        }
        Some(at) if is_placeholder(&text[at + mark.len()..]) => {
            bail!("{mark} holds a placeholder: give the value that it stands for")
        }
        Some(at) => marked(text, at),
        None => match bare(text) {
            Some(value) => value,
            None => return Ok(false),
        },
    };
    text.truncate(value.end);
    text.drain(..value.start);
    unescape(text);
    Ok(true)
}

/// Finds every value that begins with `mark`, in order.
pub fn all<'a>(text: &'a str, mark: &'a str) -> impl Iterator<Item = Setting> {
    let (mut line, mut counted) = (1, 0);
    text.match_indices(mark).map(move |(at, _)| {
        line += text[counted..at].matches('\n').count();
        counted = at;
        let mut value = if is_in_comment(text, at) || text[..at].ends_with(char::is_alphanumeric) {
            Err("it is in a comment or a word")
        } else if is_placeholder(&text[at + mark.len()..]) {
            Err("it holds a placeholder")
        } else {
            Ok(text[marked(text, at)].to_owned())
        };
        value.iter_mut().for_each(unescape);
        Setting { line, value }
    })
}

/// Undoes what a file did to a value. Properties files escape `=` and `:`, JSON may escape `/`, `=`
/// and `+`, and lines may be wrapped.
fn unescape(text: &mut String) {
    for (escape, meant) in [("\\u003d", "="), ("\\u003D", "="), ("\\u002b", "+"), ("\\u002B", "+")]
    {
        if text.contains(escape) {
            *text = text.replace(escape, meant);
        }
    }
    text.retain(|c| c != '\\');
    if text.contains('\n') {
        *text = text.lines().map(str::trim).collect();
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

/// Whether a placeholder follows the mark, of the kind that Spring, a shell, Helm or Maven fills
/// in.
fn is_placeholder(after_mark: &str) -> bool {
    ["$", "#{", "{{", "@"].iter().any(|start| after_mark.trim_start_matches(' ').starts_with(start))
}

fn is_in_comment(text: &str, at: usize) -> bool {
    let line = text[..at].rsplit('\n').next().unwrap_or_default();
    // A `#` in quotes begins no comment.
    let is_unquoted = |at: usize| line[..at].matches(QUOTES).count().is_multiple_of(2);
    line.trim_start().starts_with(['#', '!'])
        || line.match_indices(" #").any(|(at, _)| is_unquoted(at))
}

fn can_begin_value(text: &str, at: usize) -> bool {
    let before = text[..at].chars().next_back();
    before.is_none_or(|c| c.is_whitespace() || QUOTES.contains(&c) || matches!(c, '=' | ':'))
}

/// Finds the value whose mark is at `at`.
fn marked(text: &str, at: usize) -> Range<usize> {
    let rest = &text[at..];
    if let Some(inside) = rest.strip_prefix(ENC)
        && let Some(end) = inside.find(['(', ')']).filter(|&end| inside[end..].starts_with(')'))
    {
        return at..at + ENC.len() + end + 1;
    }
    if text[..at].ends_with(QUOTES) && rest.contains(&text[at - 1..at]) {
        return value_from(text, at - 1);
    }
    let mut lines = rest.split_inclusive('\n');
    let first = lines.next().unwrap_or_default();
    if let Some(end) = [" #", "<"].iter().filter_map(|end| first.find(end)).min() {
        return at..at + first[..end].trim_end().len();
    }
    let (mut length, mut last) = (first.len(), body(first));
    for line in lines {
        if !is_continued(last, line) {
            break;
        }
        (length, last) = (length + line.len(), line);
    }
    at..at + rest[..length].trim_end().len()
}

/// Whether `next` is more of a wrapped ciphertext, whose last line is `last`, and not another setting.
fn is_continued(last: &str, next: &str) -> bool {
    let (last, digits) = (last.trim(), next.trim().trim_end_matches(['=', '\\']));
    let is_hex = |text: &str| text.bytes().all(|byte| byte.is_ascii_hexdigit());
    let may_go_on = next.starts_with([' ', '\t']) || last.len() <= MAX_WRAPPED;
    last.ends_with('\\')
        || may_go_on
            && !last.ends_with('=')
            && !next.trim().is_empty()
            && digits.bytes().all(is_digit)
            && (last.is_empty() || !is_hex(last) || is_hex(next.trim()))
}

/// Whether `byte` is a digit of hex or base64, or the backslash before one.
fn is_digit(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"+/\\".contains(&byte)
}

/// Finds a ciphertext without a mark, alone or after `name=` or `name:`.
fn bare(text: &str) -> Option<Range<usize>> {
    let after_name = text.find(['=', ':']).map(|at| at + 1);
    [Some(0), after_name].into_iter().flatten().map(|at| value_from(text, at)).find(|value| {
        let value = &text[value.clone()];
        let body = if value.starts_with('{') { body(value) } else { value };
        let digits = body.trim_end_matches(['=', '\\']);
        // A long value may be wrapped, and its later lines indented.
        digits.len() >= MIN_BARE_LENGTH
            && digits.lines().all(|line| line.trim().bytes().all(is_digit))
    })
}

/// Finds the value that begins at `at`. It runs to its closing quote, or else to a comment or the
/// end.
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
