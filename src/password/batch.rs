//! Which hashes run side by side. A kernel computes several hashes of equal cost in little more than the time of
//! one, and each of them needs its own memory.
//!
//! All that batches asks here: a pool for the logins that a worker takes at once, and verifying and wrapping for
//! the calls of a kernel. `budget` is always the memory that the hashes of one batch may take together.

use super::hash::Hash;
use crate::Result;
use crate::error::guarded;

/// How many hashes of one kind a batch can hold, and the memory that each takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Width {
    pub(crate) most: usize,
    pub(crate) memory: u64,
}

impl Width {
    /// `hash` is `None` for a user's encoder, which runs alone and in memory of its own.
    pub(crate) fn of(hash: Option<&Hash>) -> Self {
        let Some(hash) = hash else { return Self { most: 1, memory: 0 } };
        let kdf = &hash.derivation.kdf;
        Self { most: if kdf.runs_alone() { 1 } else { kdf.batch_size() }, memory: hash.memory() }
    }

    /// The hashes that fit in `budget`. One runs in any case.
    pub(crate) fn within(self, budget: u64) -> usize {
        let fitting = budget.checked_div(self.memory).unwrap_or(u64::MAX);
        fitting.clamp(1, self.most as u64) as usize
    }
}

/// The widths of the checks that a login runs. Logins with equal keys gain by running as one batch.
#[derive(Clone, PartialEq)]
pub(crate) struct BatchKey(Vec<Width>);

impl BatchKey {
    /// The key of these checks, or `None` if none of them can run in a batch.
    pub(crate) fn of<'a>(hashes: impl Iterator<Item = Option<&'a Hash>>) -> Option<Self> {
        let key = Self(hashes.map(Width::of).collect());
        (key.within(u64::MAX) > 1).then_some(key)
    }

    /// The most logins that gain by one batch.
    pub(crate) fn within(&self, budget: u64) -> usize {
        self.0.iter().map(|width| width.within(budget)).max().unwrap_or(1)
    }

    /// The part of `budget` that a batch of so many `logins` puts to use.
    pub(crate) fn memory_for(&self, logins: usize, budget: u64) -> u64 {
        let memory = |width: &Width| width.memory * width.within(budget).min(logins) as u64;
        self.0.iter().map(memory).max().unwrap_or(0)
    }
}

/// Puts each item in the last batch of its kind, or in a new one if that is full.
pub(crate) fn split<T>(
    items: impl IntoIterator<Item = T>,
    hash_of: impl Fn(&T) -> Option<&Hash>,
    budget: u64,
) -> Vec<Vec<T>> {
    let mut batches: Vec<Vec<T>> = Vec::new();
    for item in items {
        let is_alike = |batch: &Vec<T>| match (hash_of(&batch[0]), hash_of(&item)) {
            (Some(first), Some(hash)) => first.derivation.takes_same_work_as(&hash.derivation),
            _ => false,
        };
        let most = Width::of(hash_of(&item)).within(budget);
        match batches.iter().rposition(is_alike).filter(|&last| batches[last].len() < most) {
            Some(last) => batches[last].push(item),
            None => batches.push(vec![item]),
        }
    }
    batches
}

/// Each item's result. If the batch fails or panics, each item runs alone, so that the fault stays with its own.
/// There may also still be memory for one at a time.
pub(crate) fn run<T, R>(
    batch: &[T],
    compute: &mut impl FnMut(&[T]) -> Result<Vec<R>>,
) -> Vec<Result<R>> {
    match guarded(|| compute(batch)) {
        Ok(results) => results.into_iter().map(Ok).collect(),
        Err(error) if batch.len() == 1 => vec![Err(error)],
        Err(_) => batch.chunks(1).flat_map(|alone| run(alone, compute)).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::password::algorithms::{Argon2, Bcrypt, Scrypt};

    #[test]
    fn only_equal_costs_share_a_batch() {
        let is_batch =
            |one: &Hash, other: &Hash| split([one, other], |hash| Some(hash), u64::MAX).len() == 1;
        let has_kernel = |hash| Width::of(Some(hash)).most > 1;
        let [four, five] =
            [4, 5].map(|cost| Hash::new(Bcrypt::new(cost), vec![0; 16], vec![0; 23]).unwrap());
        assert_eq!(is_batch(&four, &four), has_kernel(&four));
        assert!(!is_batch(&four, &five));

        let [around_four, around_five] = [&four, &five].map(|old| four.clone().around(old));
        assert_eq!(is_batch(&around_four, &around_five), has_kernel(&four));

        let argon2 = |length| Hash::new(Argon2::id(8, 1, 1), vec![0; 8], vec![0; length]).unwrap();
        let [short, long] = [16, 32].map(argon2);
        assert_eq!(is_batch(&short, &long), has_kernel(&short));
    }

    #[test]
    fn a_wrapped_hash_takes_the_memory_of_its_larger_part() {
        let scrypt =
            |log_n| Hash::new(Scrypt { log_n, r: 8, p: 1 }, vec![0; 8], vec![0; 32]).unwrap();
        let (outer, old) = (scrypt(4), scrypt(10));
        assert_eq!(Width::of(Some(&outer.around(&old))).memory, old.memory());
    }
}
