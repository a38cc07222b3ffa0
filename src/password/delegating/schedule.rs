//! The order of the checks, for one login or for several that run on one thread.
//!
//! A login runs its account's own hash first, and is done if that matches. Otherwise it runs one
//! check of every expected kind, its own hash standing in for its kind. Checks that have lanes run
//! together, each kind once for the whole batch, so that a batch of refusals is the same work
//! whichever of its accounts exist.

use super::decoys::Decoys;
use super::record::Record;
use crate::memory::Workspace;
use crate::password::HashKind;
use crate::password::encoders::check::Check;
use crate::password::encoders::policy::Policy;
use crate::password::encoders::verify::{Pair, is_about_password, verify_all};
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

/// One login, while its checks run.
pub(super) struct Attempt {
    /// Its place in the batch.
    pub(super) index: usize,
    /// The password as it was typed, and any other spelling, which every check tries too.
    spellings: Vec<Secret>,
    account: Result<Record>,
    own: Own,
    /// The expected kind that the account's hash is of.
    own_kind: Option<usize>,
    /// For each expected kind, whether it is still to run.
    owed: Vec<bool>,
    /// The first error that is about neither the password nor a match.
    fault: Option<Error>,
}

/// How the account's own hash stands.
#[derive(Clone, Copy, PartialEq)]
enum Own {
    Unchecked,
    Matched,
    /// Or there is none.
    Refused,
}

/// Checks of one kind, which run together.
pub(super) struct Step(Vec<Job>);

struct Job {
    /// The attempt's place in the slice.
    at: usize,
    check: Check,
    /// The decoy's kind, or `None` for the account's own hash.
    decoy: Option<usize>,
}

impl Attempt {
    pub(super) fn new(
        index: usize,
        spellings: Vec<Secret>,
        account: Result<Record>,
        decoys: &Decoys,
    ) -> Self {
        let own = if account.is_ok() { Own::Unchecked } else { Own::Refused };
        let own_kind = account.as_ref().ok().and_then(|record| decoys.kind_of(&record.check));
        let owed = vec![true; decoys.all().len()];
        Self { index, spellings, account, own, own_kind, owed, fault: None }
    }

    pub(super) fn has_matched(&self) -> bool {
        self.own == Own::Matched
    }

    /// The account if its own hash matched, and otherwise the answer to give.
    pub(super) fn finish(self) -> Result<Record> {
        match (self.account, self.own) {
            (Ok(record), Own::Matched) => Ok(record),
            (Err(refusal), _) if refusal.kind() != ErrorKind::Mismatch => Err(refusal),
            _ => Err(self.fault.unwrap_or_else(Error::mismatch)),
        }
    }

    fn unchecked(&self) -> Option<&Check> {
        let record = self.account.as_ref().ok().filter(|_| self.own == Own::Unchecked)?;
        Some(&record.check)
    }

    fn record_own(&mut self, result: Result<()>) {
        let Err(error) = result else {
            self.own = Own::Matched;
            return;
        };
        self.own = Own::Refused;
        // An error about the stored value, as from an encoder of the user's, may have cost nothing.
        if let Some(kind) = self.own_kind.filter(|_| is_about_password(&error)) {
            self.owed[kind] = false;
        }
        self.note(error);
    }

    fn record_decoy(&mut self, kind: usize, result: Result<()>) {
        self.owed[kind] = false;
        if let Err(error) = result {
            self.note(error);
        }
    }

    /// Only some encoders refuse a given password, so saying that would tell accounts apart.
    fn note(&mut self, error: Error) {
        if !is_about_password(&error) {
            self.fault.get_or_insert(error);
        }
    }
}

impl Step {
    /// `None` once every attempt has matched, or has run all that a refusal runs.
    pub(super) fn next(attempts: &[Attempt], decoys: &Decoys, room: u64) -> Option<Self> {
        let open = || attempts.iter().enumerate().filter(|(_, attempt)| !attempt.has_matched());
        let unchecked = || open().filter_map(|(at, attempt)| Some((at, attempt.unchecked()?)));

        // Own hashes come first: those that run alone, and then those that take others along.
        if let Some((at, own)) = unchecked().find(|(_, own)| own.width().within(room) == 1) {
            return Some(Self(vec![Job { at, check: own.clone(), decoy: None }]));
        }
        // Of these the cheapest leads, as a login that then matches has run its decoy for nothing.
        let time = |own: &Check| own.hash().map(|hash| HashKind::of(hash).estimated_time());
        let (leader, kind) = match unchecked().min_by_key(|(_, own)| time(own)) {
            Some((at, own)) => (own, attempts[at].own_kind),
            None => {
                let mut kinds = 0..decoys.all().len();
                let kind = kinds.find(|&kind| open().any(|(_, attempt)| attempt.owed[kind]))?;
                (&decoys.all()[kind], Some(kind))
            }
        };
        let mut jobs = Vec::new();
        for (at, attempt) in open() {
            if let Some(own) = attempt.unchecked().filter(|own| own.is_same_kind(leader)) {
                jobs.push(Job { at, check: own.clone(), decoy: None });
            } else if let Some(kind) = kind.filter(|&kind| attempt.owed[kind]) {
                jobs.push(Job { at, check: decoys.all()[kind].clone(), decoy: Some(kind) });
            }
        }
        Some(Self(jobs))
    }

    pub(super) fn run(self, attempts: &mut [Attempt], policy: &Policy, workspace: &mut Workspace) {
        let pair = |job: &Job| {
            Ok(Pair { spellings: attempts[job.at].spellings.clone(), check: job.check.clone() })
        };
        let pairs: Vec<_> = self.0.iter().map(pair).collect();
        for (job, result) in self.0.iter().zip(verify_all(&pairs, policy, workspace)) {
            match job.decoy {
                None => attempts[job.at].record_own(result),
                Some(kind) => attempts[job.at].record_decoy(kind, result),
            }
        }
    }
}
