//! Verifying many passwords on one thread.

use std::collections::BTreeMap;

use super::MAX_LANES;
use super::hash::Hash;
use crate::memory::Workspace;
use crate::{Error, Result};

/// What an encoder makes of one pair before the batch runs.
pub(super) enum Admitted {
    Pending(Hash),
    /// An encoder of the user's has accepted it already.
    Matched,
}

/// Each pair's result, in order. `admit` makes every check that comes before the work.
pub(super) fn verify_all(
    pairs: &[(impl AsRef<[u8]>, impl AsRef<str>)],
    admit: impl Fn(&[u8], &str) -> Result<Admitted>,
) -> Vec<Result<()>> {
    let mut results = vec![Err(Error::mismatch()); pairs.len()];
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for (index, (password, stored)) in pairs.iter().enumerate() {
        match admit(password.as_ref(), stored.as_ref()) {
            Ok(Admitted::Pending(hash)) => {
                groups.entry(hash.lane_cost()).or_default().push((index, hash))
            }
            Ok(Admitted::Matched) => results[index] = Ok(()),
            Err(error) => results[index] = Err(error),
        }
    }
    let mut workspace = Workspace::default();
    for lanes in groups.values().flat_map(|group| group.chunks(MAX_LANES)) {
        let jobs: Vec<_> =
            lanes.iter().map(|(index, hash)| (pairs[*index].0.as_ref(), hash)).collect();
        for ((index, _), result) in lanes.iter().zip(Hash::verify_together(&jobs, &mut workspace)) {
            results[*index] = result;
        }
    }
    results
}
