//! Replaces values in one column, a short transaction at a time.
//!
//! Each transaction locks its rows, compares their bytes, writes, and reads them back before it
//! commits. So a value that the database cut or changed on its way in is never kept.

use std::collections::HashMap;
use std::thread;
use std::time::{Duration, Instant};

use super::catalog::Relation;
use super::column::{Column, Kind};
use super::connection::{self, Access, Connection, Parameter};
use super::{Address, Engine, widen};
use crate::tables::rows::cells;
use crate::tables::rows::record::Cell;
use crate::terminal::Result;

/// How long a transaction is tried again while others hold its rows.
const PATIENCE: Duration = Duration::from_secs(60);
const NOT_UNIQUE: &str = "the id column is not unique, so one change could reach several rows: \
                          name a unique column with --id-column, here and when making the changes";

pub struct Target {
    connection: Connection,
    relation: Relation,
    id: Column,
    value: Column,
}

pub struct Edit {
    pub id: String,
    pub from: Vec<u8>,
    pub to: Vec<u8>,
    /// Whether `from` and `to` are raw bytes, of which none can be told from padding.
    pub is_binary: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Fate {
    /// Or, in a dry run, due to be.
    Written,
    /// The row holds `to` already.
    Done,
    /// The row holds something else.
    Changed,
    Missing,
}

/// Rows by their id's spelling: the id and the value, as the database holds them.
type Found = HashMap<String, [Cell; 2]>;

impl Target {
    pub fn open(address: &Address, [table, id, value]: [&str; 3], is_dry: bool) -> Result<Self> {
        let access = if is_dry { Access::Read } else { Access::Write };
        let mut connection = Connection::open(address, access)?;
        let relation = Relation::find(&mut connection, Some(table))?;
        let (id, value) = (relation.column(id)?.clone(), relation.column(value)?.clone());
        if id.name == value.name {
            return Err("--id-column and --column name the same column".into());
        }
        if !matches!(value.kind(), Kind::Text | Kind::Binary | Kind::Any) {
            let found = &value.type_name;
            return Err(format!("--column must be text or binary, and its type is {found}").into());
        }
        Ok(Self { connection, relation, id, value })
    }

    /// How many edits go into one transaction. MySQL takes a round trip for each.
    pub fn batch_size(&self) -> usize {
        if self.connection.engine() == Engine::MySql { 100 } else { 500 }
    }

    pub fn has_unique_index(&self) -> bool {
        self.id.is_unique
    }

    /// Equal for two ids that mean the same row.
    pub fn spell_id(&self, id: &str) -> String {
        self.id.spell_id(id)
    }

    pub fn check_unique(&mut self) -> Result<()> {
        let sql = format!(
            "SELECT 'repeated' FROM {} AS t WHERE t.{} IS NOT NULL \
             GROUP BY {} HAVING count(*) > 1 LIMIT 1",
            self.relation.quoted,
            self.id.quoted(),
            self.id.exact()
        );
        if self.id.is_unique || self.connection.texts(&sql, &[])?.is_empty() {
            return Ok(());
        }
        Err(NOT_UNIQUE.into())
    }

    /// Whether the column can hold the edit's new value as it is. An error if no width would do.
    pub fn fits(&self, edit: &Edit) -> Result<bool> {
        let Column { max_characters, max_bytes, .. } = self.value;
        if edit.is_binary && self.value.kind() == Kind::Text {
            return Err("the changes are for a binary column, and --column is text".into());
        }
        if edit.is_binary && self.value.padding().is_some() {
            return Ok(max_bytes == Some(edit.to.len()));
        }
        let value = self.value.unpadded(&edit.to);
        let characters = str::from_utf8(value).map_or(value.len(), |text| text.chars().count());
        Ok(max_characters.is_none_or(|max| characters <= max)
            && max_bytes.is_none_or(|max| value.len() <= max))
    }

    /// The `ALTER` that makes room for `longest` bytes.
    pub fn widening(&mut self, longest: usize) -> String {
        widen::statement(&mut self.connection, &self.relation, &self.value, longest)
    }

    /// Makes the edits, whose ids must differ, in one transaction: what became of each.
    pub fn apply(&mut self, edits: &[Edit]) -> Result<Vec<Fate>> {
        let started = Instant::now();
        loop {
            let attempt = Instant::now();
            let error = match self.transaction(edits) {
                Ok(fates) => {
                    // SQLite has one writer and no queue, so the service needs gaps to get in.
                    if self.connection.engine() == Engine::Sqlite && self.is_writing() {
                        thread::sleep(attempt.elapsed().min(Duration::from_millis(100)));
                    }
                    return Ok(fates);
                }
                Err(error) => error,
            };
            let _ = self.connection.run("ROLLBACK");
            match error.downcast_ref::<connection::Error>() {
                Some(cause) if cause.is_contention() && started.elapsed() < PATIENCE => {
                    thread::sleep(Duration::from_millis(250));
                }
                Some(cause) => return Err(without_values(cause, edits).into()),
                None => return Err(error),
            }
        }
    }

    fn is_writing(&self) -> bool {
        self.connection.access() == Access::Write
    }

    fn transaction(&mut self, edits: &[Edit]) -> Result<Vec<Fate>> {
        self.connection.begin()?;
        let before = self.fetch(edits.iter())?;
        let fates: Vec<_> = edits.iter().map(|edit| self.fate(edit, &before)).collect();
        let due = edits.iter().zip(&fates).filter(|(_, fate)| **fate == Fate::Written);
        let due: Vec<_> = due.map(|(edit, _)| (edit, &before[&self.spell_id(&edit.id)])).collect();
        if self.is_writing() && !due.is_empty() {
            match self.connection.engine() {
                Engine::Postgres => self.update_together(&due)?,
                Engine::MySql | Engine::Sqlite => self.update_each(&due)?,
            }
            let after = self.fetch(due.iter().map(|(edit, _)| *edit))?;
            if due.iter().any(|(edit, _)| self.fate(edit, &after) != Fate::Done) {
                return Err("a row did not hold its new value when it was read back, so that \
                            transaction was rolled back: check the column's type, and the \
                            table's triggers"
                    .into());
            }
        }
        self.connection.run("COMMIT")?;
        Ok(fates)
    }

    fn fate(&self, edit: &Edit, rows: &Found) -> Fate {
        let Some([_, value]) = rows.get(&self.spell_id(&edit.id)) else { return Fate::Missing };
        let holds = |wanted: &[u8]| match bytes(value) {
            Some(held) if edit.is_binary => held == wanted,
            Some(held) => self.value.unpadded(held) == self.value.unpadded(wanted),
            None => false,
        };
        match () {
            () if holds(&edit.to) => Fate::Done,
            () if holds(&edit.from) => Fate::Written,
            () => Fate::Changed,
        }
    }

    /// The edits' rows, locked unless this is a dry run.
    fn fetch<'a>(&mut self, edits: impl Iterator<Item = &'a Edit>) -> Result<Found> {
        let keys: Vec<_> = edits.flat_map(|edit| self.id.keys(&edit.id)).collect();
        if keys.is_empty() {
            return Ok(Found::new());
        }
        let (test, parameters, lock) = match self.connection.engine() {
            Engine::Postgres => {
                let test = format!("= ANY ($1::{}[])", self.postgres_id_type());
                (test, vec![postgres_array(keys)], "FOR NO KEY UPDATE")
            }
            Engine::MySql => (self.id.is_one_of(&keys), keys, "FOR UPDATE"),
            Engine::Sqlite => (self.id.is_one_of(&keys), keys, ""),
        };
        let sql = format!(
            "SELECT {}, {} FROM {} AS t WHERE t.{} {test} {}",
            self.id.selected(),
            self.value.selected(),
            self.relation.quoted,
            self.id.quoted(),
            if self.is_writing() { lock } else { "" }
        );
        let (mut rows, mut is_unique) = (Found::new(), true);
        self.connection.each_row(&sql, &parameters, |row| {
            let Ok([id, value]) = <[Cell; 2]>::try_from(row) else { return true };
            let row = [self.id.typed(id), self.value.typed(value)];
            if let Ok(id) = cells::id(&row[0]) {
                is_unique &= rows.insert(id, row).is_none();
            }
            true
        })?;
        if is_unique { Ok(rows) } else { Err(NOT_UNIQUE.into()) }
    }

    /// PostgreSQL's: one statement. The first test of the id uses the index, and the second is exact.
    fn update_together(&mut self, due: &[(&Edit, &[Cell; 2])]) -> Result<()> {
        let array =
            |column: &Column| if column.kind() == Kind::Binary { "bytea[]" } else { "text[]" };
        let sql = format!(
            "UPDATE {table} AS t SET {value} = c.new \
             FROM unnest($1::{ids}, $2::{values}, $3::{values}) AS c (id, old, new) \
             WHERE t.{id} = c.id::{id_type} AND {exact_id} = c.id AND {exact_value} = c.old",
            table = self.relation.quoted,
            id = self.id.quoted(),
            value = self.value.quoted(),
            ids = array(&self.id),
            values = array(&self.value),
            id_type = self.postgres_id_type(),
            exact_id = self.id.exact(),
            exact_value = self.value.exact(),
        );
        let parameters = [
            postgres_array(due.iter().map(|(_, [id, _])| parameter(id))),
            postgres_array(due.iter().map(|(_, [_, value])| parameter(value))),
            postgres_array(due.iter().map(|(edit, [_, value])| replacement(edit, value))),
        ];
        Ok(self.connection.execute(&sql, &parameters)?)
    }

    /// The old value is tested here too, as MyISAM has no row locks.
    fn update_each(&mut self, due: &[(&Edit, &[Cell; 2])]) -> Result<()> {
        let exact = |cell| Parameter::Bytes(bytes(cell).unwrap_or_default().to_vec());
        // A SQLite column's own `ON CONFLICT REPLACE` would delete another row.
        let is_sqlite = self.connection.engine() == Engine::Sqlite;
        let update = if is_sqlite { "UPDATE OR ABORT" } else { "UPDATE" };
        for (edit, [id, value]) in due {
            let keys = self.id.keys(&edit.id);
            let sql = format!(
                "{update} {} AS t SET {} = ? WHERE t.{} {} AND {} = ? AND {} = ?",
                self.relation.quoted,
                self.value.quoted(),
                self.id.quoted(),
                self.id.is_one_of(&keys),
                self.id.exact(),
                self.value.exact()
            );
            let parameters = [vec![replacement(edit, value)], keys, vec![exact(id), exact(value)]];
            self.connection.execute(&sql, &parameters.concat())?;
        }
        Ok(())
    }

    /// Every integer is compared as a `bigint`, so that none is out of range.
    fn postgres_id_type(&self) -> &str {
        if self.id.kind() == Kind::Integer { "bigint" } else { &self.id.type_name }
    }
}

fn bytes(cell: &Cell) -> Option<&[u8]> {
    match cell {
        Cell::Text(text) => Some(text.as_bytes()),
        Cell::Bytes(bytes) => Some(bytes),
        Cell::Null | Cell::Doubtful(_) => None,
    }
}

fn parameter(cell: &Cell) -> Parameter {
    match cell {
        Cell::Text(text) => Parameter::Text(text.clone()),
        other => Parameter::Bytes(bytes(other).unwrap_or_default().to_vec()),
    }
}

/// The new value, of the same type as the one that is `held`.
fn replacement(edit: &Edit, held: &Cell) -> Parameter {
    match (held, str::from_utf8(&edit.to)) {
        (Cell::Text(_), Ok(text)) => Parameter::Text(text.to_owned()),
        _ => Parameter::Bytes(edit.to.clone()),
    }
}

/// One value to bind, in PostgreSQL's text form for arrays of any type.
fn postgres_array(values: impl IntoIterator<Item = Parameter>) -> Parameter {
    let element = |value| match value {
        Parameter::Integer(number) => number.to_string(),
        Parameter::Text(text) => format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\"")),
        Parameter::Bytes(bytes) => format!(r#""\\x{}""#, const_hex::encode(bytes)),
    };
    Parameter::Text(format!(
        "{{{}}}",
        values.into_iter().map(element).collect::<Vec<_>>().join(",")
    ))
}

/// A constraint's or a trigger's message may quote a value, whole or in part.
fn without_values(error: &connection::Error, edits: &[Edit]) -> String {
    const PIECE: usize = 8;
    let message = error.to_string();
    let is_quoted = |value: &Vec<u8>| {
        let length = value.len().clamp(1, PIECE);
        let said = |piece| message.as_bytes().windows(length).any(|words| words == piece);
        value.windows(length).any(said)
    };
    match edits.iter().flat_map(|edit| [&edit.from, &edit.to]).any(is_quoted) {
        true => format!(
            "the database gave the error {}, whose message is not shown as it quotes a value",
            error.code()
        ),
        false => message,
    }
}
