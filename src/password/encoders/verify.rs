//! The one way to verify a password. A single check is a batch of one.

use std::sync::Arc;

use subtle::ConstantTimeEq;

use crate::error::guarded;
use crate::memory::Workspace;
use crate::password::PasswordEncoder;
use crate::password::algorithms::Cost;
use crate::password::batch;
use crate::password::hash::{Hash, HashKind};
use crate::password::limits::Policy;
use crate::secret::{Secret, SecretText, wiping_stack};
use crate::{Error, ErrorKind, Result};

/// What a password is checked against.
#[derive(Clone)]
#[allow(clippy::large_enum_variant, reason = "nearly every check is a hash")]
pub(crate) enum Check {
    Hash(Hash),
    Custom { encoder: Arc<dyn PasswordEncoder>, text: SecretText },
}

impl Check {
    pub(crate) fn hash(&self) -> Option<&Hash> {
        match self {
            Self::Hash(hash) => Some(hash),
            Self::Custom { .. } => None,
        }
    }

    /// Whether both take the same time. Nothing is known of the costs of a user's encoder, so all its
    /// hashes are one kind.
    pub(crate) fn is_same_kind(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Hash(a), Self::Hash(b)) => HashKind::of(a) == HashKind::of(b),
            (Self::Custom { encoder: a, .. }, Self::Custom { encoder: b, .. }) => Arc::ptr_eq(a, b),
            (Self::Hash(_), Self::Custom { .. }) | (Self::Custom { .. }, Self::Hash(_)) => false,
        }
    }

    pub(crate) fn is_plain_text(&self) -> bool {
        self.hash().is_some_and(|hash| hash.derivation.is_plain_text())
    }

    /// Whether both are the very same hash.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Custom { text: a, .. }, Self::Custom { text: b, .. }) => {
                self.is_same_kind(other) && a.as_bytes().ct_eq(b.as_bytes()).into()
            }
            _ => self.hash() == other.hash(),
        }
    }

    pub(crate) fn memory(&self) -> u64 {
        match self {
            Self::Hash(hash) => hash.memory(),
            Self::Custom { encoder, text } => encoder.memory_cost(Some(text)),
        }
    }
}

/// A password and what it is checked against, both within the limits.
pub(crate) struct Pair {
    /// The password as it was typed, and any other spelling to try.
    pub(crate) spellings: Vec<Secret>,
    pub(crate) check: Check,
}

/// One computation that may show a pair to match.
struct Try<'a> {
    /// The pair's index.
    pair: usize,
    check: &'a Check,
    /// One spelling, as the hash's application prepared it.
    candidate: Secret,
}

/// Verifies one pair, in memory of its own.
pub(crate) fn verify_one(pair: Result<Pair>, policy: &Policy) -> Result<()> {
    verify_all(&[pair], policy, &mut Workspace::default()).remove(0)
}

/// Each pair's result, in order; a pair that was not admitted keeps its error. Hashes of equal
/// cost run side by side, and a panic fails one pair alone.
pub(crate) fn verify_all(
    pairs: &[Result<Pair>],
    policy: &Policy,
    workspace: &mut Workspace,
) -> Vec<Result<()>> {
    let mut results = try_all(pairs, policy, workspace);
    for (pair, result) in pairs.iter().zip(&mut results) {
        let Ok(Pair { spellings, check }) = pair else { continue };
        if result.is_ok()
            && spellings.iter().any(|typed| passes_for_empty(typed, check, policy, workspace))
        {
            *result = Err(Error::mismatch());
        }
    }
    results
}

/// Refuses the new hash `made` of `password`, if no login would be let in with it.
pub(crate) fn admit_hash(
    password: &[u8],
    made: &Check,
    policy: &Policy,
    workspace: &mut Workspace,
) -> Result<()> {
    if !passes_for_empty(password, made, policy, workspace) {
        return Ok(());
    }
    let message = "this algorithm ignores NULs, which leaves the password empty: ask for another";
    Err(Error::new(ErrorKind::InvalidPassword, message))
}

/// Whether `password`, which matches `check`, does so as the empty password, and that is not allowed.
///
/// bcrypt repeats its key with a NUL after it, and HMAC fills its key up with NULs. So they, and all
/// that is built on them, take some passwords that begin with a NUL for the empty one.
fn passes_for_empty(
    password: &[u8],
    check: &Check,
    policy: &Policy,
    workspace: &mut Workspace,
) -> bool {
    if policy.allow_empty || password.first() != Some(&0) {
        return false;
    }
    let empty = Pair { spellings: vec![Secret::default()], check: check.clone() };
    // A check that failed for another reason has shown nothing, so it counts as a match.
    let is_refusal = |result: &Result<()>| result.as_ref().is_err_and(is_about_password);
    !try_all(&[Ok(empty)], policy, workspace).iter().all(is_refusal)
}

fn try_all(pairs: &[Result<Pair>], policy: &Policy, workspace: &mut Workspace) -> Vec<Result<()>> {
    let mut results = vec![Err(Error::mismatch()); pairs.len()];
    let mut tries = Vec::new();
    for (index, pair) in pairs.iter().enumerate() {
        let Ok(Pair { spellings, check }) = pair else {
            results[index] = pair.as_ref().map(drop).map_err(Error::clone);
            continue;
        };
        for spelling in spellings {
            match guarded(|| candidates(spelling, check, policy, workspace)) {
                Ok(all) => tries.extend(all.into_iter().map(|candidate| Try {
                    pair: index,
                    check,
                    candidate,
                })),
                Err(error) => keep_the_better(&mut results[index], Err(error)),
            }
        }
    }
    for batch in batch::split(tries, |one| one.check.hash(), workspace.batch_bytes) {
        if batch.iter().all(|one| results[one.pair].is_ok()) {
            continue;
        }
        for (one, result) in
            batch.iter().zip(batch::run(&batch, &mut |tries| compute(tries, workspace)))
        {
            keep_the_better(&mut results[one.pair], result.and_then(|verdict| verdict));
        }
    }
    results
}

pub(crate) fn is_about_password(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Mismatch | ErrorKind::InvalidPassword)
}

fn candidates(
    password: &[u8],
    check: &Check,
    policy: &Policy,
    workspace: &mut Workspace,
) -> Result<Vec<Secret>> {
    let Check::Hash(hash) = check else { return Ok(vec![password.into()]) };
    let cost = hash.recipe.as_ref().map(|recipe| recipe.cost(password.len()));
    if cost.is_some_and(|cost| policy.limits.check_cost(&cost, &Cost::default()).is_err()) {
        let message = "each round of this recipe takes the password again, and with one so long that is \
                       over the limits: if you trust it, raise `Limits::max_rounds`";
        return Err(Error::new(ErrorKind::InvalidPassword, message));
    }
    hash.candidates(password, workspace)
}

/// The verdict on each try of one batch.
fn compute(batch: &[Try], workspace: &mut Workspace) -> Result<Vec<Result<()>>> {
    let mut hashes = Vec::new();
    for Try { check, candidate, .. } in batch {
        match check {
            Check::Hash(hash) => hashes.push((hash, &**candidate)),
            // A user's encoder is always the whole batch.
            Check::Custom { encoder, text } => {
                // It allocates for itself, and a pool has counted only one job's memory.
                workspace.release();
                return Ok(vec![wiping_stack(|| encoder.verify_bytes(candidate, text))]);
            }
        }
    }
    let matches = Hash::accept_together(&hashes, workspace)?;
    Ok(matches.into_iter().map(|it| it.then_some(()).ok_or_else(Error::mismatch)).collect())
}

/// A match stands before a fault, that before a refused password, and that before a mismatch.
pub(crate) fn keep_the_better(known: &mut Result<()>, new: Result<()>) {
    let rank = |result: &Result<()>| match result.as_ref().map_err(Error::kind) {
        Err(ErrorKind::Mismatch) => 0,
        Err(ErrorKind::InvalidPassword) => 1,
        Err(_) => 2,
        Ok(()) => 3,
    };
    if rank(&new) >= rank(known) {
        *known = new;
    }
}

#[cfg(test)]
#[test]
fn a_fault_of_a_built_in_algorithm_stays_with_its_pair() {
    use crate::password::algorithms::{Balloon, Bcrypt, Digest};
    use crate::password::hash::Derivation;

    let pair = |derivation: Derivation| {
        let digest = guarded(|| derivation.derive(b"right", &mut Workspace::default()));
        let check = Check::Hash(Hash::of(derivation, digest.unwrap_or_default()));
        Ok(Pair { spellings: vec![b"right"[..].into()], check })
    };
    // No parser lets these two through: one panics, and one fails the batch that it is in.
    let no_space = Balloon { digest: Digest::Md5, space: 0, time: 1, lanes: 0, delta: 1 };
    let bcrypt = |salt_length| pair(Derivation::new(Bcrypt::new(4), vec![0; salt_length], 23));
    let pairs = [bcrypt(16), pair(Derivation::new(no_space, vec![0], 16)), bcrypt(15), bcrypt(16)];
    let results = verify_all(&pairs, &Policy::default(), &mut Workspace::default());
    let kinds: Vec<_> =
        results.iter().map(|result| result.as_ref().err().map(Error::kind)).collect();
    assert_eq!(kinds, [None, Some(ErrorKind::Panicked), Some(ErrorKind::MalformedHash), None]);
}
