//! phpass's portable hash, which is MD5 of the last digest and the password, over and over. Drupal 7 runs
//! the same loop with SHA-512, and cuts the digest to fit a column.

use md5::Md5;
use sha2::Sha512;

use super::algorithm::{
    Algorithm, Cost, Input, Rating, Validity, refuse_long_password, require, require_length,
};
use super::digest::digest_of;
use crate::memory::Workspace;
use crate::secret::Secret;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Phpass {
    pub(crate) rounds: u32,
}

impl Algorithm for Phpass {
    fn name(&self) -> &'static str {
        "phpass"
    }

    fn describe(&self) -> String {
        format!("rounds={}", self.rounds)
    }

    fn validate(&self, salt: usize, length: usize) -> Validity {
        require((1 << 7..=1 << 30).contains(&self.rounds), "its round count is out of range")?;
        require(salt <= 8, "its salt is too long")?;
        require_length(length, 16)
    }

    fn cost(&self, _: usize) -> Cost {
        Cost::of_rounds(self.rounds)
    }

    fn rating(&self) -> Rating {
        Rating::Weak
    }

    fn from_wrapped_name(name: &str, rounds: u32) -> Option<Self> {
        (name == "phpass").then_some(Self { rounds })
    }

    fn derive(&self, input: &Input, _: &mut Workspace) -> Result<Secret> {
        refuse_long_password(input.password, self.rounds)?;
        let mut digest = digest_of::<Md5>(&[input.salt, input.password]);
        for _ in 0..self.rounds {
            digest = digest_of::<Md5>(&[&digest, input.password]);
        }
        Ok(digest[..].into())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Drupal {
    pub(crate) rounds: u32,
}

impl Drupal {
    /// Its 43 characters hold 32 bytes, and the low two bits of one more.
    pub(crate) const LENGTH: usize = 33;
    /// Drupal refuses longer passwords, which also bounds the work.
    const MAX_PASSWORD_LENGTH: usize = 512;
}

impl Algorithm for Drupal {
    fn name(&self) -> &'static str {
        "drupal7"
    }

    fn describe(&self) -> String {
        format!("rounds={}", self.rounds)
    }

    fn validate(&self, salt: usize, length: usize) -> Validity {
        require((1 << 7..=1 << 30).contains(&self.rounds), "its round count is out of range")?;
        require(salt == 8, "its salt is not 8 bytes")?;
        require_length(length, Self::LENGTH)
    }

    fn cost(&self, _: usize) -> Cost {
        Cost::of_rounds(self.rounds)
    }

    fn rating(&self) -> Rating {
        Rating::Weak
    }

    fn from_wrapped_name(name: &str, rounds: u32) -> Option<Self> {
        (name == "drupal7").then_some(Self { rounds })
    }

    fn time_factor(&self) -> u32 {
        2
    }

    fn derive(&self, input: &Input, _: &mut Workspace) -> Result<Secret> {
        if input.password.len() > Self::MAX_PASSWORD_LENGTH {
            return Err(Error::mismatch());
        }
        let mut digest = digest_of::<Sha512>(&[input.salt, input.password]);
        for _ in 0..self.rounds {
            digest = digest_of::<Sha512>(&[&digest, input.password]);
        }
        digest[Self::LENGTH - 1] &= 0b11;
        Ok(digest[..Self::LENGTH].into())
    }
}
