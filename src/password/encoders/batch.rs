//! Verifying many passwords on one thread.

use crate::memory::Workspace;
use crate::password::hash::Hash;
use crate::{Error, Result};

/// What an encoder makes of one pair before the batch runs.
#[allow(clippy::large_enum_variant, reason = "nearly every pair is pending")]
pub(in crate::password) enum Admitted {
    Pending(Hash),
    /// It could not wait for the batch, and has matched already.
    Matched,
}

/// Each pair's result, in order. `admit` makes every check that comes before the work.
pub(in crate::password) fn verify_all(
    pairs: &[(impl AsRef<[u8]>, impl AsRef<str>)],
    admit: impl Fn(&[u8], &str) -> Result<Admitted>,
) -> Vec<Result<()>> {
    let mut results = vec![Err(Error::mismatch()); pairs.len()];
    let mut workspace = Workspace::default();
    let mut groups = Vec::<Vec<(usize, Hash)>>::new();
    for (index, (password, stored)) in pairs.iter().enumerate() {
        match admit(password.as_ref(), stored.as_ref()) {
            Ok(Admitted::Pending(hash)) => {
                match groups.iter_mut().find(|group| group[0].1.shares_lanes_with(&hash)) {
                    Some(group) => group.push((index, hash)),
                    None if hash.lanes() > 1 => groups.push(vec![(index, hash)]),
                    None => results[index] = hash.verify(password.as_ref(), &mut workspace),
                }
            }
            Ok(Admitted::Matched) => results[index] = Ok(()),
            Err(error) => results[index] = Err(error),
        }
    }
    for lanes in groups {
        let jobs: Vec<_> =
            lanes.iter().map(|(index, hash)| (pairs[*index].0.as_ref(), hash)).collect();
        for ((index, _), result) in lanes.iter().zip(Hash::verify_together(&jobs, &mut workspace)) {
            results[*index] = result;
        }
    }
    results
}
