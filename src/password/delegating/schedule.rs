//! The order of the checks, for one login or for several that run on one thread.
//!
//! A login runs its account's own hash first, and is done if that matches. Otherwise it runs one
//! check of every expected kind, its own hash standing in for its kind.
//!
//! In a batch, the expected kinds that have lanes run in a fixed order instead, each once for every
//! login that has not matched yet. So the work does not depend on whose logins are refused, even
//! where they run beside logins that succeed.

use super::decoys::Decoys;
use super::record::Record;
use crate::memory::Workspace;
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

        let has_lanes = |check: &Check| attempts.len() > 1 && check.width().within(room) > 1;

        // First come the own hashes that no decoy would run beside.
        let is_apart =
            |&(at, own): &(usize, &Check)| !has_lanes(own) || attempts[at].own_kind.is_none();
        if let Some((_, leader)) = unchecked().find(is_apart) {
            let alike = unchecked().filter(|(_, own)| own.is_same_kind(leader));
            return Some(Self(
                alike.map(|(at, own)| Job { at, check: own.clone(), decoy: None }).collect(),
            ));
        }

        let owed = (0..decoys.all().len()).filter(|&kind| open().any(|(_, one)| one.owed[kind]));
        let kind = owed.min_by_key(|&kind| !has_lanes(&decoys.all()[kind]))?;
        let job = |(at, attempt): (usize, &Attempt)| match attempt.unchecked() {
            Some(own) if attempt.own_kind == Some(kind) => {
                Job { at, check: own.clone(), decoy: None }
            }
            _ => Job { at, check: decoys.all()[kind].clone(), decoy: Some(kind) },
        };
        Some(Self(open().filter(|(_, attempt)| attempt.owed[kind]).map(job).collect()))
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

#[cfg(all(test, feature = "kernels"))]
#[test]
fn a_batchs_work_does_not_depend_on_the_account_that_it_refuses() {
    use crate::password::{BcryptPasswordEncoder, DelegatingPasswordEncoder, PasswordEncoder};

    let hash = |strength| {
        let bcrypt = BcryptPasswordEncoder::builder().strength(strength).build().unwrap();
        (format!("{{bcrypt}}{}", bcrypt.encode("right").unwrap()), bcrypt)
    };
    let [(older, _), (newer, writer)] = [4, 5].map(hash);
    let builder = DelegatingPasswordEncoder::builder().encoder("bcrypt", writer).allow_weak_ids();
    let encoder = builder.encode_with("bcrypt").expect_hash(&older).expect_hash("{noop}x");
    let parts = encoder.build().unwrap().parts;
    let (config, decoys) = (&parts.config, &parts.decoys);

    // How many checks each step with lanes ran, and of which kind.
    let steps = |own: &str, probed: Option<&str>| {
        let logins = [("right", Some(own)), ("right", Some(own)), ("wrong", probed)];
        let mut attempts = logins.map(|(password, stored)| {
            let account = super::reader::read(stored.unwrap_or("!"), config);
            Attempt::new(0, vec![password.as_bytes().into()], account, decoys)
        });
        let mut steps = Vec::new();
        while let Some(step) = Step::next(&attempts, decoys, 0) {
            let first = &step.0[0].check;
            steps.extend((first.width().lanes > 1).then(|| (decoys.kind_of(first), step.0.len())));
            step.run(&mut attempts, &config.policy, &mut Workspace::default());
        }
        assert_eq!(attempts.map(|attempt| attempt.has_matched()), [true, true, false]);
        steps
    };
    for probed in [None, Some(&*older), Some(&newer), Some("{noop}x")] {
        assert_eq!(steps(&newer, probed), [(Some(0), 3), (Some(1), 1)]);
        assert_eq!(steps(&older, probed), [(Some(0), 3), (Some(1), 3)]);
    }
}
