//! A login: the cheap part that reads the stored value, and then the checks, for one login or for several that
//! run on one thread.
//!
//! A login runs its account's own hash first, and is done if that matches. Otherwise it runs one check of every
//! known kind, and its own hash stands in for its kind.
//!
//! In a batch, the kinds that can run side by side go in a fixed order instead, each once for every login that
//! has not matched yet. So the work does not depend on whose logins are refused, even where they run beside
//! logins that succeed.

use super::decoys::{Decoys, Kinds, MAX_LEARNT_TIME};
use super::stored::{Stored, check_budget};
use super::upgrade::{self, Verified};
use super::{DelegatingPasswordEncoder, Parts};
use crate::memory::Workspace;
use crate::password::batch::{BatchKey, Width};
use crate::password::encoders::verify::{Check, Pair, is_about_password, verify_all};
use crate::password::limits::Policy;
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result, clock};

/// A login whose stored value has been read, and whose work is still to do.
pub(crate) struct Login {
    password: Secret,
    /// The account, or the answer to give once the decoys have run.
    account: Result<Stored>,
    /// The checks that its refusal runs.
    decoys: Decoys,
    /// The most memory that any of its checks or an upgrade takes.
    pub(crate) memory: u64,
    /// Whether its account has a kind of hash that could not be learnt.
    pub(crate) is_uneven: bool,
}

impl Login {
    /// `None` if it gains nothing by running in a batch. The key is made of the decoys alone, as the account must
    /// not decide which batch a login joins.
    pub(crate) fn batch_key(&self) -> Option<BatchKey> {
        BatchKey::of(self.decoys.all().iter().map(|decoy| decoy.check.hash()))
    }
}

impl DelegatingPasswordEncoder {
    /// Does all that is cheap. An error depends on the password alone, never on the account. `budget` is the most
    /// memory that the account's hash may take.
    pub(crate) fn prepare(
        &self,
        password: &[u8],
        stored: Option<&str>,
        budget: u64,
    ) -> Result<Login> {
        let Parts { config, kinds } = &*self.parts;
        config.policy.admit_attempt(password).map_err(|_| Error::mismatch())?;
        let mut memory = config.writer.writing_memory();
        let account = stored.ok_or_else(Error::mismatch).and_then(|stored| {
            let stored = Stored::parse(stored, config).for_login(config)?;
            stored.admit_password(password, config)?;
            let needed = stored.memory();
            check_budget(needed, budget)?;
            memory = upgrade::memory(&stored, password, memory.max(needed), config);
            Ok(stored)
        });
        let (decoys, is_even) =
            kinds.for_login(account.as_ref().map_or(&[], Stored::readings), config);
        let memory = memory.max(decoys.memory());
        Ok(Login { password: password.into(), account, memory, decoys, is_uneven: !is_even })
    }

    /// Does the work, and gives `answer` each login's index in `logins` and its result.
    pub(crate) fn complete(
        &self,
        logins: Vec<Login>,
        workspace: &mut Workspace,
        mut answer: impl FnMut(usize, Result<Verified>),
    ) {
        let Parts { config, kinds } = &*self.parts;
        // Logins that share a batch have equal keys, and so the same decoys.
        let Some(decoys) = logins.first().map(|login| login.decoys.clone()) else { return };
        decoys.reserve(workspace);
        let (mut attempts, mut passwords) = (Vec::new(), Vec::new());
        for (index, Login { password, account, .. }) in logins.into_iter().enumerate() {
            let spellings = config.spellings(&password);
            attempts.push(Attempt::new(index, spellings, account, &decoys));
            passwords.push(password);
        }
        while let Some(step) = Step::next(&attempts, &decoys, workspace.batch_bytes) {
            step.run(&mut attempts, &decoys, kinds, &config.policy, workspace);
        }
        // Nobody is answered sooner, or a user's own login would time the accounts in its batch.
        // Refusals go first, so that they wait for no upgrade.
        attempts.sort_by_key(Attempt::has_matched);
        for attempt in attempts {
            let index = attempt.index;
            let upgrade = |(stored, matched)| {
                upgrade::upgrade(stored, matched, &passwords[index], config, workspace)
            };
            answer(index, attempt.finish().map(upgrade));
        }
    }
}

/// One login, while its checks run.
struct Attempt {
    /// Its index in the batch.
    index: usize,
    /// The password as it was typed, and any other spelling, which every check tries too.
    spellings: Vec<Secret>,
    account: Result<Stored>,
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
    /// One of the account's readings, and the index of the decoy that it stands in for.
    Own { reading: usize, decoy: Option<usize> },
    /// The decoy at this index.
    Decoy(usize),
}

/// Checks of one kind, which run together. Each comes with its attempt's index in the slice.
struct Step(Vec<(usize, Turn)>);

impl Attempt {
    fn new(index: usize, spellings: Vec<Secret>, account: Result<Stored>, decoys: &Decoys) -> Self {
        let indices =
            account.as_ref().map_or(Vec::new(), |stored| decoys.indices_for(stored.readings()));
        let own = indices.iter().enumerate().map(|(reading, &decoy)| Turn::Own { reading, decoy });
        let others = (0..decoys.all().len()).filter(|&decoy| !indices.contains(&Some(decoy)));
        let owed = own.chain(others.map(Turn::Decoy)).collect();
        Self { index, spellings, account, owed, matched: None, fault: None }
    }

    fn has_matched(&self) -> bool {
        self.matched.is_some()
    }

    /// The account and its reading that matched, or else the answer to give.
    fn finish(self) -> Result<(Stored, usize)> {
        match (self.account, self.matched) {
            (Ok(stored), Some(reading)) => Ok((stored, reading)),
            (Err(refusal), _) if refusal.kind() != ErrorKind::Mismatch => Err(refusal),
            (Ok(stored), None) => Err(self.fault.unwrap_or_else(|| stored.mismatch())),
            (Err(mismatch), _) => Err(self.fault.unwrap_or(mismatch)),
        }
    }

    fn check<'a>(&'a self, turn: Turn, decoys: &'a Decoys) -> &'a Check {
        match (turn, &self.account) {
            (Turn::Own { reading, .. }, Ok(stored)) => &stored.readings()[reading].check,
            (Turn::Own { .. }, Err(_)) => unreachable!("only an account has readings"),
            (Turn::Decoy(decoy), _) => &decoys.all()[decoy].check,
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
            (Turn::Decoy(decoy), _) if decoys.all()[decoy].is_learnt() => {}
            // Only some encoders refuse a given password, so saying that would tell accounts apart.
            (_, Err(error)) if is_about_password(&error) => {}
            (_, Err(error)) => {
                // An error about the stored value, as from an encoder of the user's, may have cost nothing.
                if let Turn::Own { decoy: Some(decoy), .. } = turn {
                    self.owed.push(Turn::Decoy(decoy));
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

    fn decoy(self) -> Option<usize> {
        match self {
            Self::Own { decoy, .. } => decoy,
            Self::Decoy(decoy) => Some(decoy),
        }
    }
}

impl Step {
    /// The checks to run next; `None` once every attempt has matched, or has run all that a refusal runs.
    fn next(attempts: &[Attempt], decoys: &Decoys, budget: u64) -> Option<Self> {
        let is_batched =
            |check: &Check| attempts.len() > 1 && Width::of(check.hash()).within(budget) > 1;
        let owed = || attempts.iter().flat_map(|one| one.owed.iter().map(move |&turn| (one, turn)));

        // First come the own hashes that no decoy would run beside.
        let leader = owed().find(|&(attempt, turn)| {
            turn.is_own() && (turn.decoy().is_none() || !is_batched(attempt.check(turn, decoys)))
        });
        if let Some((attempt, turn)) = leader {
            let leader = attempt.check(turn, decoys);
            return Some(Self::of(attempts, |attempt, turn| {
                turn.is_own() && attempt.check(turn, decoys).is_same_kind(leader)
            }));
        }

        let indices = owed().filter_map(|(_, turn)| turn.decoy());
        let decoy =
            indices.min_by_key(|&decoy| (!is_batched(&decoys.all()[decoy].check), decoy))?;
        Some(Self::of(attempts, |_, turn| turn.decoy() == Some(decoy)))
    }

    /// The step that has each attempt's first wanted turn.
    fn of(attempts: &[Attempt], is_wanted: impl Fn(&Attempt, Turn) -> bool) -> Self {
        let turns = attempts.iter().enumerate().filter_map(|(at, attempt)| {
            Some((at, *attempt.owed.iter().find(|&&turn| is_wanted(attempt, turn))?))
        });
        Self(turns.collect())
    }

    fn run(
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

    // How many checks each step ran that can be a batch, and of which kind.
    let steps = |own: &str, probed: Option<&str>| {
        let logins = [("right", Some(own)), ("right", Some(own)), ("wrong", probed)];
        let mut attempts = logins.map(|(password, stored)| {
            let account = Stored::parse(stored.unwrap_or("!"), config).unlocked();
            Attempt::new(0, vec![password.as_bytes().into()], account, decoys)
        });
        let mut steps = Vec::new();
        while let Some(step) = Step::next(&attempts, decoys, 0) {
            let (at, turn) = step.0[0];
            let is_batched = Width::of(attempts[at].check(turn, decoys).hash()).most > 1;
            steps.extend(is_batched.then(|| (turn.decoy(), step.0.len())));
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
