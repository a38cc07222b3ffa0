//! Magento 2's chains: each upgrade of its hashes added a step, which hashes the last one's hex.

use super::algorithm::{Algorithm, Cost, Input, Rating, Validity, require, require_length};
use super::argon2::Argon2;
use super::digest::Digest;
use super::iterated::{Iterated, SaltOrder};
use crate::memory::Workspace;
use crate::secret::Secret;
use crate::{Result, codec};

/// Magento has had three algorithms; this leaves room for repeats.
const MAX_STEPS: usize = 6;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Magento(Vec<Step>);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Step {
    Digest(Iterated),
    /// Argon2, with the length of its output.
    Argon2(Argon2, usize),
}

impl Magento {
    /// From the steps as Magento names them: `0`, `1`, `2` or `3_BYTES_PASSES_MEMORY`.
    pub(crate) fn named<'a>(steps: impl Iterator<Item = &'a str>) -> Option<Self> {
        steps.map(Step::named).collect::<Option<_>>().map(Self)
    }

    /// The one step of a chain that is a plain Argon2 hash, and the salt that it gets.
    pub(crate) fn as_argon2(&self, salt: &[u8]) -> Option<(Argon2, Vec<u8>)> {
        let [Step::Argon2(kdf, _)] = &self.0[..] else { return None };
        Some((kdf.clone(), fit(salt)))
    }
}

/// libsodium takes 16 bytes of salt, so Magento cuts or repeats its own.
fn fit(salt: &[u8]) -> Vec<u8> {
    salt.iter().copied().cycle().take(16).collect()
}

impl Algorithm for Magento {
    fn name(&self) -> &'static str {
        "magento"
    }

    fn describe(&self) -> String {
        let describe = |step: &Step| match step {
            Step::Digest(kdf) => kdf.name().to_owned(),
            Step::Argon2(kdf, _) => kdf.describe(),
        };
        self.0.iter().map(describe).collect::<Vec<_>>().join(" then ")
    }

    fn validate(&self, salt: usize, length: usize) -> Validity {
        require(self.0.len() <= MAX_STEPS, "it has too many steps")?;
        for step in &self.0 {
            if let Step::Argon2(kdf, length) = step {
                require(salt > 0, "it has no salt")?;
                require((16..=1024).contains(length), "a step's length is out of range")?;
                kdf.validate(16, *length)?;
            }
        }
        require_length(length, self.0.last().map_or(0, Step::length))
    }

    fn cost(&self, _: usize) -> Cost {
        let costs = self.0.iter().map(|step| step.algorithm().cost(step.length()));
        costs.fold(Cost::default(), |total, cost| total.then(&cost, 1))
    }

    fn rating(&self) -> Rating {
        self.0.last().map_or(Rating::Weak, |step| step.algorithm().rating())
    }

    /// Only a chain of plain digests is wrapped, as Argon2 is memory-hard already.
    fn is_wrappable(&self) -> bool {
        self.0.iter().all(|step| matches!(step, Step::Digest(_)))
    }

    fn from_wrapped_name(name: &str, rounds: u32) -> Option<Self> {
        let chain = Self::named(name.strip_prefix("magento-")?.split('-'))?;
        (chain.is_wrappable() && rounds == 1).then_some(chain)
    }

    fn derive(&self, input: &Input, workspace: &mut Workspace) -> Result<Secret> {
        let fitted = fit(input.salt);
        let (mut text, mut digest) = (Secret::from(input.password), Secret::default());
        for step in &self.0 {
            let salt = if matches!(step, Step::Argon2(..)) { &fitted } else { input.salt };
            let input = Input { password: &text, salt, secret: &[], length: step.length() };
            digest = step.algorithm().derive(&input, workspace)?;
            text = codec::hex(&digest).into_bytes().into();
        }
        Ok(digest)
    }
}

impl Step {
    fn named(name: &str) -> Option<Self> {
        let digest =
            |digest| Self::Digest(Iterated { digest, order: SaltOrder::SaltFirst, rounds: 1 });
        match name.split('_').collect::<Vec<_>>()[..] {
            ["0"] => Some(digest(Digest::Md5)),
            ["1"] => Some(digest(Digest::Sha256)),
            ["2"] => Self::named("3_32_2_67108864"),
            ["3", length, passes, bytes] => {
                let kib = (bytes.parse::<u64>().ok()? / 1024).try_into().ok()?;
                Some(Self::Argon2(Argon2::id(kib, passes.parse().ok()?, 1), length.parse().ok()?))
            }
            _ => None,
        }
    }

    fn algorithm(&self) -> &dyn Algorithm {
        match self {
            Self::Digest(kdf) => kdf,
            Self::Argon2(kdf, _) => kdf,
        }
    }

    fn length(&self) -> usize {
        match self {
            Self::Digest(kdf) => kdf.digest.size(),
            Self::Argon2(_, length) => *length,
        }
    }
}
