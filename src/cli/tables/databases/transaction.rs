//! Makes some updates in one transaction, each only if its row is as it was read.
//!
//! The rows are locked, compared, written, and read back before the commit. So a value that the database cut or
//! changed on its way in is never kept. On a plain table of PostgreSQL, one statement does all four.

use std::borrow::Cow;
use std::fmt;
use std::num::NonZero;

use anyhow::{Context, Result, bail, ensure};

use super::Engine;
use super::connection::Connection;
use super::find::{self, Found, Lock, MAX_BYTES, NOT_UNIQUE};
use super::layout::{Key, Layout, cell, in_order};
use super::update::{self, Update};
use crate::cli::tables::rows::record::Cell;
use crate::cli::tables::rows::{cells, names};

/// MySQL tests each row against the keys in turn, so a longer statement saves less than it costs.
const MAX_IN_STATEMENT: usize = 128;
const IS_PLAIN_SQL: &str = "SELECT 'yes' FROM pg_class c
    WHERE oid = $1::regclass AND relkind = 'r' AND NOT relhasrules AND NOT relhassubclass
      AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND NOT tgisinternal)";
const ALTERED: &str = "a row did not hold its new value when it was read back, so that transaction was rolled \
                       back: check the column's type, and the table's triggers";

/// What became of one change.
pub enum RowStatus {
    /// The row was written, or in a dry run would be.
    Written,
    /// The row holds the new value already.
    Done,
    /// The row holds neither the old value nor the new one.
    Changed,
    /// This other column no longer holds what the change was made from.
    CellChanged(String),
    /// No row has the change's id.
    Missing,
    /// The row's cell cannot be compared, for this reason.
    Unreadable(&'static str),
    /// The database would not take the new value, for this reason.
    Refused(String),
}

/// The error that this column, which is not the first that is written, did not keep a row's value. Its type
/// may respell only some values, so other rows may pass.
#[derive(Debug)]
pub struct NotKept(String);

pub struct Transaction<'a> {
    pub connection: &'a mut Connection,
    pub layout: &'a Layout,
    pub lock: Lock,
    pub can_roll_back: bool,
}

impl Transaction<'_> {
    /// Says what became of each update. It does not commit, and after an error it must be rolled back.
    pub fn run(&mut self, updates: &[&Update]) -> Result<Vec<RowStatus>> {
        match self.is_plain()? {
            true => self.in_one_statement(updates),
            false => self.step_by_step(updates),
        }
    }

    /// Whether this is a table of PostgreSQL in which nothing can change a row after an update has stored it.
    fn is_plain(&mut self) -> Result<bool> {
        let layout = self.layout;
        if layout.engine() != Engine::Postgres || !layout.has_unique_index {
            return Ok(false);
        }
        // This takes an update's lock on the table, so no trigger can be added until the transaction ends.
        self.connection.run(&update::of_no_rows(layout, layout.column(layout.assigned[0])))?;
        Ok(!self.connection.texts(IS_PLAIN_SQL, &layout.relation.parameters)?.is_empty())
    }

    fn step_by_step(&mut self, updates: &[&Update]) -> Result<Vec<RowStatus>> {
        let layout = self.layout;
        let before = self.fetch(&layout.used, updates, self.lock)?;
        let status = |(update, row): (&&Update, Option<Vec<Cell>>)| match row {
            None => RowStatus::Missing,
            Some(row) if is_unchanged(layout, update.row, &row) => RowStatus::Written,
            Some(_) => RowStatus::Changed,
        };
        let statuses: Vec<_> = updates.iter().zip(before).map(status).collect();
        let due = updates.iter().zip(&statuses).filter(|(_, it)| matches!(it, RowStatus::Written));
        let due: Vec<_> = due.map(|(&update, _)| update).collect();

        let reached = self.write(&due)?;
        ensure!(reached <= due.len() as u64, NOT_UNIQUE);
        // A table that cannot roll back has no row locks either, so its one row may have changed by now.
        if !self.can_roll_back && reached < due.len() as u64 {
            return Ok(vec![RowStatus::Changed]);
        }
        for (update, row) in due.iter().zip(self.fetch(&layout.used, &due, Lock::None)?) {
            match check_kept(layout, update, &row.unwrap_or_default()) {
                Err(_) if !self.can_roll_back => bail!(self.restore(update)?),
                checked => checked?,
            }
        }
        Ok(statuses)
    }

    /// PostgreSQL compares a row again once it has its lock, and then compares what it stored with what it was given.
    /// Only the rows in which those differ are read back, as a type may just have respelt the value.
    fn in_one_statement(&mut self, updates: &[&Update]) -> Result<Vec<RowStatus>> {
        let layout = self.layout;
        // The planner would read the whole table to join it with a few thousand keys.
        self.connection.run("SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off")?;
        let lists =
            self.connection.texts_of(&update::compared_on_postgres(layout, updates))?.concat();
        // It is `None` for an update that was not made.
        let mut is_exact = vec![None; updates.len()];
        for (list, exact) in lists.iter().zip([true, false]) {
            for number in list.split_ascii_whitespace() {
                let slot = is_exact
                    .get_mut(number.parse::<NonZero<usize>>()?.get() - 1)
                    .context(ALTERED)?;
                ensure!(slot.replace(exact).is_none(), NOT_UNIQUE);
            }
        }
        let those = |wanted| {
            let all = updates.iter().zip(&is_exact).filter(move |(_, it)| **it == wanted);
            Vec::from_iter(all.map(|(&update, _)| update))
        };
        let respelt = those(Some(false));
        for (update, row) in respelt.iter().zip(self.fetch(&layout.used, &respelt, Lock::None)?) {
            check_kept(layout, update, &row.unwrap_or_default())?;
        }
        let key = in_order(layout.key.iter().copied());
        let mut left = self.fetch(&key, &those(None), Lock::None)?.into_iter();
        let status = |is_exact: &Option<bool>| match is_exact {
            Some(_) => RowStatus::Written,
            None => left.next().flatten().map_or(RowStatus::Missing, |_| RowStatus::Changed),
        };
        Ok(is_exact.iter().map(status).collect())
    }

    fn fetch(&mut self, columns: &[usize], updates: &[&Update], lock: Lock) -> Result<Found> {
        let most_bytes = if updates.len() > 1 { 2 * MAX_BYTES } else { usize::MAX };
        let keys = keys(self.layout, updates);
        find::by_keys(self.connection, self.layout, columns, &keys, lock, most_bytes)
    }

    /// Writes the new cells, and gives the number of rows that were reached.
    fn write(&mut self, updates: &[&Update]) -> Result<u64> {
        let layout = self.layout;
        let is_singly = layout.engine() == Engine::Sqlite || !layout.has_unique_index;
        let mut count = 0;
        for some in find::portions(layout, updates, MAX_IN_STATEMENT) {
            if layout.engine() == Engine::Postgres {
                count += self.connection.execute(&update::on_postgres(layout, some))?;
            } else if is_singly || some.len() == 1 {
                for update in some {
                    count += self.connection.execute(&update::one(
                        layout,
                        update,
                        self.can_roll_back,
                    ))?;
                }
            } else {
                count += self.connection.execute(&update::several(layout, some))?;
            }
        }
        Ok(count)
    }

    /// Writes one row's old cells again, after a trigger that this user cannot see has changed the new
    /// ones. Says what became of the row.
    fn restore(&mut self, update: &Update) -> Result<String> {
        let layout = self.layout;
        let is_restored = |row: &Vec<Cell>| is_unchanged(layout, update.row, row);
        // The table behind a view may be able to roll back after all.
        self.connection.run("ROLLBACK")?;
        let altered = self.fetch(&layout.used, &[update], Lock::None)?.pop().flatten();
        if let Some(row) = altered.filter(|row| !is_restored(row)) {
            let old = layout.assigned.iter().map(|&index| Cow::Borrowed(cell(update.row, index)));
            self.write(&[&Update { row: &row, cells: old.collect() }])?;
        }
        let outcome = match self.fetch(&layout.used, &[update], Lock::None)?.pop().flatten() {
            Some(row) if is_restored(&row) => "its old value was put back",
            _ => {
                "its old value could not be put back either, so restore that from the changes file or a backup"
            }
        };
        let id =
            layout.key_in(update.row).into_iter().map(|cell| cells::id(cell).unwrap_or_default());
        Ok(format!(
            "the row {} did not hold its new value when it was read back, and {outcome}: check the table's triggers",
            names::id(&Vec::from_iter(id))
        ))
    }
}

fn keys<'a>(layout: &Layout, updates: &[&Update<'a>]) -> Vec<Key<'a>> {
    updates.iter().map(|update| layout.key_in(update.row)).collect()
}

fn is_unchanged(layout: &Layout, before: &[Cell], now: &[Cell]) -> bool {
    layout
        .used
        .iter()
        .all(|&index| layout.column(index).is_same(cell(before, index), cell(now, index)))
}

/// Fails unless a row that was read back has every value of its update, and all that those were made from. One
/// that is gone has no cells.
fn check_kept(layout: &Layout, update: &Update, row: &[Cell]) -> Result<()> {
    ensure!(!row.is_empty(), ALTERED);
    for &index in layout.used.iter().filter(|index| !layout.assigned.contains(index)) {
        let column = layout.column(index);
        ensure!(
            column.is_same(cell(update.row, index), cell(row, index)),
            "writing a row also changed its column {:?}, which the new value was made from, so that \
             transaction was rolled back: see whether it is generated, has ON UPDATE, or is set by a trigger",
            column.name
        );
    }
    match layout.written.iter().position(|field| !update.is_kept(layout, field, row)) {
        None => Ok(()),
        Some(0) => bail!(ALTERED),
        Some(other) => bail!(NotKept(layout.column(layout.written[other].column).name.clone())),
    }
}

impl fmt::Display for NotKept {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(
            f,
            "the column {:?} stored another value than it was given: check its type, and the table's triggers",
            self.0
        )
    }
}

impl std::error::Error for NotKept {}
