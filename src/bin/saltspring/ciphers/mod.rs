//! The options that `encrypt` and `decrypt` share, and the encryptor that they name.

pub mod encoding;
pub mod hints;
mod jasypt;
mod rsa;
pub mod setting;
pub mod stream;
pub mod whole;

use std::path::{Path, PathBuf};

use saltspring::encrypt::{
    AesCbcBytesEncryptor, AesGcmBytesEncryptor, BytesEncryptor, ConfigCipher, Encryptors,
    JasyptEncryptor, Keyring, StreamKeyring,
};

use self::encoding::Encoding;
use crate::secrets::keyrings::Master;
use crate::secrets::passwords::PasswordSource;
use crate::terminal::Result;
use crate::terminal::output::{about, note};

#[derive(Clone, clap::Args)]
pub struct Options {
    /// The Spring scheme
    #[arg(long, value_enum, required_unless_present = "keyring")]
    pub scheme: Option<Scheme>,
    /// Use this keyring instead of a Spring scheme; the ciphertext is hex
    #[arg(long, value_name = "FILE", conflicts_with = "scheme")]
    pub keyring: Option<PathBuf>,
    #[command(flatten)]
    pub master: Master,
    /// What a keyring's value is bound to, such as its table, column and row
    #[arg(long, value_name = "TEXT")]
    pub context: Option<String>,
    /// Hex for the AES schemes; rsa-secret and config default to deadbeef
    #[arg(long)]
    salt: Option<String>,
    /// Read the password from this file, not from SALTSPRING_PASSWORD
    #[arg(long, value_name = "FILE")]
    password_file: Option<PathBuf>,
    /// An RSA key: PEM, DER, ssh-rsa, a certificate, or a PKCS#12, JKS or JCEKS keystore
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
    /// Pad RSA with OAEP, not PKCS#1 v1.5
    #[arg(long)]
    oaep: bool,
    /// Use AES-GCM inside RSA, not AES-CBC
    #[arg(long)]
    gcm: bool,
    /// The key in a keystore [default: its only one]
    #[arg(long)]
    alias: Option<String>,
    /// Read that key's own password from this file, not from SALTSPRING_KEY_PASSWORD
    #[arg(long, value_name = "FILE")]
    key_password_file: Option<PathBuf>,
    /// Jasypt's algorithm [default: PBEWITHHMACSHA512ANDAES_256; before 3.0 it was PBEWithMD5AndDES]
    #[arg(long, value_name = "NAME")]
    algorithm: Option<String>,
    /// Jasypt's key-obtention-iterations [default: 1000]
    #[arg(long, value_name = "N")]
    iterations: Option<u32>,
    /// Jasypt's IV generator [default: random for AES, none for DES]
    #[arg(long, value_enum)]
    iv: Option<jasypt::Iv>,
}

/// Where the bytes go, and in what form.
#[derive(clap::Args)]
pub struct Transfer {
    /// Take data of any size, in little memory; the ciphertext is raw bytes
    #[arg(long, requires = "keyring", conflicts_with = "scheme")]
    pub stream: bool,
    /// The ciphertext's form [default: the scheme's own]
    #[arg(long, value_enum, conflicts_with = "stream")]
    pub encoding: Option<Encoding>,
    /// Write this new file, which appears only when it is whole [default: standard output]
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Scheme {
    /// Encryptors.stronger and delux: AES-GCM; hex
    Stronger,
    /// Encryptors.standard and text: AES-CBC, not authenticated; hex
    Standard,
    /// AesGcmBytesEncryptor.withPassword; hex
    Gcm,
    /// AesCbcBytesEncryptor.withPassword: not authenticated; hex
    Cbc,
    /// The old queryableText: AES-CBC with a fixed IV, insecure; hex
    Queryable,
    /// RsaSecretEncryptor; base64
    RsaSecret,
    /// RsaRawEncryptor; base64
    RsaRaw,
    /// A Spring Cloud Config {cipher} value, by password or --key
    Config,
    /// A Jasypt ENC(…) value: not authenticated
    Jasypt,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Encrypt,
    Decrypt,
}

pub enum Cipher {
    Hex(Box<dyn BytesEncryptor>),
    Base64(Box<dyn BytesEncryptor>),
    Keyring {
        keyring: Keyring,
        context: String,
    },
    /// `alias` is the one to name in a new value.
    Config {
        cipher: ConfigCipher,
        alias: Option<String>,
    },
    Jasypt(JasyptEncryptor),
}

const PEM_AS_PASSWORD: &str = "note: as in Spring Cloud, this PEM text is an AES password, in which \
    every line end counts. A password file loses its last one; SALTSPRING_PASSWORD is taken as it is";

type FromPassword = fn(&[u8], &str) -> saltspring::Result<Box<dyn BytesEncryptor>>;

impl Options {
    pub fn open(&self, direction: Direction) -> Result<Cipher> {
        const KEY: [&str; 5] = ["key", "oaep", "alias", "password-file", "key-password-file"];
        const PASSWORD: [&str; 2] = ["salt", "password-file"];
        let password = || self.password().require(direction == Direction::Encrypt);
        let Some(scheme) = self.scheme else {
            let keyring = self.master.keyring(self.keyring_path()?)?;
            return Ok(Cipher::Keyring { keyring, context: self.context().to_owned() });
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
                return Ok(Cipher::Config { cipher, alias: None });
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
        Ok(Cipher::Hex(aes(&password()?, salt)?))
    }

    pub fn open_stream(&self) -> Result<StreamKeyring> {
        let path = self.keyring_path()?;
        Ok(StreamKeyring::from_keyset(self.master.keyset(path)?).map_err(about(path))?)
    }

    pub fn context(&self) -> &str {
        self.context.as_deref().unwrap_or_default()
    }

    /// The form in which Spring or Jasypt keeps this scheme's ciphertexts.
    pub fn own_encoding(&self) -> Encoding {
        if self.key.is_some() || self.scheme == Some(Scheme::Jasypt) {
            Encoding::Base64
        } else {
            Encoding::Hex
        }
    }

    /// Whether a wrong key or a changed value always fails.
    pub fn is_authenticated(&self) -> bool {
        self.gcm || matches!(self.scheme, None | Some(Scheme::Stronger | Scheme::Gcm))
    }

    fn keyring_path(&self) -> Result<&Path> {
        self.allow_only(&["context", "master-keyring"])?;
        Ok(self.keyring.as_deref().ok_or("give --scheme or --keyring")?)
    }

    fn password(&self) -> PasswordSource<'_> {
        let file = self.password_file.as_deref();
        PasswordSource {
            name: "password",
            flag: "--password-file",
            file,
            variable: "SALTSPRING_PASSWORD",
        }
    }

    fn key_password(&self) -> PasswordSource<'_> {
        PasswordSource {
            name: "key's own password",
            flag: "--key-password-file",
            file: self.key_password_file.as_deref(),
            variable: "SALTSPRING_KEY_PASSWORD",
        }
    }

    /// An option that was ignored would leave its user believing that it had protected something.
    fn allow_only(&self, allowed: &[&str]) -> Result<()> {
        let given = [
            ("context", self.context.is_some()),
            ("master-keyring", self.master.is_given()),
            ("algorithm", self.algorithm.is_some()),
            ("iterations", self.iterations.is_some()),
            ("iv", self.iv.is_some()),
            ("salt", self.salt.is_some()),
            ("password-file", self.password_file.is_some()),
            ("key", self.key.is_some()),
            ("oaep", self.oaep),
            ("gcm", self.gcm),
            ("alias", self.alias.is_some()),
            ("key-password-file", self.key_password_file.is_some()),
        ];
        match given.iter().find(|(name, given)| *given && !allowed.contains(name)) {
            Some((name, _)) => Err(format!("--{name} does not apply here: leave it out").into()),
            None => Ok(()),
        }
    }
}
