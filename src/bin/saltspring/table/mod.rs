//! Exported user tables, read as a stream in flat memory.

mod layout;
mod lines;
mod records;

use std::io::{self, Read};

use saltspring::ErrorKind;
use saltspring::password::DelegatingPasswordEncoder;

use layout::Layout;
use lines::{Line, Lines};
use records::{Record, Records};

/// How much of the start is kept to work out the layout.
const SAMPLE_LINES: usize = 2000;
const SAMPLE_BYTES: usize = 1 << 20;

/// The columns that the user named.
#[derive(Clone, Copy, Default)]
pub struct Wanted<'a> {
    pub hash: Option<&'a str>,
    pub id: Option<&'a str>,
}

pub struct Row {
    pub line: u64,
    /// Empty unless an id column was asked for.
    pub id: String,
    /// The stored value, empty for SQL's null; or why the row cannot be trusted.
    pub value: Result<String, String>,
}

pub struct Table<'a> {
    records: Records<'a>,
    layout: Layout,
    encoder: &'a DelegatingPasswordEncoder,
    /// The first line that was not UTF-8, and so was read as Windows-1252.
    pub guessed_encoding: Option<u64>,
}

impl<'a> Table<'a> {
    /// `encoder` says which cells are hashes.
    pub fn open(
        source: impl Read + 'a,
        wanted: Wanted,
        encoder: &'a DelegatingPasswordEncoder,
    ) -> io::Result<Self> {
        let mut lines = Lines::open(source)?;
        let (mut sample, mut bytes) = (Vec::<Line>::new(), 0);
        while sample.len() < SAMPLE_LINES && bytes < SAMPLE_BYTES {
            let Some(line) = lines.next().transpose()? else { break };
            bytes += line.text.len();
            sample.push(line);
        }
        let layout = Layout::detect(&sample, wanted, encoder).map_err(io::Error::other)?;
        let body = sample.into_iter().filter(move |line| line.number > layout.header_line);
        let records = Records::new(body.map(Ok).chain(lines), layout.dialect);
        Ok(Self { records, layout, encoder, guessed_encoding: None })
    }

    /// Where the hashes are, for a report.
    pub fn hash_column(&self) -> String {
        self.layout.column_name(self.layout.hash)
    }

    fn row(&self, record: &Record) -> Row {
        let Record { line, cells, .. } = record;
        let Layout { width, hash, id, .. } = self.layout;
        let id = match id {
            layout::Id::None => String::new(),
            layout::Id::Line => line.to_string(),
            layout::Id::Column(index) => {
                cells.get(index).map_or("", |id| not_null(id.trim())).to_owned()
            }
        };
        let value = if cells.len() <= hash || record.overflows(width) {
            Err(format!("it has {} fields where {width} belong: check its quoting", cells.len()))
        } else if cells.iter().any(|cell| self.swallows_rows(cell)) {
            Err("a stray quote joins it with the lines after it".to_owned())
        } else {
            Ok(not_null(&cells[hash]).to_owned())
        };
        Row { line: *line, id, value }
    }

    fn swallows_rows(&self, cell: &str) -> bool {
        let separators = ['\n', char::from(self.layout.dialect.delimiter)];
        cell.trim().contains('\n')
            && cell.split(separators).any(|piece| resembles_hash(self.encoder, piece))
    }
}

impl Iterator for Table<'_> {
    type Item = io::Result<Row>;

    fn next(&mut self) -> Option<io::Result<Row>> {
        loop {
            let record = match self.records.next()? {
                Ok(record) => record,
                Err(error) => return Some(Err(error)),
            };
            if record.guessed_encoding {
                self.guessed_encoding.get_or_insert(record.line);
            }
            // Exports that were joined end to end repeat their header.
            if record.cells != self.layout.header {
                return Some(Ok(self.row(&record)));
            }
        }
    }
}

fn not_null(cell: &str) -> &str {
    let text = cell.trim();
    if text.eq_ignore_ascii_case("NULL") || text == "\\N" { "" } else { cell }
}

/// Whether `cell` is a hash, or a damaged one.
fn resembles_hash(encoder: &DelegatingPasswordEncoder, cell: &str) -> bool {
    let kind = encoder.inspect(cell).err().map(|error| error.kind());
    !matches!(kind, Some(ErrorKind::UnknownFormat | ErrorKind::Locked | ErrorKind::LimitExceeded))
}
