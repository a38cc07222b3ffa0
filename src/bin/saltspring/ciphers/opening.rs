//! From the options to their cipher.

use saltspring::encrypt::{
    AesCbcBytesEncryptor, AesGcmBytesEncryptor, BytesEncryptor, ConfigCipher, Encryptors,
    StreamKeyring,
};

use super::cipher::{Cipher, Encryptor};
use super::{Direction, Options, Scheme, jasypt, rsa};
use crate::terminal::Result;
use crate::terminal::output::{about, note};

const PEM_AS_PASSWORD: &str = "note: as in Spring Cloud, this PEM text is an AES password, in which \
    every line end counts. A password file loses its last one; SALTSPRING_PASSWORD is taken as it is";

type FromPassword = fn(&[u8], &str) -> saltspring::Result<Box<dyn BytesEncryptor>>;

impl Options {
    pub fn open(&self, direction: Direction) -> Result<Cipher> {
        let (own, is_authenticated) = (self.own_encoding(), self.is_authenticated());
        Ok(Cipher { encryptor: self.encryptor(direction)?, own, is_authenticated })
    }

    fn encryptor(&self, direction: Direction) -> Result<Encryptor> {
        const KEY: [&str; 5] = ["key", "oaep", "alias", "password-file", "key-password-file"];
        const PASSWORD: [&str; 2] = ["salt", "password-file"];
        let password = || self.password().require(direction == Direction::Encrypt);
        let Some(scheme) = self.scheme else {
            let keyring = self.master.keyring(self.keyring_path()?)?;
            return Ok(Encryptor::Bytes(Box::new(keyring.into_context(self.context()))));
        };
        let aes: FromPassword = match scheme {
            Scheme::Stronger => |p, s| Ok(Box::new(Encryptors::stronger(p, s)?)),
            Scheme::Standard => |p, s| Ok(Box::new(Encryptors::standard(p, s)?)),
            Scheme::Gcm => |p, s| Ok(Box::new(AesGcmBytesEncryptor::with_password(p, s)?)),
            Scheme::Cbc => |p, s| Ok(Box::new(AesCbcBytesEncryptor::with_password(p, s)?)),
            Scheme::Queryable => |p, s| Ok(Box::new(Encryptors::insecure_queryable(p, s)?)),
            Scheme::Jasypt => {
                self.allow_only(&["password-file", "algorithm", "iterations", "iv"])?;
                return jasypt::open(self, &password()?, direction);
            }
            Scheme::RsaRaw => {
                self.allow_only(&KEY)?;
                return rsa::raw(self);
            }
            Scheme::Config if self.key.is_none() => {
                self.allow_only(&PASSWORD)?;
                let key = password()?;
                let cipher = match &self.salt {
                    Some(salt) => ConfigCipher::symmetric_with_salt(&key, salt),
                    None => ConfigCipher::symmetric(&key),
                }?;
                if key.starts_with(b"-----BEGIN") {
                    note(PEM_AS_PASSWORD);
                }
                return Ok(Encryptor::Config { cipher, alias: None });
            }
            Scheme::RsaSecret | Scheme::Config => {
                self.allow_only(&[&KEY[..], &["salt", "gcm"]].concat())?;
                return if matches!(scheme, Scheme::Config) {
                    rsa::config(self, direction)
                } else {
                    rsa::secret(self)
                };
            }
        };
        self.allow_only(&PASSWORD)?;
        let missing = "this scheme needs --salt HEX; `saltspring keygen --bytes 8` makes a new one";
        let salt = self.salt.as_deref().ok_or(missing)?;
        Ok(Encryptor::Bytes(aes(&password()?, salt)?))
    }

    pub fn open_stream(&self) -> Result<StreamKeyring> {
        let path = self.keyring_path()?;
        Ok(StreamKeyring::from_keyset(self.master.keyset(path)?).map_err(about(path))?)
    }
}
