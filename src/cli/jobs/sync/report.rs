//! What became of a column's rows.

use std::collections::HashSet;

use crate::cli::jobs::column::{Finding, Rewrite, Status};
use crate::cli::tables::databases::RowStatus;
use crate::cli::tables::rows::{Causes, Id, Row};

/// If more rows than this change meanwhile, the whole column is read again.
pub const MAX_REREAD: usize = 10_000;

#[derive(Default)]
pub struct Report {
    pub written: u64,
    /// The rows that are not as declared, and why.
    pub left: u64,
    pub causes: Causes,
    /// The rows that had changed between their reading and their writing.
    pub(super) changed: Vec<Id>,
    /// The ids of the rows that were not found when they were to be written.
    pub(super) missed: HashSet<String>,
}

impl Report {
    /// The rewrite to make, if there is one. A row that will not be as declared even then is counted.
    pub(super) fn admit(
        &mut self,
        row: &Row,
        finding: Finding,
        accepts_assumed: bool,
    ) -> Option<Rewrite> {
        let moves = finding.rewrite.as_ref().is_some_and(|rewrite| rewrite.value.is_some());
        if let Some(cause) = &finding.fault {
            self.leave(row, cause);
        } else if let Some(cause) = finding.beyond_proof.filter(|_| moves && !accepts_assumed) {
            self.leave(
                row,
                &format!("{cause}. If the old service reads it well, give --accept-assumed"),
            );
            return None;
        } else if finding.status == Status::Outdated && !moves {
            self.leave(
                row,
                "it is under the keyring, and the stage is \"read\": to undo that, give --back",
            );
        }
        finding.rewrite
    }

    pub(super) fn add(&mut self, row: &Row, status: RowStatus, is_last: bool) {
        match status {
            RowStatus::Written => self.written += 1,
            RowStatus::Refused(cause) => {
                self.leave(row, &format!("the database refused it: {cause}"))
            }
            RowStatus::Unreadable(cause) => self.leave(row, cause),
            RowStatus::Missing if self.missed.contains(&*row.id.text()) => {
                self.leave(row, "its id does not find it again: give the table another primary key")
            }
            RowStatus::Missing if self.missed.len() < MAX_REREAD => {
                self.missed.insert(row.id.text().into_owned());
            }
            _ if is_last => {
                self.leave(row, "it changed each time before it could be written: run this again")
            }
            _ if self.changed.len() > MAX_REREAD => {}
            _ => self.changed.push(row.id.clone()),
        }
    }

    fn leave(&mut self, row: &Row, cause: &str) {
        self.left += 1;
        self.causes.add_row(row.position(), row.live_id(), cause);
    }
}
