//! SQL dumps: the rows of one table, from its `COPY` or its `INSERT` statements.

mod statements;
mod tokens;
mod values;

use std::io;

use statements::{Data, Form, Statements};
use tokens::{Token, Tokens};

use super::at_line;
use super::fields::Fields;
use super::input::{Input, MAX_LENGTH};
use super::tables::Tables;
use crate::tables::rows::judge::Judge;
use crate::tables::rows::record::{Cell, Fault, Record, Records};
use crate::tables::rows::{SAMPLE_ROWS, Wanted, cells, names};

pub struct Reader<'a> {
    statements: Statements<'a>,
    tables: Tables,
    fields: Fields,
    judge: Judge<'a>,
    /// The statement whose rows come next.
    current: Option<Current>,
    /// The table that was last passed over, and how many of its rows.
    passed: (String, usize),
}

struct Current {
    data: Data,
    is_taken: bool,
    is_first_row: bool,
}

impl<'a> Reader<'a> {
    pub fn new(head: &[u8], input: Input<'a>, wanted: Wanted, judge: Judge<'a>) -> Self {
        Self {
            statements: Statements::new(Tokens::new(head, input, wanted.escapes)),
            tables: Tables::new(wanted),
            fields: Fields::new("its statement names a column twice"),
            judge,
            current: None,
            passed: (String::new(), 0),
        }
    }

    fn next_statement(&mut self) -> io::Result<Option<Current>> {
        while let Some(data) = self.statements.next()? {
            let is_taken =
                self.tables.takes(&data.table, data.columns.iter().map(String::as_str))?;
            if data.form != Form::Unreadable {
                return Ok(Some(Current { data, is_taken, is_first_row: true }));
            }
            if is_taken {
                let line = self.statements.tokens.input.line;
                return Err(at_line(line, "has an INSERT without VALUES: export the table as CSV"));
            }
        }
        Ok(None)
    }

    /// The statement's next row, with its cells in the statement's order.
    fn row(&mut self, current: &mut Current) -> io::Result<Option<Record>> {
        let tokens = &mut self.statements.tokens;
        if current.data.form == Form::Copy {
            let line = tokens.input.line;
            let (bytes, ending) = tokens.input.rest_of_line()?;
            if bytes.trim_ascii_end() == b"\\." {
                return Ok(None);
            }
            if ending.is_empty() {
                return Err(tokens.cut_short());
            }
            let fault = (bytes.len() > MAX_LENGTH).then_some(Fault::Unusable("it is over 1 MiB"));
            return Ok(Some(Record { line, cells: values::copy_row(&bytes), fault }));
        }
        let unexpected = |tokens: &Tokens| at_line(tokens.input.line, "is not a list of rows");
        if !std::mem::take(&mut current.is_first_row) {
            match tokens.more()? {
                Token::Symbol(b',') => {}
                Token::Symbol(b';') => return Ok(None),
                clause if clause.is_any(&["ON", "AS", "RETURNING"]) => {
                    return self.statements.skip(clause).map(|()| None);
                }
                _ => return Err(unexpected(tokens)),
            }
        }
        let Token::Symbol(b'(') = tokens.more()? else { return Err(unexpected(tokens)) };
        let line = tokens.input.line;
        Ok(Some(Record { line, cells: values::insert_row(tokens)?, fault: None }))
    }

    /// Whether a table that no name points to is meant after all, as `record` holds a hash.
    fn takes_by_contents(&mut self, table: &str, record: &Record) -> io::Result<bool> {
        if self.passed.0 != table {
            self.passed = (table.to_owned(), 0);
        }
        self.passed.1 += 1;
        let is_hash =
            |cell| cells::hash(cell, self.judge).is_ok_and(|text| self.judge.is_hash(&text));
        if !self.tables.goes_by_contents()
            || self.passed.1 > SAMPLE_ROWS
            || !record.cells.iter().any(is_hash)
        {
            return Ok(false);
        }
        self.tables.choose(table)?;
        // Its earlier rows have gone by.
        if self.passed.1 > 1 {
            let table = names::table(table);
            return Err(io::Error::other(format!(
                "the table may be {table}: name it with --table"
            )));
        }
        Ok(true)
    }

    /// Puts the cells in the order of the names, as statements may differ in theirs.
    fn arrange(&mut self, mut record: Record, columns: &[String]) -> Record {
        let found = record.cells.len();
        if columns.is_empty() && self.fields.names.is_empty() {
            self.fields.names = vec![String::new(); found];
        }
        let expected = if columns.is_empty() { self.fields.names.len() } else { columns.len() };
        if found != expected {
            record
                .fault
                .get_or_insert(Fault::Unusable("its values do not match the table's columns"));
        }
        if !columns.is_empty() && columns != self.fields.names {
            let mut cells = Vec::<Cell>::new();
            for (name, cell) in columns.iter().zip(record.cells) {
                self.fields.set(&mut cells, name, cell);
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
            let current = self.current.take().map(Ok).or_else(|| self.next_statement().transpose());
            let Some(mut current) = current.transpose()? else {
                return self.tables.finish().map(|()| None);
            };
            while let Some(record) = self.row(&mut current)? {
                if current.is_taken || self.takes_by_contents(&current.data.table, &record)? {
                    let record = self.arrange(record, &current.data.columns);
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
