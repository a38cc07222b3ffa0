//! Finds a table's delimiter, by reading its first lines with each.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use saltspring::password::DelegatingPasswordEncoder as Encoder;

use super::lines::Line;
use super::names::{HASH_NAMES, key};
use super::records::{Dialect, NO_DELIMITER, Record, Records, is_rule};

/// The sample as one delimiter splits it.
pub struct Reading {
    pub dialect: Dialect,
    pub records: Vec<Record>,
    /// The commonest number of cells, among rows with a hash if there are any.
    pub width: usize,
    /// The earliest header over rows with hashes, so that no text inside a cell can outvote it;
    /// then the rows with a whole hash in one cell; then the rows of that width.
    score: (Option<Reverse<u64>>, usize, usize),
}

impl Reading {
    /// `None` if the sample has no rows.
    pub fn best(sample: &[Line], encoder: &Encoder) -> Option<Self> {
        [b',', b';', b'\t', b'|', b':', NO_DELIMITER]
            .into_iter()
            .filter_map(|delimiter| Self::new(sample, delimiter, encoder))
            .min_by_key(|reading| Reverse(reading.score))
    }

    fn new(sample: &[Line], delimiter: u8, encoder: &Encoder) -> Option<Self> {
        let aligned = matches!(delimiter, b'|' | NO_DELIMITER)
            && sample
                .iter()
                .take(20)
                .any(|line| is_rule(&line.text) || delimiter == b'|' && line.text.contains(" | "));
        let dialect = Dialect { delimiter, aligned };
        let records: Vec<_> =
            Records::new(sample.iter().cloned().map(Ok), dialect).map_while(Result::ok).collect();
        let mut widths = BTreeMap::<usize, (usize, usize)>::new();
        for Record { cells, .. } in &records {
            let (hashes, rows) = widths.entry(cells.len()).or_default();
            *hashes += usize::from(cells.iter().any(|cell| encoder.inspect(cell).is_ok()));
            *rows += 1;
        }
        let (&width, &(hashes, rows)) = widths.iter().max_by_key(|(_, counts)| **counts)?;
        let header = records.iter().take(20).find(|Record { cells, .. }| {
            cells.len() > 1
                && widths[&cells.len()].0 > 0
                && cells.iter().any(|cell| HASH_NAMES.contains(&&*key(cell)))
        });
        let header = header.map(|record| Reverse(record.line));
        let score = match (delimiter, width) {
            // Any text is one column, so that it is consistent counts for nothing.
            (NO_DELIMITER, _) => (None, hashes, hashes),
            (_, 1) if header.is_none() => return None,
            _ => (header, widths.range(2..).map(|(_, (hashes, _))| hashes).sum(), rows),
        };
        Some(Self { dialect, records, width, score })
    }
}
