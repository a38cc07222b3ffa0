//! Finds the statements that hold rows.
//!
//! Hand-written SQL may lack its semicolons, and has statements of every dialect. So only a
//! routine's body is skipped whole, and every other token is checked for an `INTO` or whatever else
//! could bring rows.

use std::collections::HashMap;
use std::io;
use std::rc::Rc;

use super::tokens::{Token, Tokens};
use super::values::MAX_COLUMNS;
use crate::cli::tables::exports::input::at_line;
use crate::cli::tables::exports::schema::{MAX_NAME, is_alike};
use crate::cli::tables::rows::record::Cell;

/// What may stand between `INSERT` and its table.
const MODIFIERS: &[&str] = &[
    "INTO",
    "INSERT",
    "ALL",
    "IGNORE",
    "DELAYED",
    "LOW_PRIORITY",
    "HIGH_PRIORITY",
    "OR",
    "REPLACE",
    "ABORT",
    "FAIL",
    "ROLLBACK",
];

/// A statement, or part of one, that may bring rows.
pub enum Statement {
    /// A statement whose rows come next.
    Rows(Target),
    /// An `UPDATE` of this table, with the columns that it sets and its first strings.
    Update { table: String, columns: Vec<String>, texts: Vec<String> },
    /// Rows that belong to no statement that is read, or a file that is to be run.
    StrayRows,
    /// A string in any other statement.
    Text(String),
}

/// Where a statement's rows go, and how it gives them.
pub struct Target {
    /// The table's name, with its database and schema where the dump gives them.
    pub table: String,
    /// The columns' names. There are none if the dump does not give them.
    pub columns: Rc<[String]>,
    pub form: Form,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Insert,
    Copy,
    /// The rows are computed, or in another file, or laid out in a way that is not read.
    Unreadable,
}

pub struct Statements<'a> {
    pub tokens: Tokens<'a>,
    /// The database that psql's `\connect` last chose.
    database: Option<String>,
    /// The schema that `USE` last chose.
    schema: Option<String>,
    /// The columns of each table that has had a `CREATE TABLE`.
    columns: HashMap<String, Rc<[String]>>,
    /// Whether this is the rest of a statement whose table is known.
    has_target: bool,
}

impl<'a> Statements<'a> {
    pub fn new(tokens: Tokens<'a>) -> Self {
        Self { tokens, database: None, schema: None, columns: HashMap::new(), has_target: false }
    }

    /// Reads up to the next statement's first row, or past whatever else may be one.
    pub fn next(&mut self) -> io::Result<Option<Statement>> {
        let is_typed = !self.tokens.is_dump;
        loop {
            let found = match self.tokens.next()? {
                Token::End => return Ok(None),
                Token::Literal(Cell::Text(text)) => Some(Statement::Text(text)),
                Token::Symbol(b'\\') => self.psql_command()?,
                word if word.is("INTO") => self.insert(&["TABLE"])?,
                Token::Symbol(b';') => self.after_semicolon()?,
                word if word.is("VALUES") && is_typed && !self.has_target => {
                    self.has_row()?.then_some(Statement::StrayRows)
                }
                _ if !self.tokens.is_at_start => None,
                word if word.is_any(&["INSERT", "REPLACE", "BULK"]) => self.insert(MODIFIERS)?,
                word if word.is("COPY") => self.copy()?,
                word if word.is("UPDATE") => self.update()?,
                word if word.is("CREATE") => self.create()?,
                word if word.is("USE") => {
                    self.tokens.next().map(|name| self.schema = name.into_name()).map(|()| None)?
                }
                word if word.is("DELIMITER") && (is_typed || self.tokens.is_mysql) => {
                    self.skip_routines().map(|()| None)?
                }
                _ => None,
            };
            if let Some(found) = found {
                self.has_target =
                    matches!(found, Statement::Rows(Target { form: Form::Unreadable, .. }))
                        || self.has_target && matches!(found, Statement::Text(_));
                return Ok(Some(found));
            }
        }
    }

    /// Looks for stray rows after a semicolon. It may have been typed in place of the comma between
    /// two rows, or `source`, `.read` or `.import` may bring in another file.
    fn after_semicolon(&mut self) -> io::Result<Option<Statement>> {
        self.has_target = false;
        let next = self.tokens.next()?;
        let is_file = next.is("source")
            || matches!(next, Token::Symbol(b'.')) && {
                let command = self.tokens.input.take_line()?.0;
                command.starts_with(b"read") || command.starts_with(b"import")
            };
        self.tokens.put_back(next);
        Ok((is_file || self.has_row()?).then_some(Statement::StrayRows))
    }

    /// Whether a bracket and a plain value come next, unlike in `VALUES(name)`.
    fn has_row(&mut self) -> io::Result<bool> {
        let mut next = self.tokens.next()?;
        let is_open = matches!(next, Token::Symbol(b'('));
        if is_open {
            next = self.tokens.next()?;
        }
        let is_number =
            matches!(&next, Token::Word(word) if word.starts_with(|c: char| c.is_ascii_digit()));
        let is_value =
            is_number || matches!(next, Token::Literal(_)) || next.is_any(&["NULL", "DEFAULT"]);
        self.tokens.put_back(next);
        Ok(is_open && is_value)
    }

    fn insert(&mut self, skipped: &[&str]) -> io::Result<Option<Statement>> {
        let Some((table, columns)) = self.table_and_columns(skipped)? else { return Ok(None) };
        let mut token = self.tokens.more()?;
        if token.is("OVERRIDING") {
            [_, _, token] = [self.tokens.more()?, self.tokens.more()?, self.tokens.more()?];
        }
        let form = if token.is_any(&["VALUES", "VALUE"]) { Form::Insert } else { Form::Unreadable };
        if form == Form::Unreadable {
            self.tokens.put_back(token);
        }
        Ok(Some(Statement::Rows(Target { table, columns, form })))
    }

    fn copy(&mut self) -> io::Result<Option<Statement>> {
        let Some((table, columns)) = self.table_and_columns(&[])? else { return Ok(None) };
        if !self.tokens.next()?.is("FROM") {
            return Ok(None);
        }
        if !self.tokens.more()?.is("stdin") {
            return Ok(Some(Statement::Rows(Target { table, columns, form: Form::Unreadable })));
        }
        if !matches!(self.tokens.more()?, Token::Symbol(b';')) {
            let problem = "has a COPY that is not pg_dump's: export the table as CSV";
            return Err(at_line(self.tokens.input.line, problem));
        }
        self.tokens.input.take_line()?;
        Ok(Some(Statement::Rows(Target { table, columns, form: Form::Copy })))
    }

    /// Reads the table and columns that rows go into.
    fn table_and_columns(
        &mut self,
        skipped: &[&str],
    ) -> io::Result<Option<(String, Rc<[String]>)>> {
        let Some(table) = self.table_name(skipped)? else { return Ok(None) };
        let columns = match self.tokens.next()? {
            Token::Symbol(b'(') => self.column_names(&[])?,
            other => {
                self.tokens.put_back(other);
                let mut alike = self.columns.iter().filter(|(other, _)| is_alike(other, &table));
                let only =
                    || alike.next().filter(|_| alike.next().is_none()).map(|(_, columns)| columns);
                self.columns.get(&table).or_else(only).cloned().unwrap_or_default()
            }
        };
        Ok(Some((table, columns)))
    }

    fn update(&mut self) -> io::Result<Option<Statement>> {
        let Some(table) = self.table_name(&["ONLY", "IGNORE"])? else { return Ok(None) };
        let (mut columns, mut texts, mut last) = (Vec::new(), Vec::new(), None);
        loop {
            match self.tokens.next()? {
                Token::Symbol(b'=') if columns.len() < MAX_COLUMNS => columns.extend(last.take()),
                Token::Literal(Cell::Text(text)) if texts.len() < 64 => texts.push(text),
                end @ (Token::Symbol(b';') | Token::End) => break self.tokens.put_back(end),
                word if word.is_any(&["WHERE", "INTO", "INSERT", "UPDATE", "COPY", "CREATE"]) => {
                    self.tokens.put_back(word);
                    break;
                }
                other => last = other.into_name().filter(|name| name.len() <= MAX_NAME),
            }
        }
        Ok(Some(Statement::Update { table, columns, texts }))
    }

    fn create(&mut self) -> io::Result<Option<Statement>> {
        const MODIFIERS: &[&str] = &[
            "OR",
            "REPLACE",
            "TEMP",
            "TEMPORARY",
            "UNLOGGED",
            "GLOBAL",
            "CACHED",
            "MEMORY",
            "CONSTRAINT",
        ];
        let mut token = self.tokens.more()?;
        while token.is_any(MODIFIERS) {
            token = self.tokens.more()?;
        }
        if token.is_any(&["TRIGGER", "FUNCTION", "PROCEDURE", "RULE"]) {
            return self.skip_with_body().map(|()| None);
        }
        let table =
            if token.is("TABLE") { self.table_name(&["IF", "NOT", "EXISTS"])? } else { None };
        let Some(table) = table else { return Ok(None) };
        let mut token = self.tokens.more()?;
        if let Token::Symbol(b'(') = token {
            // The last four are keywords only to MySQL, and elsewhere may be columns' names.
            const CONSTRAINTS: &[&str] = &[
                "CHECK",
                "CONSTRAINT",
                "FOREIGN",
                "PRIMARY",
                "UNIQUE",
                "FULLTEXT",
                "INDEX",
                "KEY",
                "SPATIAL",
            ];
            let count = if self.tokens.is_mysql { CONSTRAINTS.len() } else { 5 };
            let columns = self.column_names(&CONSTRAINTS[..count])?;
            self.columns.insert(table.clone(), columns);
            token = self.tokens.next()?;
        }
        if !token.is("AS") {
            self.tokens.put_back(token);
            return Ok(None);
        }
        let columns = self.columns.get(&table).cloned().unwrap_or_default();
        Ok(Some(Statement::Rows(Target { table, columns, form: Form::Unreadable })))
    }

    /// Reads a table's name after any of the keywords `skipped`. There may be none, as a word such
    /// as `insert` is not always a keyword.
    fn table_name(&mut self, skipped: &[&str]) -> io::Result<Option<String>> {
        let mut token = self.tokens.more()?;
        while token.is_any(skipped) {
            token = self.tokens.more()?;
        }
        let mut parts = Vec::new();
        loop {
            if matches!(token, Token::Symbol(_)) || token.is_any(&["ON", "SET"]) {
                self.tokens.put_back(token);
                return Ok(None);
            }
            let part = token.into_name().filter(|part| part.len() <= MAX_NAME && parts.len() < 4);
            parts
                .push(part.ok_or_else(|| at_line(self.tokens.input.line, "lacks a table's name"))?);
            match self.tokens.next()? {
                Token::Symbol(b'.') => token = self.tokens.more()?,
                next => break self.tokens.put_back(next),
            }
        }
        let schema = self.schema.iter().filter(|_| parts.len() == 1);
        Ok(Some(
            self.database.iter().chain(schema).chain(&parts).cloned().collect::<Vec<_>>().join("."),
        ))
    }

    /// Reads a list up to its closing bracket, and gives the name that begins each item unless it
    /// is one of the `keywords`.
    fn column_names(&mut self, keywords: &[&str]) -> io::Result<Rc<[String]>> {
        let (mut names, mut depth, mut is_start) = (Vec::new(), 0_u64, true);
        loop {
            let token = self.tokens.more()?;
            let was_start = std::mem::take(&mut is_start);
            match token {
                Token::Symbol(b')') if depth == 0 => return Ok(names.into()),
                Token::Symbol(b',') if depth == 0 => is_start = true,
                Token::Symbol(b'(' | b'[') => depth += 1,
                Token::Symbol(b')' | b']') => depth = depth.saturating_sub(1),
                name if was_start && !name.is_any(keywords) => {
                    let fits = |name: &String| name.len() <= MAX_NAME && names.len() < MAX_COLUMNS;
                    let name = name.into_name().filter(fits);
                    names.push(
                        name.ok_or_else(|| {
                            at_line(self.tokens.input.line, "lacks a column's name")
                        })?,
                    );
                }
                _ => {}
            }
        }
    }

    /// Skips a statement that may hold others, in brackets or from `BEGIN` to `END`.
    fn skip_with_body(&mut self) -> io::Result<()> {
        // After these words, a statement is the routine's body or names its event.
        const LEADS: &[&str] =
            &["ROW", "DO", "ALSO", "INSTEAD", "AS", "AFTER", "BEFORE", "OR", "ON", "OF"];
        let (mut depth, mut before) = (0_u64, Token::End);
        loop {
            let token = self.tokens.more()?;
            // If the routine lacks its semicolon, only the next statement shows where it ends.
            let is_next = self.tokens.is_at_start
                && token.is_any(&["INSERT", "REPLACE", "MERGE", "COPY", "CREATE"])
                && !before.is_any(LEADS);
            if depth == 0 && (is_next || matches!(token, Token::Symbol(b';'))) {
                self.tokens.put_back(token);
                return Ok(());
            }
            if matches!(token, Token::Symbol(b'('))
                || token.is_any(&["BEGIN", "CASE"])
                    && !matches!(before, Token::Symbol(b'.'))
                    && !before.is("END")
            {
                depth += 1;
            } else if matches!(token, Token::Symbol(b')'))
                || token.is("END") && !matches!(before, Token::Symbol(b'.'))
            {
                depth = depth.saturating_sub(1);
            }
            before = token;
        }
    }

    /// MySQL's routines stand between `DELIMITER ;;` and `DELIMITER ;`.
    fn skip_routines(&mut self) -> io::Result<()> {
        let delimiter = self.tokens.input.take_line()?.0.trim_ascii().to_vec();
        let (mut is_over, mut in_routine) = (delimiter == b";", false);
        while !is_over {
            let (number, (line, has_end)) =
                (self.tokens.input.line, self.tokens.input.take_line()?);
            let line = line.trim_ascii().to_ascii_uppercase();
            let has = |part: &[u8]| line.windows(part.len().max(1)).any(|window| window == part);
            if !in_routine && (line.starts_with(b"INSERT") || line.starts_with(b"REPLACE")) {
                return Err(at_line(
                    number,
                    "has rows under another DELIMITER: export the table as CSV",
                ));
            }
            is_over = line == b"DELIMITER ;";
            in_routine = (in_routine || has(b"CREATE")) && !has(&delimiter);
            if !is_over && !has_end {
                return Err(self.tokens.cut_short());
            }
        }
        Ok(())
    }

    fn psql_command(&mut self) -> io::Result<Option<Statement>> {
        let command = self.tokens.next()?;
        if command.is("copy") {
            return self.copy();
        }
        let (line, _) = self.tokens.input.take_line()?;
        if command.is_any(&["connect", "c"]) {
            self.database = Some(String::from_utf8_lossy(line.trim_ascii()).into_owned());
        }
        Ok(command.is_any(&["i", "ir", "include"]).then_some(Statement::StrayRows))
    }
}
