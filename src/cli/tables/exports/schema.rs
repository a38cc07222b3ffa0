//! The tables and columns of files that name them along the way: SQL dumps, JSON and LDIF.

use std::collections::{BTreeMap, HashMap};
use std::io;

use crate::cli::tables::rows::Selection;
use crate::cli::tables::rows::names::{self, is_for_passwords, key, leaf};
use crate::cli::tables::rows::record::Cell;

const MAX_LISTED: usize = 50;

// These limits bound the memory where names are data, as in a map of sessions.
const MAX_TABLES: usize = 100_000;
const MAX_COLUMNS: usize = 2000;
pub const MAX_NAME: usize = 256;

/// Chooses one of a file's tables while they go by.
pub struct TableChooser {
    /// The table that the user named.
    name: Option<String>,
    /// The keys that the user's column may have, unless it was given by number. In `a.b`, either
    /// part may be the column.
    column: Option<[String; 2]>,
    chosen: Option<String>,
    /// Whether `"Users"` and `users` are two tables, as they are in a dump.
    pub case_counts: bool,
    /// Each other table, and how many of its rows have gone by.
    passed_over: BTreeMap<String, usize>,
}

impl TableChooser {
    pub fn new(selection: Selection) -> Self {
        let column = selection.value.filter(|name| name.parse::<usize>().is_err());
        Self {
            name: selection.table.map(str::to_owned),
            column: column
                .map(|name| [leaf(name), name.split('.').next().unwrap_or(name)].map(key)),
            chosen: None,
            case_counts: false,
            passed_over: BTreeMap::new(),
        }
    }

    pub fn chosen(&self) -> Option<&str> {
        self.chosen.as_deref()
    }

    /// Whether the user named neither table nor column, so that a table's hashes may choose it.
    pub fn goes_by_contents(&self) -> bool {
        self.name.is_none() && self.column.is_none()
    }

    /// Whether the value's column may be among `columns`.
    pub fn has_value_column<'a>(&self, mut columns: impl Iterator<Item = &'a str>) -> bool {
        match &self.column {
            Some(keys) => columns.any(|name| keys.contains(&key(name))),
            None => columns.any(is_for_passwords),
        }
    }

    /// Whether `table` is the one to read, by its name or by its columns' names.
    pub fn takes<'a>(
        &mut self,
        table: &str,
        columns: impl Iterator<Item = &'a str>,
    ) -> io::Result<bool> {
        let is_meant = match &self.name {
            _ if self.chosen() == Some(table) => return Ok(true),
            Some(name) => is_alike(table, name),
            None => {
                self.chosen().is_some_and(|chosen| self.is_same(chosen, table))
                    || self.has_value_column(columns)
            }
        };
        if is_meant {
            self.choose(table)?
        } else {
            self.pass(table, 0)
        }
        Ok(is_meant)
    }

    /// Chooses `table`. It is an error if another is chosen already, or some of its rows have gone
    /// by.
    pub fn choose(&mut self, table: &str) -> io::Result<()> {
        let name = names::table(table);
        let problem = match &self.chosen {
            Some(earlier) if !self.is_same(earlier, table) => {
                format!("{} or {name}: name one", names::table(earlier))
            }
            Some(_) => return Ok(()),
            _ if self
                .passed_over
                .iter()
                .any(|(other, &rows)| rows > 0 && self.is_same(other, table)) =>
            {
                format!("{name}: name it")
            }
            _ => {
                self.chosen = Some(table.to_owned());
                return Ok(());
            }
        };
        Err(io::Error::other(format!("the table may be {problem} with --table")))
    }

    /// Records that `rows` rows of `table` went by unread.
    pub fn pass(&mut self, table: &str, rows: usize) {
        if let Some(passed) = self.passed_over.get_mut(table) {
            *passed += rows;
        } else if self.passed_over.len() < MAX_TABLES {
            self.passed_over.insert(table.to_owned(), rows);
        }
    }

    pub fn rows_passed(&self, table: &str) -> usize {
        self.passed_over.get(table).copied().unwrap_or(0)
    }

    /// Whether both names surely mean one table.
    fn is_same(&self, one: &str, other: &str) -> bool {
        let plain = |name: &str| {
            let is_usual = |schema: &&str| {
                ["public", "dbo", "main"].iter().any(|usual| usual.eq_ignore_ascii_case(schema))
            };
            let (schemas, table) = name.rsplit_once('.').unwrap_or(("", name));
            let name = Vec::from_iter(
                schemas.split_terminator('.').filter(|schema| !is_usual(schema)).chain([table]),
            )
            .join(".");
            if self.case_counts { name } else { name.to_lowercase() }
        };
        plain(one) == plain(other)
    }

    /// Fails if the file had tables and none was chosen. Call it at the end of the file.
    pub fn finish(&self) -> io::Result<()> {
        if self.chosen.is_some() || self.passed_over.is_empty() {
            return Ok(());
        }
        let problem = match &self.name {
            Some(name) => format!("no table called {name:?} has rows"),
            None => "no table is sure to be meant: name one with --table".to_owned(),
        };
        let tables: Vec<_> =
            self.passed_over.keys().take(MAX_LISTED).map(|table| names::table(table)).collect();
        Err(io::Error::other(format!("{problem}; the tables are {}", tables.join(", "))))
    }
}

/// Whether two names may mean one table, as `users` may stand for `app.Users`.
pub fn is_alike(one: &str, other: &str) -> bool {
    one.rsplit('.')
        .zip(other.rsplit('.'))
        .all(|(one, other)| one.to_lowercase() == other.to_lowercase())
}

/// The columns of a file in which each record names its own fields.
pub struct ColumnNames {
    pub names: Vec<String>,
    indices: HashMap<String, usize>,
    /// Why a field cannot be used where a record has it more than once.
    if_repeated: &'static str,
}

impl ColumnNames {
    pub fn new(if_repeated: &'static str) -> Self {
        Self { names: Vec::new(), indices: HashMap::new(), if_repeated }
    }

    /// Puts `cell` into the column `name` of a record's `cells`.
    pub fn set(&mut self, cells: &mut Vec<Cell>, name: &str, cell: Cell) {
        let Some(index) = self.index(name) else { return };
        if cells.len() <= index {
            cells.resize(index + 1, Cell::Null);
        }
        match (&cells[index], cell) {
            (_, Cell::Null) => {}
            (Cell::Null, cell) => cells[index] = cell,
            _ => cells[index] = Cell::Unreadable(self.if_repeated),
        }
    }

    /// Finds or adds the column `name`, and gives `None` if that would pass the limits.
    fn index(&mut self, name: &str) -> Option<usize> {
        if let Some(&index) = self.indices.get(name) {
            return Some(index);
        }
        let index = self.names.len();
        let fits = index < MAX_COLUMNS || index < 2 * MAX_COLUMNS && is_for_passwords(name);
        (fits && name.len() <= MAX_NAME).then(|| {
            self.names.push(name.to_owned());
            self.indices.insert(name.to_owned(), index);
            index
        })
    }
}
