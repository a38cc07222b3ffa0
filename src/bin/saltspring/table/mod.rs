//! Exported user tables, read as a stream in flat memory.

mod layout;
mod lines;
mod names;
mod reading;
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
    pub salt: Option<&'a str>,
}

pub struct Row {
    pub line: u64,
    /// Empty unless an id column was asked for.
    pub id: String,
    /// `None` unless a salt column was asked for.
    pub salt: Option<String>,
    /// The stored value, empty for SQL's null; or why the row cannot be trusted.
    pub value: Result<String, String>,
}

pub struct Table<'a> {
    records: Records<'a>,
    layout: Layout,
    encoder: &'a DelegatingPasswordEncoder,
    /// The first line that was not UTF-8, and so was read as Windows-1252.
    guessed_encoding: Option<u64>,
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

    /// What had to be assumed of the rows read so far.
    pub fn notes(&self) -> Vec<String> {
        let Layout { title_rows, header_line, .. } = self.layout;
        let title = (title_rows > 0).then(|| {
            format!("line {header_line} is the header, and all above it was taken for a title")
        });
        let encoding = self.guessed_encoding.map(|line| {
            format!(
                "line {line} is not UTF-8, so such lines were read as Windows-1252; if the file is \
                 in another code page, export it again as UTF-8"
            )
        });
        title.into_iter().chain(encoding).map(|note| format!("note: {note}")).collect()
    }

    fn row(&self, record: &Record) -> Row {
        let Record { line, cells, .. } = record;
        let id = match self.layout.id {
            layout::Id::None => String::new(),
            layout::Id::Line => line.to_string(),
            layout::Id::Column(index) => cells.get(index).map_or("", |id| not_null(id)).to_owned(),
        };
        let value = if !self.is_in_place(record) {
            let (found, width) = (cells.len(), self.layout.width);
            Err(format!("it has {found} fields where {width} belong: check its quoting"))
        } else if cells.iter().any(|cell| self.swallows_rows(cell)) {
            Err("a stray quote joins it with the lines after it".to_owned())
        } else if id.contains(char::REPLACEMENT_CHARACTER) {
            Err("its id holds a character that was lost in the export".to_owned())
        } else {
            Ok(not_null(&cells[self.layout.hash]).to_owned())
        };
        let salt = self
            .layout
            .salt
            .map(|index| cells.get(index).map_or("", |salt| not_null(salt)).to_owned());
        Row { line: *line, id, salt, value }
    }

    /// Whether the id and the hash are surely in their columns. With too many or too few cells, a
    /// whole hash in its place vouches for the cells before it; plain text has no end to check.
    fn is_in_place(&self, record: &Record) -> bool {
        let Layout { width, row_width, hash, id, .. } = self.layout;
        let Some(cell) = record.cells.get(hash) else { return false };
        if record.cells.len() == row_width && !record.overflows(width) {
            return true;
        }
        !matches!(id, layout::Id::Column(index) if index > hash)
            && self.encoder.inspect(cell).is_ok_and(|info| !info.plain_text)
    }

    fn swallows_rows(&self, cell: &str) -> bool {
        let delimiter = char::from(self.layout.dialect.delimiter);
        let holds_a_row =
            || delimiter == '\t' && cell.matches(delimiter).count() + 1 >= self.layout.width;
        cell.trim().contains('\n')
            && (holds_a_row()
                || cell.split(['\n', delimiter]).any(|piece| resembles_hash(self.encoder, piece)))
    }

    fn is_reordered_header(&self, cells: &[String]) -> bool {
        let header = &self.layout.header;
        cells.len() == header.len() && header.iter().all(|name| cells.contains(name))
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
            if record.cells == self.layout.header {
                continue;
            }
            if self.is_reordered_header(&record.cells) {
                let problem = format!(
                    "line {} starts a table in another column order: split the file",
                    record.line
                );
                return Some(Err(io::Error::other(problem)));
            }
            return Some(Ok(self.row(&record)));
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
