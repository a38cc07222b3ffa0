//! The text of a sealed hash: `v1$`, then base64 of a keyring's ciphertext of the stored value.

use super::fields::{after, malformed, unpad};
use crate::encrypt::Keyring;
use crate::password::TextEncoding::Base64;
use crate::secret::{SecretText, wiping_stack};
use crate::{Error, Result, codec};

const NAME: &str = "sealed";

/// Keeps a field that the same keyring encrypted from passing as a hash.
const CONTEXT: &[u8] = b"saltspring sealed hash v1";

/// How far a table has come in sealing its hashes. Move a fleet through these in order. Needs the
/// feature `keyring`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sealing {
    /// Reads sealed and unsealed values, and seals only what was sealed already.
    Read,
    /// Also seals every new hash, and upgrades unsealed ones at login.
    Write,
    /// Also refuses unsealed values, so that a hash which was made without the keyring cannot log in. That
    /// does not stop whoever can write to the table and has an account: a seal names no user, so they can
    /// copy their own sealed hash into another row.
    Require,
}

impl Sealing {
    /// As the settings file has them.
    pub(crate) const NAMES: [(&str, Self); 3] =
        [("read", Self::Read), ("write", Self::Write), ("require", Self::Require)];
}

/// `read`, `write` or `require`.
impl std::fmt::Display for Sealing {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(Self::NAMES[*self as usize].0)
    }
}

/// Reads `read`, `write` or `require`.
impl std::str::FromStr for Sealing {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let found = Self::NAMES.into_iter().find(|(name, _)| *name == text);
        let found =
            found.ok_or_else(|| Error::config("sealing is `read`, `write` or `require`"))?;
        Ok(found.1)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Sealer {
    pub(crate) keyring: Keyring,
}

impl Sealer {
    pub(crate) fn seal(&self, stored: &str) -> Result<String> {
        let ciphertext =
            wiping_stack(|| self.keyring.encrypt_with_context(stored.as_bytes(), CONTEXT))?;
        Ok(format!("v1${}", codec::base64_unpadded(&ciphertext)))
    }

    /// The value inside, and whether the primary key sealed it.
    pub(crate) fn open(&self, text: &str) -> Result<(SecretText, bool)> {
        let ciphertext = Base64.decode(NAME, after(NAME, unpad(text), "v1$")?)?;
        wiping_stack(|| {
            let stored =
                SecretText::from_utf8(self.keyring.decrypt_with_keys(&ciphertext, CONTEXT)?)
                    .ok_or_else(|| malformed(NAME, "what it holds is not text"))?;
            Ok((stored, !self.keyring.needs_reencrypt(&ciphertext, CONTEXT)))
        })
    }
}
