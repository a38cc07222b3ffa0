use std::time::Duration;

use super::algorithms::Cost;
use super::formula::Applied;
use super::hash::{Derivation, Hash};
use super::preparations::Preparation;

/// All that decides how long a hash takes to check, and nothing else of it.
///
/// Two hashes of equal kind refuse any one password in the same time. See
/// [`expect_hash`](super::DelegatingBuilder::expect_hash).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HashKind {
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
    /// 0 where it does not matter.
    salt_length: usize,
}

impl HashKind {
    /// The memory that one check takes.
    pub fn memory_bytes(&self) -> u64 {
        self.works().map(|work| work.cost.memory).max().unwrap_or(0)
    }

    /// Roughly how long one check takes a server's core. It is reckoned from the settings, not
    /// measured, and may be out by a factor of three.
    pub fn estimated_time(&self) -> Duration {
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
