//! Reads one table's rows from the `COPY` and `INSERT` statements of a SQL dump.
//!
//! It is written by hand, as `sqlparser` needs the whole text in memory and in a known dialect.

mod statements;
mod tokens;
mod values;

use std::io;

use statements::{Form, Statement, Statements, Target};
use tokens::{Token, Tokens};

use super::input::{Input, MAX_LENGTH, TOO_LONG, at_line};
use super::schema::{ColumnNames, TableChooser};
use crate::cli::tables::rows::recogniser::Recogniser;
use crate::cli::tables::rows::record::{Cell, Fault, Record, Records};
use crate::cli::tables::rows::{SAMPLE_ROWS, Selection, cells};

pub struct Reader<'a> {
    statements: Statements<'a>,
    tables: TableChooser,
    fields: ColumnNames,
    recogniser: Recogniser<'a>,
    /// The statement whose rows come next.
    current: Option<Current>,
    /// Whether the columns have names, from a statement or a `CREATE TABLE`.
    has_names: bool,
}

struct Current {
    target: Target,
    is_taken: bool,
    rows: u64,
}

impl<'a> Reader<'a> {
    pub fn new(
        head: &[u8],
        input: Input<'a>,
        selection: Selection,
        recogniser: Recogniser<'a>,
    ) -> Self {
        let (tokens, mut tables) =
            (Tokens::new(head, input, selection.escapes), TableChooser::new(selection));
        tables.case_counts = tokens.is_dump;
        Self {
            statements: Statements::new(tokens),
            tables,
            fields: ColumnNames::new("its statement names a column twice"),
            recogniser,
            current: None,
            has_names: false,
        }
    }

    /// Moves to the next statement with rows. If something on the way may hold rows and is not
    /// read, it gives a record that reports this.
    fn advance(&mut self) -> io::Result<Option<Record>> {
        while let Some(found) = self.statements.next()? {
            let line = self.statements.tokens.input.line;
            let report = |reason| Ok(Some(Record::unusable(line, reason)));
            match found {
                Statement::Rows(target) => {
                    let is_taken = self
                        .tables
                        .takes(&target.table, target.columns.iter().map(String::as_str))?;
                    if target.form != Form::Unreadable {
                        self.current = Some(Current { target, is_taken, rows: 0 });
                        break;
                    }
                    if is_taken {
                        return Err(at_line(
                            line,
                            "has rows without VALUES right before them: export the table as CSV",
                        ));
                    }
                    self.tables.pass(&target.table, 1);
                }
                Statement::Update { table, columns, texts } => {
                    let columns = || columns.iter().map(String::as_str);
                    let sets_value = self.tables.has_value_column(columns())
                        && self.tables.takes(&table, columns())?;
                    if sets_value || texts.iter().any(|text| self.recogniser.resembles_hash(text)) {
                        return report(
                            "it is an UPDATE, which is not run: export the table as CSV",
                        );
                    }
                }
                Statement::Text(text)
                    if !self.recogniser.resembles_hash(&text) && !has_insert(&text) => {}
                Statement::Text(_) | Statement::StrayRows => {
                    return report(
                        "it may hold rows, in a statement that is not read: export the table as CSV",
                    );
                }
            }
        }
        Ok(None)
    }

    /// Reads the statement's next row, with its cells in the statement's order.
    fn row(&mut self, current: &mut Current) -> io::Result<Option<Record>> {
        let tokens = &mut self.statements.tokens;
        if current.target.form == Form::Copy {
            let line = tokens.input.line;
            let (bytes, has_end) = tokens.input.take_line()?;
            if bytes.trim_ascii_end() == b"\\." {
                return Ok(None);
            }
            if !has_end {
                return Err(tokens.cut_short());
            }
            let fault = (bytes.len() > MAX_LENGTH).then_some(Fault::Unusable(TOO_LONG));
            return Ok(Some(Record { line, cells: values::copy_row(&bytes), fault }));
        }
        let unexpected = |tokens: &Tokens| at_line(tokens.input.line, "is not a list of rows");
        if current.rows > 0 {
            // A file that was cut after a row ends with that row's bracket.
            let is_cut = tokens.input.peek()?.is_none();
            match tokens.next()? {
                Token::Symbol(b',') => {}
                Token::End if tokens.is_dump || is_cut && current.rows > 1 => {
                    return Err(tokens.cut_short());
                }
                Token::Symbol(b'(') | Token::Literal(_) => return Err(unexpected(tokens)),
                next => {
                    tokens.put_back(next);
                    return Ok(None);
                }
            }
        }
        current.rows += 1;
        let first = tokens.more()?;
        let Token::Symbol(b'(') = (if first.is("ROW") { tokens.more()? } else { first }) else {
            return Err(unexpected(tokens));
        };
        let line = tokens.input.line;
        Ok(Some(Record { line, cells: values::insert_row(tokens)?, fault: None }))
    }

    /// Chooses a table that no name points to, if `record` is among its first rows and holds a
    /// hash.
    fn takes_by_contents(&mut self, table: &str, record: &Record) -> io::Result<bool> {
        let is_hash = |cell| {
            cells::hash(cell, self.recogniser).is_ok_and(|text| self.recogniser.is_hash(&text))
        };
        let is_early = self.tables.rows_passed(table) < SAMPLE_ROWS;
        let is_meant =
            self.tables.goes_by_contents() && is_early && record.cells.iter().any(is_hash);
        if is_meant {
            self.tables.choose(table)?
        } else {
            self.tables.pass(table, 1)
        }
        Ok(is_meant)
    }

    /// Puts the cells in the order of the names, as statements may differ in theirs.
    fn arrange(&mut self, mut record: Record, columns: &[String]) -> Record {
        let found = record.cells.len();
        if self.fields.names.is_empty() {
            self.has_names = !columns.is_empty();
            self.fields.names = vec![String::new(); if self.has_names { 0 } else { found }];
        }
        let expected = if self.has_names { columns.len() } else { self.fields.names.len() };
        let problem = match () {
            () if self.has_names == columns.is_empty() => Some(
                "only some statements name their columns, and no CREATE TABLE gives their order: add one",
            ),
            () => (found != expected).then_some("its values do not match the table's columns"),
        };
        record.fault = record.fault.or(problem.map(Fault::Unusable));
        if self.has_names && columns != self.fields.names {
            let mut cells = Vec::<Cell>::new();
            for (name, cell) in columns.iter().zip(record.cells) {
                // Case does not count, unless one statement has both spellings.
                let is_same =
                    |known: &&String| known.eq_ignore_ascii_case(name) && !columns.contains(known);
                let known = self
                    .fields
                    .names
                    .iter()
                    .find(is_same)
                    .filter(|_| !self.fields.names.contains(name))
                    .cloned();
                self.fields.set(&mut cells, known.as_ref().unwrap_or(name), cell);
            }
            record.cells = cells;
        }
        record
    }
}

impl Records for Reader<'_> {
    fn names(&self) -> &[String] {
        &self.fields.names
    }

    fn next_record(&mut self) -> io::Result<Option<Record>> {
        loop {
            if self.current.is_none()
                && let Some(reported) = self.advance()?
            {
                return Ok(Some(reported));
            }
            let Some(mut current) = self.current.take() else {
                return self.tables.finish().map(|()| None);
            };
            while let Some(record) = self.row(&mut current)? {
                if current.is_taken || self.takes_by_contents(&current.target.table, &record)? {
                    let record = self.arrange(record, &current.target.columns);
                    self.current = Some(Current { is_taken: true, ..current });
                    return Ok(Some(record));
                }
            }
        }
    }

    fn table(&self) -> Option<&str> {
        self.tables.chosen()
    }
}

/// Whether a string holds an `INSERT` that the database would run, as in `DO $$ … $$` and `EXECUTE
/// '…'`.
fn has_insert(text: &str) -> bool {
    let text = text.to_ascii_lowercase();
    let mut words = text
        .split(|c: char| !c.is_ascii_alphabetic())
        .skip_while(|word| !["insert", "replace"].contains(word));
    words.any(|word| word == "into") && words.any(|word| ["values", "select"].contains(&word))
}
