//! One transaction of `apply`. It locks its rows, compares their bytes, writes, and reads them back
//! before it commits. So a value that the database cut or changed on its way in is never kept.

use std::collections::HashMap;
use std::fmt;

use super::connection::Connection;
use super::layout::{Fate, Layout};
use super::{Engine, statements};
use crate::cli::tables::changes::Edit;
use crate::cli::tables::rows::names;
use crate::cli::tables::rows::record::Cell;
use crate::cli::terminal::Result;

/// The most bytes of rows that one transaction reads, unless they are of a single row.
const MAX_READ: usize = 8 << 20;
/// The room in a packet for all of an update but its new value.
const PACKET_ROOM: usize = 64 << 10;
pub const NOT_UNIQUE: &str = "the id column is not unique, so one change could reach several rows: \
                          name a unique column with --id-column, here and when making the changes";
const ALTERED: &str = "a row did not hold its new value when it was read back, so that transaction was rolled \
                       back: check the column's type, and the table's triggers";

/// Rows by their key, each with a cell for every column.
type Found = HashMap<Vec<String>, Vec<Cell>>;

/// The rows hold more than [`MAX_READ`].
#[derive(Debug)]
pub struct TooLarge;

pub struct Transaction<'a> {
    pub connection: &'a mut Connection,
    pub layout: &'a Layout,
    pub is_writing: bool,
    pub can_roll_back: bool,
    pub max_packet: Option<usize>,
}

impl Transaction<'_> {
    /// What became of each edit. It does not commit.
    pub fn replace(&mut self, edits: &[Edit]) -> Result<Vec<Fate>> {
        let layout = self.layout;
        let ids: Vec<_> = edits.iter().map(|edit| layout.key_of(&edit.id)).collect();
        let before = self.fetch(&ids, MAX_READ)?;
        let mut fates: Vec<_> =
            edits.iter().zip(&ids).map(|(edit, id)| layout.fate(edit, before.get(id))).collect();
        let (mut due, mut due_ids, mut updates) = (Vec::new(), Vec::new(), Vec::new());
        for ((edit, id), fate) in edits.iter().zip(&ids).zip(&mut fates) {
            let (Fate::Written, Some(row)) = (&fate, before.get(id)) else { continue };
            let new =
                layout.replacement(edit, row).ok_or("a new value for a JSON field is not text")?;
            if let Some(most) = self.max_packet.filter(|&most| new.size() + PACKET_ROOM > most) {
                *fate = Fate::Refused(format!(
                    "its new value does not fit in the server's packet of {most} bytes: raise max_allowed_packet"
                ));
            } else if self.is_writing {
                updates.push((&row[..], new));
                due.push(edit);
                due_ids.push(id.clone());
            }
        }
        if due.is_empty() {
            return Ok(fates);
        }
        // Such a table has no row locks either, and its transaction is of one row.
        if self.update(&due_ids, &updates)? == 0 && !self.can_roll_back {
            return Ok(vec![Fate::Changed]);
        }
        let after = self.fetch(&due_ids, usize::MAX)?;
        let is_kept =
            |(edit, id): (&&Edit, _)| matches!(layout.fate(edit, after.get(id)), Fate::Done);
        match due.iter().zip(&due_ids).all(is_kept) {
            true => Ok(fates),
            false if self.can_roll_back => Err(ALTERED.into()),
            false => Err(self.put_back(due[0], &due_ids, updates[0].0)?.into()),
        }
    }

    /// The rows with these keys, locked unless this is a dry run.
    fn fetch(&mut self, ids: &[Vec<String>], most_bytes: usize) -> Result<Found> {
        let (relation, used) = (&self.layout.relation, self.layout.used());
        let (mut rows, mut is_unique, mut bytes) = (Found::new(), true, 0);
        let is_large = |bytes| bytes > most_bytes && ids.len() > 1;
        // A composite key is sought with `OR`, for which SQLite uses no index once a collation is named.
        let is_singly = self.connection.engine() == Engine::Sqlite && self.layout.key.len() > 1;
        for some in ids.chunks(if is_singly { 1 } else { usize::MAX }) {
            let statement = statements::read_some(self.layout, some, self.is_writing);
            let Some((sql, parameters)) = statement.filter(|_| !is_large(bytes)) else { continue };
            self.connection.each_row(&sql, &parameters, |selected| {
                let row = relation.spread(&used, selected);
                bytes += row.iter().map(Cell::size).sum::<usize>();
                // A collation may give one row for two ids, which must not count as two rows.
                if let Some(id) = self.layout.key_in(&row).filter(|id| !is_singly || *id == some[0])
                {
                    is_unique &= rows.insert(id, row).is_none();
                }
                !is_large(bytes)
            })?;
        }
        match is_unique {
            _ if is_large(bytes) => Err(TooLarge.into()),
            true => Ok(rows),
            false => Err(NOT_UNIQUE.into()),
        }
    }

    /// The number of rows that it reached.
    fn update(&mut self, ids: &[Vec<String>], updates: &[statements::Update]) -> Result<u64> {
        if self.connection.engine() == Engine::Postgres {
            let (sql, parameters) = statements::update_together(self.layout, updates);
            return Ok(self.connection.execute_with_arrays(&sql, &parameters)?);
        }
        let mut count = 0;
        for (id, update) in ids.iter().zip(updates) {
            let (sql, parameters) = statements::update_one(self.layout, id, update);
            count += self.connection.execute(&sql, &parameters)?;
        }
        Ok(count)
    }

    /// Writes one row's old cell again, after a trigger that this user cannot see has changed the new
    /// one. Says what became of the row.
    fn put_back(&mut self, edit: &Edit, id: &[Vec<String>], before: &[Cell]) -> Result<String> {
        // Behind a view, that may be enough.
        self.connection.run("ROLLBACK")?;
        let after = self.fetch(id, usize::MAX)?;
        if let Some(row) = after
            .get(&id[0])
            .filter(|row| matches!(self.layout.fate(edit, Some(row)), Fate::Changed))
        {
            self.update(id, &[(row, self.layout.held(before))])?;
        }
        let outcome = match self.layout.fate(edit, self.fetch(id, usize::MAX)?.get(&id[0])) {
            Fate::Written => "its old value was put back",
            _ => {
                "its old value could not be put back either, so restore that from the changes file"
            }
        };
        let id = names::id(edit.id.parts());
        Ok(format!(
            "the row {id} did not hold its new value when it was read back, and {outcome}: check the table's triggers"
        ))
    }
}

impl fmt::Display for TooLarge {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("the rows are too large for one transaction")
    }
}

impl std::error::Error for TooLarge {}
