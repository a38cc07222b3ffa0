//! Firebase's scrypt. Its digest is the project's signer key, which is the secret here, encrypted with
//! AES-CTR under the scrypt key. Without a secret, it is the bare key stream.

use aes::Aes256;
use ctr::Ctr128BE;
use ctr::cipher::{KeyIvInit, StreamCipher};

use super::algorithm::{Algorithm, Cost, Input, Rating, Validity, refused};
use super::scrypt::Scrypt;
use crate::Result;
use crate::memory::Workspace;
use crate::secret::Secret;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Firebase(pub(crate) Scrypt);

impl Algorithm for Firebase {
    fn name(&self) -> &'static str {
        "firebase-scrypt"
    }

    fn describe(&self) -> String {
        self.0.describe()
    }

    fn validate(&self, salt: usize, length: usize) -> Validity {
        self.0.validate(salt, length)
    }

    fn cost(&self, length: usize) -> Cost {
        self.0.cost(length)
    }

    fn rating(&self) -> Rating {
        self.0.rating()
    }

    /// The cost is log₂N, r and p, a byte each.
    fn from_wrapped_name(name: &str, cost: u32) -> Option<Self> {
        let [0, log_n, r, p] = cost.to_be_bytes().map(u32::from) else { return None };
        (name == "firebase-scrypt").then_some(Self(Scrypt { log_n, r, p }))
    }

    fn time_factor(&self) -> u32 {
        self.0.time_factor()
    }

    /// HMAC fills its key up with NULs.
    fn overlooks_part_of(&self, password: &[u8]) -> bool {
        password.ends_with(&[0])
    }

    fn derive(&self, input: &Input, workspace: &mut Workspace) -> Result<Secret> {
        let key = self.0.derive(&Input { length: 32, ..*input }, workspace)?;
        let cipher = Ctr128BE::<Aes256>::new_from_slices(&key, &[0; 16]);
        let mut stream = match input.secret {
            [] => Secret::zeroed(input.length),
            signer_key => signer_key.into(),
        };
        cipher.map_err(|_| refused(self.name()))?.apply_keystream(&mut stream);
        Ok(stream)
    }
}
