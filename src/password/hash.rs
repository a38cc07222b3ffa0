//! The typed value that every stored format is parsed into.

use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::fields::malformed;
use super::kdf::{self, Cost, Kdf};
use crate::memory::Workspace;
use crate::secret::{Secret, wiping_stack};
use crate::{Error, Result};

/// The shortest digest that is ever compared.
pub(super) const MIN_DIGEST_LENGTH: usize = 8;

/// All that turns a password into a digest.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Recipe {
    pub(super) kdf: Kdf,
    pub(super) salt: Secret,
    /// The encoder's site-wide secret, which follows the salt and is never stored.
    pub(super) secret: Secret,
    /// The digest's length; 0 for plain text, whose length must not be recorded.
    pub(super) length: usize,
}

impl Recipe {
    pub(super) fn new(kdf: Kdf, salt: impl Into<Secret>, length: usize) -> Self {
        let length = if kdf == Kdf::Plain { 0 } else { length };
        Self { kdf, salt: salt.into(), secret: Secret::default(), length }
    }

    pub(super) fn cost(&self) -> Cost {
        self.kdf.cost(self.length)
    }

    /// Refuses all that a primitive would refuse, panic on, or silently change.
    pub(super) fn validate(&self) -> Result<()> {
        self.kdf
            .validate(self.salt.len(), self.length)
            .map_err(|why| malformed(self.kdf.name(), why))
    }

    pub(super) fn derive(&self, password: &[u8], workspace: &mut Workspace) -> Result<Secret> {
        let salt = Secret::concat(&[&self.salt, &self.secret]);
        wiping_stack(|| self.kdf.derive(password, &salt, self.length, workspace))
    }
}

/// A stored hash that is safe to compute, though it may be over the limits.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Hash {
    /// For a wrapped hash, the old recipe, whose digest is the password of `recipe`.
    pub(super) inner: Option<Recipe>,
    pub(super) recipe: Recipe,
    pub(super) digest: Secret,
}

impl Hash {
    pub(super) fn new(
        kdf: Kdf,
        salt: impl Into<Secret>,
        digest: impl Into<Secret>,
    ) -> Result<Self> {
        let digest = digest.into();
        let recipe = Recipe::new(kdf, salt, digest.len());
        recipe.validate()?;
        Ok(Self { inner: None, recipe, digest })
    }

    pub(super) fn recipes(&self) -> impl Iterator<Item = &Recipe> {
        self.inner.iter().chain([&self.recipe])
    }

    pub(super) fn memory(&self) -> u64 {
        self.recipes().map(|recipe| recipe.cost().memory).max().unwrap_or(0)
    }

    pub(super) fn verify(&self, password: &[u8], workspace: &mut Workspace) -> Result<()> {
        self.verify_as_is(password, workspace).or_else(|error| {
            let first = self.inner.as_ref().unwrap_or(&self.recipe);
            let slashed = first.kdf.is_wordpress().then(|| add_slashes(password));
            match slashed.filter(|slashed| slashed.len() > password.len()) {
                Some(slashed) => self.verify_as_is(&slashed, workspace),
                None => Err(error),
            }
        })
    }

    fn verify_as_is(&self, password: &[u8], workspace: &mut Workspace) -> Result<()> {
        let inner = self.inner.as_ref().map(|old| old.derive(password, workspace)).transpose()?;
        self.compare(&self.recipe.derive(inner.as_deref().unwrap_or(password), workspace)?)
    }

    /// The bcrypt cost, if this hash can share the multi-lane kernel with others of that cost.
    pub(super) fn lane_cost(&self) -> Option<u32> {
        match self.recipe.kdf {
            Kdf::Bcrypt { cost, .. } if self.inner.is_none() && !self.recipe.kdf.is_wordpress() => {
                Some(cost)
            }
            _ => None,
        }
    }

    /// Verifies each pair, together if they all have one [`lane_cost`](Self::lane_cost).
    pub(super) fn verify_together(
        pairs: &[(&[u8], &Self)],
        workspace: &mut Workspace,
    ) -> Vec<Result<()>> {
        let jobs = pairs.iter().map(|(password, hash)| {
            hash.lane_cost().map(|_| (hash.recipe.kdf, *password, &*hash.recipe.salt))
        });
        let jobs = jobs.collect::<Option<Vec<_>>>();
        match jobs.and_then(|jobs| wiping_stack(|| kdf::bcrypt_together(&jobs))) {
            Some(digests) => {
                pairs.iter().zip(digests).map(|((_, hash), digest)| hash.compare(&digest)).collect()
            }
            None => pairs.iter().map(|(password, hash)| hash.verify(password, workspace)).collect(),
        }
    }

    /// The one place where a password is accepted.
    fn compare(&self, computed: &Secret) -> Result<()> {
        let equal = match self.recipe.kdf {
            // Hashing both keeps a comparison of unequal lengths from ending early.
            Kdf::Plain => wiping_stack(|| {
                Sha256::digest(&**computed).ct_eq(&Sha256::digest(&*self.digest)).into()
            }),
            _ => *computed == self.digest,
        };
        if equal { Ok(()) } else { Err(Error::mismatch()) }
    }
}

/// WordPress's forms hash a password with a backslash before each quote and backslash; its other
/// ways in, such as its command line, do not.
fn add_slashes(password: &[u8]) -> Secret {
    let mut slashed = Vec::with_capacity(2 * password.len());
    for byte in password {
        if b"'\"\\".contains(byte) {
            slashed.push(b'\\');
        }
        slashed.push(*byte);
    }
    slashed.into()
}
