//! Reads JSON and JSON Lines. `objects` finds the objects that are rows, and this file flattens each
//! into cells, with names such as `fields.password` for what is nested.

mod objects;

use std::io;

use base64ct::{Base64, Encoding};
use objects::Objects;
use serde_json::value::RawValue;

use super::input::{Input, MAX_LENGTH, NOT_UTF8, TOO_LONG, at_line, lossy_text};
use super::schema::{ColumnNames, MAX_NAME, TableChooser};
use crate::cli::tables::rows::Selection;
use crate::cli::tables::rows::json::{self, Members};
use crate::cli::tables::rows::record::{Cell, Record, Records};
use crate::columns::plaintext::without_spaces;

const MAX_DEPTH: usize = 16;

pub struct Reader<'a> {
    objects: Objects<'a>,
    fields: ColumnNames,
    /// Django's exports mix the rows of several models, which are chosen among as tables are.
    models: TableChooser,
    table: Option<String>,
}

impl<'a> Reader<'a> {
    pub fn new(head: &[u8], input: Input<'a>, selection: Selection) -> Self {
        Self {
            objects: Objects::new(head, input, selection.table),
            fields: ColumnNames::new(
                "it has several values for a field that must have one; if they are a list of \
                 users, name that list with --table",
            ),
            models: TableChooser::new(selection),
            table: selection.table.map(str::to_owned),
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
        while let Some((line, bytes)) = self.objects.next()? {
            if bytes.len() > MAX_LENGTH {
                return Ok(Some(Record::unusable(line, TOO_LONG)));
            }
            let (text, is_utf8) = lossy_text(bytes);
            // The parser's own message may quote the file.
            let invalid = |error: serde_json::Error| {
                at_line(line + (error.line() as u64).saturating_sub(1), "is not valid JSON")
            };
            let members = Members::parse(&text).map_err(invalid)?;
            if self.is_row(&members)? {
                let mut cells = flatten(&text, &members, &mut self.fields).map_err(invalid)?;
                for cell in cells.iter_mut().filter(|_| !is_utf8) {
                    if matches!(cell, Cell::Text(text) if text.contains(char::REPLACEMENT_CHARACTER))
                    {
                        *cell = Cell::Unreadable(NOT_UTF8);
                    }
                }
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
}

/// Gives the cells of the object `text`, whose parsed form is `members`.
fn flatten(
    text: &str,
    members: &Members,
    fields: &mut ColumnNames,
) -> serde_json::Result<Vec<Cell>> {
    let cells = Vec::with_capacity(members.len());
    let mut flattener = Flattener { fields, cells, path: String::new() };
    flattener.object(text, members, 0)?;
    Ok(flattener.cells)
}

struct Flattener<'a> {
    fields: &'a mut ColumnNames,
    cells: Vec<Cell>,
    path: String,
}

impl Flattener<'_> {
    fn object(&mut self, text: &str, members: &Members, depth: usize) -> serde_json::Result<()> {
        if let Some(cell) = keycloak_credential(text, members).or_else(|| mongo_binary(members)) {
            self.set(cell);
            return Ok(());
        }
        let parent = self.path.len();
        for (name, value) in members.iter() {
            // MongoDB's `{"$oid": …}` and its like only give a value's type.
            if !(name.starts_with('$') && members.len() == 1) {
                self.path.push_str(if parent == 0 { "" } else { "." });
                self.path.push_str(name);
            }
            self.value(value, depth + 1)?;
            self.path.truncate(parent);
        }
        Ok(())
    }

    fn value(&mut self, text: &str, depth: usize) -> serde_json::Result<()> {
        match text.as_bytes() {
            _ if self.path.len() > MAX_NAME => {}
            [b'{' | b'[', ..] if depth > MAX_DEPTH => {
                self.set(Cell::Unreadable("it nests too deeply"))
            }
            [b'{', ..] => self.object(text, &Members::parse(text)?, depth)?,
            [b'[', ..] => {
                for item in serde_json::from_str::<Vec<&RawValue>>(text)? {
                    self.value(item.get(), depth + 1)?;
                }
            }
            _ => self.set(json::scalar(text)),
        }
        Ok(())
    }

    fn set(&mut self, cell: Cell) {
        self.fields.set(&mut self.cells, &self.path, cell);
    }
}

/// Keycloak's stored value is its whole credential, on one line. A credential of another type than
/// `password` is null.
fn keycloak_credential(text: &str, members: &Members) -> Option<Cell> {
    members
        .get("secretData")
        .and(members.get("credentialData"))
        .or(members.get("hashedSaltedValue"))?;
    let is_password = members.text("type").is_none_or(|kind| kind == "password");
    Some(if is_password { Cell::Text(without_spaces(text)) } else { Cell::Null })
}

/// Decodes MongoDB's `{"$binary": {"base64": …}}`, and the older `{"$binary": …}`.
fn mongo_binary(members: &Members) -> Option<Cell> {
    let binary = members.get("$binary")?;
    let encoded = members.text("$binary").or_else(|| Members::parse(binary).ok()?.text("base64"));
    let bytes = encoded.and_then(|encoded| Base64::decode_vec(&encoded).ok());
    Some(bytes.map_or(Cell::Unreadable("its base64 is damaged"), Cell::Bytes))
}
