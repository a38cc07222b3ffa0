mod checked;
mod key;
mod keyset;

use std::fmt;
use std::sync::Arc;

use checked::Checked;
use key::{Key, Prefix};
pub use key::{KeyInfo, KeyStatus};

use super::BytesEncryptor;
use super::gcm::Gcm;
use super::traits::MAX_OVERHEAD;
use crate::secret::{Secret, fill_random};
use crate::{Error, ErrorKind, Result};

/// Rotating AES-GCM keys: the encryptor to choose for new data. Needs the feature `keyring`.
///
/// Its ciphertexts and its JSON are those of Tink's AES-GCM keysets, so other languages read them
/// with Tink. The primary key encrypts; every enabled key decrypts.
///
/// ```
/// use saltspring::encrypt::Keyring;
///
/// let keyring = Keyring::generate()?;
/// let value = keyring.encrypt_with_context(b"555-0100", b"users.phone:42")?;
/// assert_eq!(keyring.decrypt_with_context(&value, b"users.phone:42")?, b"555-0100");
/// assert!(keyring.decrypt_with_context(&value, b"users.phone:43").is_err());
/// # Ok::<(), saltspring::Error>(())
/// ```
///
/// As a [`BytesEncryptor`] it uses the empty context.
///
/// # Security
/// IVs are random, so rotate before a key has encrypted 2<sup>32</sup> values.
#[derive(Clone)]
pub struct Keyring {
    keys: Vec<Key>,
    primary_id: u32,
    primary: Gcm,
    /// The authenticated ones come first.
    fallbacks: Vec<Arc<dyn BytesEncryptor>>,
}

impl Keyring {
    /// A keyring with one new 256-bit key.
    ///
    /// # Errors
    /// If the operating system gives no random bytes.
    pub fn generate() -> Result<Self> {
        let key = new_key(&[])?;
        let id = key.id;
        Self::from_keys(vec![key], id)
    }

    /// Reads a Tink keyset in cleartext JSON, as `saltspring keyring new` writes it.
    ///
    /// # Errors
    /// [`InvalidKey`](ErrorKind::InvalidKey) if it is malformed, has no enabled primary key, or
    /// holds a key of any type but AES-GCM.
    pub fn from_json(json: impl AsRef<[u8]>) -> Result<Self> {
        let (keys, primary_id) = keyset::parse(json.as_ref())?;
        Self::from_keys(keys, primary_id)
    }

    /// The keyset as JSON, **with every key in the clear**. Fallbacks are not part of it.
    pub fn expose_json(&self) -> String {
        keyset::print(&self.keys, self.primary_id)
    }

    /// Also reads the values of `encryptor`, so that a column can migrate as it is used.
    /// Those values are bound to no context.
    ///
    /// # Security
    /// With CBC, prefer [`with_checked_fallback`](Self::with_checked_fallback). A value from a key
    /// that this keyring does not have yet reaches the fallback too, and can come out as garbage.
    ///
    /// # Errors
    /// An unauthenticated encryptor (CBC) takes about 1 in 256 values of another key for its own
    /// and returns garbage. So a second one is refused, and so is one beside a `RAW` key, whose
    /// values bear no prefix to tell them by.
    pub fn with_fallback(mut self, encryptor: impl BytesEncryptor + 'static) -> Result<Self> {
        if encryptor.is_authenticated() {
            self.fallbacks.insert(0, Arc::new(encryptor));
            return Ok(self);
        }
        if self.fallbacks.iter().any(|other| !other.is_authenticated())
            || self.keys.iter().any(|key| key.prefix == Prefix::Raw)
        {
            return Err(Error::config(
                "an unauthenticated (CBC) fallback cannot stand beside another, or beside a RAW \
                 key, as it would misread some of their values: migrate those values first",
            ));
        }
        self.fallbacks.push(Arc::new(encryptor));
        Ok(self)
    }

    /// As [`with_fallback`](Self::with_fallback), but takes only plaintexts that `is_plausible`
    /// accepts. That catches nearly all of the garbage that CBC makes of other keys' values, before
    /// [`reencrypt`](Self::reencrypt) stores it. For text, check that it is UTF-8.
    ///
    /// # Errors
    /// As [`with_fallback`](Self::with_fallback).
    pub fn with_checked_fallback(
        self,
        encryptor: impl BytesEncryptor + 'static,
        is_plausible: impl Fn(&[u8]) -> bool + Send + Sync + 'static,
    ) -> Result<Self> {
        self.with_fallback(Checked { encryptor, is_plausible })
    }

    /// Encrypts with the primary key. Decrypting needs the same `context`, so name the table,
    /// column and row in it, and a value that is moved elsewhere fails. It is not stored.
    ///
    /// # Errors
    /// If the operating system gives no random bytes.
    pub fn encrypt_with_context(&self, plaintext: &[u8], context: &[u8]) -> Result<Vec<u8>> {
        self.primary.encrypt(plaintext, context)
    }

    /// Encrypts pairs of plaintext and context, drawing all the IVs in one system call.
    ///
    /// # Errors
    /// If the operating system gives no random bytes.
    pub fn encrypt_batch_with_context(&self, fields: &[(&[u8], &[u8])]) -> Result<Vec<Vec<u8>>> {
        self.primary.encrypt_batch(fields.iter().copied())
    }

    /// Decrypts with the key that the value names, or else with a fallback. A value that names a
    /// key of this keyring never reaches a fallback.
    ///
    /// # Errors
    /// [`KeyUnavailable`](ErrorKind::KeyUnavailable), with the id, if that key is unknown or
    /// disabled; [`Decryption`](ErrorKind::Decryption) if the value or the context is wrong.
    pub fn decrypt_with_context(&self, ciphertext: &[u8], context: &[u8]) -> Result<Vec<u8>> {
        self.decrypt_with_keys(ciphertext, context).or_else(|error| {
            if self.keys.iter().any(|key| key.is_named_by(ciphertext)) {
                return Err(error);
            }
            self.fallbacks.iter().find_map(|other| other.decrypt(ciphertext).ok()).ok_or(error)
        })
    }

    /// Whether anything but the primary key wrote this value. Only a `RAW` primary key has to
    /// decrypt it to tell, and needs the `context` for that.
    pub fn needs_reencrypt(&self, ciphertext: &[u8], context: &[u8]) -> bool {
        match self.enabled_keys().find(|key| key.id == self.primary_id) {
            Some(key) if key.prefix != Prefix::Raw => !key.is_named_by(ciphertext),
            _ => self.primary.decrypt(ciphertext, context).map(Secret::from).is_none(),
        }
    }

    /// Decrypts a value and encrypts it again with the primary key.
    ///
    /// # Errors
    /// As [`decrypt_with_context`](Self::decrypt_with_context).
    pub fn reencrypt(&self, ciphertext: &[u8], context: &[u8]) -> Result<Vec<u8>> {
        let plaintext = Secret::from(self.decrypt_with_context(ciphertext, context)?);
        self.encrypt_with_context(&plaintext, context)
    }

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

    /// Decrypts without the fallbacks.
    pub(crate) fn decrypt_with_keys(&self, ciphertext: &[u8], context: &[u8]) -> Result<Vec<u8>> {
        let named = self.enabled_keys().filter(|key| key.is_named_by(ciphertext));
        let raw = self.enabled_keys().filter(|key| key.prefix == Prefix::Raw);
        let plaintext =
            named.chain(raw).find_map(|key| key.cipher.as_ref()?.decrypt(ciphertext, context));
        plaintext.ok_or_else(|| match Prefix::id_in(ciphertext) {
            Some(id)
                if ciphertext.len() >= MAX_OVERHEAD
                    && !self.enabled_keys().any(|key| key.id == id) =>
            {
                unavailable(&self.keys, id)
            }
            _ => Error::decryption(),
        })
    }

    fn from_keys(keys: Vec<Key>, primary_id: u32) -> Result<Self> {
        let primary = sole_cipher(&keys, primary_id).map_err(|cause| {
            Error::key(format!("the keyset has no usable primary key: {cause}"))
        })?;
        Ok(Self { keys, primary_id, primary, fallbacks: Vec::new() })
    }

    fn enabled_keys(&self) -> impl Iterator<Item = &Key> {
        self.keys.iter().filter(|key| key.enabled)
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

impl BytesEncryptor for Keyring {
    fn encrypt(&self, plaintext: &[u8]) -> Result<Vec<u8>> {
        self.encrypt_with_context(plaintext, &[])
    }

    fn decrypt(&self, ciphertext: &[u8]) -> Result<Vec<u8>> {
        self.decrypt_with_context(ciphertext, &[])
    }

    fn is_authenticated(&self) -> bool {
        self.fallbacks.iter().all(|fallback| fallback.is_authenticated())
    }

    fn encrypt_in_place(&self, buffer: &mut Vec<u8>) -> Result<()> {
        self.primary.encrypt_in_place(buffer)
    }

    fn decrypt_in_place(&self, buffer: &mut Vec<u8>) -> Result<()> {
        if self.primary.decrypt_in_place(buffer).is_none() {
            *buffer = self.decrypt(buffer)?;
        }
        Ok(())
    }

    fn encrypt_batch(&self, plaintexts: &[&[u8]]) -> Result<Vec<Vec<u8>>> {
        self.primary.encrypt_batch(plaintexts.iter().map(|&plaintext| (plaintext, &[][..])))
    }
}

impl fmt::Debug for Keyring {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Keyring")
            .field("keys", &self.keys())
            .field("fallbacks", &self.fallbacks.len())
            .finish()
    }
}

fn new_key(taken: &[Key]) -> Result<Key> {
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

fn sole_cipher(keys: &[Key], id: u32) -> Result<Gcm> {
    let mut ciphers =
        keys.iter().filter(|key| key.id == id && key.enabled).filter_map(|key| key.cipher.clone());
    match (ciphers.next(), ciphers.next()) {
        (Some(cipher), None) => Ok(cipher),
        (Some(_), Some(_)) => Err(Error::key(format!("several enabled keys have the id {id}"))),
        (None, _) => Err(unavailable(keys, id)),
    }
}

fn unavailable(keys: &[Key], id: u32) -> Error {
    let problem = match keys.iter().find(|key| key.id == id) {
        Some(Key { cipher: Some(_), .. }) => "is disabled: enable it to use it",
        Some(_) => "was destroyed: only a backup of the keyset can bring it back",
        None => "is not in this keyring: check the id, and that this is the current keyset",
    };
    Error::new(ErrorKind::KeyUnavailable, format!("key {id} {problem}"))
}
