//! Which keys a keyset holds, and what each may do.

use std::fmt;

use super::KeyInfo;
use super::json::Object;
use super::key::{
    DEFAULT_SEGMENT_SIZE, Key, KeyData, Prefix, STREAM_TYPE, State, StreamKey, VALUE_TYPE,
};
use super::proto::Writer;
use crate::secret::{Secret, fill_random};
use crate::{Error, ErrorKind, Result};

/// A Tink keyset, with keys of any type: its file and its rotation. Needs the feature `keyring`.
///
/// To use the keys, give it to [`Keyring::from_keyset`](super::Keyring::from_keyset) or
/// [`StreamKeyring::from_keyset`](super::StreamKeyring::from_keyset). A keyring keeps the keys that it
/// was made with, so make a new one after each step of a rotation.
///
/// ```
/// use saltspring::encrypt::{Keyring, Keyset};
///
/// let master = Keyring::generate()?; // for a KMS, see `ciphertext_for_master`
/// let file = Keyring::generate()?.keyset().encrypt(&master)?;
///
/// let keyring = Keyring::from_keyset(Keyset::parse_encrypted(&file, &master)?)?;
/// assert_eq!(keyring.keys().len(), 1);
/// # Ok::<(), saltspring::Error>(())
/// ```
#[derive(Clone)]
pub struct Keyset {
    pub(super) keys: Vec<Key>,
    pub(super) primary_id: u32,
    pub(super) format: KeysetFormat,
    /// The outermost fields of the cleartext JSON that it was read from, if any.
    pub(super) fields: Object,
    /// The outermost fields of the encrypted JSON that it was read from, if any.
    pub(super) envelope: Object,
    /// The unknown outermost fields of the binary keyset that it was read from, if any.
    pub(super) unknown: Secret,
}

/// The form of a [`Keyset`]'s file, whether or not it is encrypted.
#[derive(Clone, Copy, Debug)]
pub(super) enum KeysetFormat {
    /// Tink's JSON, which a new keyset has.
    Json,
    /// Tink's protobuf message.
    Binary,
    /// Base64 of the JSON.
    Base64Json,
    /// Base64 of the protobuf message.
    Base64Binary,
}

impl Keyset {
    /// The id of the key that encrypts.
    pub fn primary_id(&self) -> u32 {
        self.primary_id
    }

    /// Every key's id and status, in order.
    pub fn keys(&self) -> Vec<KeyInfo> {
        self.keys.iter().map(|key| key.info(self.primary_id)).collect()
    }

    /// Rotation, step 1: adds a 256-bit key of the primary key's type, and returns its id. It
    /// decrypts but does not yet encrypt. Give the keyset to every instance before you
    /// [`promote`](Self::promote) it.
    ///
    /// # Errors
    /// If the primary key is of a type that this crate does not use, or the operating system gives
    /// no random bytes.
    pub fn add_key(&mut self) -> Result<u32> {
        let primary = self.primary()?;
        let key = match usable_type(primary)? {
            STREAM_TYPE => new_stream_key(&self.keys, StreamKey::of(primary)?.segment_size)?,
            _ => new_value_key(&self.keys)?,
        };
        let id = key.id;
        self.keys.push(key);
        Ok(id)
    }

    /// Rotation, step 2: makes an enabled key the one that encrypts.
    ///
    /// # Errors
    /// [`KeyUnavailable`](ErrorKind::KeyUnavailable) if it is unknown or disabled;
    /// [`InvalidKey`](ErrorKind::InvalidKey) if its type could not do the primary key's work.
    pub fn promote(&mut self, id: u32) -> Result<()> {
        let key = self.sole_enabled(id)?;
        let new_type = usable_type(key)?;
        if let Ok(old_type) = usable_type(self.primary()?)
            && old_type != new_type
        {
            let message = format!("{}: promote a key of type {old_type}", key.describe());
            return Err(Error::key(message));
        }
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
        self.set_state(id, State::Disabled)
    }

    /// Lets a disabled key decrypt again.
    ///
    /// # Errors
    /// If it is unknown, or its material was destroyed.
    pub fn enable(&mut self, id: u32) -> Result<()> {
        if id == self.primary_id { Ok(()) } else { self.set_state(id, State::Enabled) }
    }

    /// Rotation, step 4: removes a disabled key for good. What it encrypted can then be read only with
    /// an older copy of the keyset.
    ///
    /// # Errors
    /// If it is unknown, or still enabled.
    pub fn delete(&mut self, id: u32) -> Result<()> {
        if self.keys.iter().all(|key| key.id != id) {
            return Err(self.unavailable(id));
        }
        if self.keys.iter().any(|key| key.id == id && key.is_enabled()) {
            let step = if id == self.primary_id { "promote another key, " } else { "" };
            return Err(Error::config(format!(
                "key {id} is in use: {step}disable it, and delete it once nothing has missed it"
            )));
        }
        self.keys.retain(|key| key.id != id);
        Ok(())
    }

    pub(super) fn generate(type_name: &str) -> Result<Self> {
        let key = match type_name {
            STREAM_TYPE => new_stream_key(&[], DEFAULT_SEGMENT_SIZE)?,
            _ => new_value_key(&[])?,
        };
        let id = key.id;
        Self::from_keys(vec![key], id)
    }

    pub(super) fn from_keys(keys: Vec<Key>, primary_id: u32) -> Result<Self> {
        if keys.is_empty() {
            return Err(Error::key(
                "the keyset holds no keys: make one with `saltspring keyring new`",
            ));
        }
        let (fields, envelope, unknown) = Default::default();
        let keyset =
            Self { keys, primary_id, format: KeysetFormat::Json, fields, envelope, unknown };
        keyset.primary()?;
        Ok(keyset)
    }

    pub(super) fn primary(&self) -> Result<&Key> {
        self.sole_enabled(self.primary_id)
            .map_err(|cause| Error::key(format!("the keyset has no usable primary key: {cause}")))
    }

    pub(super) fn unavailable(&self, id: u32) -> Error {
        let problem = match self.keys.iter().find(|key| key.id == id).map(|key| key.state) {
            Some(State::Destroyed) => {
                "was destroyed: only a backup of the keyset can bring it back"
            }
            Some(_) => "is disabled: enable it to use it",
            None => "is not in this keyring: check the id, and that this is the current keyset",
        };
        Error::new(ErrorKind::KeyUnavailable, format!("key {id} {problem}"))
    }

    fn sole_enabled(&self, id: u32) -> Result<&Key> {
        let mut keys = self.keys.iter().filter(|key| key.id == id && key.is_enabled());
        match (keys.next(), keys.next()) {
            (Some(key), None) => Ok(key),
            (Some(_), Some(_)) => Err(Error::key(format!("several enabled keys have the id {id}"))),
            (None, _) => Err(self.unavailable(id)),
        }
    }

    fn set_state(&mut self, id: u32, state: State) -> Result<()> {
        let mut found = false;
        for key in self.keys.iter_mut().filter(|key| key.id == id && key.state != State::Destroyed)
        {
            key.state = state;
            found = true;
        }
        if found { Ok(()) } else { Err(self.unavailable(id)) }
    }
}

impl fmt::Debug for Keyset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Keyset").field("keys", &self.keys()).field("format", &self.format).finish()
    }
}

fn usable_type(key: &Key) -> Result<&'static str> {
    if key.is_of(VALUE_TYPE) {
        Ok(VALUE_TYPE)
    } else if key.is_of(STREAM_TYPE) {
        StreamKey::of(key).map(|_| STREAM_TYPE)
    } else {
        Err(Error::key(format!(
            "{}, which is kept but not used: rotate it with Tink",
            key.describe()
        )))
    }
}

fn new_value_key(taken: &[Key]) -> Result<Key> {
    let message = Writer::default().bytes(3, &Secret::random(32)?).finish();
    new_key(taken, Prefix::Tink, KeyData::symmetric(VALUE_TYPE, message))
}

fn new_stream_key(taken: &[Key], segment_size: usize) -> Result<Key> {
    new_key(taken, Prefix::Raw, KeyData::symmetric(STREAM_TYPE, StreamKey::generate(segment_size)?))
}

fn new_key(taken: &[Key], prefix: Prefix, data: KeyData) -> Result<Key> {
    loop {
        let mut id = [0; 4];
        fill_random(&mut id)?;
        // An id has only 31 bits, as older Java releases of Tink read ids as signed.
        let id = u32::from_be_bytes(id) >> 1;
        if id != 0 && taken.iter().all(|key| key.id != id) {
            return Key::new(id, prefix, State::Enabled, Some(data));
        }
    }
}
