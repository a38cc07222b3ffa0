//! The typed value that every stored format is parsed into.

use std::sync::Arc;

use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::algorithms::{Cost, Input, Kdf, Plain};
use super::formula::Applied;
use super::preparations::Preparation;
use crate::memory::Workspace;
use crate::secret::{Secret, wiping_stack};
use crate::{Error, Result};

/// The shortest digest that is ever compared.
pub(super) const MIN_DIGEST_LENGTH: usize = 8;

pub(super) const CUT_SHORT: &str = "a column that is too narrow may have cut it short";

/// An algorithm with all its inputs but the password.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Derivation {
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
    /// For a row that a recipe reads, what comes before all else.
    pub(super) recipe: Option<Arc<Applied>>,
    pub(super) preparation: Preparation,
    /// For a wrapped hash, the old derivation, whose digest is the password of `derivation`.
    pub(super) inner: Option<Derivation>,
    pub(super) derivation: Derivation,
    /// Cheaper settings that the same text means to another system. Both are tried.
    pub(super) other_reading: Option<Kdf>,
    pub(super) digest: Secret,
}

impl Derivation {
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
        let derivation = Derivation::new(kdf, salt, digest.len());
        derivation.validate()?;
        Ok(Self::of(derivation, digest))
    }

    /// For a derivation that is known to be valid.
    pub(super) fn of(derivation: Derivation, digest: Secret) -> Self {
        Self {
            recipe: None,
            preparation: Preparation::AsTyped,
            inner: None,
            derivation,
            other_reading: None,
            digest,
        }
    }

    /// The same hash, of a password that went through `preparation`.
    #[cfg(feature = "foreign")]
    pub(super) fn after(self, preparation: Preparation) -> Self {
        Self { preparation, ..self }
    }

    /// `old`, with this hash of its digest in that digest's place.
    pub(super) fn around(self, old: &Self) -> Self {
        let (recipe, inner) = (old.recipe.clone(), Some(old.derivation.clone()));
        Self { recipe, preparation: old.preparation, inner, ..self }
    }

    /// What each of its steps takes. Only a recipe's depends on the length of the password.
    pub(super) fn costs(&self) -> impl Iterator<Item = Cost> {
        let derivations = self.inner.iter().chain([&self.derivation]).map(Derivation::cost);
        self.recipe.iter().map(|recipe| recipe.cost(1)).chain(derivations)
    }

    pub(super) fn memory(&self) -> u64 {
        self.costs().map(|cost| cost.memory).max().unwrap_or(0)
    }

    /// How many hashes like this one can be computed side by side.
    pub(super) fn lanes(&self) -> usize {
        if self.inner.is_some() || self.other_reading.is_some() {
            1
        } else {
            self.derivation.kdf.lanes()
        }
    }

    pub(super) fn shares_lanes_with(&self, other: &Self) -> bool {
        self.lanes() > 1
            && other.lanes() > 1
            && self.derivation.kdf == other.derivation.kdf
            && self.derivation.length == other.derivation.length
    }

    /// All that the application may have given the algorithm when `password` was typed.
    pub(super) fn candidates(
        &self,
        password: &[u8],
        workspace: &mut Workspace,
    ) -> Result<Vec<Secret>> {
        let first = self.inner.as_ref().unwrap_or(&self.derivation);
        let prepare = |form: &[u8]| self.preparation.candidates(form, &first.salt, &first.secret);
        wiping_stack(|| match &self.recipe {
            Some(recipe) => {
                Ok(recipe.run(password, workspace)?.iter().flat_map(|form| prepare(form)).collect())
            }
            None => Ok(prepare(password)),
        })
    }

    /// Whether each hash accepts its candidate. There is one, or they all share lanes.
    pub(super) fn accept_together(
        tries: &[(&Self, &[u8])],
        workspace: &mut Workspace,
    ) -> Result<Vec<bool>> {
        let kdf = match tries {
            [] => return Ok(Vec::new()),
            [(hash, candidate)] => return Ok(vec![hash.accept_alone(candidate, workspace)?]),
            [(first, _), ..] => &first.derivation.kdf,
        };
        let inputs: Vec<_> =
            tries.iter().map(|(hash, candidate)| hash.derivation.input(candidate)).collect();
        let digests = wiping_stack(|| kdf.derive_together(&inputs, workspace))?;
        Ok(tries.iter().zip(digests).map(|((hash, _), digest)| hash.accepts(&digest)).collect())
    }

    fn accept_alone(&self, candidate: &[u8], workspace: &mut Workspace) -> Result<bool> {
        let old = self.inner.as_ref().map(|old| old.derive(candidate, workspace)).transpose()?;
        let password = old.as_deref().unwrap_or(candidate);
        let other =
            self.other_reading.clone().map(|kdf| Derivation { kdf, ..self.derivation.clone() });
        for derivation in [&self.derivation].into_iter().chain(&other) {
            if self.accepts(&derivation.derive(password, workspace)?) {
                return Ok(true);
            }
        }
        Ok(false)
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

#[cfg(test)]
#[test]
fn only_equal_costs_share_lanes() {
    let hash = |cost| Hash::new(super::algorithms::Bcrypt::new(cost), vec![0; 16], vec![0; 23]);
    let [four, five] = [4, 5].map(|cost| hash(cost).unwrap());
    assert_eq!(four.shares_lanes_with(&four), four.lanes() > 1);
    assert!(!four.shares_lanes_with(&five));
}
