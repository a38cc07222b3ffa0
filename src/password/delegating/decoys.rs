//! One check of each kind of hash that the table holds. Every refusal runs them all, so that its time
//! does not tell whether the account exists. Their results are never believed.
//!
//! The kind of new hashes and the expected ones are known from the start. Any other is learnt when a login
//! first brings it, as far as a cap allows: whoever can plant a row must not be able to slow everyone.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::config::Config;
use super::resolver::{Reading, Route};
use super::stored::Stored;
use crate::memory::Workspace;
use crate::password::algorithms::Cost;
use crate::password::encoders::verify::Check;
use crate::password::hash::{Hash, HashKind};
use crate::secret::Secret;
use crate::{Error, Result};

/// What the learnt kinds may take together.
pub(super) const MAX_LEARNT_TIME: Duration = Duration::from_secs(1);
const MAX_LEARNT_KINDS: usize = 64;
/// The memory budget that is taken where no pool has stated one.
const USUAL_BUDGET: u64 = 256 << 20;

/// The kinds that an encoder knows of. Its clones share them.
pub(super) struct Kinds(Mutex<Known>);

struct Known {
    decoys: Decoys,
    /// A hash of each of the user's encoders that took too long to be a decoy.
    too_slow: Vec<Check>,
}

/// The decoys of one login, in the order that a batch runs them.
#[derive(Clone)]
pub(super) struct Decoys(Vec<Arc<Decoy>>);

pub(super) struct Decoy {
    pub(super) check: Check,
    /// Who read the row that it was learnt from; `None` if it was known from the start.
    learnt_from: Option<Route>,
    memory: u64,
    /// Whether a login has brought a hash of its kind.
    is_seen: AtomicBool,
}

impl Kinds {
    /// The kinds that are known from the start: `own`, which is the writer's, and the expected ones.
    pub(super) fn new(own: Check, config: &Config) -> Result<Self> {
        let mut decoys = Decoys(vec![Decoy::expected(own)]);
        for (number, sample) in (1..).zip(&config.expected) {
            let refusal = |cause| {
                Error::config(format!("number {number} of `expect_hashes` cannot be used: {cause}"))
            };
            let stored = Stored::parse(sample, config).unlocked().map_err(refusal)?;
            if let Err(cause) = stored.check_limits() {
                // Where only its encoder's own limits refuse it, such rows take no time to hide.
                let general = |hash| config.policy.limits.check_hash(hash, &Cost::default());
                stored.hashes().try_for_each(general).map_err(|_| refusal(cause))?;
                continue;
            }
            for (index, reading) in
                decoys.indices_for(stored.readings()).into_iter().zip(stored.readings())
            {
                if index.is_none() {
                    decoys.0.push(Decoy::expected(reading.check.clone()));
                }
            }
        }
        Ok(Self(Mutex::new(Known { decoys, too_slow: Vec::new() })))
    }

    /// Learns what is new among a login's `readings`, and gives the decoys that its refusal runs, and
    /// whether they cover its own kinds.
    pub(super) fn for_login(&self, readings: &[Reading], config: &Config) -> (Decoys, bool) {
        let most = most_memory(config);
        // This may call a user's encoder, so it is not done under the lock.
        let memories = Vec::from_iter(readings.iter().map(|reading| reading.check.memory()));
        let mut known = self.lock();
        let is_covered = known.learn(readings, &memories, most);
        // A clone in a pool with a larger budget may have learnt what this one cannot afford.
        let fits = |decoy: &&Arc<Decoy>| !decoy.is_learnt() || decoy.memory <= most;
        (Decoys(known.decoys.0.iter().filter(fits).cloned().collect()), is_covered)
    }

    /// Learns each kind that the logins of an `earlier` encoder have brought.
    pub(super) fn adopt(&self, earlier: &Self, config: &Config) {
        let seen =
            earlier.lock().decoys.clone().0.into_iter().filter(|it| it.is_seen.load(Relaxed));
        let readings = Vec::from_iter(seen.filter_map(|decoy| {
            let route = decoy.learnt_from.clone().unwrap_or(Route::Fallback);
            match &decoy.check {
                Check::Hash(_) => Some(Reading::new(route, decoy.check.clone())),
                // The user's own encoder may have been replaced too.
                Check::Custom { text, .. } => {
                    let check =
                        config.resolver.delegate(decoy.learnt_from.as_ref()?)?.parse(text).ok()?;
                    Some(Reading::new(route, check))
                }
            }
        }));
        let memories = Vec::from_iter(readings.iter().map(|reading| reading.check.memory()));
        self.lock().learn(&readings, &memories, most_memory(config));
    }

    /// Drops the decoy that was learnt from `check`, a hash of a user's encoder. Its cost cannot be seen
    /// beforehand, and it has now turned out to be damaged or `too_slow`.
    pub(super) fn forget(&self, check: &Check, too_slow: bool) {
        let mut known = self.lock();
        let before = known.decoys.0.len();
        known.decoys.0.retain(|decoy| !decoy.is_learnt() || !decoy.check.is_same(check));
        if too_slow && known.decoys.0.len() < before {
            known.too_slow.push(check.clone());
        }
    }

    /// The most memory that a kind takes which was known from the start.
    pub(super) fn expected_memory(&self) -> u64 {
        let known = self.lock();
        known.decoys.0.iter().filter(|it| !it.is_learnt()).map(|it| it.memory).max().unwrap_or(0)
    }

    fn lock(&self) -> MutexGuard<'_, Known> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Known {
    /// Whether each reading now has a decoy, or needs none. `memories` has what each takes.
    fn learn(&mut self, readings: &[Reading], memories: &[u64], most_memory: u64) -> bool {
        let mut is_covered = true;
        for ((reading, &memory), index) in
            readings.iter().zip(memories).zip(self.decoys.indices_for(readings))
        {
            match index {
                Some(index) => self.decoys.0[index].is_seen.store(true, Relaxed),
                None if reading.check.is_plain_text() => {}
                None if memory <= most_memory && self.has_time_for(&reading.check) => {
                    self.decoys.0.push(Decoy::learnt(reading, memory));
                }
                None => is_covered = false,
            }
        }
        is_covered
    }

    fn has_time_for(&self, check: &Check) -> bool {
        let learnt = || self.decoys.0.iter().filter(|it| it.is_learnt()).map(|it| &it.check);
        let hashes = learnt().chain([check]).filter_map(Check::hash);
        let time: Duration = hashes.map(|hash| HashKind::of(hash).estimated_time()).sum();
        time <= MAX_LEARNT_TIME
            && learnt().count() < MAX_LEARNT_KINDS
            && !self.too_slow.iter().any(|slow| slow.is_same_kind(check))
    }
}

impl Decoy {
    fn expected(check: Check) -> Arc<Self> {
        Arc::new(Self { memory: check.memory(), check, learnt_from: None, is_seen: false.into() })
    }

    /// Without the user's digest, no password matches it, so none can end its check early.
    fn learnt(Reading { route, check, .. }: &Reading, memory: u64) -> Arc<Self> {
        let check = match check {
            Check::Hash(hash) => {
                Check::Hash(Hash { digest: Secret::zeroed(hash.digest.len()), ..hash.clone() })
            }
            Check::Custom { .. } => check.clone(),
        };
        Arc::new(Self { check, learnt_from: Some(route.clone()), memory, is_seen: true.into() })
    }

    pub(super) fn is_learnt(&self) -> bool {
        self.learnt_from.is_some()
    }
}

impl Decoys {
    pub(super) fn all(&self) -> &[Arc<Decoy>] {
        &self.0
    }

    /// For each reading, the index of a decoy that it can stand in for. No two get the same one, as a
    /// value that two sources claim takes two checks to refuse.
    pub(super) fn indices_for(&self, readings: &[Reading]) -> Vec<Option<usize>> {
        let mut indices = Vec::new();
        for reading in readings {
            let fits = |&index: &usize| {
                !indices.contains(&Some(index)) && self.0[index].check.is_same_kind(&reading.check)
            };
            indices.push((0..self.0.len()).find(fits));
        }
        indices
    }

    /// Sizes the workspace for the largest kind, and its batch. Were it to grow instead, the number of
    /// allocations would show which kind ran first, and that is the account's.
    pub(super) fn reserve(&self, workspace: &mut Workspace) {
        let largest = self.0.iter().filter_map(|decoy| decoy.check.hash()).map(Hash::memory).max();
        if let (Some(bytes), [_, _, ..]) = (largest, &self.0[..])
            && workspace.reserve(bytes.max(workspace.batch_bytes)).is_err()
        {
            workspace.batch_bytes = 0;
            // The check that needs the memory reports a failure.
            let _ = workspace.reserve(bytes);
        }
    }

    /// The decoys run one after the other, so this is the most that one takes.
    pub(super) fn memory(&self) -> u64 {
        self.0.iter().map(|decoy| decoy.memory).max().unwrap_or(0)
    }
}

/// What one learnt kind may take. Every login reserves it, so over half of the budget, the pool would run
/// one login at a time.
fn most_memory(config: &Config) -> u64 {
    let budget = if config.memory_budget == u64::MAX { USUAL_BUDGET } else { config.memory_budget };
    (budget / 2).max(config.writer.writing_memory()).max(config.wrapping_memory().min(budget))
}

#[cfg(test)]
#[test]
fn the_memory_of_a_mixed_table_does_not_depend_on_the_account() {
    use crate::password::{Argon2PasswordEncoder, DelegatingPasswordEncoder, PasswordEncoder};

    let small = DelegatingPasswordEncoder::insecure_for_tests();
    let stored = small.encode("right").unwrap();
    let mixed = small.to_builder().encoder("argon2", Argon2PasswordEncoder::preset(64, 1));
    let mixed = mixed.expect_hash(&stored).upgrades(false).build().unwrap();
    let mut workspace = Workspace::default();
    let login = mixed.prepare(b"right", Some(&stored), u64::MAX).unwrap();
    mixed.complete(vec![login], &mut workspace, |_, answer| assert!(answer.is_ok()));
    assert_eq!(workspace.bytes(), 64 << 10);
}

#[cfg(test)]
#[test]
fn each_kind_that_could_not_share_a_batch_has_a_decoy_of_its_own() {
    use crate::password::DelegatingPasswordEncoder;

    let encoder = DelegatingPasswordEncoder::phc();
    let argon2 = |settings| format!("$argon2id${settings}$AAAAAAAAAAA${}", "A".repeat(43));
    let bcrypt = |version| format!("${version}$10${}", ".".repeat(53));
    let decoys_after = |encoder: &DelegatingPasswordEncoder, stored: &str| {
        encoder
            .parts
            .kinds
            .for_login(encoder.parse(stored).readings(), &encoder.parts.config)
            .0
            .all()
            .len()
    };
    for (stored, decoys) in [
        (argon2("v=19$m=19456,t=2,p=1"), 1),
        (argon2("v=16$m=19456,t=2,p=1"), 2),
        (argon2("v=19$m=19456,t=2,p=1,data=AAAA"), 2),
        (bcrypt("2a"), 3),
        (bcrypt("2y"), 3),
        (bcrypt("2"), 4),
        (argon2("v=19$m=131073,t=1,p=1"), 4),
        (argon2("v=19$m=131072,t=1,p=1"), 5),
    ] {
        assert_eq!(decoys_after(&encoder, &stored), decoys, "{stored}");
    }
    assert_eq!(decoys_after(&encoder.within_budget(64 << 20), &bcrypt("2a")), 4);

    let later = DelegatingPasswordEncoder::spring();
    later.adopt_kinds(&encoder);
    assert_eq!(decoys_after(&later, &format!("{{bcrypt}}{}", bcrypt("2a"))), 5);
}

#[cfg(test)]
#[test]
fn a_learnt_kind_keeps_no_digest_and_every_login_has_its_memory() {
    use crate::password::{Argon2PasswordEncoder, DelegatingPasswordEncoder, PasswordEncoder};

    let encoder = DelegatingPasswordEncoder::insecure_for_tests().to_builder().allow_weak_ids();
    let encoder = encoder.build().unwrap();
    let large = format!("{{argon2}}{}", Argon2PasswordEncoder::preset(64, 1).encode("a").unwrap());
    for stored in [Some(&*large), Some("{noop}a"), None] {
        assert_eq!(encoder.prepare(b"a", stored, u64::MAX).unwrap().memory, 64 << 10);
    }
    let (decoys, _) = encoder.parts.kinds.for_login(&[], &encoder.parts.config);
    let [_, learnt] = decoys.all() else { panic!("plain text takes no time to hide") };
    assert_eq!(*learnt.check.hash().unwrap().digest, [0; 32]);
}
