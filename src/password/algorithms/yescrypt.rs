//! yescrypt in its usual flavour, which extends scrypt.

use super::algorithm::{
    Algorithm, Cost, Input, Rating, Validity, refused, require, require_length,
};
use super::scrypt::{Scrypt, make_room};
use crate::Result;
use crate::memory::Workspace;
use crate::secret::Secret;

/// The S-boxes of each lane.
const LANE_BYTES: u64 = 12 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Yescrypt {
    pub(crate) shape: Scrypt,
    /// The passes over the memory after the first.
    pub(crate) t: u32,
}

impl Algorithm for Yescrypt {
    fn name(&self) -> &'static str {
        "yescrypt"
    }

    fn describe(&self) -> String {
        format!("{},t={}", self.shape.describe(), self.t)
    }

    fn validate(&self, salt: usize, length: usize) -> Validity {
        self.shape.validate(salt, length)?;
        let Scrypt { log_n, p, .. } = self.shape;
        require((1 << log_n) / u64::from(p) >= 4, "N must be at least 4 times p")?;
        require_length(length, 32)
    }

    fn cost(&self, _: usize) -> Cost {
        let passes = u64::from(self.shape.p) * (u64::from(self.t) + 1);
        Cost::of_memory(self.shape.memory(LANE_BYTES), passes)
    }

    /// OWASP lists no figure for yescrypt, so it is held to that of its ancestor.
    fn rating(&self) -> Rating {
        Scrypt { p: self.t.saturating_add(1), ..self.shape }.rating()
    }

    fn is_wrappable(&self) -> bool {
        false
    }

    fn time_factor(&self) -> u32 {
        3
    }

    /// HMAC fills its key up with NULs.
    fn overlooks_part_of(&self, password: &[u8]) -> bool {
        password.ends_with(&[0])
    }

    fn derive(&self, input: &Input, workspace: &mut Workspace) -> Result<Secret> {
        make_room(self.cost(0).memory, workspace)?;
        let Scrypt { log_n, r, p } = self.shape;
        let mut out = Secret::zeroed(input.length);
        yescrypt::Params::new_with_all_params(yescrypt::Mode::Rw, 1 << log_n, r, p, self.t, 0)
            .and_then(|params| yescrypt::yescrypt(input.password, input.salt, &params, &mut out))
            .map_err(|_| refused(self.name()))?;
        Ok(out)
    }
}
