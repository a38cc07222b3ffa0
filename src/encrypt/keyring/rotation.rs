//! Which keys a keyring holds, and what each may do.

use super::key::{Key, Prefix};
use super::{KeyInfo, Keyring};
use crate::encrypt::gcm::Gcm;
use crate::secret::{Secret, fill_random};
use crate::{Error, ErrorKind, Result};

impl Keyring {
    /// The id of the key that encrypts.
    pub fn primary_id(&self) -> u32 {
        self.primary_id
    }

    /// Every key's id and status, in the keyset's order.
    pub fn keys(&self) -> Vec<KeyInfo> {
        self.keys.iter().map(|key| key.info(self.primary_id)).collect()
    }

    /// Rotation, step 1: adds a 256-bit key that decrypts but does not yet encrypt, and returns
    /// its id. Give the keyset to every instance before you [`promote`](Self::promote) it.
    ///
    /// # Errors
    /// If the operating system gives no random bytes.
    pub fn add_key(&mut self) -> Result<u32> {
        let key = new_key(&self.keys)?;
        let id = key.id;
        self.keys.push(key);
        Ok(id)
    }

    /// Rotation, step 2: makes an enabled key the one that encrypts.
    ///
    /// # Errors
    /// [`KeyUnavailable`](ErrorKind::KeyUnavailable) if it is unknown or disabled.
    pub fn promote(&mut self, id: u32) -> Result<()> {
        self.primary = sole_cipher(&self.keys, id)?;
        self.primary_id = id;
        Ok(())
    }

    /// Rotation, step 3: stops a key from decrypting. It stays in the keyset, so
    /// [`enable`](Self::enable) undoes this.
    ///
    /// # Errors
    /// If it is the primary key, or unknown.
    pub fn disable(&mut self, id: u32) -> Result<()> {
        if id == self.primary_id {
            let message = format!("key {id} is the primary key: promote another one first");
            return Err(Error::config(message));
        }
        self.set_enabled(id, false)
    }

    /// Lets a disabled key decrypt again.
    ///
    /// # Errors
    /// If it is unknown, or its material was destroyed.
    pub fn enable(&mut self, id: u32) -> Result<()> {
        if id == self.primary_id { Ok(()) } else { self.set_enabled(id, true) }
    }

    fn set_enabled(&mut self, id: u32, enabled: bool) -> Result<()> {
        let mut found = false;
        for key in self.keys.iter_mut().filter(|key| key.id == id && key.cipher.is_some()) {
            key.enabled = enabled;
            found = true;
        }
        if found { Ok(()) } else { Err(unavailable(&self.keys, id)) }
    }
}

pub(super) fn new_key(taken: &[Key]) -> Result<Key> {
    loop {
        let mut id = [0; 4];
        fill_random(&mut id)?;
        // 31 bits, as older Java releases of Tink read ids as signed.
        let id = u32::from_be_bytes(id) >> 1;
        if id != 0 && taken.iter().all(|key| key.id != id) {
            return Key::new(id, Prefix::Tink, true, Some(&Secret::random(32)?));
        }
    }
}

pub(super) fn sole_cipher(keys: &[Key], id: u32) -> Result<Gcm> {
    let mut ciphers =
        keys.iter().filter(|key| key.id == id && key.enabled).filter_map(|key| key.cipher.clone());
    match (ciphers.next(), ciphers.next()) {
        (Some(cipher), None) => Ok(cipher),
        (Some(_), Some(_)) => Err(Error::key(format!("several enabled keys have the id {id}"))),
        (None, _) => Err(unavailable(keys, id)),
    }
}

pub(super) fn unavailable(keys: &[Key], id: u32) -> Error {
    let problem = match keys.iter().find(|key| key.id == id) {
        Some(Key { cipher: Some(_), .. }) => "is disabled: enable it to use it",
        Some(_) => "was destroyed: only a backup of the keyset can bring it back",
        None => "is not in this keyring: check the id, and that this is the current keyset",
    };
    Error::new(ErrorKind::KeyUnavailable, format!("key {id} {problem}"))
}
