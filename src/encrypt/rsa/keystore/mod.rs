//! Keystores: how each kind is recognised, and how a key is found in one by its alias. `jks` and
//! `pkcs12` read the two layouts.

mod jks;
mod pkcs12;

use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use super::key::{RsaKey, damaged};
use super::pbe::EncryptedData;
use super::pem;
use crate::secret::{Secret, SecretText, wiping_stack};
use crate::{Error, ErrorKind, Result, codec};

/// A PKCS#12, JKS or JCEKS keystore, as `keytool`, `openssl pkcs12` and Bouncy Castle write them, or
/// base64 of one. Needs the feature `rsa`.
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
    contents: Arc<Contents>,
    password: SecretText,
}

impl Keystore {
    /// Whether `file` looks like a keystore rather than a key.
    pub(crate) fn is_keystore(file: impl AsRef<[u8]>) -> bool {
        let file = file.as_ref();
        is_keystore(file) || from_base64(file).is_some_and(|inner| is_keystore(&inner))
    }

    /// Reads a keystore of any kind, and checks its integrity with the store's password.
    ///
    /// A PKCS#12 file without a MAC cannot be checked. Its private keys are read, but its unencrypted
    /// certificates only if the password is empty.
    ///
    /// # Errors
    /// [`WrongKeyPassword`](ErrorKind::WrongKeyPassword) if the check fails;
    /// [`InvalidKey`](ErrorKind::InvalidKey) if the file is not a whole keystore.
    pub fn open(file: impl AsRef<[u8]>, password: &str) -> Result<Self> {
        let decoded = from_base64(file.as_ref());
        let file = decoded.as_deref().unwrap_or(file.as_ref());
        if is_mangled(file) {
            return Err(mangled());
        }
        let read = if is_jks(file) { jks::read } else { pkcs12::read };
        let contents = wiping_stack(|| read(file, password))?;
        Ok(Self { contents: Arc::new(contents), password: password.into() })
    }

    /// The aliases of the private keys. A key without a name has its position, from `1`.
    pub(crate) fn aliases(&self) -> Vec<&str> {
        self.contents.keys.iter().map(|entry| entry.alias.as_str()).collect()
    }

    /// The aliases that have a certificate but no private key. Their keys can only encrypt.
    #[cfg(feature = "cli")]
    pub(crate) fn certificate_aliases(&self) -> Result<Vec<String>> {
        Ok(self.certificates()?.into_iter().map(|entry| entry.alias).collect())
    }

    /// The key called `alias`, in any case, when it has the store's password. For an alias with
    /// only a certificate, it is the public key.
    ///
    /// # Errors
    /// As [`key_with_password`](Self::key_with_password).
    pub fn key(&self, alias: &str) -> Result<RsaKey> {
        self.key_with_password(alias, &self.password)
    }

    /// The key called `alias`, in any case, when it has a password of its own.
    ///
    /// # Errors
    /// [`KeyUnavailable`](ErrorKind::KeyUnavailable) if nothing has that alias,
    /// [`WrongKeyPassword`](ErrorKind::WrongKeyPassword) if the password is wrong, and
    /// [`InvalidKey`](ErrorKind::InvalidKey) if it is not an RSA key.
    pub fn key_with_password(&self, alias: &str, password: &str) -> Result<RsaKey> {
        if let Some(entry) = self.contents.keys.iter().find(|entry| entry.is_called(alias)) {
            return wiping_stack(|| {
                let decrypted = || Some(EncryptedData::key(&entry.der)?.decrypt_key(password));
                RsaKey::from_der(&entry.der).or_else(decrypted).ok_or_else(damaged)?
            });
        }
        let others = match self.certificates() {
            Ok(all) => match all.iter().find(|entry| entry.is_called(alias)) {
                Some(entry) => return RsaKey::from_certificate(&entry.der).ok_or_else(damaged)?,
                None => format!(
                    "the certificates {:?}",
                    Vec::from_iter(all.iter().map(|entry| &entry.alias))
                ),
            },
            Err(cause) => format!("certificates that cannot be read ({cause})"),
        };
        let keys = self.aliases();
        let message = format!(
            "no private key has the alias {alias:?}; the keystore holds the keys {keys:?} and {others}"
        );
        Err(Error::new(ErrorKind::KeyUnavailable, message))
    }

    /// The certificates that belong to no private key. They are decrypted only when they are asked for,
    /// so that they never keep a private key from loading.
    fn certificates(&self) -> Result<Vec<Entry>> {
        let mut all = self.contents.certificates.clone();
        // Without a MAC, whoever can write the file could have put in a certificate of their own.
        if self.contents.is_unchecked && !all.is_empty() {
            return Err(Error::key(
                "the keystore has no MAC, so the password does not vouch for its certificates: if \
                 you trust the file, open it with an empty password",
            ));
        }
        all.extend(wiping_stack(|| pkcs12::certificates(&self.contents.safes, &self.password))?);
        let keys: HashSet<_> = self.aliases().into_iter().map(str::to_lowercase).collect();
        if keys.is_empty() {
            for (entry, position) in
                all.iter_mut().zip(1_usize..).filter(|(entry, _)| entry.alias.is_empty())
            {
                entry.alias = position.to_string();
            }
        }
        // Beside private keys, a certificate without a name is part of one's chain.
        all.retain(|entry| !entry.alias.is_empty() && !keys.contains(&entry.alias.to_lowercase()));
        Ok(all)
    }
}

impl fmt::Debug for Keystore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Keystore").field("aliases", &self.aliases()).finish_non_exhaustive()
    }
}

const JKS: &[u8] = &[0xfe, 0xed, 0xfe, 0xed];
const JCEKS: &[u8] = &[0xce, 0xce, 0xce, 0xce];

/// What a keystore holds, with nothing decrypted yet.
#[derive(Clone, Default)]
struct Contents {
    keys: Vec<Entry>,
    certificates: Vec<Entry>,
    /// PKCS#12's encrypted parts, which hold more certificates.
    safes: Vec<EncryptedData>,
    /// A password was given, but the file has no MAC for it to check.
    is_unchecked: bool,
}

#[derive(Clone)]
struct Entry {
    alias: String,
    der: Secret,
}

impl Entry {
    fn is_called(&self, alias: &str) -> bool {
        self.alias.to_lowercase() == alias.to_lowercase()
    }
}

pub(super) fn is_keystore(file: &[u8]) -> bool {
    is_jks(file) || is_pkcs12(file)
}

/// The keystore inside `file`, if that is base64 of one, as in a Kubernetes secret.
fn from_base64(file: &[u8]) -> Option<Secret> {
    let text = pem::unescape(&codec::file_text(file));
    codec::from_wrapped_base64(&text).filter(|inner| is_keystore(inner) || is_mangled(inner))
}

/// Whether `file` is JKS, or JCEKS, which has the same layout.
fn is_jks(file: &[u8]) -> bool {
    file.starts_with(JKS) || file.starts_with(JCEKS)
}

/// Whether `file` begins as PKCS#12 does, with a sequence and the version 3. The rest may be missing.
fn is_pkcs12(file: &[u8]) -> bool {
    let [0x30, length @ 0x80..=0x84, rest @ ..] = file else { return false };
    rest.get(usize::from(length - 0x80)..).is_some_and(|body| body.starts_with(&[2, 1, 3]))
}

/// Whether `file` begins as JKS, JCEKS or DER does once a tool has taken it for text. Bytes over 127
/// have then become U+FFFD, `?`, or the UTF-8 of a Latin-1 or Windows-1252 character.
pub(super) fn is_mangled(file: &[u8]) -> bool {
    const STARTS: [&str; 10] = [
        "\u{fffd}\u{fffd}",
        "????\0",
        "þíþí",
        "ÎÎÎÎ",
        "0\u{fffd}",
        "0\u{80}",
        "0\u{82}",
        "0\u{83}",
        "0€",
        "0\u{201a}",
    ];
    let text = codec::file_text(file);
    let starts_so = STARTS.iter().any(|start| text.starts_with(start))
        || text.starts_with("0?") && text.bytes().take(8).any(|byte| byte == 2);
    // The text of a whole keystore also has a `?` for each such byte, but the file is not UTF-8.
    starts_so && str::from_utf8(file).is_ok()
}

pub(super) fn mangled() -> Error {
    Error::key(
        "this keystore or key was mangled by being copied as text, as Maven's resource filtering \
         does, and cannot be repaired: copy the original as binary, and exclude it from filtering",
    )
}

fn wrong_store_password() -> Error {
    let message = "the keystore's password is wrong, or the file was changed";
    Error::new(ErrorKind::WrongKeyPassword, message)
}

fn not_a_keystore() -> Error {
    Error::key(
        "this is not a whole PKCS#12, JKS or JCEKS keystore: check that it was copied as binary, \
         and not filtered as text",
    )
}
