//! The RSA schemes, and the key that `--key` names.

use std::io::{self, IsTerminal};

use anyhow::{Context, Result, bail};

use crate::encrypt::{
    AesMode, Base64EncodingTextEncryptor, ConfigCipher, Keystore, RsaKey, RsaPadding,
    RsaRawEncryptor, RsaSecretEncryptor, TextEncryptor,
};
use crate::{Error, ErrorKind};

use super::{Direction, Options};
use crate::cli::secrets::key_file;
use crate::cli::terminal::output::{named, note};

const KEY_OPTIONS: [&str; 5] = ["key", "oaep", "alias", "password-file", "key-password-file"];
/// The options for the AES part of RsaSecretEncryptor's values.
const AES_OPTIONS: [&str; 2] = ["salt", "gcm"];

pub fn key(options: &Options) -> Result<RsaKey> {
    KeyFile::load(options)?.key(options)
}

pub fn raw(options: &Options) -> Result<RsaRawEncryptor> {
    options.allow_only(&KEY_OPTIONS)?;
    Ok(RsaRawEncryptor::spring(key(options)?).with_padding(padding(options)))
}

pub fn secret(options: &Options) -> Result<RsaSecretEncryptor> {
    options.allow_only(&[&KEY_OPTIONS[..], &AES_OPTIONS].concat())?;
    KeyFile::load(options)?.encryptor(options)
}

/// Opens the cipher for `{cipher}` values, and gives the alias that new values must name, if any.
pub fn config(options: &Options, direction: Direction) -> Result<(ConfigCipher, Option<String>)> {
    options.allow_only(&[&KEY_OPTIONS[..], &AES_OPTIONS].concat())?;
    let file = KeyFile::load(options)?;
    if let KeyFile::Key(key) = &file {
        if options.oaep || options.gcm || options.salt.is_some() {
            note(
                "note: Spring Cloud ignores encrypt.rsa.* for a PEM in encrypt.key: unless it has \
                 this key in a keystore, leave out --oaep, --gcm and --salt",
            );
        }
        if direction == Direction::Encrypt && key.can_decrypt() {
            note(
                "note: encrypt.key must hold this key as PKCS#1 (BEGIN RSA PRIVATE KEY). Spring \
                 Cloud takes PKCS#8 for an AES password: for that, give it as --password-file",
            );
        }
    }
    let cipher_for = |alias| {
        ConfigCipher::new(LazyEncryptor {
            file: file.clone(),
            options: Options { alias, ..options.clone() },
        })
    };
    let mut aliases = match &file {
        KeyFile::Store(store) => aliases(store)?,
        KeyFile::Key(_) => Vec::new(),
    };
    // `--alias` may name a certificate that stands beside private keys.
    let is_new =
        |alias: &String| aliases.iter().all(|other| other.to_lowercase() != alias.to_lowercase());
    aliases.extend(options.alias.clone().filter(is_new));
    let cipher = aliases.iter().fold(cipher_for(options.alias.clone()), |cipher, alias| {
        cipher.with_alias(alias, cipher_for(Some(alias.clone())))
    });
    // Only a Config Server reads `{key:…}`, so it is written only where it is needed.
    Ok((cipher, options.alias.clone().filter(|_| aliases.len() > 1)))
}

#[derive(Clone)]
enum KeyFile {
    Key(RsaKey),
    Store(Keystore),
}

impl KeyFile {
    fn load(options: &Options) -> Result<Self> {
        let path = options.key.as_deref().context("this scheme needs --key FILE")?;
        let file = key_file(path)?;
        let password = || options.password().require(false);
        if Keystore::is_keystore(&file) {
            return Ok(Self::Store(
                Keystore::open(&file, text(&password()?)?).with_context(|| named(path))?,
            ));
        }
        let key = match RsaKey::parse(&file) {
            Err(error) if error.kind() == ErrorKind::WrongKeyPassword => {
                RsaKey::parse_with_password(
                    &file,
                    text(&options.key_password().given()?.map_or_else(password, Ok)?)?,
                )
            }
            other => other,
        };
        Ok(Self::Key(key.with_context(|| named(path))?))
    }

    fn key(&self, options: &Options) -> Result<RsaKey> {
        let store = match self {
            Self::Key(_) if options.alias.is_some() => {
                bail!("--alias needs a keystore, and this is one key: leave it out")
            }
            Self::Key(key) => return Ok(key.clone()),
            Self::Store(store) => store,
        };
        let aliases = aliases(store)?;
        let alias = match (&options.alias, &aliases[..]) {
            (Some(alias), _) => alias,
            (None, [only]) => only,
            (None, []) => bail!("the keystore holds no private key or certificate"),
            (None, all) => bail!("choose one of the keys {all:?} with --alias"),
        };
        let own = options.key_password();
        if let Some(password) = own.given()? {
            return Ok(store.key_with_password(alias, text(&password)?)?);
        }
        match store.key(alias) {
            Err(error) if error.kind() != ErrorKind::WrongKeyPassword => Err(error.into()),
            Err(error) if !io::stderr().is_terminal() => {
                bail!("{error}: set {}, or give {} FILE", own.variable, own.flag)
            }
            Err(_) => Ok(store.key_with_password(alias, text(&own.require(false)?)?)?),
            Ok(key) => Ok(key),
        }
    }

    fn encryptor(&self, options: &Options) -> Result<RsaSecretEncryptor> {
        let encryptor = RsaSecretEncryptor::spring(self.key(options)?)
            .with_padding(padding(options))
            .with_mode(if options.gcm { AesMode::Gcm } else { AesMode::Cbc });
        match &options.salt {
            Some(salt) => Ok(encryptor.with_salt(salt)?),
            None => Ok(encryptor),
        }
    }
}

/// Opens its key only when a value asks for it: a keystore's other keys may have other passwords.
struct LazyEncryptor {
    file: KeyFile,
    options: Options,
}

impl LazyEncryptor {
    fn open(&self) -> crate::Result<impl TextEncryptor> {
        let encryptor = self.file.encryptor(&self.options);
        let encryptor =
            encryptor.map_err(|cause| Error::new(ErrorKind::Other, format!("{cause:#}")))?;
        Ok(Base64EncodingTextEncryptor::new(encryptor))
    }
}

impl TextEncryptor for LazyEncryptor {
    fn encrypt(&self, plaintext: &str) -> crate::Result<String> {
        self.open()?.encrypt(plaintext)
    }

    fn decrypt(&self, ciphertext: &str) -> crate::Result<String> {
        self.open()?.decrypt(ciphertext)
    }
}

/// Gives the aliases of the private keys, or those of the certificates if there are no private
/// keys.
fn aliases(store: &Keystore) -> Result<Vec<String>> {
    match &store.aliases()[..] {
        [] => Ok(store.certificate_aliases()?),
        keys => Ok(keys.iter().map(|&alias| alias.to_owned()).collect()),
    }
}

fn padding(options: &Options) -> RsaPadding {
    if options.oaep { RsaPadding::Oaep } else { RsaPadding::Pkcs1v15 }
}

fn text(password: &[u8]) -> Result<&str> {
    str::from_utf8(password).ok().context("a key's password must be UTF-8 text")
}
