//! What a file's backslashes and quotes mean, as far as its first lines show it.

use super::field::{Field, Quoting};
use super::sample::Sample;
use super::split::{Split, Syntax};
use crate::cli::tables::exports::escapes::{AMBIGUOUS, UNKNOWN_ESCAPE, unescape};
use crate::cli::tables::rows::judge::Judge;
use crate::cli::tables::rows::record::Cell;
use crate::cli::tables::rows::{Escapes, Wanted};
use crate::codec::is_hex;

const STRAY_QUOTE: &str = "a quote in it does not close where its field ends: check its quoting";
const DOUBTFUL_QUOTES: &str = "the quotes around one of its fields may be part of it: give \
    --escapes backslash if they are, as from PostgreSQL's COPY or MySQL, or else --escapes none";

pub struct Dialect {
    pub syntax: Syntax,
    /// `None` if it is not known.
    escapes: Option<Escapes>,
    /// Whether the quotes around a field may be part of it.
    doubts_quotes: bool,
    /// The field that stands for null, if that is known.
    null: Option<String>,
}

impl Dialect {
    /// `plain` is `head` as it splits without escapes.
    pub fn of(
        head: &[u8],
        plain: &Sample,
        header: Option<&Split>,
        wanted: Wanted,
        judge: Judge,
    ) -> Self {
        let (mut syntax, told) = (plain.syntax, wanted.escapes);
        let escapes = told.or_else(|| escapes(head, plain, header, judge));
        syntax.backslashes = escapes == Some(Escapes::Backslash);

        let fields = || plain.rows.iter().flat_map(|row| &row.fields);
        let is_quoted = |field: &Field| field.quoting == Quoting::Quoted;
        // No name of a column and no hash has quotes of its own.
        let writer_quotes = header.is_some_and(|header| header.fields.iter().any(is_quoted))
            || fields().any(|field| is_quoted(field) && judge.is_hash(&field.text));
        let may_be_bare = syntax.may_hold_bare_quotes() && !writer_quotes;
        let has_bare = fields().any(|field| !is_quoted(field) && field.text.contains('"'));
        if may_be_bare && told == Some(Escapes::Backslash) {
            syntax.quotes = false;
        }
        let doubts_quotes = may_be_bare && told.is_none() && (syntax.backslashes || has_bare);
        let null =
            wanted.null.or_else(|| null(plain).filter(|_| wanted.is_plain)).map(str::to_owned);
        Self { syntax, escapes, doubts_quotes, null }
    }

    pub fn cell(&self, Field { text, quoting }: Field) -> Cell {
        let is_bare = quoting == Quoting::None;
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
            (Quoting::Stray, _) if !self.syntax.may_hold_bare_quotes() => {
                Cell::Doubtful(STRAY_QUOTE)
            }
            (Quoting::Quoted, _) if self.doubts_quotes => Cell::Doubtful(DOUBTFUL_QUOTES),
            _ if !text.contains('\\') => Cell::Text(text),
            (_, Some(Escapes::Backslash)) => {
                unescape(&text).map_or(Cell::Doubtful(UNKNOWN_ESCAPE), Cell::Text)
            }
            (_, None) if unescape(&text).is_some() || text.ends_with('\\') => {
                Cell::Doubtful(AMBIGUOUS)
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
    if has("\\N", Quoting::None) {
        Some("\\N")
    } else {
        // PostgreSQL and SQLite quote empty text, to set it apart.
        (has("", Quoting::Quoted) && has("", Quoting::None)).then_some("")
    }
}

/// `None` if the sample could have been written either way.
fn escapes(head: &[u8], plain: &Sample, header: Option<&Split>, judge: Judge) -> Option<Escapes> {
    // Displays and password files have none.
    if !plain.syntax.quotes {
        return Some(Escapes::None);
    }
    let escaped = Sample::new(head, Syntax { backslashes: true, ..plain.syntax }, judge);
    let texts = || escaped.rows.iter().flat_map(Split::texts).filter(|text| text.contains('\\'));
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
    // This may be `mysql --batch`, with its tabs replaced.
    let has_null = plain.rows.iter().flat_map(Split::texts).any(|text| text == "NULL");
    let may_be_converted = !has_sign && has_doubled && has_null;

    if escaped.misfits() > plain.misfits() {
        // A spreadsheet that saves a database's TSV adds its own quoting, and keeps the escapes.
        return (!is_tsv && !may_be_converted).then_some(Escapes::None);
    }
    if escaped.misfits() < plain.misfits() {
        return Some(Escapes::Backslash);
    }

    if is_tsv {
        return (has_sign || has_doubled && has_control).then_some(Escapes::Backslash);
    }
    if may_be_converted {
        return None;
    }
    // MySQL's INTO OUTFILE writes no `\t` or `\n`, and no header but a row of strings.
    let is_rfc_header = header.is_some_and(|row| row.fields[0].quoting == Quoting::None);
    match (has_sign, has_control) {
        (true, false) => Some(Escapes::Backslash),
        (true, true) => None,
        (false, _) => (has_control || is_rfc_header).then_some(Escapes::None),
    }
}
