//! One HMAC of the password, keyed with the salt: Werkzeug's old hashes.

use hmac::{Hmac, KeyInit, Mac};

use super::algorithm::{Algorithm, Input, Validity, refused, require_length};
use super::cost::{Cost, Standing};
use super::digest::{Digest, with_hasher};
use crate::Result;
use crate::memory::Workspace;
use crate::secret::Secret;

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

    fn standing(&self) -> Standing {
        Standing::Weak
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
