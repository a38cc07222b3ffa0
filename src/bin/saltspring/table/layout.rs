//! Works out a table's header and columns from its first lines.

use std::cmp::Reverse;

use saltspring::password::DelegatingPasswordEncoder as Encoder;

use super::lines::Line;
use super::names::{HASH_NAMES, ID_NAMES, key};
use super::reading::Reading;
use super::records::{Dialect, NO_DELIMITER, Record};
use super::{Wanted, resembles_hash};

pub struct Layout {
    pub dialect: Dialect,
    /// Empty, and on line 0, if there is none.
    pub header: Vec<String>,
    pub header_line: u64,
    /// The rows above the header.
    pub title_rows: usize,
    pub width: usize,
    /// The cells in a sound row: `width`, unless every row ends in a delimiter that the header lacks.
    pub row_width: usize,
    pub hash: usize,
    pub id: Id,
    pub salt: Option<usize>,
}

#[derive(Clone, Copy)]
pub enum Id {
    None,
    /// The line number, for a file that is nothing but hashes.
    Line,
    Column(usize),
}

impl Layout {
    pub fn detect(sample: &[Line], wanted: Wanted, encoder: &Encoder) -> Result<Self, String> {
        let Reading { dialect, mut records, width, .. } =
            Reading::best(sample, encoder).ok_or("there are no rows in it")?;
        let mut layout = Self {
            dialect,
            header: Vec::new(),
            header_line: 0,
            title_rows: 0,
            width,
            row_width: width,
            hash: 0,
            id: Id::None,
            salt: None,
        };
        if let Some(index) = layout.find_header(&records, wanted, encoder) {
            let header = records.drain(..=index).next_back().ok_or("there are no rows in it")?;
            (layout.width, layout.header_line, layout.header) =
                (header.cells.len(), header.line, header.cells);
            layout.title_rows = index;
            if width < layout.width
                || records.iter().any(|record| record.cells.len() == layout.width)
            {
                layout.row_width = layout.width;
            }
        }
        layout.hash = match wanted.hash {
            Some(name) => layout.column(name)?,
            None => layout.find_hashes(&records, encoder)?,
        };
        layout.salt = wanted.salt.map(|name| layout.column(name)).transpose()?;
        layout.id = match wanted.id {
            None => Id::None,
            Some(name) if layout.width == 1 && key(name) == "line" => Id::Line,
            Some(name) => match layout.column(name)? {
                index if index == layout.hash => {
                    return Err("the id column is the hash column".into());
                }
                index => Id::Column(index),
            },
        };
        Ok(layout)
    }

    pub fn column_name(&self, index: usize) -> String {
        match self.header.get(index).map(|name| name.trim()) {
            None | Some("") => format!("column {}", index + 1),
            Some(name) => format!("{name:?}"),
        }
    }

    /// The row, above the first hash, that names columns. A row that names nothing known is taken
    /// for data: it is then reported, where a wrong guess would drop it and print its cells.
    fn find_header(&self, records: &[Record], wanted: Wanted, encoder: &Encoder) -> Option<usize> {
        let is_table = !matches!(self.dialect.delimiter, b':' | NO_DELIMITER);
        let rank = |cells: &[String]| {
            let keys: Vec<_> =
                cells.iter().map(|cell| key(cell)).filter(|key| !key.is_empty()).collect();
            let is_among =
                |known: &[&str]| keys.iter().filter(|key| known.contains(&key.as_str())).count();
            let asked = [wanted.hash, wanted.id]
                .into_iter()
                .flatten()
                .filter(|name| name.parse::<usize>().is_err());
            let asked = asked.filter(|name| keys.contains(&key(name))).count();
            let (hashes, ids) = (is_among(HASH_NAMES), is_among(ID_NAMES));
            // One word such as `user` may as well be a role, a name or a password.
            let has_number = keys.iter().any(|key| key.bytes().all(|byte| byte.is_ascii_digit()));
            let is_header = if is_table {
                hashes + ids >= 2 || !has_number && hashes + asked + is_among(&ID_NAMES[..3]) > 0
            } else {
                hashes > 0 || wanted.hash.is_some() && asked > 0
            };
            (is_header && keys.len() >= self.width.min(2)).then_some((
                hashes > 0,
                cells.len() == self.width,
                asked,
            ))
        };
        let above = records
            .iter()
            .take_while(|r| !r.cells.iter().any(|cell| resembles_hash(encoder, cell)));
        let ranked = above
            .take(20)
            .enumerate()
            .filter_map(|(index, r)| Some((Reverse(rank(&r.cells)?), index)));
        ranked.min().map(|(_, index)| index)
    }

    fn find_hashes(&self, records: &[Record], encoder: &Encoder) -> Result<usize, String> {
        if self.width == 1 || self.is_password_file() {
            return Ok(self.width.min(2) - 1);
        }
        let is_named = |index: &usize| {
            self.header.get(*index).is_some_and(|name| HASH_NAMES.contains(&&*key(name)))
        };
        // A row with cells to spare has them out of place.
        let mut candidates: Vec<_> = records
            .iter()
            .filter(|record| !record.overflows(self.width))
            .flat_map(|record| record.cells.iter().enumerate())
            .filter_map(|(index, cell)| resembles_hash(encoder, cell).then_some(index))
            .collect();
        // A column named for passwords counts even if its first values are in no known format.
        if !candidates.iter().any(is_named) {
            candidates.extend((0..self.width).filter(is_named));
        }
        candidates.sort_unstable();
        candidates.dedup();
        match candidates[..] {
            [only] => Ok(only),
            [] => Err(format!(
                "no column holds hashes in a known format: name one with --column; {}",
                self.choices()
            )),
            _ => Err(format!(
                "hashes may be in {}: name one with --column",
                self.list(candidates, " or ")
            )),
        }
    }

    /// A column by its name in any case, or by its number.
    fn column(&self, name: &str) -> Result<usize, String> {
        let matching = |same: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..self.header.len()).filter(|&index| same(self.header[index].trim())).collect()
        };
        let mut found = matching(&|cell| cell == name);
        if found.is_empty() {
            found = matching(&|cell| key(cell) == key(name));
        }
        let unnamed = self.header.is_empty();
        match (&found[..], name.parse::<usize>()) {
            ([only], _) => Ok(*only),
            ([_, _, ..], _) => {
                Err(format!("several columns are called {name:?}: give the number of one"))
            }
            (_, Ok(number)) if (1..=self.width).contains(&number) => Ok(number - 1),
            _ if self.is_password_file() && ID_NAMES.contains(&&*key(name)) => Ok(0),
            _ if (self.is_password_file() || unnamed && self.width == 1)
                && HASH_NAMES.contains(&&*key(name)) =>
            {
                Ok(self.width.min(2) - 1)
            }
            _ => Err(format!("no column is called {name:?}; {}", self.choices())),
        }
    }

    /// htpasswd and shadow: the user, then the hash.
    fn is_password_file(&self) -> bool {
        self.dialect.delimiter == b':' && self.header.is_empty()
    }

    fn choices(&self) -> String {
        match self.width {
            1 => "there is one column, so the only id is `line`".to_owned(),
            width if self.header.is_empty() => {
                format!("there is no header, so give a number from 1 to {width}")
            }
            width => format!("the columns are {}", self.list((0..width).collect(), ", ")),
        }
    }

    fn list(&self, columns: Vec<usize>, separator: &str) -> String {
        columns
            .iter()
            .take(100)
            .map(|&index| self.column_name(index))
            .collect::<Vec<_>>()
            .join(separator)
    }
}
