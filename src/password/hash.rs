//! The typed value that every stored format is parsed into, and the one place where a password is accepted.

use std::sync::Arc;
use std::time::Duration;

use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::algorithms::{Cost, Input, Kdf, Plain};
use super::formula::Applied;
use super::preparations::Preparation;
use crate::memory::Workspace;
use crate::secret::{Secret, wiping_stack};
use crate::{Error, Result};

/// The shortest digest that is ever compared.
pub(crate) const MIN_DIGEST_LENGTH: usize = 8;

pub(crate) const CUT_SHORT: &str = "a column that is too narrow may have cut it short";

/// An algorithm with all its inputs but the password.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Derivation {
    pub(crate) kdf: Kdf,
    pub(crate) salt: Secret,
    /// A site-wide secret, which is never stored.
    pub(crate) secret: Secret,
    /// The digest's length; 0 for plain text, whose length must not be recorded.
    pub(crate) length: usize,
}

/// A stored hash that is safe to compute, though it may be over the limits.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Hash {
    /// For a row that a recipe reads, the formula that the password goes through first.
    pub(crate) recipe: Option<Arc<Applied>>,
    pub(crate) preparation: Preparation,
    /// For a wrapped hash, the old derivation, whose digest is the password of `derivation`.
    pub(crate) inner: Option<Derivation>,
    pub(crate) derivation: Derivation,
    /// Cheaper settings that the same text means to another system. Both are tried.
    pub(crate) other_reading: Option<Kdf>,
    pub(crate) digest: Secret,
}

impl Derivation {
    pub(crate) fn new(kdf: impl Into<Kdf>, salt: impl Into<Secret>, length: usize) -> Self {
        let kdf = kdf.into();
        let length = if kdf == Plain.into() { 0 } else { length };
        Self { kdf, salt: salt.into(), secret: Secret::default(), length }
    }

    pub(crate) fn is_plain_text(&self) -> bool {
        self.kdf == Plain.into()
    }

    pub(crate) fn cost(&self) -> Cost {
        self.kdf.cost(self.length)
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let name = self.kdf.name();
        if self.length < MIN_DIGEST_LENGTH && !self.is_plain_text() {
            let problem = format!("its digest has under {MIN_DIGEST_LENGTH} bytes; {CUT_SHORT}");
            return Err(Error::malformed_hash(name, problem));
        }
        self.kdf
            .validate(self.salt.len(), self.length)
            .map_err(|rule| Error::malformed_hash(name, rule))
    }

    pub(crate) fn derive(&self, password: &[u8], workspace: &mut Workspace) -> Result<Secret> {
        wiping_stack(|| self.kdf.derive(&self.input(password), workspace))
    }

    /// The digest of each password. Neighbours that take the same work run side by side.
    pub(crate) fn derive_together(
        jobs: &[(&Self, &[u8])],
        workspace: &mut Workspace,
    ) -> Result<Vec<Secret>> {
        let mut digests = Vec::new();
        for run in jobs.chunk_by(|(one, _), (other, _)| one.takes_same_work_as(other)) {
            let inputs: Vec<_> = run.iter().map(|(own, password)| own.input(password)).collect();
            digests.extend(wiping_stack(|| run[0].0.kdf.derive_together(&inputs, workspace))?);
        }
        Ok(digests)
    }

    /// Whether the two can run side by side. Digests of different lengths can, as they may be of one kind, and a
    /// burst's time would else show whose they are.
    pub(crate) fn takes_same_work_as(&self, other: &Self) -> bool {
        self.kdf == other.kdf && self.cost() == other.cost()
    }

    fn input<'a>(&'a self, password: &'a [u8]) -> Input<'a> {
        Input { password, salt: &self.salt, secret: &self.secret, length: self.length }
    }
}

impl Hash {
    pub(crate) fn new(
        kdf: impl Into<Kdf>,
        salt: impl Into<Secret>,
        digest: impl Into<Secret>,
    ) -> Result<Self> {
        let digest = digest.into();
        let derivation = Derivation::new(kdf, salt, digest.len());
        derivation.validate()?;
        Ok(Self::of(derivation, digest))
    }

    /// As [`new`](Self::new), for a derivation that is known to be valid.
    pub(crate) fn of(derivation: Derivation, digest: Secret) -> Self {
        Self {
            recipe: None,
            preparation: Preparation::AsTyped,
            inner: None,
            derivation,
            other_reading: None,
            digest,
        }
    }

    /// A hash that no password matches, to stand in where none is at hand.
    pub(crate) fn without_digest(derivation: Derivation) -> Self {
        let digest = Secret::zeroed(derivation.length);
        Self::of(derivation, digest)
    }

    /// The same hash, of a password that went through `preparation`.
    #[cfg(feature = "foreign")]
    pub(crate) fn after(self, preparation: Preparation) -> Self {
        Self { preparation, ..self }
    }

    /// The same hash, under a site's `secret`.
    pub(crate) fn with_secret(mut self, secret: Secret) -> Self {
        self.derivation.secret = secret;
        self
    }

    /// `old`, with this hash of its digest in that digest's place.
    pub(crate) fn around(self, old: &Self) -> Self {
        let (recipe, inner) = (old.recipe.clone(), Some(old.derivation.clone()));
        Self { recipe, preparation: old.preparation, inner, ..self }
    }

    /// Whether checking it takes a secret that is not stored with it.
    pub(crate) fn is_peppered(&self) -> bool {
        !self.first().secret.is_empty()
            || self.recipe.as_ref().is_some_and(|recipe| recipe.has_secret)
    }

    /// Whether it is the algorithm of `kdf`, at any cost, over the password as it is typed.
    pub(crate) fn is_directly(&self, kdf: &Kdf) -> bool {
        let own = &self.first().kdf;
        self.recipe.is_none()
            && self.preparation == Preparation::AsTyped
            && own.name() == kdf.name()
            && !own.runs_alone()
    }

    /// Whether a login with `typed` may hold a slip that this hash hides, such as a pasted space that the
    /// application trimmed. The login then does not show what the user's password is.
    pub(crate) fn overlooks_part_of(&self, typed: &[u8]) -> bool {
        let recipe = self.recipe.as_deref();
        let reaches_algorithm = recipe.is_none_or(|recipe| recipe.before.shows_password());
        wiping_stack(|| {
            recipe.is_some_and(|recipe| recipe.overlooks_part_of(typed))
                || reaches_algorithm
                    && (self.preparation.overlooks_part_of(typed)
                        || self.first().kdf.overlooks_part_of(typed)
                        || self.cuts_off_end_of(typed))
        })
    }

    /// Whether the algorithm would get the same if one more byte had been typed.
    fn cuts_off_end_of(&self, typed: &[u8]) -> bool {
        let reach = self.first().kdf.reach();
        if reach == usize::MAX {
            return false;
        }
        let keys = |password: &[u8]| {
            let mut keys = self.candidates(password, &mut Workspace::default()).unwrap_or_default();
            keys.iter_mut().for_each(|key| key.truncate(reach));
            keys
        };
        let of_longer = keys(&Secret::concat(&[typed, &[1]]));
        keys(typed).iter().any(|key| of_longer.contains(key))
    }

    /// The derivation that the password reaches first.
    fn first(&self) -> &Derivation {
        self.inner.as_ref().unwrap_or(&self.derivation)
    }

    /// What each of its steps takes. Only a recipe's depends on the length of the password.
    pub(crate) fn costs(&self) -> impl Iterator<Item = Cost> {
        let derivations = self.inner.iter().chain([&self.derivation]).map(Derivation::cost);
        self.recipe.iter().map(|recipe| recipe.cost(1)).chain(derivations)
    }

    pub(crate) fn memory(&self) -> u64 {
        self.costs().map(|cost| cost.memory).max().unwrap_or(0)
    }

    /// All that the application may have given the algorithm when `password` was typed.
    pub(crate) fn candidates(
        &self,
        password: &[u8],
        workspace: &mut Workspace,
    ) -> Result<Vec<Secret>> {
        let first = self.first();
        let prepare = |form: &[u8]| self.preparation.candidates(form, &first.salt, &first.secret);
        wiping_stack(|| match &self.recipe {
            Some(recipe) => {
                Ok(recipe.run(password, workspace)?.iter().flat_map(|form| prepare(form)).collect())
            }
            None => Ok(prepare(password)),
        })
    }

    /// Whether each hash accepts its candidate. They are one batch.
    pub(crate) fn accept_together(
        tries: &[(&Self, &[u8])],
        workspace: &mut Workspace,
    ) -> Result<Vec<bool>> {
        let inner = tries.iter().filter_map(|&(hash, typed)| Some((hash.inner.as_ref()?, typed)));
        let old_digests = Derivation::derive_together(&inner.collect::<Vec<_>>(), workspace)?;
        let mut old_digests = old_digests.iter();
        let mut jobs = Vec::new();
        for &(hash, typed) in tries {
            let password = match hash.inner {
                Some(_) => old_digests.next().expect("each wrapped hash has its old digest"),
                None => typed,
            };
            jobs.push((&hash.derivation, password));
        }
        let digests = Derivation::derive_together(&jobs, workspace)?;

        let mut accepted = Vec::new();
        for (((hash, _), (_, password)), digest) in tries.iter().zip(jobs).zip(digests) {
            accepted.push(hash.accepts(&digest) || hash.accepts_otherwise(password, workspace)?);
        }
        Ok(accepted)
    }

    fn accepts_otherwise(&self, password: &[u8], workspace: &mut Workspace) -> Result<bool> {
        let Some(kdf) = self.other_reading.clone() else { return Ok(false) };
        let other = Derivation { kdf, ..self.derivation.clone() };
        Ok(self.accepts(&other.derive(password, workspace)?))
    }

    /// The one place where a password is accepted.
    fn accepts(&self, computed: &Secret) -> bool {
        if !self.derivation.is_plain_text() {
            return *computed == self.digest;
        }
        // Hashing both keeps a comparison of unequal lengths from ending early.
        wiping_stack(|| Sha256::digest(&**computed).ct_eq(&Sha256::digest(&*self.digest)).into())
    }
}

#[cfg(valgrind)]
pub(crate) fn check_comparison() {
    use crate::valgrind::{assert_compares, hide};

    let kdfs = [
        ("a stored digest", super::algorithms::Argon2::id(8, 1, 1).into()),
        ("plain text", Kdf::from(Plain)),
    ];
    for (name, kdf) in kdfs {
        let [stored, computed] = [(); 2].map(|()| Secret::random(32).unwrap());
        let hash = Hash::of(Derivation::new(kdf, Secret::default(), 32), stored);
        hide(&*hash.digest);
        hide(&*computed);
        assert_compares(name, || hash.accepts(&computed));
    }
}

/// All that decides how long a hash takes to check, and nothing else of it.
///
/// Two hashes of equal kind refuse any one password in the same time. See
/// [`expect_hash`](crate::password::DelegatingBuilder::expect_hash).
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct HashKind {
    recipe: Option<Work>,
    preparation: Preparation,
    inner: Option<Work>,
    outer: Work,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Work {
    algorithm: &'static str,
    settings: String,
    cost: Cost,
    time_factor: u32,
    runs_alone: bool,
    /// The salt's length, or 0 where that does not change the time.
    salt_length: usize,
}

impl HashKind {
    /// The memory that one check takes.
    pub(crate) fn memory_bytes(&self) -> u64 {
        self.works().map(|work| work.cost.memory).max().unwrap_or(0)
    }

    /// Roughly how long one check takes a server's core. It is reckoned from the settings, not
    /// measured, and may be out by a factor of three.
    pub(crate) fn estimated_time(&self) -> Duration {
        self.works().map(|work| work.cost.estimated_time().saturating_mul(work.time_factor)).sum()
    }

    fn works(&self) -> impl Iterator<Item = &Work> {
        self.recipe.iter().chain(&self.inner).chain([&self.outer])
    }

    pub(crate) fn of(hash: &Hash) -> Self {
        let inner = hash.inner.as_ref().map(Work::of);
        let recipe = hash.recipe.as_deref().map(Work::of_recipe);
        Self { recipe, preparation: hash.preparation, inner, outer: Work::of(&hash.derivation) }
    }
}

impl Work {
    fn of_recipe(recipe: &Applied) -> Self {
        let (algorithm, settings) = (recipe.name, recipe.fingerprint.clone());
        Self {
            algorithm,
            settings,
            cost: recipe.cost(1),
            time_factor: 1,
            runs_alone: false,
            salt_length: recipe.before.repeated_bytes(),
        }
    }

    fn of(derivation: &Derivation) -> Self {
        let salt_length = if derivation.kdf.repeats_salt() { derivation.salt.len() } else { 0 };
        let (algorithm, settings) = (derivation.kdf.name(), derivation.kdf.describe());
        let (time_factor, runs_alone) = (derivation.kdf.time_factor(), derivation.kdf.runs_alone());
        Self { algorithm, settings, cost: derivation.cost(), time_factor, runs_alone, salt_length }
    }
}

#[cfg(test)]
#[test]
fn derivations_of_one_cost_and_two_algorithms_each_get_their_own_digest() {
    use super::algorithms::Argon2;

    let [one, other] =
        [Argon2::id(8, 1, 1), Argon2 { version: argon2::Version::V0x10, ..Argon2::id(8, 1, 1) }]
            .map(|kdf| Derivation::new(kdf, Secret::zeroed(8), 32));
    assert!(one.cost() == other.cost());
    let workspace = &mut Workspace::default();
    let together = Derivation::derive_together(&[(&one, b"a"), (&other, b"a")], workspace).unwrap();
    assert!(together == [one, other].map(|alone| alone.derive(b"a", workspace).unwrap()));
}
