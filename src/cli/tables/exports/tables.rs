//! Chooses one of the tables in a dump, as they go by.

use std::collections::BTreeMap;
use std::io;

use crate::cli::tables::rows::Wanted;
use crate::cli::tables::rows::names::{self, is_for_passwords, key, leaf};

const MAX_LISTED: usize = 50;
/// Bounds the memory.
const MAX_TABLES: usize = 100_000;

pub struct Tables {
    wanted: Option<String>,
    /// The keys that the user's column may have, unless that is a number. Either end of `a.b` may be it.
    column: Option<[String; 2]>,
    chosen: Option<String>,
    /// In a dump, `"Users"` and `users` are two tables.
    pub case_counts: bool,
    /// Each other table, and how many of its rows have gone by.
    passed_over: BTreeMap<String, usize>,
}

impl Tables {
    pub fn new(wanted: Wanted) -> Self {
        let column = wanted.value.filter(|name| name.parse::<usize>().is_err());
        Self {
            wanted: wanted.table.map(str::to_owned),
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

    /// Whether a table's contents can decide that it is meant.
    pub fn goes_by_contents(&self) -> bool {
        self.wanted.is_none() && self.column.is_none()
    }

    /// Whether the column that is wanted may be among these.
    pub fn has_value_column<'a>(&self, mut columns: impl Iterator<Item = &'a str>) -> bool {
        match &self.column {
            Some(wanted) => columns.any(|name| wanted.contains(&key(name))),
            None => columns.any(is_for_passwords),
        }
    }

    /// Whether `table` is the one to read, by its name or by its columns' names.
    pub fn takes<'a>(
        &mut self,
        table: &str,
        columns: impl Iterator<Item = &'a str>,
    ) -> io::Result<bool> {
        let is_meant = match &self.wanted {
            _ if self.chosen() == Some(table) => return Ok(true),
            Some(wanted) => is_alike(table, wanted),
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

    /// Takes `table`, unless another could be meant, or some of its rows have gone by.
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

    /// Counts so many `rows` of a table that is not taken.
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

    /// At the end of the file: an error if it had tables, and none was meant.
    pub fn finish(&self) -> io::Result<()> {
        if self.chosen.is_some() || self.passed_over.is_empty() {
            return Ok(());
        }
        let problem = match &self.wanted {
            Some(wanted) => format!("no table called {wanted:?} has rows"),
            None => "no table is sure to be meant: name one with --table".to_owned(),
        };
        let tables: Vec<_> =
            self.passed_over.keys().take(MAX_LISTED).map(|table| names::table(table)).collect();
        Err(io::Error::other(format!("{problem}; the tables are {}", tables.join(", "))))
    }
}

/// Whether they may mean one table: `users` may stand for `app.Users`.
pub fn is_alike(one: &str, other: &str) -> bool {
    one.rsplit('.')
        .zip(other.rsplit('.'))
        .all(|(one, other)| one.to_lowercase() == other.to_lowercase())
}
