//! Works out from a file's first lines what its backslashes, quotes and empty fields mean, and turns
//! its fields into cells. A field that could mean two things is reported, and never guessed at.

use super::sample::Sample;
use super::split::{Field, Quoting, RawRow, Syntax};
use crate::cli::tables::exports::input::{AMBIGUOUS_ESCAPE, NOT_UTF8, UNKNOWN_ESCAPE, unescape};
use crate::cli::tables::rows::recogniser::Recogniser;
use crate::cli::tables::rows::record::Cell;
use crate::cli::tables::rows::{Escapes, Selection};
use crate::codec::is_hex;

const STRAY_QUOTE: &str = "a quote in it does not close where its field ends: check its quoting";
const AMBIGUOUS_QUOTES: &str = "the quotes around one of its fields may be part of it: give \
    --escapes backslash if they are, as from PostgreSQL's COPY or MySQL, or else --escapes none";

pub struct Dialect {
    pub syntax: Syntax,
    /// What a backslash means, if that is known.
    escapes: Option<Escapes>,
    /// Whether the quotes around a field may be part of it.
    has_ambiguous_quotes: bool,
    /// The field that stands for null, if that is known.
    null: Option<String>,
}

impl Dialect {
    /// `plain` is the sample of `head` that was split without escapes.
    pub fn of(
        head: &[u8],
        plain: &Sample,
        header: Option<&RawRow>,
        selection: Selection,
        recogniser: Recogniser,
    ) -> Self {
        let (mut syntax, given) = (plain.syntax, selection.escapes);
        let escapes = given.or_else(|| escapes(head, plain, header, recogniser));
        syntax.backslashes = escapes == Some(Escapes::Backslash);

        let fields = || plain.rows.iter().flat_map(|row| &row.fields);
        let is_quoted = |field: &Field| field.quoting == Quoting::Quoted;
        // No column's name and no hash has quotes of its own, so quotes around one were added by
        // the writer.
        let writer_quotes = header.is_some_and(|header| header.fields.iter().any(is_quoted))
            || fields().any(|field| is_quoted(field) && recogniser.is_hash(&field.text));
        let may_be_bare = syntax.may_hold_bare_quotes() && !writer_quotes;
        let has_bare = fields().any(|field| !is_quoted(field) && field.text.contains('"'));
        if may_be_bare && given == Some(Escapes::Backslash) {
            syntax.quotes = false;
        }
        let has_ambiguous_quotes =
            may_be_bare && given.is_none() && (syntax.backslashes || has_bare);
        let null = selection
            .null
            .or_else(|| null(plain).filter(|_| selection.is_plain))
            .map(str::to_owned);
        Self { syntax, escapes, has_ambiguous_quotes, null }
    }

    pub fn cell(&self, Field { text, is_utf8, quoting }: Field) -> Cell {
        let is_bare = quoting == Quoting::Bare;
        match &self.null {
            Some(null) if is_bare && text == *null => return Cell::Null,
            Some(null) if quoting == Quoting::Quoted && *null == format!("\"{text}\"") => {
                return Cell::Null;
            }
            None if text.trim() == "\\N" => {
                return if is_bare { Cell::Null } else { Cell::NullOrText };
            }
            None if is_bare && (text.is_empty() || text.trim().eq_ignore_ascii_case("NULL")) => {
                return Cell::NullOrText;
            }
            _ => {}
        }
        match (quoting, self.escapes) {
            _ if !is_utf8 => Cell::Unreadable(NOT_UTF8),
            (Quoting::Stray, _) if !self.syntax.may_hold_bare_quotes() => {
                Cell::Unreadable(STRAY_QUOTE)
            }
            (Quoting::Quoted, _) if self.has_ambiguous_quotes => Cell::Unreadable(AMBIGUOUS_QUOTES),
            _ if !text.contains('\\') => Cell::Text(text),
            (_, Some(Escapes::Backslash)) => {
                unescape(&text).map_or(Cell::Unreadable(UNKNOWN_ESCAPE), Cell::Text)
            }
            (_, None) if unescape(&text).is_some() || text.ends_with('\\') => {
                Cell::Unreadable(AMBIGUOUS_ESCAPE)
            }
            (_, None | Some(Escapes::None)) => Cell::Text(text),
        }
    }
}

/// How the writer spells null, if the sample shows that.
fn null(plain: &Sample) -> Option<&'static str> {
    let has = |text: &str, quoting| {
        let mut fields = plain.rows.iter().flat_map(|row| &row.fields);
        fields.any(|field| field.text == text && field.quoting == quoting)
    };
    if has("\\N", Quoting::Bare) {
        Some("\\N")
    } else {
        // PostgreSQL and SQLite quote empty text, to set it apart from null.
        (has("", Quoting::Quoted) && has("", Quoting::Bare)).then_some("")
    }
}

/// What a backslash means in the sample, or `None` if it could have been written either way.
fn escapes(
    head: &[u8],
    plain: &Sample,
    header: Option<&RawRow>,
    recogniser: Recogniser,
) -> Option<Escapes> {
    // Displays and password files have no escapes.
    if !plain.syntax.quotes {
        return Some(Escapes::None);
    }
    let escaped = Sample::new(head, Syntax { backslashes: true, ..plain.syntax }, recogniser);
    let texts = || escaped.rows.iter().flat_map(RawRow::texts).filter(|text| text.contains('\\'));
    let is_tsv = plain.syntax.delimiter == b'\t';
    if texts().any(|text| text.trim() != "\\N" && unescape(text).is_none()) {
        return Some(Escapes::None);
    }
    let is_bytea = |text: &str| text.strip_prefix("\\\\x").is_some_and(is_hex);
    let has_sign = texts().any(|text| text == "\\N" || text.ends_with("\\0\\0") || is_bytea(text));
    let has_doubled = texts().any(|text| text.contains("\\\\"));
    let has_control = texts().any(|text| {
        let single = text.replace("\\\\", "");
        ["\\t", "\\n", "\\r", "\\b", "\\f", "\\v"].iter().any(|escape| single.contains(escape))
    });
    // Doubled backslashes and the word NULL suggest the output of `mysql --batch`, with its tabs
    // replaced.
    let has_null = plain.rows.iter().flat_map(RawRow::texts).any(|text| text == "NULL");
    let may_be_converted = !has_sign && has_doubled && has_null;

    if escaped.ragged_rows() > plain.ragged_rows() {
        // A spreadsheet that saves a database's TSV adds its own quoting, and keeps the escapes.
        return (!is_tsv && !may_be_converted).then_some(Escapes::None);
    }
    if escaped.ragged_rows() < plain.ragged_rows() {
        return Some(Escapes::Backslash);
    }

    if is_tsv {
        return (has_sign || has_doubled && has_control).then_some(Escapes::Backslash);
    }
    if may_be_converted {
        return None;
    }
    // MySQL's INTO OUTFILE writes no `\t` or `\n`, and no header but a row of strings.
    let is_rfc_header = header.is_some_and(|row| row.fields[0].quoting == Quoting::Bare);
    match (has_sign, has_control) {
        (true, false) => Some(Escapes::Backslash),
        (true, true) => None,
        (false, _) => (has_control || is_rfc_header).then_some(Escapes::None),
    }
}
