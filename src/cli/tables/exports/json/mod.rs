//! JSON and JSON Lines: objects one after another, in an array, or in a list inside an object.

mod flatten;
mod objects;

use std::io;

use flatten::flatten;
use objects::Objects;

use super::at_line;
use super::fields::Fields;
use super::input::{Input, TOO_LONG};
use super::tables::Tables;
use crate::cli::tables::rows::Wanted;
use crate::cli::tables::rows::json::Members;
use crate::cli::tables::rows::record::{Record, Records};

pub struct Reader<'a> {
    objects: Objects<'a>,
    fields: Fields,
    /// Django's models.
    models: Tables,
    table: Option<String>,
}

impl<'a> Reader<'a> {
    pub fn new(head: &[u8], input: Input<'a>, wanted: Wanted) -> Self {
        Self {
            objects: Objects::new(head, input, wanted.table),
            fields: Fields::new(
                "it has several values for a field that must have one; if they are a list of \
                 users, name that list with --table",
            ),
            models: Tables::new(wanted),
            table: wanted.table.map(str::to_owned),
        }
    }

    /// Whether an object is a row of the table that is meant.
    fn is_row(&mut self, members: &Members) -> io::Result<bool> {
        let fields = members.get("fields").and_then(|fields| Members::parse(fields).ok());
        match fields.and_then(|fields| Some((members.text("model")?, fields))) {
            Some((model, fields)) => self.models.takes(&model, fields.names()),
            None => Ok(self.table.is_none() || self.objects.is_in_named_list()),
        }
    }
}

impl Records for Reader<'_> {
    fn names(&self) -> &[String] {
        &self.fields.names
    }

    fn next_record(&mut self) -> io::Result<Option<Record>> {
        while let Some((line, text)) = self.objects.next()? {
            let Some(text) = text else { return Ok(Some(Record::unusable(line, TOO_LONG))) };
            // The parser's own message may quote the file.
            let invalid = |error: serde_json::Error| {
                at_line(line + (error.line() as u64).saturating_sub(1), "is not valid JSON")
            };
            let members = Members::parse(&text).map_err(invalid)?;
            if self.is_row(&members)? {
                let cells = flatten(&text, &members, &mut self.fields).map_err(invalid)?;
                return Ok(Some(Record { line, cells, fault: None }));
            }
        }
        self.models.finish()?;
        match &self.table {
            Some(table) if self.fields.names.is_empty() => {
                Err(io::Error::other(format!("it has no list of objects called {table:?}")))
            }
            _ => Ok(None),
        }
    }

    fn table(&self) -> Option<&str> {
        self.models.chosen()
    }

    fn notes(&self) -> Vec<String> {
        self.objects.notes()
    }
}
