//! What became of the changes, and the report at the end.

use super::Args;
use crate::cli::tables::databases::Fate;
use crate::cli::tables::rows::{Causes, Id, Place, names};
use crate::cli::terminal::output::{self, note};
use crate::cli::terminal::{Outcome, Result};

const MAX_IDS: usize = 10;

pub struct Tally<'a> {
    args: &'a Args,
    written: u64,
    done: u64,
    skipped: u64,
    is_any_refused: bool,
    causes: Causes,
    skipped_ids: Vec<String>,
}

impl<'a> Tally<'a> {
    pub fn new(args: &'a Args) -> Self {
        let (causes, skipped_ids) = Default::default();
        Self { args, written: 0, done: 0, skipped: 0, is_any_refused: false, causes, skipped_ids }
    }

    pub fn add(&mut self, place: Place, id: &Id, fate: Fate) {
        self.is_any_refused |= matches!(fate, Fate::Refused(_));
        let cause = match fate {
            Fate::Written => return self.written += 1,
            Fate::Done => return self.done += 1,
            Fate::Changed => "its row holds another value by now".to_owned(),
            Fate::CellChanged(name) => {
                format!("its row's {} is not what the change was made from", names::cell(&name))
            }
            Fate::Missing => "no row has its id".to_owned(),
            Fate::Unreadable(reason) => reason.to_owned(),
            Fate::Refused(cause) => format!("the database refused it: {cause}"),
        };
        self.skipped += 1;
        self.causes.add(place, &format!("skipped, as {cause}"));
        if self.skipped_ids.len() < MAX_IDS {
            self.skipped_ids.push(names::id(id.parts()));
        }
    }

    pub fn add_unread(&mut self, place: Place) {
        self.skipped += 1;
        self.causes.add(place, "skipped, as its values are over the limit of 16 MiB for a cell");
    }

    pub fn changes(&self) -> u64 {
        self.written + self.done + self.skipped
    }

    pub fn summary(&self) -> String {
        let Self { args, written, done, skipped, .. } = self;
        let verb = if args.undo { "undone" } else { "applied" };
        let mood = if args.dry_run { "would be " } else { "" };
        format!(
            "{} changes: {written} {mood}{verb}, {done} already {verb}, {skipped} {mood}skipped",
            self.changes()
        )
    }

    pub fn finish(self) -> Result<Outcome> {
        self.causes.describe().for_each(note);
        if !self.skipped_ids.is_empty() {
            let more = if self.skipped > self.skipped_ids.len() as u64 { ", …" } else { "" };
            note(format_args!("skipped ids: {}{more}", self.skipped_ids.join(", ")));
        }
        if self.is_any_refused && self.written + self.done == 0 {
            return Err(format!("the database took no change at all; {}", self.summary()).into());
        }
        // The work is done, so an output that fails must not make it look undone.
        let _ = output::line(self.summary());
        Ok(if self.skipped == 0 { Outcome::Success } else { Outcome::Negative })
    }
}
