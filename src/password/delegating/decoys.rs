//! One check of each kind of hash that the table is expected to hold. Every refusal runs them all,
//! so that its time does not tell whether the account exists. Their results are never believed.

use super::check::Check;
use super::reader::Reader;
use crate::secret::SecretText;
use crate::{Error, Result};

pub(super) struct Decoys(Vec<Check>);

impl Decoys {
    /// `own` is the writing encoder's kind, which is always expected.
    pub(super) fn new(own: Check, samples: &[SecretText], reader: &Reader) -> Result<Self> {
        let mut decoys = Self(vec![own]);
        for (number, sample) in (1..).zip(samples) {
            let check = reader.read(sample).and_then(|record| record.limits.map(|()| record.check));
            let check = check.map_err(|cause| {
                Error::config(format!("number {number} of `expect_hashes` cannot be used: {cause}"))
            })?;
            if decoys.kind_of(&check).is_none() {
                decoys.0.push(check);
            }
        }
        Ok(decoys)
    }

    pub(super) fn all(&self) -> &[Check] {
        &self.0
    }

    /// The index of the decoy that `check` can stand in for.
    pub(super) fn kind_of(&self, check: &Check) -> Option<usize> {
        self.0.iter().position(|decoy| decoy.is_same_kind(check))
    }

    /// They run one after the other, so this is the most that one takes.
    pub(super) fn memory(&self) -> u64 {
        self.0.iter().map(Check::memory).max().unwrap_or(0)
    }
}
