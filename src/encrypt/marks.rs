//! What marks a setting as encrypted.

pub(super) const MARK: &str = "{cipher}";

pub(super) fn strip_mark(value: &str) -> Option<&str> {
    trim_start(value).strip_prefix(MARK)
}

pub(super) fn inside_enc(value: &str) -> Option<&str> {
    trim_start(value).trim_end().strip_prefix("ENC(")?.strip_suffix(')')
}

/// Skips what an editor may put first, or the ciphertext would pass through as the setting.
fn trim_start(value: &str) -> &str {
    value.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}')
}
