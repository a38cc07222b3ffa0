//! Replaces values in one column, a short transaction at a time.
//!
//! A transaction locks its rows, compares their bytes, writes, and reads them back before it commits. So
//! a value that the database cut or changed on its way in is never kept.

use std::collections::HashMap;
use std::time::{Duration, Instant};
use std::{fmt, thread};

use anyhow::{Context, Result, bail};

use super::catalog::Relation;
use super::connection::{Connection, Error};
use super::layout::{Layout, Names, RowStatus};
use super::session::{Access, Session};
use super::{Address, Engine, maintenance, statements};
use crate::cli::tables::changes::Edit;
use crate::cli::tables::rows::names;
use crate::cli::tables::rows::record::{Cell, Traces};

/// The most bytes of rows that one transaction reads, unless they are of a single row.
const MAX_READ: usize = 8 << 20;
/// The bytes of a packet that are kept for all of an update but its new value.
const PACKET_OVERHEAD: usize = 64 << 10;
const NOT_UNIQUE: &str = "the id column is not unique, so one change could reach several rows: \
                          name a unique column with --id-column, here and when making the changes";
const ALTERED: &str = "a row did not hold its new value when it was read back, so that transaction was rolled \
                       back: check the column's type, and the table's triggers";

/// A column that is open for writing.
pub struct Target {
    session: Session,
    pub layout: Layout,
    pub traces: Traces,
    access: Access,
    can_roll_back: bool,
    /// How many edits go into one transaction.
    pub batch_size: usize,
}

/// Rows by their key, each with a cell for every column.
type RowsByKey = HashMap<Vec<String>, Vec<Cell>>;

/// The error that a transaction's rows hold more than [`MAX_READ`], so that it has to be split.
#[derive(Debug)]
struct TooLarge;

struct Transaction<'a> {
    connection: &'a mut Connection,
    layout: &'a Layout,
    is_writing: bool,
    can_roll_back: bool,
    max_packet: Option<usize>,
}

impl Target {
    /// Fails unless this user could write the column, even for a dry run.
    pub fn open(address: &Address, names: Names, is_dry: bool) -> Result<Self> {
        let mut session = Session::open(address, Access::Write)?;
        let (layout, can_roll_back, trigger) = session.rolled_back(Access::Read, |connection| {
            let layout = Layout::new(Relation::find(connection, Some(names.table))?, names)?;
            let can_roll_back = layout.relation.can_roll_back(connection)?;
            let trigger = match can_roll_back {
                true => None,
                false => layout.relation.altering_trigger(connection, layout.column())?,
            };
            Ok((layout, can_roll_back, trigger))
        })?;
        session
            .rolled_back(Access::Write, |connection| check_permission(connection, &layout))
            .context("cannot update the column")?;

        let traces = session.rolled_back(Access::Read, |connection| {
            maintenance::traces(connection, &layout.relation, layout.column())
        })?;

        if let Some(trigger) = trigger {
            bail!(
                "the trigger {trigger:?} may change the new values, and its table cannot roll them back: drop the \
                 trigger meanwhile, convert that table to InnoDB, or in place of a view name its table"
            );
        }

        let batch_size = match session.connection.engine() {
            _ if !can_roll_back && !is_dry => 1,
            // MySQL takes a round trip for each row, so its transactions hold fewer.
            Engine::MySql => 100,
            Engine::Postgres | Engine::Sqlite => 500,
        };
        let access = if is_dry { Access::Read } else { Access::Write };
        Ok(Self { session, layout, traces, access, can_roll_back, batch_size })
    }

    /// The time zone in which the table's triggers run, if it had to be inferred.
    pub fn inferred_zone(&self) -> Option<&str> {
        // Only PostgreSQL's zone is ever inferred, and there every side effect is a trigger.
        self.session.inferred_zone.as_deref().filter(|_| !self.traces.side_effects.is_empty())
    }

    /// Fails if two rows have the same key.
    pub fn check_unique(&mut self) -> Result<()> {
        let sql = statements::find_repeats(&self.layout.relation, &self.layout.key);
        let is_unique = self.layout.has_unique_index()
            || self.session.rolled_back(Access::Read, |connection| {
                Ok(connection.texts(&sql, &[])?.is_empty())
            })?;
        if is_unique { Ok(()) } else { bail!(NOT_UNIQUE) }
    }

    /// The `ALTER` that makes room for `longest` bytes.
    pub fn widening(&mut self, longest: usize) -> String {
        maintenance::widening(
            &mut self.session.connection,
            &self.layout.relation,
            self.layout.column(),
            longest,
        )
    }

    /// Makes the edits, whose ids must differ, and adds what became of each to `statuses`. They share one
    /// transaction, unless the database refuses one of them or their rows are large.
    pub fn apply(&mut self, edits: &[Edit], statuses: &mut Vec<RowStatus>) -> Result<()> {
        edits.chunks(self.batch_size).try_for_each(|some| self.apply_together(some, statuses))
    }

    /// Tries one transaction, and halves it if a row is refused or the rows are too large.
    fn apply_together(&mut self, edits: &[Edit], statuses: &mut Vec<RowStatus>) -> Result<()> {
        let error = match self.transaction(edits) {
            Ok(done) => {
                statuses.extend(done);
                return Ok(());
            }
            Err(error) => error,
        };
        let half = edits.len().div_ceil(2);
        match error.downcast_ref::<Error>() {
            Some(cause) if cause.is_about_a_row() && edits.len() == 1 => {
                statuses.push(RowStatus::Refused(without_values(cause, edits)));
                return Ok(());
            }
            Some(cause) if cause.is_about_a_row() => {}
            Some(cause) if cause.is_disconnect() => {
                bail!("the connection ended, as it does if this command is suspended: {cause}")
            }
            Some(cause) => bail!(without_values(cause, edits)),
            None if error.is::<TooLarge>() => self.batch_size = self.batch_size.min(half),
            None => return Err(error),
        }
        edits.chunks(half).try_for_each(|some| self.apply(some, statuses))
    }

    fn transaction(&mut self, edits: &[Edit]) -> Result<Vec<RowStatus>> {
        let (layout, can_roll_back, start) = (&self.layout, self.can_roll_back, Instant::now());
        let (is_writing, max_packet) = (self.access == Access::Write, self.session.max_packet);
        let statuses = self.session.committed(self.access, |connection| {
            Transaction { connection, layout, is_writing, can_roll_back, max_packet }.replace(edits)
        })?;
        // SQLite has one writer and no queue, so the service needs gaps to get in.
        if self.session.connection.engine() == Engine::Sqlite && is_writing {
            thread::sleep(start.elapsed().min(Duration::from_millis(100)));
        }
        Ok(statuses)
    }
}

impl Transaction<'_> {
    /// Makes the edits, and says what became of each. It does not commit.
    fn replace(&mut self, edits: &[Edit]) -> Result<Vec<RowStatus>> {
        let layout = self.layout;
        let ids: Vec<_> = edits.iter().map(|edit| layout.key_of(&edit.id)).collect();
        let before = self.fetch(&ids, MAX_READ)?;
        let mut statuses: Vec<_> =
            edits.iter().zip(&ids).map(|(edit, id)| layout.status(edit, before.get(id))).collect();
        let (mut due, mut due_ids, mut updates) = (Vec::new(), Vec::new(), Vec::new());
        for ((edit, id), status) in edits.iter().zip(&ids).zip(&mut statuses) {
            let (RowStatus::Written, Some(row)) = (&status, before.get(id)) else { continue };
            let new = layout
                .replacement(edit, row)
                .context("a new value for a JSON field is not text")?;
            if let Some(most) = self.max_packet.filter(|&most| new.size() + PACKET_OVERHEAD > most)
            {
                *status = RowStatus::Refused(format!(
                    "its new value does not fit in the server's packet of {most} bytes: raise max_allowed_packet"
                ));
            } else if self.is_writing {
                updates.push((&row[..], new));
                due.push(edit);
                due_ids.push(id.clone());
            }
        }
        if due.is_empty() {
            return Ok(statuses);
        }
        // A table that cannot roll back has no row locks either, so its one row may have changed by now.
        if self.update(&due_ids, &updates)? == 0 && !self.can_roll_back {
            return Ok(vec![RowStatus::Changed]);
        }
        let after = self.fetch(&due_ids, usize::MAX)?;
        let is_kept =
            |(edit, id): (&&Edit, _)| matches!(layout.status(edit, after.get(id)), RowStatus::Done);
        match due.iter().zip(&due_ids).all(is_kept) {
            true => Ok(statuses),
            false if self.can_roll_back => bail!(ALTERED),
            false => bail!(self.restore(due[0], &due_ids, updates[0].0)?),
        }
    }

    /// Reads the rows with these keys, and locks them unless this is a dry run.
    fn fetch(&mut self, ids: &[Vec<String>], most_bytes: usize) -> Result<RowsByKey> {
        let (relation, used) = (&self.layout.relation, self.layout.used());
        let (mut rows, mut is_unique, mut bytes) = (RowsByKey::new(), true, 0);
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
            false => bail!(NOT_UNIQUE),
        }
    }

    /// Writes the new cells, and gives the number of rows that were reached.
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
    fn restore(&mut self, edit: &Edit, id: &[Vec<String>], before: &[Cell]) -> Result<String> {
        // The table behind a view may be able to roll back after all.
        self.connection.run("ROLLBACK")?;
        let after = self.fetch(id, usize::MAX)?;
        if let Some(row) = after
            .get(&id[0])
            .filter(|row| matches!(self.layout.status(edit, Some(row)), RowStatus::Changed))
        {
            self.update(id, &[(row, before[self.layout.value.column].clone())])?;
        }
        let outcome = match self.layout.status(edit, self.fetch(id, usize::MAX)?.get(&id[0])) {
            RowStatus::Written => "its old value was put back",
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

fn check_permission(connection: &mut Connection, layout: &Layout) -> Result<()> {
    connection.run(&statements::try_update(&layout.relation, layout.column()))?;
    let is_read_only = connection.engine() == Engine::Postgres
        && connection.text("SELECT current_setting('transaction_read_only')")? == "on";
    if is_read_only {
        bail!("the database is read-only for this user, or is a replica")
    } else {
        Ok(())
    }
}

/// The error's message, unless it quotes a value, whole or in part, as a constraint's or a trigger's may.
fn without_values(error: &Error, edits: &[Edit]) -> String {
    const PIECE: usize = 8;
    if let Some(cause) = error.reworded() {
        return cause;
    }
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
