//! No computation at all: the digest is the password.

use super::algorithm::{Algorithm, Input, Validity, require};
use super::cost::{Cost, Standing};
use crate::Result;
use crate::memory::Workspace;
use crate::secret::Secret;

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

    fn standing(&self) -> Standing {
        Standing::Weak
    }

    fn from_wrapped_name(name: &str, cost: u32) -> Option<Self> {
        (name == "plain" && cost == 0).then_some(Self)
    }

    fn derive(&self, input: &Input, _: &mut Workspace) -> Result<Secret> {
        Ok(input.password.into())
    }
}
