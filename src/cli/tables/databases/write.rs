//! Replaces values in one column, a short transaction at a time.

use std::thread;
use std::time::{Duration, Instant};

use super::catalog::Relation;
use super::connection::Connection;
use super::error::Error;
use super::layout::{Fate, Layout, Names};
use super::session::{self, Access, ROW_PATIENCE, Session};
use super::transaction::{NOT_UNIQUE, TooLarge, Transaction};
use super::{Address, Engine, statements, traces, widen};
use crate::cli::tables::changes::Edit;
use crate::cli::tables::rows::record::Traces;
use crate::cli::terminal::Result;
use crate::cli::terminal::output::note;

pub struct Target {
    session: Session,
    pub layout: Layout,
    pub traces: Traces,
    access: Access,
    can_roll_back: bool,
    /// How many edits go into one transaction.
    pub batch_size: usize,
}

impl Target {
    /// Fails unless this user could write the column, even for a dry run.
    pub fn open(address: &Address, names: Names, is_dry: bool) -> Result<Self> {
        let mut session = Session::open(address, Access::Write)?;
        let (layout, can_roll_back, trigger) = session.look(Access::Read, |connection| {
            let layout = Layout::new(Relation::find(connection, Some(names.table))?, names)?;
            let can_roll_back = layout.relation.can_roll_back(connection)?;
            let trigger = match can_roll_back {
                true => None,
                false => layout.relation.altering_trigger(connection, layout.column())?,
            };
            Ok((layout, can_roll_back, trigger))
        })?;
        session
            .look(Access::Write, |connection| check_permission(connection, &layout))
            .map_err(|cause| format!("cannot update the column: {cause}"))?;

        let traces = session.look(Access::Read, |connection| {
            traces::find(connection, &layout.relation, layout.column())
        })?;

        if let Some(trigger) = trigger {
            return Err(format!(
                "the trigger {trigger:?} may change the new values, and its table cannot roll them back: drop the \
                 trigger meanwhile, convert that table to InnoDB, or in place of a view name its table"
            ).into());
        }
        // Only PostgreSQL's zone is ever inferred, and there every side effect is a trigger.
        if let Some(zone) =
            session.inferred_zone.as_ref().filter(|_| !traces.side_effects.is_empty())
        {
            note(format_args!(
                "note: the table's triggers run in {zone}, the time zone of the server's log; if the database has another, set PGTZ"
            ));
        }
        let batch_size = match session.connection.engine() {
            _ if !can_roll_back && !is_dry => 1,
            // It takes a round trip for each.
            Engine::MySql => 100,
            Engine::Postgres | Engine::Sqlite => 500,
        };
        let access = if is_dry { Access::Read } else { Access::Write };
        Ok(Self { session, layout, traces, access, can_roll_back, batch_size })
    }

    pub fn check_unique(&mut self) -> Result<()> {
        let sql = statements::find_repeats(&self.layout.relation, &self.layout.key);
        let is_unique = self.layout.has_unique_index()
            || self
                .session
                .look(Access::Read, |connection| Ok(connection.texts(&sql, &[])?.is_empty()))?;
        if is_unique { Ok(()) } else { Err(NOT_UNIQUE.into()) }
    }

    /// The `ALTER` that makes room for `longest` bytes.
    pub fn widening(&mut self, longest: usize) -> String {
        widen::statement(
            &mut self.session.connection,
            &self.layout.relation,
            self.layout.column(),
            longest,
        )
    }

    /// Makes the edits, whose ids must differ, and adds what became of each to `fates`. They share one
    /// transaction, unless the database refuses one of them or their rows are large.
    pub fn apply(&mut self, edits: &[Edit], fates: &mut Vec<Fate>) -> Result<()> {
        edits.chunks(self.batch_size).try_for_each(|some| self.apply_together(some, fates))
    }

    fn apply_together(&mut self, edits: &[Edit], fates: &mut Vec<Fate>) -> Result<()> {
        let error = match self.transaction(edits) {
            Ok(done) => {
                fates.extend(done);
                return Ok(());
            }
            Err(error) => error,
        };
        let half = edits.len().div_ceil(2);
        match error.downcast_ref::<Error>() {
            Some(cause) if cause.is_about_a_row() && edits.len() == 1 => {
                fates.push(Fate::Refused(without_values(cause, edits)));
                return Ok(());
            }
            Some(cause) if cause.is_about_a_row() => {}
            Some(cause) if cause.is_hang_up() => {
                return Err(format!(
                    "the connection ended, as it does if this command is suspended: {cause}"
                )
                .into());
            }
            Some(cause) => return Err(without_values(cause, edits).into()),
            None if error.is::<TooLarge>() => self.batch_size = self.batch_size.min(half),
            None => return Err(error),
        }
        edits.chunks(half).try_for_each(|some| self.apply(some, fates))
    }

    fn transaction(&mut self, edits: &[Edit]) -> Result<Vec<Fate>> {
        let (layout, can_roll_back, start) = (&self.layout, self.can_roll_back, Instant::now());
        let (is_writing, max_packet) = (self.access == Access::Write, self.session.max_packet);
        let fates = self.session.begin(self.access, ROW_PATIENCE, |connection| {
            let fates = Transaction { connection, layout, is_writing, can_roll_back, max_packet }
                .replace(edits)?;
            session::commit(connection).map(|()| fates)
        })?;
        // SQLite has one writer and no queue, so the service needs gaps to get in.
        if self.session.connection.engine() == Engine::Sqlite && is_writing {
            thread::sleep(start.elapsed().min(Duration::from_millis(100)));
        }
        Ok(fates)
    }
}

fn check_permission(connection: &mut Connection, layout: &Layout) -> Result<()> {
    connection.run(&statements::try_update(&layout.relation, layout.column()))?;
    let is_read_only = connection.engine() == Engine::Postgres
        && connection.texts("SELECT current_setting('transaction_read_only')", &[])? == [["on"]];
    if is_read_only {
        Err("the database is read-only for this user, or is a replica".into())
    } else {
        Ok(())
    }
}

/// A constraint's or a trigger's message may quote a value, whole or in part.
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
