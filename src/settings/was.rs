//! A column's `was`: the form of its values before the keyring. The keys are named for the command's flags.

use super::model::Was;
use super::scope::Scope;
use super::value::Value;
use crate::Result;
use crate::columns::context::Context;
use crate::columns::declaration::{Lookalikes, OldForm};
use crate::columns::master::KeySource;
use crate::columns::old_scheme::{Cipher, OldScheme};
use crate::encrypt::{AesKey, ConfigCipher, Scheme};
use crate::keygen::SecretKey;
use crate::secret::Secret;

/// With the wrong idea of the IV, CBC loses 16 bytes. A longer sample always shows that.
const MIN_SAMPLE: usize = 17;

/// Gives the old form, or else the old keyring and context. `now` has those of the column.
pub(super) fn build(
    value: &Value,
    now: (&KeySource, &Context),
    is_text: bool,
    scope: &Scope,
) -> Result<(OldForm, Option<(KeySource, Context)>)> {
    let was = match value {
        Value::Text(scheme) => Was { scheme: Some(scheme.clone().into()), ..Was::default() },
        table => scope.read("", table)?,
    };
    let form = match scope.choice("scheme", &was.scheme, &Scheme::NAMES)? {
        None => return Ok((OldForm::None, Some(old_keyring(&was, now, scope)?))),
        Some(Scheme::Plain) => {
            scope.check_keys(was.keys(), &["scheme", "lookalikes"])?;
            let takes = was.lookalikes.unwrap_or(false);
            OldForm::Plain(if takes { Lookalikes::Unmarked } else { Lookalikes::None })
        }
        Some(scheme) => OldForm::Scheme(Box::new(proved_scheme(scheme, &was, is_text, scope)?)),
    };
    Ok((form, None))
}

fn old_keyring(
    was: &Was,
    now: (&KeySource, &Context),
    scope: &Scope,
) -> Result<(KeySource, Context)> {
    if was.keyring.is_none() && was.context.is_none() {
        return Err(
            scope.error("scheme", "is missing: give that, or another `keyring` or `context`")
        );
    }
    scope.check_keys(was.keys(), &["keyring", "context"])?;
    let keyring = was.keyring.as_ref().map(|keyring| scope.key_source("keyring", keyring));
    let mut has_stray = false;
    let context =
        was.context.as_ref().map(|template| Context::parse(template, |_| has_stray = true));
    if has_stray {
        return Err(
            scope.error("context", "has braces that are not as in {id}, {id:uuid} or {id:06}")
        );
    }
    Ok((keyring.unwrap_or_else(|| now.0.clone()), context.unwrap_or_else(|| now.1.clone())))
}

fn proved_scheme(scheme: Scheme, was: &Was, is_text: bool, scope: &Scope) -> Result<OldScheme> {
    let cipher = cipher(scheme, was, scope)?;
    let is_authenticated = match &cipher {
        Cipher::Bytes(encryptor) => encryptor.is_authenticated(),
        Cipher::Config(_) => was.gcm == Some(true),
    };
    let mut scheme = OldScheme::new(scheme, cipher, is_authenticated, is_text);
    let Some(sample) = &was.sample else {
        let problem = "is missing, and this scheme is not authenticated: have the old system encrypt a made-up \
                       text of 17 bytes or more, and give { plaintext = \"…\", ciphertext = \"…\" }";
        return if is_authenticated { Ok(scheme) } else { Err(scope.error("sample", problem)) };
    };
    let plaintext = scope.require("sample.plaintext", sample.plaintext.as_deref())?;
    let ciphertext = scope.require("sample.ciphertext", sample.ciphertext.as_deref())?;
    if plaintext.len() < MIN_SAMPLE {
        return Err(scope.error("sample.plaintext", "must have 17 bytes or more"));
    }
    if !scheme.prove(ciphertext.as_bytes(), plaintext.as_bytes()) {
        let problem = "does not decrypt to its plaintext: check the password and the salt. Spring's \
                       two-argument AesBytesEncryptor is the scheme \"queryable\", not \"standard\"";
        return Err(scope.error("sample", problem));
    }
    Ok(scheme)
}

fn cipher(scheme: Scheme, was: &Was, scope: &Scope) -> Result<Cipher> {
    match scheme {
        Scheme::Config if was.key.is_none() => {
            allow(was, &["password", "salt"], scope)?;
            let password = password(was, scope)?;
            scope
                .built(match &was.salt {
                    Some(salt) => ConfigCipher::symmetric_with_salt(&*password, salt),
                    None => ConfigCipher::symmetric(&*password),
                })
                .map(Cipher::Config)
        }
        Scheme::Config | Scheme::RsaSecret | Scheme::RsaRaw => rsa::cipher(scheme, was, scope),
        Scheme::Jasypt => jasypt(was, scope),
        _ => aes(scheme, was, scope),
    }
}

fn aes(scheme: Scheme, was: &Was, scope: &Scope) -> Result<Cipher> {
    let mut allowed = if was.key.is_some() { vec!["key"] } else { vec!["password", "salt"] };
    if matches!(scheme, Scheme::Stronger | Scheme::Gcm) {
        allowed.push("iv_length");
    }
    allow(was, &allowed, scope)?;
    let encryptor = if was.key.is_some() {
        scheme.aes(AesKey::Raw(&aes_key(was, scope)?), was.iv_length)
    } else {
        let salt = scope.require("salt", was.salt.as_deref())?;
        scheme.aes(AesKey::Password(&password(was, scope)?, salt), was.iv_length)
    };
    scope.built(encryptor).map(Cipher::Bytes)
}

#[cfg(feature = "jasypt")]
fn jasypt(was: &Was, scope: &Scope) -> Result<Cipher> {
    use crate::encrypt::JasyptEncryptor;

    let encryptor = match (was.key.is_some(), was.gcm == Some(true)) {
        (true, true) => {
            allow(was, &["key", "gcm"], scope)?;
            JasyptEncryptor::gcm(&aes_key(was, scope)?)
        }
        (true, false) => {
            allow(was, &["key", "alias", "password", "key_password"], scope)?;
            Ok(rsa::jasypt(was, scope)?)
        }
        (false, true) => {
            allow(was, &["gcm", "password", "salt", "iterations"], scope)?;
            let salt = match &was.salt {
                Some(salt) => crate::codec::from_base64(salt),
                None => Some(JasyptEncryptor::ZERO_SALT.into()),
            };
            let salt = salt.ok_or_else(|| scope.error("salt", "must be base64"))?;
            let password = password(was, scope)?;
            let iterations = was.iterations.unwrap_or(JasyptEncryptor::DEFAULT_ITERATIONS);
            JasyptEncryptor::gcm_with_password(
                text("password", &password, scope)?,
                &salt,
                iterations,
            )
        }
        (false, false) => {
            let own = [
                "password",
                "algorithm",
                "iterations",
                "iv",
                "fixed_iv",
                "fixed_salt",
                "zero_salt",
            ];
            allow(was, &own, scope)?;
            if was.iv.is_some() && was.fixed_iv.is_some() {
                return Err(scope.error("iv", "contradicts `fixed_iv`"));
            }
            let stores_iv = scope.choice("iv", &was.iv, &[("random", true), ("none", false)])?;
            let zeros = (was.zero_salt == Some(true)).then_some(JasyptEncryptor::ZERO_SALT);
            JasyptEncryptor::by_algorithm(
                text("password", &password(was, scope)?, scope)?,
                was.algorithm.as_deref(),
                was.iterations,
                was.fixed_iv.as_deref(),
                was.fixed_salt.as_deref().map(str::as_bytes).or(zeros),
            )
            .and_then(|it| stores_iv.into_iter().try_fold(it, JasyptEncryptor::with_stored_iv))
        }
    };
    Ok(Cipher::Bytes(Box::new(scope.built(encryptor)?.into_bytes_encryptor())))
}

#[cfg(not(feature = "jasypt"))]
fn jasypt(_: &Was, scope: &Scope) -> Result<Cipher> {
    Err(scope.error("scheme", "needs the crate's feature `jasypt`"))
}

#[cfg(feature = "rsa")]
mod rsa {
    use super::{Cipher, ConfigCipher, Result, Scheme, Scope, Was, allow, text};
    use crate::encrypt::{
        AesMode, Keystore, RsaKey, RsaPadding, RsaRawEncryptor, RsaSecretEncryptor,
    };

    pub(super) fn cipher(scheme: Scheme, was: &Was, scope: &Scope) -> Result<Cipher> {
        let all = ["key", "oaep", "alias", "password", "key_password", "salt", "gcm"];
        allow(was, if scheme == Scheme::RsaRaw { &all[..5] } else { &all }, scope)?;
        let padding = if was.oaep == Some(true) { RsaPadding::Oaep } else { RsaPadding::Pkcs1v15 };
        let key = key(was, scope)?;
        if scheme == Scheme::RsaRaw {
            return Ok(Cipher::Bytes(Box::new(RsaRawEncryptor::spring(key).with_padding(padding))));
        }
        let mode = if was.gcm == Some(true) { AesMode::Gcm } else { AesMode::Cbc };
        let mut encryptor = RsaSecretEncryptor::spring(key).with_padding(padding).with_mode(mode);
        if let Some(salt) = &was.salt {
            encryptor = scope.built(encryptor.with_salt(salt))?;
        }
        Ok(match scheme {
            Scheme::Config => Cipher::Config(ConfigCipher::rsa(encryptor)),
            _ => Cipher::Bytes(Box::new(encryptor)),
        })
    }

    #[cfg(feature = "jasypt")]
    pub(super) fn jasypt(was: &Was, scope: &Scope) -> Result<crate::encrypt::JasyptEncryptor> {
        key(was, scope).map(crate::encrypt::JasyptEncryptor::rsa)
    }

    fn key(was: &Was, scope: &Scope) -> Result<RsaKey> {
        let file = scope.key_source("key", scope.require("key", was.key.as_ref())?).read()?;
        let password = scope.secret("password", &was.password)?;
        let password = password.as_ref().map(|it| text("password", it, scope)).transpose()?;
        let own = scope.secret("key_password", &was.key_password)?;
        let own = own.as_ref().map(|it| text("key_password", it, scope)).transpose()?;
        if !Keystore::is_keystore(&*file) {
            return scope.built(match own.or(password) {
                Some(password) => RsaKey::parse_with_password(&*file, password),
                None => RsaKey::parse(&*file),
            });
        }
        let password = scope.require("password", password)?;
        let store = scope.built(Keystore::open(&*file, password))?;
        let only = Some(store.aliases()).filter(|all| all.len() == 1).map(|all| all[0]);
        let alias = scope.require("alias", was.alias.as_deref().or(only))?;
        scope.built(store.key_with_password(alias, own.unwrap_or(password)))
    }
}

#[cfg(not(feature = "rsa"))]
mod rsa {
    use super::{Cipher, Result, Scheme, Scope, Was};

    pub(super) fn cipher(_: Scheme, _: &Was, scope: &Scope) -> Result<Cipher> {
        Err(scope.error("scheme", "needs the crate's feature `rsa`"))
    }

    #[cfg(feature = "jasypt")]
    pub(super) fn jasypt(_: &Was, scope: &Scope) -> Result<crate::encrypt::JasyptEncryptor> {
        Err(scope.error("key", "needs the crate's feature `rsa`"))
    }
}

/// Refuses a key that the scheme would ignore.
fn allow(was: &Was, own: &[&str], scope: &Scope) -> Result<()> {
    scope.check_keys(was.keys(), &[&["scheme", "sample"], own].concat())
}

fn password(was: &Was, scope: &Scope) -> Result<Secret> {
    scope.require("password", scope.secret("password", &was.password)?)
}

fn aes_key(was: &Was, scope: &Scope) -> Result<SecretKey> {
    let file = scope.key_source("key", scope.require("key", was.key.as_ref())?).read()?;
    scope.built(SecretKey::from_file(&file))
}

fn text<'a>(key: &str, secret: &'a Secret, scope: &Scope) -> Result<&'a str> {
    str::from_utf8(secret).map_err(|_| scope.error(key, "must be UTF-8 text"))
}
