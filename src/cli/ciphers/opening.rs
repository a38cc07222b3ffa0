//! From the options to their cipher.

use crate::encrypt::{ConfigCipher, StreamKeyring};

use super::cipher::{Cipher, Encryptor};
use super::{Direction, Options, Scheme, aes, jasypt, rsa};
use crate::cli::secrets::secret_key;
use crate::cli::terminal::Result;
use crate::cli::terminal::output::{about, note};

const PEM_AS_PASSWORD: &str = "note: as in Spring Cloud, this PEM text is an AES password, in which \
    every line end counts. A password file loses its last one; SALTSPRING_PASSWORD is taken as it is";

impl Options {
    pub fn open(&self, direction: Direction) -> Result<Cipher> {
        let (own, is_authenticated) = (self.own_encoding(), self.is_authenticated());
        Ok(Cipher { encryptor: self.encryptor(direction)?, own, is_authenticated })
    }

    fn encryptor(&self, direction: Direction) -> Result<Encryptor> {
        const KEY: [&str; 5] = ["key", "oaep", "alias", "password-file", "key-password-file"];
        let Some(scheme) = self.scheme else {
            let keyring = self.master.keyring(self.keyring_path()?)?;
            return Ok(Encryptor::Bytes(Box::new(keyring.into_context(self.context()))));
        };
        match scheme {
            Scheme::Plain => Err("--scheme plain is only for `reencrypt`".into()),
            Scheme::Jasypt => jasypt::open(self, direction),
            Scheme::RsaRaw => {
                self.allow_only(&KEY)?;
                rsa::raw(self)
            }
            Scheme::Config if self.key.is_none() => self.symmetric_config(direction),
            Scheme::RsaSecret | Scheme::Config => {
                self.allow_only(&[&KEY[..], &["salt", "gcm"]].concat())?;
                if scheme == Scheme::Config {
                    rsa::config(self, direction)
                } else {
                    rsa::secret(self)
                }
            }
            Scheme::Stronger | Scheme::Standard | Scheme::Gcm | Scheme::Cbc | Scheme::Queryable => {
                self.aes(scheme, direction)
            }
        }
    }

    fn aes(&self, scheme: Scheme, direction: Direction) -> Result<Encryptor> {
        let mut allowed =
            if self.key.is_some() { vec!["key"] } else { vec!["salt", "password-file"] };
        if matches!(scheme, Scheme::Stronger | Scheme::Gcm) {
            allowed.push("iv-length");
        }
        if self.key.is_some() && matches!(scheme, Scheme::Stronger | Scheme::Standard) {
            return Err(
                "--key does not apply here: for an AES key, give --scheme gcm or cbc".into()
            );
        }
        self.allow_only(&allowed)?;
        let key = match (&self.key, &self.salt) {
            (Some(path), _) => aes::Key::Raw(secret_key(path)?),
            (None, Some(salt)) => {
                aes::Key::Password(self.password().require(direction == Direction::Encrypt)?, salt)
            }
            (None, None) => {
                return Err(format!("this scheme needs --salt HEX; {}", aes::NO_SALT).into());
            }
        };
        Ok(Encryptor::Bytes(aes::open(scheme, &key, self.iv_length)?))
    }

    fn symmetric_config(&self, direction: Direction) -> Result<Encryptor> {
        self.allow_only(&["salt", "password-file"])?;
        let key = self.password().require(direction == Direction::Encrypt)?;
        let cipher = match &self.salt {
            Some(salt) => ConfigCipher::symmetric_with_salt(&key, salt),
            None => ConfigCipher::symmetric(&key),
        }?;
        if key.starts_with(b"-----BEGIN") {
            note(PEM_AS_PASSWORD);
        }
        Ok(Encryptor::Config { cipher, alias: None })
    }

    pub fn open_stream(&self) -> Result<StreamKeyring> {
        let path = self.keyring_path()?;
        Ok(StreamKeyring::from_keyset(self.master.keyset(path)?).map_err(about(path))?)
    }
}
