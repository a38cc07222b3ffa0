//! Chooses one of the tables in a dump, as they go by.

use std::io;

use crate::tables::rows::Wanted;
use crate::tables::rows::names::{self, is_for_passwords, key, leaf};

const MAX_LISTED: usize = 50;

pub struct Tables {
    wanted: Option<String>,
    /// The keys that the user's column may have, unless that is a number. Either end of `a.b` may be it.
    column: Option<[String; 2]>,
    chosen: Option<String>,
    passed_over: Vec<String>,
}

impl Tables {
    pub fn new(wanted: Wanted) -> Self {
        let column = wanted.value.filter(|name| name.parse::<usize>().is_err());
        Self {
            wanted: wanted.table.map(str::to_owned),
            column: column
                .map(|name| [leaf(name), name.split('.').next().unwrap_or(name)].map(key)),
            chosen: None,
            passed_over: Vec::new(),
        }
    }

    pub fn chosen(&self) -> Option<&str> {
        self.chosen.as_deref()
    }

    /// Whether a table's contents can decide that it is meant.
    pub fn goes_by_contents(&self) -> bool {
        self.wanted.is_none() && self.column.is_none()
    }

    /// Whether `table` is the one to read, by its name or by its columns' names.
    pub fn takes<'a>(
        &mut self,
        table: &str,
        mut columns: impl Iterator<Item = &'a str>,
    ) -> io::Result<bool> {
        let is_meant = match (&self.wanted, &self.column) {
            _ if self.chosen() == Some(table) => return Ok(true),
            // `users` stands for `public.users` too.
            (Some(wanted), _) => {
                let (table, wanted) = (table.to_lowercase(), wanted.to_lowercase());
                table == wanted || table.ends_with(&format!(".{wanted}"))
            }
            (None, Some(wanted)) => columns.any(|name| wanted.contains(&key(name))),
            (None, None) => columns.any(is_for_passwords),
        };
        if is_meant {
            self.choose(table)?;
        } else if self.passed_over.len() < MAX_LISTED
            && !self.passed_over.iter().any(|t| t == table)
        {
            self.passed_over.push(table.to_owned());
        }
        Ok(is_meant)
    }

    /// Takes `table`, unless another could be meant.
    pub fn choose(&mut self, table: &str) -> io::Result<()> {
        match self.chosen.replace(table.to_owned()) {
            None => Ok(()),
            Some(earlier) => Err(io::Error::other(format!(
                "the table may be {} or {}: name one with --table",
                names::table(&earlier),
                names::table(table)
            ))),
        }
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
        let tables: Vec<_> = self.passed_over.iter().map(|table| names::table(table)).collect();
        Err(io::Error::other(format!("{problem}; the tables are {}", tables.join(", "))))
    }
}
