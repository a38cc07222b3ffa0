use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use super::{Encryptors, TextEncryptor};
use crate::{Error, ErrorKind, Result};

const MARK: &str = "{cipher}";

/// Spring Cloud's default salt, for symmetric and RSA keys alike.
pub(super) const DEFAULT_SALT: &str = "deadbeef";

/// Reads and writes Spring Cloud Config's `{cipher}` values.
///
/// ```
/// use saltspring::encrypt::ConfigCipher;
///
/// let cipher = ConfigCipher::symmetric("the value of encrypt.key")?;
/// let value = cipher.encrypt("s3cret")?;
/// assert!(value.starts_with("{cipher}"));
/// assert_eq!(cipher.resolve(&value)?, "s3cret");
/// assert_eq!(cipher.resolve("localhost")?, "localhost");
/// # Ok::<(), saltspring::Error>(())
/// ```
///
/// # Security
/// Spring Cloud's defaults are [CBC](super::AesCbcBytesEncryptor#security) and PKCS#1 v1.5, which
/// are not authenticated. Resolve your own settings, never values from strangers.
#[derive(Clone)]
pub struct ConfigCipher {
    default: Arc<dyn TextEncryptor>,
    aliases: BTreeMap<String, Arc<dyn TextEncryptor>>,
}

impl ConfigCipher {
    /// Uses a symmetric `encrypt.key` with the default `encrypt.salt`, `deadbeef`.
    ///
    /// # Errors
    /// If the key is empty, or is the text of an RSA key.
    pub fn symmetric(key: impl AsRef<[u8]>) -> Result<Self> {
        Self::symmetric_with_salt(key, DEFAULT_SALT)
    }

    /// Uses a symmetric `encrypt.key` and `encrypt.salt`.
    ///
    /// # Errors
    /// If the key is empty or is the text of an RSA key, or the salt is empty or not hex.
    pub fn symmetric_with_salt(key: impl AsRef<[u8]>, hex_salt: &str) -> Result<Self> {
        let key = key.as_ref();
        let holds = |mark: &[u8]| key.windows(mark.len()).any(|window| window == mark);
        if holds(b"-----BEGIN") || holds(b"ssh-rsa ") {
            return Err(Error::key(
                "the symmetric key is the text of a PEM or ssh-rsa key: load it as an RSA key \
                 (`ConfigCipher::rsa`, or `--key FILE`)",
            ));
        }
        Encryptors::text(key, hex_salt).map(Self::new)
    }

    /// Uses an RSA key. [`RsaSecretEncryptor::spring`](super::RsaSecretEncryptor::spring) has Spring
    /// Cloud's defaults; its settings stand for the `encrypt.rsa` properties.
    #[cfg(feature = "rsa")]
    pub fn rsa(encryptor: super::RsaSecretEncryptor) -> Self {
        Self::new(super::Base64EncodingTextEncryptor::new(encryptor))
    }

    /// Uses any encryptor, like a custom `TextEncryptor` bean.
    pub fn new(encryptor: impl TextEncryptor + 'static) -> Self {
        Self { default: Arc::new(encryptor), aliases: BTreeMap::new() }
    }

    /// Uses the default key of `other` for values marked `{key:alias}`. Aliases ignore case, as in a
    /// keystore. While no alias is added, the one key serves every value, as in Spring Cloud.
    #[must_use]
    pub fn with_alias(mut self, alias: &str, other: ConfigCipher) -> Self {
        self.aliases.insert(alias.to_lowercase(), other.default);
        self
    }

    /// Whether [`resolve`](Self::resolve) would decrypt `value` rather than pass it through.
    pub fn is_encrypted(value: &str) -> bool {
        strip_mark(value).is_some()
    }

    /// Decrypts a value that starts with `{cipher}`, and returns any other unchanged.
    ///
    /// # Errors
    /// [`KeyUnavailable`](ErrorKind::KeyUnavailable) for an unknown alias; else as
    /// [`TextEncryptor::decrypt`].
    pub fn resolve(&self, value: &str) -> Result<String> {
        let Some(mut rest) = strip_mark(value) else { return Ok(value.to_owned()) };
        let mut alias = None;
        while let Some(opened) = rest.trim_start().strip_prefix('{') {
            let (prefix, after) = opened.split_once('}').ok_or_else(|| {
                let message = "a `{name:value}` prefix after `{cipher}` lacks its closing `}`";
                Error::new(ErrorKind::MalformedCiphertext, message)
            })?;
            alias = prefix.strip_prefix("key:").or(alias);
            rest = after;
        }
        alias.map_or(Ok(&self.default), |alias| self.key(alias))?.decrypt(rest)
    }

    /// Encrypts with the default key, giving `{cipher}…`.
    ///
    /// # Errors
    /// As [`TextEncryptor::encrypt`].
    pub fn encrypt(&self, plaintext: &str) -> Result<String> {
        Ok(format!("{MARK}{}", self.default.encrypt(plaintext)?))
    }

    /// Encrypts with the key called `alias`, giving `{cipher}{key:alias}…`.
    ///
    /// # Errors
    /// If the alias is unknown, empty or holds a brace; else as [`TextEncryptor::encrypt`].
    pub fn encrypt_with_alias(&self, alias: &str, plaintext: &str) -> Result<String> {
        if alias.is_empty() || alias.contains(['{', '}']) {
            return Err(Error::config("a key alias must not be empty or hold `{` or `}`"));
        }
        Ok(format!("{MARK}{{key:{alias}}}{}", self.key(alias)?.encrypt(plaintext)?))
    }

    fn key(&self, alias: &str) -> Result<&Arc<dyn TextEncryptor>> {
        if self.aliases.is_empty() {
            return Ok(&self.default);
        }
        self.aliases.get(&alias.trim().to_lowercase()).ok_or_else(|| {
            let known: Vec<_> = self.aliases.keys().collect();
            let message = format!("no key has the alias {alias:?}; the aliases are {known:?}");
            Error::new(ErrorKind::KeyUnavailable, message)
        })
    }
}

impl fmt::Debug for ConfigCipher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ConfigCipher")
            .field("aliases", &self.aliases.keys())
            .finish_non_exhaustive()
    }
}

/// Skips what an editor may put first, or the ciphertext would pass through as the setting.
fn strip_mark(value: &str) -> Option<&str> {
    value.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}').strip_prefix(MARK)
}
