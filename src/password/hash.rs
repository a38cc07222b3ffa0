//! The typed value that every stored format is parsed into.

use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::algorithms::{Cost, Input, Kdf, Plain};
use super::preparations::Preparation;
use crate::memory::Workspace;
use crate::secret::{Secret, wiping_stack};
use crate::{Error, Result};

/// The shortest digest that is ever compared.
pub(super) const MIN_DIGEST_LENGTH: usize = 8;

pub(super) const CUT_SHORT: &str = "a column that is too narrow may have cut it short";

/// An algorithm with all its inputs but the password.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Recipe {
    pub(super) kdf: Kdf,
    pub(super) salt: Secret,
    /// A site-wide secret, which is never stored.
    pub(super) secret: Secret,
    /// The digest's length; 0 for plain text, whose length must not be recorded.
    pub(super) length: usize,
}

/// A stored hash that is safe to compute, though it may be over the limits.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Hash {
    pub(super) preparation: Preparation,
    /// For a wrapped hash, the old recipe, whose digest is the password of `recipe`.
    pub(super) inner: Option<Recipe>,
    pub(super) recipe: Recipe,
    /// Cheaper settings that the same text means to another system. Both are tried.
    pub(super) other_reading: Option<Kdf>,
    pub(super) digest: Secret,
}

impl Recipe {
    pub(super) fn new(kdf: impl Into<Kdf>, salt: impl Into<Secret>, length: usize) -> Self {
        let kdf = kdf.into();
        let length = if kdf == Plain.into() { 0 } else { length };
        Self { kdf, salt: salt.into(), secret: Secret::default(), length }
    }

    pub(super) fn is_plain_text(&self) -> bool {
        self.kdf == Plain.into()
    }

    pub(super) fn cost(&self) -> Cost {
        self.kdf.cost(self.length)
    }

    pub(super) fn validate(&self) -> Result<()> {
        let name = self.kdf.name();
        if self.length < MIN_DIGEST_LENGTH && !self.is_plain_text() {
            let problem = format!("its digest has under {MIN_DIGEST_LENGTH} bytes; {CUT_SHORT}");
            return Err(Error::malformed_hash(name, problem));
        }
        self.kdf
            .validate(self.salt.len(), self.length)
            .map_err(|rule| Error::malformed_hash(name, rule))
    }

    pub(super) fn derive(&self, password: &[u8], workspace: &mut Workspace) -> Result<Secret> {
        wiping_stack(|| self.kdf.derive(&self.input(password), workspace))
    }

    fn input<'a>(&'a self, password: &'a [u8]) -> Input<'a> {
        Input { password, salt: &self.salt, secret: &self.secret, length: self.length }
    }
}

impl Hash {
    pub(super) fn new(
        kdf: impl Into<Kdf>,
        salt: impl Into<Secret>,
        digest: impl Into<Secret>,
    ) -> Result<Self> {
        let digest = digest.into();
        let recipe = Recipe::new(kdf, salt, digest.len());
        recipe.validate()?;
        Ok(Self::of(recipe, digest))
    }

    /// For a recipe that is known to be valid.
    pub(super) fn of(recipe: Recipe, digest: Secret) -> Self {
        Self { preparation: Preparation::AsTyped, inner: None, recipe, other_reading: None, digest }
    }

    /// The same hash, of a password that went through `preparation`.
    #[cfg(feature = "foreign")]
    pub(super) fn after(self, preparation: Preparation) -> Self {
        Self { preparation, ..self }
    }

    pub(super) fn recipes(&self) -> impl Iterator<Item = &Recipe> {
        self.inner.iter().chain([&self.recipe])
    }

    pub(super) fn memory(&self) -> u64 {
        self.recipes().map(|recipe| recipe.cost().memory).max().unwrap_or(0)
    }

    pub(super) fn verify(&self, password: &[u8], workspace: &mut Workspace) -> Result<()> {
        let mut refusal = None;
        for candidate in self.candidates(password) {
            match self.derive(&candidate, workspace) {
                Ok(digest) if self.accepts(&digest) => return Ok(()),
                Ok(_) => {}
                Err(error) => refusal = Some(error),
            }
        }
        if let Some(kdf) = self.other_reading.clone() {
            let recipe = Recipe { kdf, ..self.recipe.clone() };
            return Self { recipe, other_reading: None, ..self.clone() }
                .verify(password, workspace);
        }
        Err(refusal.unwrap_or_else(Error::mismatch))
    }

    /// How many hashes like this one can be computed side by side.
    pub(super) fn lanes(&self) -> usize {
        if self.inner.is_some() || self.other_reading.is_some() {
            1
        } else {
            self.recipe.kdf.lanes()
        }
    }

    pub(super) fn shares_lanes_with(&self, other: &Self) -> bool {
        self.lanes() > 1
            && other.lanes() > 1
            && self.recipe.kdf == other.recipe.kdf
            && self.recipe.length == other.recipe.length
    }

    /// Verifies each pair, side by side if they all share lanes.
    pub(super) fn verify_together(
        pairs: &[(&[u8], &Self)],
        workspace: &mut Workspace,
    ) -> Vec<Result<()>> {
        match pairs {
            [(_, first), _, ..] if pairs.iter().all(|(_, hash)| hash.shares_lanes_with(first)) => {
                Self::verify_in_lanes(&first.recipe.kdf, pairs, workspace)
            }
            _ => pairs.iter().map(|(password, hash)| hash.verify(password, workspace)).collect(),
        }
    }

    fn verify_in_lanes(
        kdf: &Kdf,
        pairs: &[(&[u8], &Self)],
        workspace: &mut Workspace,
    ) -> Vec<Result<()>> {
        let mut tries = Vec::new();
        for (index, (password, hash)) in pairs.iter().enumerate() {
            tries.extend(hash.candidates(password).into_iter().map(|form| (index, *hash, form)));
        }
        let mut results = vec![Err(Error::mismatch()); pairs.len()];
        for lanes in tries.chunks(kdf.lanes()) {
            let inputs: Vec<_> =
                lanes.iter().map(|(_, hash, candidate)| hash.recipe.input(candidate)).collect();
            let digests = match wiping_stack(|| kdf.derive_together(&inputs, workspace)) {
                Ok(digests) => digests,
                Err(error) => return vec![Err(error); pairs.len()],
            };
            for ((index, hash, _), digest) in lanes.iter().zip(digests) {
                if hash.accepts(&digest) {
                    results[*index] = Ok(());
                }
            }
        }
        results
    }

    fn candidates(&self, password: &[u8]) -> Vec<Secret> {
        let first = self.inner.as_ref().unwrap_or(&self.recipe);
        wiping_stack(|| self.preparation.candidates(password, &first.salt, &first.secret))
    }

    fn derive(&self, candidate: &[u8], workspace: &mut Workspace) -> Result<Secret> {
        match &self.inner {
            Some(old) => self.recipe.derive(&old.derive(candidate, workspace)?, workspace),
            None => self.recipe.derive(candidate, workspace),
        }
    }

    /// The one place where a password is accepted.
    fn accepts(&self, computed: &Secret) -> bool {
        if !self.recipe.is_plain_text() {
            return *computed == self.digest;
        }
        // Hashing both keeps a comparison of unequal lengths from ending early.
        wiping_stack(|| Sha256::digest(&**computed).ct_eq(&Sha256::digest(&*self.digest)).into())
    }
}

#[cfg(test)]
#[test]
fn only_equal_costs_share_lanes() {
    let hash = |cost| Hash::new(super::algorithms::Bcrypt::new(cost), vec![0; 16], vec![0; 23]);
    let [four, five] = [4, 5].map(|cost| hash(cost).unwrap());
    assert_eq!(four.shares_lanes_with(&four), four.lanes() > 1);
    assert!(!four.shares_lanes_with(&five));
}
