//! Replaces the values of rows that are still as they were read, beside a service that uses the same table.
//!
//! Transactions are kept short by the clock. One that has several rows waits for no lock, as the service would
//! wait for the others meanwhile, and could be the victim of a deadlock. If one fails, it is halved until the
//! row in the way is alone. That row is then waited for, or reported as refused.

use std::borrow::Cow;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};

use super::catalog::Relation;
use super::column::Column;
use super::connection::Connection;
use super::error::Error;
use super::find::{Lock, MAX_BYTES, NOT_UNIQUE, TooLarge};
use super::layout::{Layout, cell};
use super::pace::Pace;
use super::session::{Access, Session};
use super::transaction::{NotKept, RowStatus, Transaction};
use super::update::{self, Update};
use super::{Address, Engine, maintenance};
use crate::cli::tables::rows::record::{self, Cell, Traces};
use crate::cli::tables::rows::{FieldPath, MAX_CELL};

/// How long a transaction should hold its locks.
const AIMED_TIME: Duration = Duration::from_millis(30);
/// Below this many rows, a transaction's time is that of the network and the disk, and fewer would not shorten it.
const MIN_ROWS: usize = 128;
const MAX_ROWS: usize = 16_384;
/// The bytes of a packet that are kept for all of an update but its new values.
const PACKET_OVERHEAD: usize = 64 << 10;
const NULL_KEY: &str = "it has a null in its id, by which it cannot be found again";

/// The table and its columns, by name.
#[derive(Clone, Copy)]
pub struct Columns<'a> {
    pub table: &'a str,
    /// The columns by which a row is found again.
    pub key: &'a [String],
    /// The first of these must be able to hold a ciphertext. The others may have any type.
    pub written: &'a [String],
    /// The other columns that the new values were made from.
    pub compared: &'a [String],
}

/// New values for a row, to be written only if it is still as it was read.
pub struct Swap {
    /// The row's [`record`](crate::cli::tables::rows::Row::record), which must have every one of the [`Columns`].
    pub row: Vec<Cell>,
    /// A cell for each written column. For a field of a JSON column, it is the field's new value.
    pub new: Vec<Cell>,
}

pub struct Writer {
    pub(super) session: Session,
    pub(super) layout: Layout,
    traces: Traces,
    can_roll_back: bool,
    pace: Pace,
    /// The end of the gap that is left for SQLite's other writers.
    resumes_at: Instant,
}

impl Writer {
    /// Fails unless this user may update every written column, and the key is unique.
    pub fn open(address: &Address, columns: Columns) -> Result<Self> {
        let mut writer =
            Self::with_layout(address, columns.table, |relation| layout_of(relation, columns))?;
        writer.check_unique()?;
        Ok(writer)
    }

    /// As [`open`](Self::open), for a caller that chooses among the table's columns itself, and calls
    /// [`check_unique`](Self::check_unique) before it writes.
    pub(super) fn with_layout(
        address: &Address,
        table: &str,
        choose: impl FnOnce(Relation) -> Result<Layout>,
    ) -> Result<Self> {
        let mut session = Session::open(address, Access::Write)?;
        let layout =
            choose(session.rolled_back(Access::Read, |it| Relation::find(it, Some(table)))?)?;
        let first = layout.written.first().context("no column is to be written")?;
        layout.column(first.column).check_writable(&first.path)?;
        session
            .rolled_back(Access::Write, |connection| check_permission(connection, &layout))
            .context("cannot update the column")?;
        let (can_roll_back, traces) = session.rolled_back(Access::Read, |connection| {
            let can_roll_back = layout.relation.can_roll_back(connection)?;
            if !can_roll_back {
                check_triggers(connection, &layout)?;
            }
            let traces =
                maintenance::traces(connection, &layout.relation, layout.column(first.column))?;
            Ok((can_roll_back, traces))
        })?;
        let pace = Pace::new(MIN_ROWS, if can_roll_back { MAX_ROWS } else { 1 });
        Ok(Self { session, layout, traces, can_roll_back, pace, resumes_at: Instant::now() })
    }

    /// Fails if two rows have the same key.
    pub(super) fn check_unique(&mut self) -> Result<()> {
        let Self { session, layout, .. } = self;
        if layout.has_unique_index {
            return Ok(());
        }
        let known =
            layout.key_columns().map(|column| format!("{} IS NOT NULL", column.qualified()));
        let sql = format!(
            "SELECT 'repeated' FROM {} AS t WHERE {} GROUP BY {} HAVING count(*) > 1 LIMIT 1",
            layout.relation.quoted,
            Vec::from_iter(known).join(" AND "),
            Vec::from_iter(layout.key_columns().map(Column::exact)).join(", ")
        );
        ensure!(session.rolled_back(Access::Read, |it| Ok(it.text(&sql)?))?.is_empty(), NOT_UNIQUE);
        Ok(())
    }

    /// Fails if replacing the first column's values might set off a foreign key that this user cannot see.
    pub fn check_no_hidden_follower(&mut self) -> Result<()> {
        let Self { session, layout, .. } = self;
        let column = layout.column(layout.written[0].column);
        let is_possible =
            |it: &mut Connection| layout.relation.may_have_hidden_follower(it, column);
        ensure!(
            !session.rolled_back(Access::Read, is_possible)?,
            "the column {:?} has an index, so a foreign key that this user cannot see may copy or erase another \
             table's values too: drop that index, or grant this user SELECT on the whole database",
            column.name
        );
        Ok(())
    }

    pub fn traces(&self) -> &Traces {
        &self.traces
    }

    /// Names the time zone in which the table's triggers run, if it had to be inferred.
    pub fn note_on_zone(&self) -> Option<String> {
        // Only PostgreSQL's zone is ever inferred, and there every side effect is a trigger.
        let zone =
            self.session.inferred_zone.as_ref().filter(|_| !self.traces.side_effects.is_empty())?;
        Some(format!(
            "the table's triggers run in {zone}, the time zone of the server's log; if the database has \
             another, set PGTZ"
        ))
    }

    /// The `ALTER` that the written column of this number needs for values of up to this size, if it needs one.
    pub fn widening(&mut self, written: usize, bytes: usize, characters: usize) -> Option<String> {
        let column = self.layout.column(self.layout.written[written].column);
        // BINARY(n) pads what is shorter. Indexes all have one length, but ciphertexts do not.
        let would_pad =
            column.padding() == Some(0) && (written == 0 || column.max_bytes != Some(bytes));
        let width = if written == 0 { maintenance::ample_width(bytes) } else { bytes };
        (would_pad || !column.fits(bytes, characters)).then(|| {
            maintenance::widening(
                &mut self.session.connection,
                &self.layout.relation,
                column,
                width,
            )
        })
    }

    /// Whether the written column of this number can hold raw bytes, as any of SQLite's can.
    pub fn takes_bytes(&self, written: usize) -> bool {
        let field = &self.layout.written[written];
        self.layout.relation.is_binary(field)
            || self.layout.engine() == Engine::Sqlite && field.path.is_empty()
    }

    /// Makes the swaps, whose keys must differ, and adds what became of each to `statuses`, in order. After an
    /// error, those that were added have been committed, and no others.
    pub fn swap(&mut self, swaps: &[Swap], statuses: &mut Vec<RowStatus>) -> Result<()> {
        let mut rest = swaps;
        while !rest.is_empty() {
            let some = self.next_batch(rest);
            match self.commit(some) {
                Ok(done) => statuses.extend(done),
                Err(error) if some.len() > 1 && may_pass_in_halves(&error) => {
                    self.pace.halve(some.len());
                    continue;
                }
                Err(error) => statuses.push(self.refusal(error, some)?),
            }
            rest = &rest[some.len()..];
        }
        Ok(())
    }

    /// The update for a swap, or its status if that is known without asking the database.
    pub(super) fn prepare<'a>(&self, swap: &'a Swap) -> Result<Update<'a>, RowStatus> {
        let layout = &self.layout;
        for &index in &layout.used {
            match cell(&swap.row, index) {
                Cell::Unreadable(reason) => return Err(RowStatus::Unreadable(reason)),
                Cell::Null if layout.key.contains(&index) => {
                    return Err(RowStatus::Unreadable(NULL_KEY));
                }
                _ => {}
            }
        }
        let refused = |cause: &str| RowStatus::Refused(cause.to_owned());
        let update = Update::new(layout, &swap.row, &swap.new).map_err(refused)?;
        let lengths = || update.cells.iter().map(|cell| cell.bytes().map_or(0, <[u8]>::len));
        if lengths().any(|length| length > MAX_CELL) {
            return Err(refused("its new value is over the limit of 16 MiB for a cell"));
        }
        match self.session.max_packet {
            Some(most) if lengths().sum::<usize>() + PACKET_OVERHEAD > most => {
                Err(refused(&format!(
                    "its new value does not fit in the server's packet of {most} bytes: raise max_allowed_packet"
                )))
            }
            _ => Ok(update),
        }
    }

    /// The first of `swaps` that go into one transaction, which are one at least.
    fn next_batch<'a>(&self, swaps: &'a [Swap]) -> &'a [Swap] {
        let most = self.session.max_packet.map_or(MAX_BYTES, |packet| MAX_BYTES.min(packet / 4));
        let mut bytes = 0;
        let fitting = swaps[..self.pace.take(swaps.len())].iter().take_while(|swap| {
            bytes += record::size(&swap.row) + record::size(&swap.new);
            bytes <= most
        });
        &swaps[..fitting.count().max(1)]
    }

    /// Makes the swaps in one transaction.
    fn commit(&mut self, swaps: &[Swap]) -> Result<Vec<RowStatus>> {
        let prepared: Vec<_> = swaps.iter().map(|swap| self.prepare(swap)).collect();
        let updates: Vec<_> = prepared.iter().flatten().collect();
        let (layout, can_roll_back) = (&self.layout, self.can_roll_back);
        // SQLite has one lock for all rows, so nothing is held while that is waited for.
        let is_sqlite = layout.engine() == Engine::Sqlite;
        let lock = if swaps.len() == 1 || is_sqlite { Lock::Waiting } else { Lock::AtOnce };

        thread::sleep(self.resumes_at.saturating_duration_since(Instant::now()));
        let mut start = Instant::now();
        let work = |connection: &mut Connection| {
            start = Instant::now();
            Transaction { connection, layout, lock, can_roll_back }.run(&updates)
        };
        let result = match lock {
            Lock::AtOnce => self.session.committed_at_once(work),
            _ => self.session.committed(work),
        };
        let held = start.elapsed();
        if is_sqlite {
            self.resumes_at = Instant::now() + gap_after(held);
        }
        let mut done = result?.into_iter();
        self.pace.record(swaps.len(), held.div_duration_f64(AIMED_TIME));
        Ok(prepared.into_iter().filter_map(|update| update.err().or_else(|| done.next())).collect())
    }

    /// The status of a swap that failed by itself. Any error that other rows would meet too ends the run.
    fn refusal(&self, error: anyhow::Error, swaps: &[Swap]) -> Result<RowStatus> {
        if error.is::<NotKept>() {
            return Ok(RowStatus::Refused(error.to_string()));
        }
        let Some(cause) = error.downcast_ref::<Error>() else { return Err(error) };
        if cause.is_disconnect() {
            bail!("the connection ended, as it does if this command is suspended: {cause}");
        }
        let mut values = Vec::new();
        for Swap { row, new } in swaps {
            let beside_key =
                self.layout.used.iter().filter(|index| !self.layout.key.contains(index));
            values.extend(beside_key.map(|&index| cell(row, index)).chain(new).map(Cow::Borrowed));
            values.extend(self.layout.written.iter().map(|field| field.cell(row)));
        }
        let message = cause.without(values.iter().filter_map(|cell| cell.bytes()));
        ensure!(cause.is_about_a_row(), message);
        Ok(RowStatus::Refused(message))
    }
}

fn layout_of(relation: Relation, columns: Columns) -> Result<Layout> {
    let fields = |names: &[String]| {
        names.iter().map(|name| relation.field(name)).collect::<Result<Vec<_>>>()
    };
    let (key, written, compared) =
        (fields(columns.key)?, fields(columns.written)?, fields(columns.compared)?);
    ensure!(
        !key.is_empty() && key.iter().all(|it| it.path.is_empty()),
        "the id must be whole columns"
    );
    for (index, (field, name)) in written.iter().zip(columns.written).enumerate() {
        let overlaps = |other: &FieldPath| other.holds(field) || field.holds(other);
        ensure!(
            !key.iter().any(overlaps),
            "{name:?} cannot be written, as the rows are found by it"
        );
        ensure!(!written[..index].iter().any(overlaps), "{name:?} would be written twice");
    }
    let key: Vec<_> = key.iter().map(|field| field.column).collect();
    let mut layout = Layout::new(relation, key, columns.key.len(), written);
    layout.also_read(compared.iter().map(|field| field.column));
    Ok(layout)
}

fn check_permission(connection: &mut Connection, layout: &Layout) -> Result<()> {
    // SQLite's update of a view knows no alias, and does not say how many rows its trigger reached.
    if layout.engine() == Engine::Sqlite && layout.relation.is_view(connection)? {
        bail!("it is in a view: name the table behind that");
    }
    for &index in &layout.assigned {
        connection.run(&update::of_no_rows(layout, layout.column(index)))?;
        if let Some(table) = layout.relation.follower(connection, layout.column(index))? {
            bail!(
                "a foreign key of the table {table:?} may copy or erase that table's values too: drop \
                 that key first"
            );
        }
    }
    let is_read_only = connection.engine() == Engine::Postgres
        && connection.text("SELECT current_setting('transaction_read_only')")? == "on";
    ensure!(!is_read_only, "the database is read-only for this user, or is a replica");
    Ok(())
}

/// Refuses a trigger that may change the new values, on a table that cannot roll back.
fn check_triggers(connection: &mut Connection, layout: &Layout) -> Result<()> {
    for &index in &layout.assigned {
        if let Some(trigger) = layout.relation.altering_trigger(connection, layout.column(index))? {
            bail!(
                "the trigger {trigger:?} may change the new values, and its table cannot roll them back: drop the \
                 trigger meanwhile, convert that table to InnoDB, or in place of a view name its table"
            );
        }
    }
    Ok(())
}

/// Whether the error may be that of one row among several. MySQL has errors of its own for a statement with
/// several rows' values, so any that the database gives may be.
fn may_pass_in_halves(error: &anyhow::Error) -> bool {
    error.is::<TooLarge>()
        || error.is::<NotKept>()
        || error.downcast_ref::<Error>().is_some_and(|cause| !cause.is_disconnect())
}

/// How long to leave SQLite's lock free after holding it.
///
/// Its other writers are in no queue. They try again after 1, 3, 8, 18, 33, 53 and 78 ms, so the gap has to
/// outlast the pause of one that has waited since the lock was taken.
fn gap_after(held: Duration) -> Duration {
    (2 * held).min(held / 4 + Duration::from_millis(12)).min(Duration::from_millis(100))
}
