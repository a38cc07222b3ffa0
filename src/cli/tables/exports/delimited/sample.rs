//! Finds the delimiter and the header, by splitting the first lines with each delimiter.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::split::{NO_DELIMITER, Quoting, RawRow, Splitter, Syntax, is_rule};
use crate::cli::tables::exports::input::Input;
use crate::cli::tables::rows::Selection;
use crate::cli::tables::rows::names::{HASH_NAMES, ID_NAMES, is_for_passwords, key};
use crate::cli::tables::rows::recogniser::{Recogniser, is_opaque};

/// How many rows down a header is looked for.
const TOP: usize = 20;

/// The first lines, as one syntax splits them.
pub struct Sample {
    pub syntax: Syntax,
    pub rows: Vec<RawRow>,
    /// The commonest number of fields, among rows with a hash if there are any.
    pub width: usize,
    /// For each number of fields, how many rows have a whole hash in one field, and how many there
    /// are in all.
    widths: BTreeMap<usize, (usize, usize)>,
    ends_in_error: bool,
}

/// How well a delimiter fits. Each part outweighs those after it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    /// The line of the first header over rows with hashes. It counts most, so that no text inside a
    /// cell can outvote it.
    header_over_hashes: Option<Reverse<u64>>,
    hashes: usize,
    /// The line of the first header, if no hash is recognised.
    header: Option<Reverse<u64>>,
    rows: usize,
}

impl Sample {
    /// Splits `head` with the delimiter that fits best, or gives `None` if it has no rows.
    pub fn best(head: &[u8], selection: Selection, recogniser: Recogniser) -> Option<Self> {
        if let Some(list) = Self::as_list(head, selection, recogniser) {
            return Some(list);
        }
        let scored = |delimiter| {
            let sample = Self::with_delimiter(head, delimiter, recogniser);
            Some((sample.score(selection)?, sample))
        };
        let all = [b',', b';', b'\t', b'|', b':', NO_DELIMITER].into_iter().filter_map(scored);
        all.min_by(|(one, _), (other, _)| other.cmp(one)).map(|(_, sample)| sample)
    }

    pub fn new(head: &[u8], syntax: Syntax, recogniser: Recogniser) -> Self {
        let mut splitter = Splitter::new(Input::new(head), syntax);
        let (mut rows, mut fields) = (Vec::new(), 0);
        let ends_in_error = loop {
            match splitter.next() {
                Ok(Some(row)) if fields < 100_000 => {
                    fields += row.fields.len();
                    rows.push(row);
                }
                other => break other.is_err(),
            }
        };
        let mut widths = BTreeMap::<usize, (usize, usize)>::new();
        for row in &rows {
            let (hashes, all) = widths.entry(row.fields.len()).or_default();
            *hashes += usize::from(row.texts().any(|text| recogniser.is_hash(text)));
            *all += 1;
        }
        let width = widths.iter().max_by_key(|(_, counts)| **counts).map_or(0, |(width, _)| *width);
        Self { syntax, rows, width, widths, ends_in_error }
    }

    /// Recognises a file of one hash a line in which each hash holds a delimiter, as Nextcloud's
    /// `3|$argon2id$…` does.
    fn as_list(head: &[u8], selection: Selection, recogniser: Recogniser) -> Option<Self> {
        let wants_more = selection.salt.is_some()
            || selection.id.iter().any(|id| key(id) != "line")
            || !selection.filters.is_empty()
            || selection
                .value
                .is_some_and(|value| value != "1" && !HASH_NAMES.contains(&&*key(value)));
        let text = String::from_utf8_lossy(&head[..head.len().min(16 << 10)]);
        let lines: Vec<_> =
            text.lines().filter(|line| line.contains(['|', ':'])).take(TOP).collect();
        // Some layouts end in free text, which must not swallow further columns. Argon2 has commas of its own.
        let has_columns = |line: &str| {
            line.contains(" | ")
                || line.replace(",t=", "").replace(",p=", "").contains([',', ';', '\t'])
        };
        let is_one = |line: &&&str| !has_columns(line) && recogniser.fits_any_system(line);
        // `1|`, `2|` and `3|` begin SQLite's output too, but there too few of its lines fit.
        let is_list = !wants_more && lines.iter().filter(is_one).count() * 4 > lines.len() * 3;
        is_list.then(|| Self::with_delimiter(head, NO_DELIMITER, recogniser))
    }

    fn with_delimiter(head: &[u8], delimiter: u8, recogniser: Recogniser) -> Self {
        let text = String::from_utf8_lossy(head);
        let top = || text.split(['\n', '\r']).filter(|line| !line.is_empty()).take(TOP);
        let is_spaced = top().find(|line| line.contains('|')).is_some_and(|l| l.contains(" | "));
        let is_display = matches!(delimiter, b'|' | NO_DELIMITER) && top().any(is_rule)
            || delimiter == b'|' && is_spaced;
        let quotes = !is_display && delimiter != b':';
        let syntax = Syntax { delimiter, quotes, backslashes: false, padded: is_display };
        let sample = Self::new(head, syntax, recogniser);

        // Spaces after every delimiter are layout. Any others are data: a CHAR(n) column holds them.
        let has_spaces = |row: &&RawRow| {
            let mut later = row.texts().skip(1).filter(|text| !text.is_empty()).peekable();
            later.peek().is_some() && later.all(|text| text.starts_with(' '))
        };
        match sample.rows.iter().filter(has_spaces).count() * 2 >= sample.rows.len().max(1) {
            true => Self::new(head, Syntax { padded: true, ..syntax }, recogniser),
            false => sample,
        }
    }

    fn score(&self, selection: Selection) -> Option<Score> {
        let &(hashes, rows) = self.widths.get(&self.width)?;
        // Any text makes one even column, so here only its hashes count.
        if self.syntax.delimiter == NO_DELIMITER {
            return Some(Score { header_over_hashes: None, hashes, header: None, rows: hashes });
        }
        let asked = asked_names(selection);
        let is_name = |text: &str| HASH_NAMES.contains(&&*key(text)) || asked.contains(&key(text));
        let headers =
            || self.rows.iter().take(TOP).filter(|r| r.fields.len() > 1 && r.texts().any(is_name));
        let over_hashes = headers().find(|row| self.widths[&row.fields.len()].0 > 0);
        let hashes = self.widths.range(2..).map(|(_, (hashes, _))| hashes).sum();
        (self.width > 1 || over_hashes.is_some()).then(|| Score {
            header_over_hashes: over_hashes.map(|row| Reverse(row.line)),
            hashes,
            header: headers().next().filter(|_| hashes == 0).map(|row| Reverse(row.line)),
            rows,
        })
    }

    /// How many rows do not fit this syntax.
    pub fn ragged_rows(&self) -> usize {
        let has_stray = |row: &RawRow| row.fields.iter().any(|f| f.quoting == Quoting::Stray);
        let is_ragged = |row: &&RawRow| row.fields.len() != self.width || has_stray(row);
        self.rows.iter().filter(is_ragged).count() + usize::from(self.ends_in_error)
    }

    /// Finds the row above the first hash that names the columns. A row that names nothing known is
    /// taken for data and reported, as a wrong guess would drop it and print its cells.
    pub fn header(&self, selection: Selection, recogniser: Recogniser) -> Option<usize> {
        let is_table = !matches!(self.syntax.delimiter, b':' | NO_DELIMITER);
        let asked = asked_names(selection);
        let rank = |row: &RawRow| {
            let keys: Vec<_> = row.texts().map(key).filter(|key| !key.is_empty()).collect();
            let among = |known: &[&str]| keys.iter().filter(|key| known.contains(&&***key)).count();
            let asked = asked.iter().filter(|name| keys.contains(name)).count();
            let (hashes, ids) = (among(HASH_NAMES), among(ID_NAMES));
            // One word such as `user` may as well be a role, a name or a password.
            let has_number = keys.iter().any(|key| key.bytes().all(|byte| byte.is_ascii_digit()));
            let is_hinted = row.texts().any(|text| text.contains('_') && is_for_passwords(text));
            let is_header = if is_table {
                let names = hashes + asked + among(&ID_NAMES[..3]) + usize::from(is_hinted);
                hashes + ids >= 2 || !has_number && names > 0
            } else {
                hashes > 0 || selection.value.is_some() && asked > 0
            };
            let fits = row.fields.len() == self.width;
            (is_header && keys.len() >= self.width.min(2)).then_some((hashes > 0, fits, asked))
        };
        let has_hash = |row: &RawRow| {
            row.texts().any(|text| recogniser.resembles_hash(text))
                || row.fields.len() == self.width && row.texts().any(is_opaque)
        };
        let above = self.rows.iter().take_while(|row| !has_hash(row)).take(TOP);
        let ranked =
            above.enumerate().filter_map(|(index, row)| Some((Reverse(rank(row)?), index)));
        ranked.min().map(|(_, index)| index)
    }
}

/// The keys of the columns that the user gave by name.
fn asked_names(selection: Selection) -> Vec<String> {
    let given = [selection.value, selection.salt]
        .into_iter()
        .flatten()
        .chain(selection.id.iter().map(String::as_str));
    // The column of `doc.auth.hash` is `doc`.
    let columns = given
        .flat_map(|name| [Some(name), name.split_once('.').map(|(column, _)| column)])
        .flatten();
    columns.filter(|name| name.parse::<usize>().is_err()).map(key).collect()
}
