//! The keys of the declared columns, each of which is loaded once and then kept.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError, RwLock};

use sha2::{Digest, Sha256};

use super::master::{KeySource, Master};
use crate::encrypt::Keyring;
use crate::keygen::SecretKey;
use crate::{Error, Result};

/// The keyrings and index keys that a settings file names. Clones share them, and so do its columns.
///
/// A key is read when a [`Column`](super::Column) first needs it, through the master if there is one. That
/// blocks the thread, so in async code get each tenant's first column in a blocking task.
///
/// A program that keeps keys elsewhere, or calls its KMS itself, inserts them before that. A key's name is its
/// `file` or `env` in the settings, with the tenant in place of `{tenant}`. The docs of
/// [`Keyset`](crate::encrypt::Keyset) show how to encrypt one for such a KMS.
///
/// ```
/// use saltspring::encrypt::{Keyring, Keyset};
/// use saltspring::{Result, Settings};
///
/// async fn load(settings: &Settings, file: &[u8], kms: impl AsyncFn(Vec<u8>) -> Result<Vec<u8>>) -> Result<()> {
///     let plaintext = kms(Keyset::ciphertext_for_master(file)?).await?;
///     let keyring = Keyring::from_keyset(Keyset::parse_decrypted(file, plaintext)?)?;
///     settings.keys().insert_keyring("keys.json", keyring)
/// }
/// ```
#[derive(Clone, Default)]
pub struct Keys {
    master: Option<Master>,
    declared: Arc<Vec<(KeySource, Kind)>>,
    loaded: Arc<RwLock<HashMap<String, Entry>>>,
    /// It is held while `loaded` changes, so that many requests for one key ask the master once.
    loading: Arc<Mutex<()>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Keyring,
    IndexKey,
}

#[derive(Clone)]
enum Key {
    Keyring(Arc<Keyring>),
    Index(SecretKey),
}

#[derive(Clone)]
struct Entry {
    key: Key,
    /// It is `None` for a key that the program inserted.
    origin: Option<Origin>,
}

#[derive(Clone)]
struct Origin {
    source: KeySource,
    is_tenants: bool,
    file_digest: [u8; 32],
}

impl Keys {
    pub(crate) fn new(master: Option<Master>, declared: Vec<(KeySource, Kind)>) -> Self {
        Self { master, declared: declared.into(), ..Self::default() }
    }

    /// Reads each keyring that is in use again, so that a rotation needs no restart. The master is asked only
    /// about files that have changed. A tenant whose file is gone is forgotten.
    ///
    /// # Errors
    /// The first key that cannot be read. That one stays as it was, and the others are still reloaded. An
    /// index key that has changed is an error too, as no row could be found with it.
    pub fn reload(&self) -> Result<()> {
        let names = Vec::from_iter(self.read().keys().cloned());
        names.iter().map(|name| self.reload_one(name)).fold(Ok(()), Result::and)
    }

    /// Uses `keyring` in place of the one of that name, from now on. [`reload`](Self::reload) leaves it alone.
    ///
    /// # Errors
    /// If no column has a keyring of that name.
    pub fn insert_keyring(&self, name: &str, keyring: Keyring) -> Result<()> {
        self.insert(name, Key::Keyring(Arc::new(keyring)))
    }

    /// As [`insert_keyring`](Self::insert_keyring), for an index's key.
    ///
    /// # Errors
    /// If no index has a key of that name.
    pub fn insert_index_key(&self, name: &str, key: SecretKey) -> Result<()> {
        self.insert(name, Key::Index(key))
    }

    /// Whether the key of that name is loaded or inserted.
    pub fn contains(&self, name: &str) -> bool {
        self.read().contains_key(name)
    }

    /// Forgets a key, as when its tenant has left. If it is needed again, it is read from its file.
    pub fn remove(&self, name: &str) {
        let _loading = self.loading.lock();
        self.set(name, None);
    }

    pub(crate) fn master(&self) -> Option<&Master> {
        self.master.as_ref()
    }

    pub(crate) fn keyring(&self, source: &KeySource, tenant: Option<&str>) -> Result<Arc<Keyring>> {
        match self.key(source, tenant, Kind::Keyring)? {
            Key::Keyring(keyring) => Ok(keyring),
            Key::Index(_) => Err(source.blame(Error::key("it is an index's key too"))),
        }
    }

    pub(crate) fn loaded_keyring(&self, name: &str) -> Option<Arc<Keyring>> {
        let Key::Keyring(keyring) = self.read().get(name)?.key.clone() else { return None };
        Some(keyring)
    }

    pub(crate) fn index_key(&self, source: &KeySource, tenant: Option<&str>) -> Result<SecretKey> {
        match self.key(source, tenant, Kind::IndexKey)? {
            Key::Index(key) => Ok(key),
            Key::Keyring(_) => Err(source.blame(Error::key("it is a keyring too"))),
        }
    }

    pub(crate) fn reload_one(&self, name: &str) -> Result<()> {
        let _loading = self.loading.lock();
        let Some(Entry { key, origin: Some(origin) }) = self.read().get(name).cloned() else {
            return Ok(());
        };
        if origin.is_tenants && origin.source.find()?.is_none() {
            self.set(name, None);
            return Ok(());
        }
        let file = origin.source.read()?;
        if Sha256::digest(&*file) == origin.file_digest {
            return Ok(());
        }
        let entry = self.open(&origin.source, origin.is_tenants, key.kind(), &file)?;
        if let (Key::Index(old), Key::Index(new)) = (&key, &entry.key)
            && !old.is_same(new)
        {
            let problem =
                "the index key has changed: put the old one back, and declare a second index";
            return Err(origin.source.blame(Error::key(problem)));
        }
        self.set(name, Some(entry));
        Ok(())
    }

    fn key(&self, declared: &KeySource, tenant: Option<&str>, kind: Kind) -> Result<Key> {
        let source = declared.of(tenant)?;
        let cached = || self.read().get(&source.name).map(|entry| entry.key.clone());
        if let Some(key) = cached() {
            return Ok(key);
        }
        let _loading = self.loading.lock();
        if let Some(key) = cached() {
            return Ok(key);
        }
        let entry = self.open(&source, declared.is_per_tenant(), kind, &source.read()?)?;
        let key = entry.key.clone();
        self.set(&source.name, Some(entry));
        Ok(key)
    }

    fn open(&self, source: &KeySource, is_tenants: bool, kind: Kind, file: &[u8]) -> Result<Entry> {
        let key = match kind {
            Kind::Keyring => Master::keyring(self.master(), file).map(Arc::new).map(Key::Keyring),
            Kind::IndexKey => Master::index_key(self.master(), file).map(Key::Index),
        };
        let origin =
            Origin { source: source.clone(), is_tenants, file_digest: Sha256::digest(file).into() };
        Ok(Entry { key: key.map_err(|error| source.blame(error))?, origin: Some(origin) })
    }

    fn insert(&self, name: &str, key: Key) -> Result<()> {
        // A misspelt name would leave the file in use, without a word.
        if !self.declared.iter().any(|(source, kind)| *kind == key.kind() && source.is_called(name))
        {
            return Err(Error::config(
                "the settings name no such key: give its `file` or `env`, with the tenant filled in",
            ));
        }
        let _loading = self.loading.lock();
        self.set(name, Some(Entry { key, origin: None }));
        Ok(())
    }

    fn read(&self) -> impl std::ops::Deref<Target = HashMap<String, Entry>> {
        self.loaded.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn set(&self, name: &str, entry: Option<Entry>) {
        let mut loaded = self.loaded.write().unwrap_or_else(PoisonError::into_inner);
        match entry {
            Some(entry) => loaded.insert(name.to_owned(), entry),
            None => loaded.remove(name),
        };
    }
}

impl Key {
    fn kind(&self) -> Kind {
        match self {
            Self::Keyring(_) => Kind::Keyring,
            Self::Index(_) => Kind::IndexKey,
        }
    }
}

impl fmt::Debug for Keys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Keys").field("loaded", &self.read().len()).finish_non_exhaustive()
    }
}
