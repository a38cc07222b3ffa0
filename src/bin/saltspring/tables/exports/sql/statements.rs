//! Goes through a dump's statements, to those that hold rows.

use std::collections::HashMap;
use std::io;
use std::rc::Rc;

use super::tokens::{Token, Tokens};
use super::values::MAX_COLUMNS;
use crate::tables::exports::at_line;
use crate::tables::exports::fields::MAX_NAME;

/// The start of a statement that holds rows.
pub struct Data {
    /// With its database and schema, where the dump gives them.
    pub table: String,
    /// Empty if the dump does not name them.
    pub columns: Rc<[String]>,
    pub form: Form,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Insert,
    Copy,
    /// Its rows are computed, or laid out in a way that no dump uses. It has been skipped.
    Unreadable,
}

pub struct Statements<'a> {
    pub tokens: Tokens<'a>,
    /// From `USE` or `\connect`.
    database: Option<String>,
    columns: HashMap<String, Rc<[String]>>,
}

impl<'a> Statements<'a> {
    pub fn new(tokens: Tokens<'a>) -> Self {
        Self { tokens, database: None, columns: HashMap::new() }
    }

    /// Reads up to the first row of the next `INSERT` or `COPY`.
    pub fn next(&mut self) -> io::Result<Option<Data>> {
        loop {
            match self.tokens.next()? {
                Token::End => return Ok(None),
                Token::Symbol(b'\\') => self.psql_command()?,
                word if word.is_any(&["INSERT", "REPLACE"]) => return self.insert().map(Some),
                word if word.is("COPY") => return self.copy().map(Some),
                word if word.is("CREATE") => self.create()?,
                word if word.is("USE") => self.database = self.tokens.more()?.into_name(),
                word if word.is("DELIMITER") => self.skip_routines()?,
                other => self.skip(other)?,
            }
        }
    }

    /// Skips to the end of the statement that `token` is in.
    pub fn skip(&mut self, mut token: Token) -> io::Result<()> {
        while !matches!(token, Token::Symbol(b';') | Token::End) {
            let is_insert = token.is("INSERT");
            token = self.tokens.next()?;
            if is_insert && token.is("INTO") {
                return Err(at_line(
                    self.tokens.input.line,
                    "has an INSERT inside another statement",
                ));
            }
        }
        Ok(())
    }

    fn insert(&mut self) -> io::Result<Data> {
        const MODIFIERS: &[&str] = &["INTO", "IGNORE", "DELAYED", "LOW_PRIORITY", "OR", "REPLACE"];
        let (table, columns, mut token) = self.target(MODIFIERS)?;
        while token.is_any(&["OVERRIDING", "SYSTEM", "VALUE"]) {
            token = self.tokens.more()?;
        }
        if token.is("VALUES") {
            return Ok(Data { table, columns, form: Form::Insert });
        }
        self.skip(token)?;
        Ok(Data { table, columns, form: Form::Unreadable })
    }

    fn copy(&mut self) -> io::Result<Data> {
        let (table, columns, token) = self.target(&[])?;
        let is_plain = token.is("FROM")
            && self.tokens.more()?.is("stdin")
            && matches!(self.tokens.more()?, Token::Symbol(b';'));
        if !is_plain {
            let problem = "has a COPY that is not pg_dump's: export the table as CSV";
            return Err(at_line(self.tokens.input.line, problem));
        }
        self.tokens.input.rest_of_line()?;
        Ok(Data { table, columns, form: Form::Copy })
    }

    /// The table and columns that rows go into, and the token after them.
    fn target(&mut self, skipped: &[&str]) -> io::Result<(String, Rc<[String]>, Token)> {
        let (table, token) = self.table_name(skipped)?;
        if let Token::Symbol(b'(') = token {
            return Ok((table, self.column_names(&[])?, self.tokens.more()?));
        }
        let columns = self.columns.get(&table).cloned().unwrap_or_default();
        Ok((table, columns, token))
    }

    fn create(&mut self) -> io::Result<()> {
        let mut token = self.tokens.more()?;
        while token.is_any(&["OR", "REPLACE", "TEMP", "TEMPORARY", "UNLOGGED"]) {
            token = self.tokens.more()?;
        }
        if token.is_any(&["TRIGGER", "FUNCTION", "PROCEDURE", "RULE"]) {
            return self.skip_with_body();
        }
        if token.is("TABLE") {
            let (table, next) = self.table_name(&["IF", "NOT", "EXISTS"])?;
            if let Token::Symbol(b'(') = next {
                // Elsewhere, the last few are names like any other.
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
                self.columns.insert(table, columns);
            }
            token = next;
        }
        self.skip(token)
    }

    /// A name after any of the keywords `skipped`, and the token after it.
    fn table_name(&mut self, skipped: &[&str]) -> io::Result<(String, Token)> {
        let mut token = self.tokens.more()?;
        while token.is_any(skipped) {
            token = self.tokens.more()?;
        }
        let mut parts: Vec<_> = self.database.iter().cloned().collect();
        loop {
            let part = token.into_name().filter(|part| part.len() <= MAX_NAME && parts.len() < 4);
            parts
                .push(part.ok_or_else(|| at_line(self.tokens.input.line, "lacks a table's name"))?);
            match self.tokens.more()? {
                Token::Symbol(b'.') => token = self.tokens.more()?,
                next => return Ok((parts.join("."), next)),
            }
        }
    }

    /// The name that begins each item up to the closing bracket, unless it is a `keyword`.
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
                    let has_room =
                        |name: &String| name.len() <= MAX_NAME && names.len() < MAX_COLUMNS;
                    let name = name.into_name().filter(has_room);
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
        let (mut depth, mut in_body, mut after_statement) = (0_u64, false, false);
        loop {
            let token = self.tokens.more()?;
            match &token {
                Token::Symbol(b';') if depth == 0 && !in_body => return Ok(()),
                Token::Symbol(b'(') => depth += 1,
                Token::Symbol(b')') => depth = depth.saturating_sub(1),
                word if depth == 0 && word.is("BEGIN") => in_body = true,
                word if after_statement && word.is("END") => in_body = false,
                _ => {}
            }
            after_statement = matches!(token, Token::Symbol(b';')) || token.is("ATOMIC");
        }
    }

    /// MySQL's routines stand between `DELIMITER ;;` and `DELIMITER ;`.
    fn skip_routines(&mut self) -> io::Result<()> {
        let mut is_over = self.tokens.input.rest_of_line()?.0.trim_ascii() == b";";
        while !is_over {
            let (line, ending) = self.tokens.input.rest_of_line()?;
            is_over = line.trim_ascii().eq_ignore_ascii_case(b"DELIMITER ;");
            if !is_over && ending.is_empty() {
                return Err(self.tokens.cut_short());
            }
        }
        Ok(())
    }

    fn psql_command(&mut self) -> io::Result<()> {
        let (line, _) = self.tokens.input.rest_of_line()?;
        if let Some(database) = line.strip_prefix(b"connect ") {
            self.database = Some(String::from_utf8_lossy(database.trim_ascii()).into_owned());
        }
        Ok(())
    }
}
