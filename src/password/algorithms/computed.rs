//! The algorithm of a recipe that fits no other: its formula has computed the digest already.

use super::algorithm::{Algorithm, Input, Validity};
use super::cost::{Cost, Standing};
use crate::Result;
use crate::memory::Workspace;
use crate::secret::Secret;

/// It says only what the formula does last.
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

    fn standing(&self) -> Standing {
        Standing::Weak
    }

    fn derive(&self, input: &Input, _: &mut Workspace) -> Result<Secret> {
        Ok(input.password.into())
    }
}
