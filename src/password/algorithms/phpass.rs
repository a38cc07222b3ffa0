//! phpass's portable hash: MD5 of the last digest and the password, over and over.

use md5::Md5;

use super::algorithm::{Algorithm, Input, Validity, refuse_long_password, require, require_length};
use super::cost::{Cost, Standing};
use super::digest::digest_of;
use crate::Result;
use crate::memory::Workspace;
use crate::secret::Secret;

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

    fn standing(&self) -> Standing {
        Standing::Weak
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
