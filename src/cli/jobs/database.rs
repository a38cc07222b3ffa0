//! The sink that writes changes to a live table, and the report of what became of them.
//!
//! The changes go by twice. [`Preflight`] sees them all first, and only it can give the [`DatabaseSink`], so
//! nothing is written unless every check has passed.

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};

use super::Input;
use crate::cli::tables::changes::Entry;
use crate::cli::tables::databases::{Address, Names, RowStatus, Target};
use crate::cli::tables::rows::{Causes, Id, Lines, Position, Repeats, names};
use crate::cli::terminal::Outcome;
use crate::cli::terminal::output::{self, named, note};
use crate::cli::terminal::progress::Progress;

const MAX_IDS: usize = 10;
const ASSUMED: &str = "If an assumption is wrong, those users cannot log in, or those values are damaged. Make the \
                       changes again with --check-login ID for hashes, or --check-value ID for ciphertexts, or else \
                       give --accept-assumed.";

#[derive(Clone, Copy)]
pub struct Mode {
    /// Whether the changes lead back to the old values.
    pub is_undo: bool,
    pub is_dry: bool,
    pub accepts_assumed: bool,
}

pub struct Preflight<'a> {
    target: Target,
    /// What messages call the database.
    name: &'a Path,
    mode: Mode,
    total: u64,
    longest: usize,
    hides_plain_text: bool,
    /// Whether any change is to a value, and not to an index.
    has_values: bool,
    ids: Repeats,
    too_long: Lines,
    assumed: Causes,
    objections: Causes,
}

pub struct DatabaseSink<'a> {
    target: Target,
    name: &'a Path,
    mode: Mode,
    hides_plain_text: bool,
    progress: Progress,
    report: Report,
}

#[derive(Default)]
struct Report {
    written: u64,
    /// The changes whose rows held the new value already.
    done: u64,
    skipped: u64,
    is_any_refused: bool,
    causes: Causes,
    skipped_ids: Vec<String>,
}

impl<'a> Preflight<'a> {
    /// Connects, and fails unless this user could write the column.
    pub fn open(address: &Address, name: &'a Path, names: Names, mode: Mode) -> Result<Self> {
        let target = Target::open(address, names, mode.is_dry).with_context(|| named(name))?;
        if let Some(zone) = target.writer.note_on_zone() {
            note(format_args!("note: {zone}"));
        }
        Ok(Self {
            target,
            name,
            mode,
            total: 0,
            longest: 0,
            hides_plain_text: false,
            has_values: false,
            ids: Repeats::default(),
            too_long: Lines::default(),
            assumed: Causes::default(),
            objections: Causes::default(),
        })
    }

    /// Checks one change. `objection` is any reason of the caller's own not to write it.
    pub fn add(&mut self, entry: &Entry, objection: Option<&str>) -> Result<()> {
        self.total += 1;
        let (position, Some(edit)) = (entry.position, &entry.edit) else { return Ok(()) };
        self.longest = self.longest.max(edit.to.len());
        self.hides_plain_text |= edit.hides_plain_text;
        self.has_values |= !edit.needs_cells;
        self.ids.add(&Id::of(self.target.key_of(&edit.id)).text(), position)?;
        if !self.target.admit(edit)? {
            self.too_long.add(position);
        }
        if let Some(format) = edit.assumed.as_ref().filter(|_| !self.mode.accepts_assumed) {
            let cause = format!("the settings of {} were assumed", names::format(format));
            self.assumed.add(position, &cause);
        }
        if let Some(objection) = objection {
            self.objections.add(position, objection);
        }
        Ok(())
    }

    /// An error gives every reason not to write the changes, which are from `origin`.
    pub fn finish(self, origin: &Path) -> Result<DatabaseSink<'a>> {
        let Self { mut target, name, mode, total, longest, hides_plain_text, .. } = self;
        target.check_unique().with_context(|| named(name))?;
        if self.has_values {
            target.writer.check_no_hidden_follower().with_context(|| named(name))?;
        }
        let mut problems = Vec::from_iter(self.assumed.describe());
        if !problems.is_empty() {
            problems.push(ASSUMED.to_owned());
        }
        problems.extend(self.objections.describe());
        problems.extend(self.ids.finish()?.describe("an earlier change has the same id"));
        if let Some(problem) = self.too_long.describe("its value does not fit the column") {
            problems.push(format!(
                "{problem}\nThe longest value has {longest} bytes. Widen the column first:\n  {}",
                target.widening(longest)
            ));
        }
        if !problems.is_empty() {
            bail!("{}: nothing was written\n{}", named(origin), problems.join("\n"));
        }
        warn_of(&target);
        let progress = Progress::new(|| Some(total), "run the same command again to go on");
        Ok(DatabaseSink {
            target,
            name,
            mode,
            hides_plain_text,
            progress,
            report: Report::default(),
        })
    }
}

impl DatabaseSink<'_> {
    /// Writes each change of a batch whose row still holds all that the change was made from.
    pub fn write(&mut self, batch: impl Iterator<Item = Entry>) -> Result<()> {
        let (mut places, mut edits, mut statuses) = (Vec::new(), Vec::new(), Vec::new());
        for Entry { position, edit } in batch {
            match edit {
                Some(edit) => {
                    places.push(position);
                    edits.push(edit);
                }
                None => {
                    self.report.skip(position, "its values are over the limit of 16 MiB for a cell")
                }
            }
        }
        // The transactions before an error have been committed, so they are counted first.
        let result = self.target.apply(&edits, &mut statuses).with_context(|| named(self.name));
        for ((position, edit), status) in places.into_iter().zip(&edits).zip(statuses) {
            self.report.add(position, &edit.id, status);
        }
        self.progress.show(self.report.changes());
        result.map_err(|cause| {
            let summary = self.report.summary(self.mode);
            anyhow!("{cause:#}\nbefore that, {summary}; once that is mended, run this again")
        })
    }

    /// Prints what became of the changes.
    pub fn finish(self) -> Result<Outcome> {
        let Self { report, mode, .. } = self;
        drop(self.progress);
        report.causes.describe().for_each(note);
        if !report.skipped_ids.is_empty() {
            let more = if report.skipped > report.skipped_ids.len() as u64 { ", …" } else { "" };
            note(format_args!("skipped ids: {}{more}", report.skipped_ids.join(", ")));
        }
        if report.is_any_refused && report.written + report.done == 0 {
            bail!("the database took no change at all; {}", report.summary(mode));
        }
        // The work is done, so an output that fails must not make it look undone.
        let _ = output::line(report.summary(mode));
        if self.hides_plain_text && !mode.is_dry {
            note(self.target.writer.traces().scrubbing());
        }
        Ok(if report.skipped == 0 { Outcome::Success } else { Outcome::Negative })
    }
}

impl Report {
    fn add(&mut self, position: Position, id: &Id, status: RowStatus) {
        self.is_any_refused |= matches!(status, RowStatus::Refused(_));
        let cause = match status {
            RowStatus::Written => return self.written += 1,
            RowStatus::Done => return self.done += 1,
            RowStatus::Changed => "its row holds another value by now".to_owned(),
            RowStatus::CellChanged(name) => {
                format!("its row's {} is not what the change was made from", names::cell(&name))
            }
            RowStatus::Missing => "no row has its id".to_owned(),
            RowStatus::Unreadable(reason) => reason.to_owned(),
            RowStatus::Refused(cause) => format!("the database refused it: {cause}"),
        };
        self.skip(position, &cause);
        if self.skipped_ids.len() < MAX_IDS {
            self.skipped_ids.push(names::id(id.parts()));
        }
    }

    fn skip(&mut self, position: Position, cause: &str) {
        self.skipped += 1;
        self.causes.add(position, &format!("skipped, as {cause}"));
    }

    fn changes(&self) -> u64 {
        self.written + self.done + self.skipped
    }

    fn summary(&self, mode: Mode) -> String {
        let Self { written, done, skipped, .. } = self;
        let verb = if mode.is_undo { "undone" } else { "applied" };
        let mood = if mode.is_dry { "would be " } else { "" };
        format!(
            "{} changes: {written} {mood}{verb}, {done} already {verb}, {skipped} {mood}skipped",
            self.changes()
        )
    }
}

impl Input for Entry {
    fn bytes(&self) -> usize {
        self.edit.as_ref().map_or(0, |edit| {
            edit.from.len() + edit.to.len() + edit.cells.values().map(String::len).sum::<usize>()
        })
    }
}

/// Says what the user should know before the first write, though it does not prevent one.
fn warn_of(target: &Target) {
    for name in target.uncompared() {
        note(format_args!(
            "warning: could not compare {}, as the table has no such column. If the changes were made \
             from a wrong or cut value of it, those rows become unusable, and --undo mends that",
            names::cell(name)
        ));
    }
    if !target.has_unique_index() {
        note("note: the id column has no unique index; without any index, this is slow");
    }
    for effect in &target.writer.traces().side_effects {
        note(format_args!("note: {effect}"));
    }
}
