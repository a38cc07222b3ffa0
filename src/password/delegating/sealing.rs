//! The seal around a stored value: `{sealed}v1$`, and then base64 of a keyring's ciphertext of the value.
//! Without the feature `keyring`, one is recognised and refused.

#[cfg(feature = "keyring")]
use crate::encrypt::Keyring;
use crate::password::encoders::ids::{Delimiters, SEALED};
#[cfg(feature = "keyring")]
use crate::password::formats::fields::{TextEncoding::Base64, after, malformed, unpad};
use crate::secret::SecretText;
use crate::{Error, ErrorKind, Result};
#[cfg(feature = "keyring")]
use crate::{codec, secret::wiping_stack};

/// It keeps a field that the same keyring encrypted from passing as a hash.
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
    /// The modes by their names in the settings file.
    pub(crate) const NAMES: [(&str, Self); 3] =
        [("read", Self::Read), ("write", Self::Write), ("require", Self::Require)];
}

/// The state of one value's seal.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Seal {
    None,
    /// It was made by the primary key.
    Current,
    /// It was made by another key of the keyring.
    Outdated,
    /// The value was not looked into, as it is too long or its seal did not open.
    Unopened,
}

/// The keyring, if there is one, and when it is used.
#[derive(Clone, Debug)]
pub(super) struct Sealer {
    #[cfg(feature = "keyring")]
    pub(super) keyring: Option<Keyring>,
    pub(super) mode: Sealing,
}

impl Sealer {
    pub(super) const WITHOUT_KEYRING: Self = Self {
        #[cfg(feature = "keyring")]
        keyring: None,
        mode: Sealing::Read,
    };

    /// The value with its seal, if it has one, taken off.
    pub(super) fn open(&self, stored: &str, delimiters: &Delimiters) -> Result<(SecretText, Seal)> {
        let Some((SEALED, sealed)) = delimiters.split(stored) else {
            return Ok((stored.into(), Seal::None));
        };
        let (text, seal) = self.decrypt(sealed)?;
        if let Some((SEALED, _)) = delimiters.split(&text) {
            return Err(Error::malformed_hash(SEALED, "it is sealed twice"));
        }
        Ok((text, seal))
    }

    pub(super) fn seal(&self, text: &str, delimiters: &Delimiters) -> Result<SecretText> {
        Ok(delimiters.label(SEALED, &self.encrypt(text)?))
    }

    pub(super) fn seals_new_values(&self) -> bool {
        self.mode != Sealing::Read
    }

    /// Whether a login should seal a value that has this seal.
    pub(super) fn is_due(&self, seal: Seal) -> bool {
        seal == Seal::Outdated || seal == Seal::None && self.seals_new_values()
    }

    /// Refuses a login to an unsealed value, where seals are required.
    pub(super) fn admit(&self, seal: Seal) -> Result<()> {
        if seal != Seal::None || self.mode != Sealing::Require {
            return Ok(());
        }
        let message =
            "the stored hash is not sealed, and sealing is required: find out who wrote it";
        Err(Error::new(ErrorKind::NotSealed, message))
    }
}

#[cfg(feature = "keyring")]
impl Sealer {
    pub(super) fn has_keyring(&self) -> bool {
        self.keyring.is_some()
    }

    fn encrypt(&self, text: &str) -> Result<String> {
        let keyring = self.keyring.as_ref().ok_or_else(no_keyring)?;
        let ciphertext = wiping_stack(|| keyring.encrypt_with_context(text.as_bytes(), CONTEXT))?;
        Ok(format!("v1${}", codec::base64_unpadded(&ciphertext)))
    }

    fn decrypt(&self, sealed: &str) -> Result<(SecretText, Seal)> {
        let keyring = self.keyring.as_ref().ok_or_else(no_keyring)?;
        let ciphertext = Base64.decode(SEALED, after(SEALED, unpad(sealed), "v1$")?)?;
        wiping_stack(|| {
            let text = SecretText::from_utf8(keyring.decrypt_with_keys(&ciphertext, CONTEXT)?);
            let text = text.ok_or_else(|| malformed(SEALED, "what it holds is not text"))?;
            let is_outdated = keyring.needs_reencrypt(&ciphertext, CONTEXT);
            Ok((text, if is_outdated { Seal::Outdated } else { Seal::Current }))
        })
    }
}

#[cfg(not(feature = "keyring"))]
impl Sealer {
    pub(super) fn has_keyring(&self) -> bool {
        false
    }

    fn encrypt(&self, _: &str) -> Result<String> {
        Err(no_keyring())
    }

    fn decrypt(&self, _: &str) -> Result<(SecretText, Seal)> {
        Err(no_keyring())
    }
}

fn no_keyring() -> Error {
    let message = "a sealed hash needs its keyring: give it to the builder's `sealing` \
                   (feature `keyring`), or to the command with `--keyring`";
    Error::new(ErrorKind::KeyUnavailable, message)
}
