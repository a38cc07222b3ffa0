//! AES keys, and Spring's two ways to derive one from a password.

use std::sync::Arc;

use aes::cipher::KeyInit;

use crate::secret::{Secret, wiping_stack};
use crate::{Error, Result, codec};

#[derive(Clone, Copy)]
pub(super) enum Derivation {
    /// The `Encryptors` factories use 1,024 rounds of PBKDF2-HMAC-SHA1.
    Classic,
    /// `withPassword` uses 600,000 rounds of PBKDF2-HMAC-SHA256.
    Current,
}

impl Derivation {
    pub(super) fn key(self, password: &[u8], hex_salt: &str) -> Result<Secret> {
        if password.is_empty() {
            return Err(Error::config(
                "the encryption password is empty: check that its setting or variable is set",
            ));
        }
        Ok(self.derive(password, &parse_salt(hex_salt)?))
    }

    pub(super) fn derive(self, password: &[u8], salt: &[u8]) -> Secret {
        let mut key = Secret::zeroed(32);
        wiping_stack(|| match self {
            Self::Classic => pbkdf2::pbkdf2_hmac::<sha1::Sha1>(password, salt, 1024, &mut key),
            Self::Current => pbkdf2::pbkdf2_hmac::<sha2::Sha256>(password, salt, 600_000, &mut key),
        });
        key
    }
}

/// Expands `key` into the round keys of the cipher `C`, and leaves no copy of them on the stack.
pub(super) fn expand<C: KeyInit>(key: &[u8]) -> Result<Arc<C>> {
    wiping_stack(|| C::new_from_slice(key).map(Arc::new).map_err(|_| bad_length(key)))
}

fn parse_salt(hex_salt: &str) -> Result<Secret> {
    codec::from_typed_hex(hex_salt.trim_ascii()).map_err(|problem| {
        Error::config(format!(
            "the salt {problem}: give the salt that the data was written with, or make a new one \
             with `KeyGenerators::string()` or `saltspring keygen --bytes 8`"
        ))
    })
}

fn bad_length(key: &[u8]) -> Error {
    Error::key(format!(
        "an AES key has 16, 24 or 32 bytes, and this one has {}: decode a hex or base64 key \
         first, and give a password to `with_password`",
        key.len()
    ))
}

/// Spring Cloud's default salt, for symmetric and RSA keys alike.
pub(super) const DEFAULT_SALT: &str = "deadbeef";
