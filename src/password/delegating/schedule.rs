//! The order of the checks, for one login or for several that run on one thread.
//!
//! A login runs its account's own hash first, and is done if that matches. Otherwise it runs one
//! check of every known kind, its own hash standing in for its kind.
//!
//! In a batch, the kinds that have lanes run in a fixed order instead, each once for every
//! login that has not matched yet. So the work does not depend on whose logins are refused, even
//! where they run beside logins that succeed.

use super::decoys::{Decoys, Kinds, MAX_LEARNT_TIME};
use super::record::Record;
use crate::memory::Workspace;
use crate::password::encoders::verify::{Check, Pair, is_about_password, verify_all};
use crate::password::limits::Policy;
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result, clock};

/// One login, while its checks run.
pub(super) struct Attempt {
    /// Its place in the batch.
    pub(super) index: usize,
    /// The password as it was typed, and any other spelling, which every check tries too.
    spellings: Vec<Secret>,
    account: Result<Record>,
    /// The checks that a refusal has still to run.
    owed: Vec<Turn>,
    /// The account's reading that the password has matched.
    matched: Option<usize>,
    /// The first error that is about neither the password nor a match.
    fault: Option<Error>,
}

/// One check of one login.
#[derive(Clone, Copy, PartialEq)]
enum Turn {
    /// One of the account's readings, and the place of the decoy that it stands in for.
    Own { reading: usize, place: Option<usize> },
    /// The decoy at this place.
    Decoy(usize),
}

/// Checks of one kind, which run together. Each comes with its attempt's place in the slice.
pub(super) struct Step(Vec<(usize, Turn)>);

impl Attempt {
    pub(super) fn new(
        index: usize,
        spellings: Vec<Secret>,
        account: Result<Record>,
        decoys: &Decoys,
    ) -> Self {
        let places = account.as_ref().map_or(Vec::new(), |record| decoys.places(&record.readings));
        let own = places.iter().enumerate().map(|(reading, &place)| Turn::Own { reading, place });
        let others = (0..decoys.all().len()).filter(|&place| !places.contains(&Some(place)));
        let owed = own.chain(others.map(Turn::Decoy)).collect();
        Self { index, spellings, account, owed, matched: None, fault: None }
    }

    pub(super) fn has_matched(&self) -> bool {
        self.matched.is_some()
    }

    /// The account and its reading that matched, or else the answer to give.
    pub(super) fn finish(self) -> Result<(Record, usize)> {
        match (self.account, self.matched) {
            (Ok(record), Some(reading)) => Ok((record, reading)),
            (Err(refusal), _) if refusal.kind() != ErrorKind::Mismatch => Err(refusal),
            (Ok(record), None) => Err(self.fault.unwrap_or_else(|| record.mismatch())),
            (Err(mismatch), _) => Err(self.fault.unwrap_or(mismatch)),
        }
    }

    fn check<'a>(&'a self, turn: Turn, decoys: &'a Decoys) -> &'a Check {
        match (turn, &self.account) {
            (Turn::Own { reading, .. }, Ok(record)) => &record.readings[reading].check,
            (Turn::Own { .. }, Err(_)) => unreachable!("only an account has readings"),
            (Turn::Decoy(place), _) => &decoys.all()[place].check,
        }
    }

    fn record(&mut self, turn: Turn, result: Result<()>, decoys: &Decoys) {
        self.owed.retain(|owed| *owed != turn);
        match (turn, result) {
            (Turn::Own { reading, .. }, Ok(())) => {
                self.matched = Some(reading);
                self.owed.clear();
            }
            (Turn::Decoy(_), Ok(())) => {}
            // A fault in one user's row must not become everyone's error.
            (Turn::Decoy(place), _) if decoys.all()[place].is_learnt() => {}
            // Only some encoders refuse a given password, so saying that would tell accounts apart.
            (_, Err(error)) if is_about_password(&error) => {}
            (_, Err(error)) => {
                // An error about the stored value, as from an encoder of the user's, may have cost nothing.
                if let Turn::Own { place: Some(place), .. } = turn {
                    self.owed.push(Turn::Decoy(place));
                }
                self.fault.get_or_insert(error);
            }
        }
    }
}

impl Turn {
    fn is_own(self) -> bool {
        matches!(self, Self::Own { .. })
    }

    fn place(self) -> Option<usize> {
        match self {
            Self::Own { place, .. } => place,
            Self::Decoy(place) => Some(place),
        }
    }
}

impl Step {
    /// `None` once every attempt has matched, or has run all that a refusal runs.
    pub(super) fn next(attempts: &[Attempt], decoys: &Decoys, room: u64) -> Option<Self> {
        let has_lanes = |check: &Check| attempts.len() > 1 && check.width().within(room) > 1;
        let owed = || attempts.iter().flat_map(|one| one.owed.iter().map(move |&turn| (one, turn)));

        // First come the own hashes that no decoy would run beside.
        let leader = owed().find(|&(attempt, turn)| {
            turn.is_own() && (turn.place().is_none() || !has_lanes(attempt.check(turn, decoys)))
        });
        if let Some((attempt, turn)) = leader {
            let leader = attempt.check(turn, decoys);
            return Some(Self::of(attempts, |attempt, turn| {
                turn.is_own() && attempt.check(turn, decoys).is_same_kind(leader)
            }));
        }

        let places = owed().filter_map(|(_, turn)| turn.place());
        let place = places.min_by_key(|&place| (!has_lanes(&decoys.all()[place].check), place))?;
        Some(Self::of(attempts, |_, turn| turn.place() == Some(place)))
    }

    /// Of each attempt, the first turn that is wanted.
    fn of(attempts: &[Attempt], is_wanted: impl Fn(&Attempt, Turn) -> bool) -> Self {
        let turns = attempts.iter().enumerate().filter_map(|(at, attempt)| {
            Some((at, *attempt.owed.iter().find(|&&turn| is_wanted(attempt, turn))?))
        });
        Self(turns.collect())
    }

    pub(super) fn run(
        self,
        attempts: &mut [Attempt],
        decoys: &Decoys,
        kinds: &Kinds,
        policy: &Policy,
        workspace: &mut Workspace,
    ) {
        let pair = |&(at, turn): &(usize, Turn)| {
            let attempt = &attempts[at];
            Ok(Pair {
                spellings: attempt.spellings.clone(),
                check: attempt.check(turn, decoys).clone(),
            })
        };
        let pairs: Vec<_> = self.0.iter().map(pair).collect();
        let start = clock::now();
        let results = verify_all(&pairs, policy, workspace);
        let too_slow =
            start.is_ok_and(|start| start.elapsed() / pairs.len() as u32 > MAX_LEARNT_TIME);
        for ((at, turn), result) in self.0.into_iter().zip(results) {
            let check = attempts[at].check(turn, decoys);
            let is_damaged = result.as_ref().is_err_and(|error| !is_about_password(error));
            if turn.is_own() && check.hash().is_none() && (is_damaged || too_slow) {
                kinds.forget(check, too_slow);
            }
            attempts[at].record(turn, result, decoys);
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
    let (config, decoys) = (&parts.config, &parts.kinds.for_login(&[], &parts.config).0);

    // How many checks each step with lanes ran, and of which kind.
    let steps = |own: &str, probed: Option<&str>| {
        let logins = [("right", Some(own)), ("right", Some(own)), ("wrong", probed)];
        let mut attempts = logins.map(|(password, stored)| {
            let account = super::reader::read(stored.unwrap_or("!"), config);
            Attempt::new(0, vec![password.as_bytes().into()], account, decoys)
        });
        let mut steps = Vec::new();
        while let Some(step) = Step::next(&attempts, decoys, 0) {
            let (at, turn) = step.0[0];
            let has_lanes = attempts[at].check(turn, decoys).width().lanes > 1;
            steps.extend(has_lanes.then(|| (turn.place(), step.0.len())));
            step.run(
                &mut attempts,
                decoys,
                &parts.kinds,
                &config.policy,
                &mut Workspace::default(),
            );
        }
        assert_eq!(attempts.map(|attempt| attempt.has_matched()), [true, true, false]);
        steps
    };
    for probed in [None, Some(&*older), Some(&newer), Some("{noop}x")] {
        assert_eq!(steps(&newer, probed), [(Some(0), 3), (Some(1), 1)]);
        assert_eq!(steps(&older, probed), [(Some(0), 3), (Some(1), 3)]);
    }
}
