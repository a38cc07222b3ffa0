//! The two algorithms that compute nothing, so that the digest is their input.

use super::algorithm::{Algorithm, Cost, Input, Rating, Validity, require};
use crate::Result;
use crate::memory::Workspace;
use crate::secret::Secret;

/// A password that is stored as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Plain;

impl Algorithm for Plain {
    fn name(&self) -> &'static str {
        "plain text"
    }

    fn describe(&self) -> String {
        "none".to_owned()
    }

    fn validate(&self, salt: usize, _: usize) -> Validity {
        require(salt == 0, "it has a salt")
    }

    fn cost(&self, _: usize) -> Cost {
        Cost::default()
    }

    fn rating(&self) -> Rating {
        Rating::Weak
    }

    fn from_wrapped_name(name: &str, cost: u32) -> Option<Self> {
        (name == "plain" && cost == 0).then_some(Self)
    }

    fn derive(&self, input: &Input, _: &mut Workspace) -> Result<Secret> {
        Ok(input.password.into())
    }
}

/// The algorithm of a recipe that fits no other, whose formula has computed the digest already. It only
/// names the formula's last step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Computed {
    pub(crate) name: &'static str,
    pub(crate) rounds: u32,
}

impl Algorithm for Computed {
    fn name(&self) -> &'static str {
        self.name
    }

    fn describe(&self) -> String {
        format!("rounds={}", self.rounds)
    }

    fn validate(&self, _: usize, _: usize) -> Validity {
        Ok(())
    }

    fn cost(&self, _: usize) -> Cost {
        Cost::default()
    }

    fn rating(&self) -> Rating {
        Rating::Weak
    }

    fn derive(&self, input: &Input, _: &mut Workspace) -> Result<Secret> {
        Ok(input.password.into())
    }
}
