//! Applies the edits of a changes file: it reads their rows, judges each edit by its row, and swaps the values.

use anyhow::Result;

use super::edits::{Basis, Names};
use super::error::Error;
use super::find;
use super::pace::Pace;
use super::transaction::RowStatus;
use super::write::{Swap, Writer};
use super::{Address, maintenance};
use crate::cli::tables::changes::Edit;
use crate::cli::tables::rows::Id;

const MAX_ROWS: usize = 8192;
/// How often an edit is judged, if its row changes each time before it is written.
const MAX_ROUNDS: usize = 5;

/// A column that is open for a changes file.
pub struct Target {
    pub writer: Writer,
    basis: Basis,
    is_dry: bool,
    pace: Pace,
}

impl Target {
    /// Fails unless this user could write the column, even for a dry run.
    pub fn open(address: &Address, names: Names, is_dry: bool) -> Result<Self> {
        let mut basis = Basis::default();
        let writer =
            Writer::with_layout(address, names.table, |relation| basis.choose(relation, names))?;
        Ok(Self { writer, basis, is_dry, pace: Pace::new(1, MAX_ROWS) })
    }

    /// Looks up the cells that `edit` names, and says whether the column is wide enough for it. Fails
    /// if it is not for this table at all.
    pub fn admit(&mut self, edit: &Edit) -> Result<bool> {
        self.basis.admit(&mut self.writer.layout, edit)
    }

    /// What the key's columns hold in the row `id`, as reading them would spell it.
    pub fn key_of(&self, id: &Id) -> Vec<String> {
        self.basis.key_of(&self.writer.layout, id)
    }

    /// The cells that the changes name and the table lacks.
    pub fn uncompared(&self) -> impl Iterator<Item = &str> {
        self.basis.uncompared()
    }

    /// Fails if two rows have the same key.
    pub fn check_unique(&mut self) -> Result<()> {
        self.writer.check_unique()
    }

    pub fn has_unique_index(&self) -> bool {
        self.writer.layout.has_unique_index
    }

    /// The `ALTER` that makes room for `longest` bytes.
    pub fn widening(&mut self, longest: usize) -> String {
        let Writer { session, layout, .. } = &mut self.writer;
        let (column, width) =
            (layout.column(layout.assigned[0]), maintenance::ample_width(longest));
        maintenance::widening(&mut session.connection, &layout.relation, column, width)
    }

    /// Makes the edits, whose ids must differ, and adds what became of each to `statuses`. After an error, it
    /// has those before the first edit that is unsettled.
    pub fn apply(&mut self, edits: &[Edit], statuses: &mut Vec<RowStatus>) -> Result<()> {
        self.settle(&Vec::from_iter(edits), statuses, 1)
    }

    fn settle(
        &mut self,
        edits: &[&Edit],
        statuses: &mut Vec<RowStatus>,
        round: usize,
    ) -> Result<()> {
        let ids: Vec<_> = edits.iter().map(|edit| self.key_of(&edit.id)).collect();
        let mut start = 0;
        while start < edits.len() {
            let (verdicts, swaps) = self.read_and_compare(&edits[start..], &ids[start..])?;
            let mut swapped = Vec::new();
            let result = self.writer.swap(&swaps, &mut swapped);
            drop(swaps);
            let mut swapped = swapped.into_iter();
            for verdict in verdicts {
                let is_judged = verdict.is_some();
                match verdict.or_else(|| swapped.next()) {
                    // What changed may be another field of the same document, which the edit does not rest on.
                    Some(RowStatus::Changed)
                        if !is_judged && result.is_ok() && round < MAX_ROUNDS =>
                    {
                        self.settle(&edits[start..=start], statuses, round + 1)?;
                    }
                    Some(status) => statuses.push(status),
                    None => break,
                }
                start += 1;
            }
            result?;
        }
        Ok(())
    }

    /// Gives the status of each of the first few edits, with `None` for those that the swaps are for.
    fn read_and_compare(
        &mut self,
        edits: &[&Edit],
        ids: &[Vec<String>],
    ) -> Result<(Vec<Option<RowStatus>>, Vec<Swap>)> {
        let Writer { session, layout, .. } = &mut self.writer;
        let rows = find::by_ids(session, layout, ids, &mut self.pace).or_else(|error| {
            // An id that is no value of its column's type is no row's.
            let is_no_id = error.downcast_ref().is_some_and(Error::is_about_a_row);
            if is_no_id { Ok(vec![None]) } else { Err(error) }
        })?;
        let (mut verdicts, mut swaps) = (Vec::new(), Vec::new());
        for (edit, row) in edits.iter().zip(rows) {
            verdicts.push(match self.basis.swap_for(&self.writer.layout, edit, row) {
                Err(status) => Some(status),
                Ok(swap) if self.is_dry => {
                    Some(self.writer.prepare(&swap).err().unwrap_or(RowStatus::Written))
                }
                Ok(swap) => {
                    swaps.push(swap);
                    None
                }
            });
        }
        Ok((verdicts, swaps))
    }
}
