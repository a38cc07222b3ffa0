//! A keyring's rotation, which is its keyset's.

use super::{KeyInfo, Keyring, primary_cipher};
use crate::Result;

impl Keyring {
    /// The id of the key that encrypts.
    pub fn primary_id(&self) -> u32 {
        self.keyset.primary_id()
    }

    /// Every key's id and status, in the keyset's order.
    pub fn keys(&self) -> Vec<KeyInfo> {
        self.keyset.keys()
    }

    /// Rotation, step 1: adds a 256-bit key that decrypts but does not yet encrypt, and returns
    /// its id. Give the keyset to every instance before you [`promote`](Self::promote) it.
    ///
    /// # Errors
    /// If the operating system gives no random bytes.
    pub fn add_key(&mut self) -> Result<u32> {
        self.keyset.add_key()
    }

    /// Rotation, step 2: makes an enabled key the one that encrypts.
    ///
    /// # Errors
    /// [`KeyUnavailable`](crate::ErrorKind::KeyUnavailable) if it is unknown or disabled;
    /// [`InvalidKey`](crate::ErrorKind::InvalidKey) if it is not an AES-GCM key.
    pub fn promote(&mut self, id: u32) -> Result<()> {
        self.keyset.promote(id)?;
        self.primary = primary_cipher(&self.keyset)?;
        Ok(())
    }

    /// Rotation, step 3: stops a key from decrypting. It stays in the keyset, so
    /// [`enable`](Self::enable) undoes this.
    ///
    /// # Errors
    /// If it is the primary key, or unknown.
    pub fn disable(&mut self, id: u32) -> Result<()> {
        self.keyset.disable(id)
    }

    /// Lets a disabled key decrypt again.
    ///
    /// # Errors
    /// If it is unknown, or its material was destroyed.
    pub fn enable(&mut self, id: u32) -> Result<()> {
        self.keyset.enable(id)
    }

    /// Rotation, step 4: removes a disabled key for good. What it encrypted can then be read only with
    /// an older copy of the keyset.
    ///
    /// # Errors
    /// If it is unknown, or still enabled.
    pub fn delete(&mut self, id: u32) -> Result<()> {
        self.keyset.delete(id)
    }
}
