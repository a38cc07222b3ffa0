use std::fmt;

use super::container::{self, Entry};
use super::key::RsaKey;
use super::{jks, pkcs12};
use crate::secret::{SecretText, wiping_stack};
use crate::{Error, ErrorKind, Result};

/// A PKCS#12 or JKS keystore, as `keytool` and `openssl pkcs12` write them. Needs the feature
/// `rsa`.
///
/// ```no_run
/// use saltspring::encrypt::Keystore;
///
/// let key = Keystore::open(std::fs::read("server.jks")?, "store password")?.key("config")?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[doc(alias = "KeyStoreKeyFactory")]
pub struct Keystore {
    entries: Vec<Entry>,
    password: SecretText,
}

impl Keystore {
    /// Whether `file` looks like a keystore rather than a key.
    pub fn is_keystore(file: impl AsRef<[u8]>) -> bool {
        container::is_keystore(file.as_ref())
    }

    /// Reads a keystore of either kind, and checks its integrity with the store's password.
    ///
    /// # Errors
    /// [`WrongKeyPassword`](ErrorKind::WrongKeyPassword) if the check fails;
    /// [`InvalidKey`](ErrorKind::InvalidKey) if the file is not a whole keystore.
    pub fn open(file: impl AsRef<[u8]>, password: &str) -> Result<Self> {
        let file = file.as_ref();
        let read = if container::is_jks(file) { jks::read } else { pkcs12::read };
        Ok(Self { entries: wiping_stack(|| read(file, password))?, password: password.into() })
    }

    /// The aliases of the private keys. A key without a name has its position, from `1`.
    pub fn aliases(&self) -> Vec<&str> {
        self.entries.iter().map(|entry| entry.alias.as_str()).collect()
    }

    /// The key called `alias`, in any case, when it has the store's password.
    ///
    /// # Errors
    /// As [`key_with_password`](Self::key_with_password).
    pub fn key(&self, alias: &str) -> Result<RsaKey> {
        self.key_with_password(alias, &self.password)
    }

    /// The key called `alias`, in any case, when it has a password of its own.
    ///
    /// # Errors
    /// [`KeyUnavailable`](ErrorKind::KeyUnavailable) if no private key has that alias,
    /// [`WrongKeyPassword`](ErrorKind::WrongKeyPassword) if the password is wrong, and
    /// [`InvalidKey`](ErrorKind::InvalidKey) if it is not an RSA key.
    pub fn key_with_password(&self, alias: &str, password: &str) -> Result<RsaKey> {
        let wanted = alias.to_lowercase();
        let Some(entry) = self.entries.iter().find(|e| e.alias.to_lowercase() == wanted) else {
            let known = self.aliases();
            let message = format!(
                "no private key has the alias {alias:?}; the keystore holds {known:?} (certificates are not read)"
            );
            return Err(Error::new(ErrorKind::KeyUnavailable, message));
        };
        wiping_stack(|| (entry.open)(&entry.der, password))
    }
}

impl fmt::Debug for Keystore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Keystore").field("aliases", &self.aliases()).finish_non_exhaustive()
    }
}
