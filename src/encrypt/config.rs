//! Encrypted settings: Spring Cloud Config's `{cipher}` values, and Jasypt's `ENC(…)` beside them.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use super::aes_key::DEFAULT_SALT;
use super::{Encryptors, TextEncryptor};
use crate::codec;
use crate::{Error, ErrorKind, Result};

const MARK: &str = "{cipher}";

/// Reads and writes Spring Cloud Config's `{cipher}` values. Given a Jasypt key, it also reads
/// `ENC(…)` ones.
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
    #[cfg(feature = "jasypt")]
    jasypt: Option<super::JasyptEncryptor>,
}

impl ConfigCipher {
    /// Uses a symmetric `encrypt.key` with the default `encrypt.salt`, `deadbeef`.
    ///
    /// Spring Cloud takes only a PKCS#1 PEM (`BEGIN RSA PRIVATE KEY`) for an RSA key. A PKCS#8 one
    /// (`BEGIN PRIVATE KEY`) is a password to it, line ends and all, and so belongs here.
    ///
    /// # Errors
    /// If the key is empty, a PKCS#1 PEM, or public.
    pub fn symmetric(key: impl AsRef<[u8]>) -> Result<Self> {
        Self::symmetric_with_salt(key, DEFAULT_SALT)
    }

    /// Uses a symmetric `encrypt.key` and `encrypt.salt`.
    ///
    /// # Errors
    /// As [`symmetric`](Self::symmetric), and if the salt is empty or not hex.
    pub fn symmetric_with_salt(key: impl AsRef<[u8]>, hex_salt: &str) -> Result<Self> {
        let key = key.as_ref();
        let holds = |mark: &[u8]| key.windows(mark.len()).any(|window| window == mark);
        let is_pem = holds(b"-----BEGIN");
        if is_pem && (holds(b"RSA PRIVATE KEY") || holds(b"RSA PUBLIC KEY")) || holds(b"ssh-rsa ") {
            return Err(Error::key(
                "the symmetric key is the text of a PKCS#1 or ssh-rsa key: load it as an RSA key \
                 (`ConfigCipher::rsa`, or `--key FILE`)",
            ));
        }
        if is_pem && !holds(b"PRIVATE KEY") {
            return Err(Error::key(
                "the symmetric key is a public key or certificate. In `encrypt.key`, Spring Cloud \
                 takes that text as an AES password, which anyone may know: read such values with \
                 `Encryptors::text`, or `--scheme standard --salt deadbeef`, and change the key. \
                 Otherwise load it as an RSA key (`ConfigCipher::rsa`, or `--key FILE`)",
            ));
        }
        Encryptors::text(key, hex_salt).map(Self::new)
    }

    /// Uses an RSA key. [`RsaSecretEncryptor::spring`](super::RsaSecretEncryptor::spring) has Spring
    /// Cloud's defaults; its settings stand for the `encrypt.rsa` properties, which Spring Cloud
    /// applies to a keystore but ignores for a PEM key.
    #[cfg(feature = "rsa")]
    pub fn rsa(encryptor: super::RsaSecretEncryptor) -> Self {
        Self::new(super::Base64EncodingTextEncryptor::new(encryptor))
    }

    /// Uses any encryptor, like a custom `TextEncryptor` bean.
    pub fn new(encryptor: impl TextEncryptor + 'static) -> Self {
        Self {
            default: Arc::new(encryptor),
            aliases: BTreeMap::new(),
            #[cfg(feature = "jasypt")]
            jasypt: None,
        }
    }

    /// Reads only `ENC(…)` values. A `{cipher}` value is an error.
    #[cfg(feature = "jasypt")]
    pub fn jasypt(encryptor: super::JasyptEncryptor) -> Self {
        Self::new(NoKey).with_jasypt(encryptor)
    }

    /// Also reads `ENC(…)` values, which pass through unchanged until then.
    #[cfg(feature = "jasypt")]
    #[must_use]
    pub fn with_jasypt(self, encryptor: super::JasyptEncryptor) -> Self {
        Self { jasypt: Some(encryptor), ..self }
    }

    /// Uses the default key of `other` for values marked `{key:alias}`. Aliases ignore case, as in a
    /// keystore. The default key has no name here, so it still decrypts the values that name any
    /// alias that was not added.
    #[must_use]
    pub fn with_alias(mut self, alias: &str, other: ConfigCipher) -> Self {
        self.aliases.insert(alias.to_lowercase(), other.default);
        self
    }

    /// Whether `value` is marked `{cipher}`.
    pub(crate) fn is_encrypted(value: &str) -> bool {
        trim_start(value).starts_with(MARK)
    }

    /// Decrypts a value that starts with `{cipher}` or, with a Jasypt key, is in `ENC(…)`. Any
    /// other is returned unchanged.
    ///
    /// # Errors
    /// [`KeyUnavailable`](ErrorKind::KeyUnavailable) for an unknown alias whose value the default
    /// key does not open; else as
    /// [`TextEncryptor::decrypt`].
    pub fn resolve(&self, value: &str) -> Result<String> {
        let text = trim_start(value);
        #[cfg(feature = "jasypt")]
        if let (Some(jasypt), Some(inside)) = (&self.jasypt, super::jasypt::inside_enc(text)) {
            return jasypt.decrypt(inside);
        }
        let Some(mut rest) = text.strip_prefix(MARK) else { return Ok(value.to_owned()) };
        let mut alias = None;
        while let Some(opened) = rest.trim_start().strip_prefix('{') {
            let (prefix, after) = opened.split_once('}').ok_or_else(|| {
                let message = "a `{name:value}` prefix after `{cipher}` lacks its closing `}`";
                Error::new(ErrorKind::MalformedCiphertext, message)
            })?;
            alias = prefix.strip_prefix("key:").or(alias);
            rest = after;
        }
        match alias.map_or(Ok(&self.default), |alias| self.key(alias)) {
            Ok(key) => key.decrypt(rest),
            Err(unknown) => self
                .default
                .decrypt(rest)
                .map_err(|cause| if cause.is_about_value() { unknown } else { cause }),
        }
    }

    /// Encrypts with the default key, giving `{cipher}…`.
    ///
    /// # Errors
    /// As [`TextEncryptor::encrypt`].
    pub fn encrypt(&self, plaintext: &str) -> Result<String> {
        Ok(prefixed(MARK, self.default.encrypt(plaintext)?))
    }

    /// Encrypts with the key called `alias`, giving `{cipher}{key:alias}…`, which only a Config Server
    /// and [`resolve`](Self::resolve) read.
    #[cfg(feature = "cli")]
    pub(crate) fn encrypt_with_alias(&self, alias: &str, plaintext: &str) -> Result<String> {
        if alias.is_empty() || alias.contains(['{', '}']) {
            return Err(Error::config("a key alias must not be empty or hold `{` or `}`"));
        }
        Ok(prefixed(&format!("{MARK}{{key:{alias}}}"), self.key(alias)?.encrypt(plaintext)?))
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

/// Takes the place of the `{cipher}` key in a cipher that has only a Jasypt key.
#[cfg(feature = "jasypt")]
struct NoKey;

#[cfg(feature = "jasypt")]
impl TextEncryptor for NoKey {
    fn encrypt(&self, _: &str) -> Result<String> {
        let message = "there is only a Jasypt key: for `{cipher}` values, start from \
                       `ConfigCipher::symmetric` or `rsa`, and add it with `with_jasypt`";
        Err(Error::new(ErrorKind::KeyUnavailable, message))
    }

    fn decrypt(&self, ciphertext: &str) -> Result<String> {
        self.encrypt(ciphertext)
    }
}

/// Puts `prefix` before `text` in the same buffer, as a value may be large.
fn prefixed(prefix: &str, mut text: String) -> String {
    text.reserve_exact(prefix.len());
    text.insert_str(0, prefix);
    text
}

/// Skips the white space and the byte-order mark that an editor may put first. Behind those, a
/// ciphertext would otherwise pass through as the setting itself.
fn trim_start(value: &str) -> &str {
    value.trim_start_matches(|c: char| c.is_whitespace() || codec::BOM.contains(c))
}

#[cfg(test)]
#[test]
#[cfg(feature = "cli")]
fn a_value_is_encrypted_for_an_alias() {
    let key = |password| ConfigCipher::new(Encryptors::delux(password, "00").unwrap());
    let cipher = key("default").with_alias("New", key("new"));
    let value = cipher.encrypt_with_alias("new", "secret").unwrap();
    assert!(value.starts_with("{cipher}{key:new}") && ConfigCipher::is_encrypted(&value));
    assert_eq!(key("new").resolve(&value).unwrap(), "secret");
    let refusal = cipher.encrypt_with_alias("a}b", "secret").unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::InvalidConfig);
}
