//! What database shells print around and between the values.

use super::field::Field;

/// A `----+----`.
pub fn is_rule(text: &str) -> bool {
    text.trim().bytes().all(|byte| b"-+| ".contains(&byte)) && text.contains("--")
}

/// psql's `(3 rows)`, MySQL's `3 rows in set`, and the `\.` that ends COPY's data.
pub fn is_footer(text: &str) -> bool {
    let rest = text.trim().trim_start_matches('(').trim_start_matches(|c: char| c.is_ascii_digit());
    let rest =
        rest.strip_suffix(" sec)").and_then(|timed| timed.split(" (").next()).unwrap_or(rest);
    matches!(rest, " row)" | " rows)" | " row in set" | " rows in set") || text == "\\."
}

/// The width of the last column, if `rule` is psql's. MySQL's has a border.
pub fn psql_width(rule: &str) -> Option<usize> {
    rule.starts_with('-').then(|| rule.trim_end().rsplit('+').next().map_or(0, str::len))
}

/// Which of a line's fields go on in the next line. Their marks are removed.
pub fn take_marks(fields: &mut [Field], last_width: usize) -> Vec<bool> {
    let last = fields.len().saturating_sub(1);
    let take_mark = |(index, Field { text, .. }): (usize, &mut Field)| {
        // The last column is not padded, so its `+` is a mark only at the very edge.
        let at_edge = index < last || text.chars().count() == last_width;
        let is_marked = text.starts_with(' ') && text.ends_with('+') && at_edge;
        text.truncate(text[..text.len() - usize::from(is_marked)].trim_end().len());
        is_marked
    };
    fields.iter_mut().enumerate().map(take_mark).collect()
}
