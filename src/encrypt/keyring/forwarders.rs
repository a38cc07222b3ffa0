//! Calls that only pass on to the keyset. New code uses [`Keyset`] itself.

use super::{Keyring, Keyset, primary_cipher};
use crate::Result;

#[doc(hidden)]
impl Keyring {
    pub fn from_json(json: impl AsRef<[u8]>) -> Result<Self> {
        Self::from_keyset(Keyset::parse(json)?)
    }

    pub fn primary_id(&self) -> u32 {
        self.keyset.primary_id()
    }

    pub fn add_key(&mut self) -> Result<u32> {
        self.keyset.add_key()
    }

    pub fn promote(&mut self, id: u32) -> Result<()> {
        self.keyset.promote(id)?;
        self.primary = primary_cipher(&self.keyset)?;
        Ok(())
    }

    pub fn disable(&mut self, id: u32) -> Result<()> {
        self.keyset.disable(id)
    }
}
