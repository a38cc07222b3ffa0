//! The fast hashes: a message digest of the password and a salt, perhaps iterated, and a single HMAC.

use hmac::{Hmac, KeyInit, Mac};
use sha2::Digest as _;

use super::algorithm::{
    Algorithm, Cost, Input, Rating, Validity, refused, require, require_length,
};
use super::digest::{Digest, digest_of, with_hasher};
use crate::Result;
use crate::memory::Workspace;
use crate::secret::Secret;

/// A digest of the password and a salt, and then of that digest, some number of times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Iterated {
    pub(crate) digest: Digest,
    pub(crate) order: SaltOrder,
    /// The first digest counts as one.
    pub(crate) rounds: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SaltOrder {
    /// The salt comes first, then the secret, then the password.
    SaltFirst,
    /// The password comes first, then the salt, then the secret.
    SaltLast,
    /// The secret comes first, then the salt, then the password.
    SecretFirst,
}

impl Algorithm for Iterated {
    fn name(&self) -> &'static str {
        self.digest.name()
    }

    fn describe(&self) -> String {
        format!("rounds={}", self.rounds)
    }

    fn validate(&self, _: usize, length: usize) -> Validity {
        require(self.rounds > 0, "it has no rounds")?;
        require_length(length, self.digest.size())
    }

    fn cost(&self, _: usize) -> Cost {
        Cost::of_rounds(self.rounds)
    }

    fn rating(&self) -> Rating {
        Rating::Weak
    }

    fn from_wrapped_name(name: &str, rounds: u32) -> Option<Self> {
        let (digest, order) = name.split_once('-')?;
        let order = match order {
            "salt-first" => SaltOrder::SaltFirst,
            "salt-last" => SaltOrder::SaltLast,
            "secret-first" => SaltOrder::SecretFirst,
            _ => return None,
        };
        Some(Self { digest: Digest::named(digest)?, order, rounds })
    }

    fn derive(&self, input: &Input, _: &mut Workspace) -> Result<Secret> {
        let Input { password, salt, secret, .. } = *input;
        let parts = match self.order {
            SaltOrder::SaltFirst => [salt, secret, password],
            SaltOrder::SaltLast => [password, salt, secret],
            SaltOrder::SecretFirst => [secret, salt, password],
        };
        with_hasher!(self.digest, D => {
            let mut digest = digest_of::<D>(&parts);
            for _ in 1..self.rounds {
                digest = D::digest(digest);
            }
            Ok(digest[..].into())
        })
    }
}

/// One HMAC of the password, keyed with the salt, as in Werkzeug's old hashes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Keyed(pub(crate) Digest);

impl Algorithm for Keyed {
    fn name(&self) -> &'static str {
        "hmac"
    }

    fn describe(&self) -> String {
        self.0.name().to_owned()
    }

    fn validate(&self, _: usize, length: usize) -> Validity {
        require_length(length, self.0.size())
    }

    fn cost(&self, _: usize) -> Cost {
        Cost::of_rounds(1u32)
    }

    fn rating(&self) -> Rating {
        Rating::Weak
    }

    fn from_wrapped_name(name: &str, rounds: u32) -> Option<Self> {
        Digest::named(name.strip_prefix("hmac-")?).filter(|_| rounds == 1).map(Self)
    }

    /// HMAC fills its key up with NULs.
    fn overlooks_part_of(&self, password: &[u8]) -> bool {
        password.ends_with(&[0])
    }

    fn derive(&self, input: &Input, _: &mut Workspace) -> Result<Secret> {
        with_hasher!(self.0, D => {
            let mac = Hmac::<D>::new_from_slice(input.salt).map_err(|_| refused(self.name()))?;
            Ok(mac.chain_update(input.password).finalize().as_bytes()[..].into())
        })
    }
}
