//! One type that encrypts and decrypts in every scheme. Nothing outside this file asks which it holds.

use std::io::Write;
use std::sync::Arc;

use anyhow::{Context, Result, bail};

use super::encoding::{Encoding, into_text};
use super::jasypt::{self, read_jasypt, write_jasypt};
use super::setting::{self, CIPHER, ENC};
use super::{Direction, Options, Scheme, aes, rsa};
use crate::cli::secrets::Bytes;
use crate::cli::terminal::output::note;
use crate::columns::old_scheme::{self, OldScheme};
use crate::encrypt::{BytesEncryptor, ConfigCipher};

const PEM_AS_PASSWORD: &str = "note: as in Spring Cloud, this PEM text is an AES password, in which \
    every line end counts. A password file loses its last one; SALTSPRING_PASSWORD is taken as it is";

pub struct Cipher {
    encryptor: Encryptor,
    /// The form in which Spring or Jasypt keeps this scheme's ciphertexts.
    pub own: Encoding,
    /// Whether a wrong key or a changed value always fails.
    pub is_authenticated: bool,
}

enum Encryptor {
    Bytes(Box<dyn BytesEncryptor>),
    /// `alias` is the key's alias that a new value names.
    Config {
        cipher: ConfigCipher,
        alias: Option<String>,
    },
    Jasypt {
        encryptor: Arc<dyn BytesEncryptor>,
        is_text: bool,
    },
}

impl Options {
    pub fn open(&self, direction: Direction) -> Result<Cipher> {
        let own = match self.scheme {
            Some(Scheme::RsaSecret | Scheme::RsaRaw | Scheme::Jasypt) => Encoding::Base64,
            Some(Scheme::Config) if self.key.is_some() => Encoding::Base64,
            _ => Encoding::Hex,
        };
        let is_authenticated =
            self.gcm || matches!(self.scheme, None | Some(Scheme::Stronger | Scheme::Gcm));
        Ok(Cipher { encryptor: Encryptor::open(self, direction)?, own, is_authenticated })
    }
}

impl Encryptor {
    fn open(options: &Options, direction: Direction) -> Result<Self> {
        let Some(scheme) = options.scheme else {
            let keyring = options.master.keyring(options.keyring_path()?)?;
            return Ok(Self::Bytes(Box::new(keyring.into_context(options.context()))));
        };
        Ok(match scheme {
            Scheme::Stronger | Scheme::Standard | Scheme::Gcm | Scheme::Cbc | Scheme::Queryable => {
                Self::Bytes(aes::from_options(options, scheme, direction)?)
            }
            Scheme::RsaRaw => Self::Bytes(Box::new(rsa::raw(options)?)),
            Scheme::RsaSecret => Self::Bytes(Box::new(rsa::secret(options)?)),
            Scheme::Config if options.key.is_some() => {
                let (cipher, alias) = rsa::config(options, direction)?;
                Self::Config { cipher, alias }
            }
            Scheme::Config => {
                Self::Config { cipher: symmetric_config(options, direction)?, alias: None }
            }
            Scheme::Jasypt => Self::Jasypt {
                encryptor: jasypt::open(options, direction)?.into_bytes_encryptor(),
                is_text: !options.binary_plaintext,
            },
            Scheme::Plain => bail!("--scheme plain is only for `reencrypt`"),
        })
    }
}

impl Cipher {
    /// The mark that begins the scheme's values in a settings file, if it is a scheme for those.
    pub fn mark(&self) -> Option<&'static str> {
        match self.encryptor {
            Encryptor::Bytes(_) => None,
            Encryptor::Config { .. } => Some(CIPHER),
            Encryptor::Jasypt { .. } => Some(ENC),
        }
    }

    /// The same cipher for a column's old values. `is_text` says that their plaintexts are UTF-8.
    pub fn into_old_scheme(self, scheme: Scheme, is_text: bool) -> OldScheme {
        let cipher = match self.encryptor {
            Encryptor::Bytes(encryptor) => old_scheme::Cipher::Bytes(encryptor),
            Encryptor::Config { cipher, .. } => old_scheme::Cipher::Config(cipher),
            Encryptor::Jasypt { encryptor, .. } => old_scheme::Cipher::Bytes(Box::new(encryptor)),
        };
        OldScheme::new(scheme, cipher, self.is_authenticated, is_text)
    }

    /// Leaves `{key:…}` out of new values.
    pub fn drop_key_prefix(&mut self) -> Result<()> {
        let Encryptor::Config { alias, .. } = &mut self.encryptor else {
            bail!("--no-key-prefix does not apply here: leave it out");
        };
        *alias = None;
        Ok(())
    }

    /// Writes the ciphertext in `form`.
    pub fn encrypt(&self, plaintext: &[u8], form: Encoding, output: &mut impl Write) -> Result<()> {
        match &self.encryptor {
            Encryptor::Bytes(encryptor) => form.write(&encryptor.encrypt(plaintext)?, output)?,
            Encryptor::Config { cipher, .. } if form != self.own => {
                // Spring reads only the scheme's own form, so another form does not get Spring's
                // mark.
                let mut value = cipher.encrypt(as_setting(plaintext)?)?;
                value.drain(..CIPHER.len());
                form.write(&self.own.decode(value.into_bytes())?, output)?;
            }
            Encryptor::Config { cipher, alias: None } => {
                writeln!(output, "{}", cipher.encrypt(as_setting(plaintext)?)?)?;
            }
            Encryptor::Config { cipher, alias: Some(alias) } => {
                let value = cipher.encrypt_with_alias(alias, as_setting(plaintext)?)?;
                note(
                    "note: only a Config Server reads {key:…}; for a client, give --no-key-prefix",
                );
                writeln!(output, "{value}")?;
            }
            Encryptor::Jasypt { encryptor, is_text: false } => {
                form.write(&encryptor.encrypt(plaintext)?, output)?
            }
            Encryptor::Jasypt { encryptor, is_text: true } => {
                write_jasypt(&encryptor.encrypt(as_setting(plaintext)?.as_bytes())?, form, output)?;
            }
        }
        Ok(())
    }

    /// Opens a value that is in `form`, with or without its mark.
    pub fn decrypt(&self, value: Vec<u8>, form: Encoding) -> Result<Bytes> {
        let as_text = |value: Vec<u8>| match form {
            Encoding::Raw => Ok((self.own.encode(&value), self.own)),
            _ => into_text(value).map(|text| (text, form)),
        };
        Ok(Bytes::new(match &self.encryptor {
            Encryptor::Bytes(encryptor) => encryptor.decrypt(&form.decode(value)?)?,
            Encryptor::Config { cipher, .. } => {
                let (text, form) = as_text(value)?;
                cipher.resolve(&self.as_spring_writes(text, form)?)?.into_bytes()
            }
            Encryptor::Jasypt { encryptor, is_text } => {
                let bytes =
                    if form == Encoding::Raw { value } else { read_jasypt(into_text(value)?)? };
                let plaintext = Bytes::new(encryptor.decrypt(&bytes)?);
                // Jasypt's values are not authenticated, so only this check notices most wrong
                // passwords and settings.
                if *is_text && str::from_utf8(&plaintext).is_err() {
                    return Err(crate::Error::decryption().into());
                }
                return Ok(plaintext);
            }
        }))
    }

    /// Gives a value its mark, and the encoding that goes with its key.
    fn as_spring_writes(&self, mut value: String, form: Encoding) -> Result<String> {
        let mut marks: String = value.drain(..value.len() - setting::body(&value).len()).collect();
        if !ConfigCipher::is_encrypted(&marks) {
            marks.insert_str(0, CIPHER);
        }
        if form != self.own {
            value = self.own.encode(&form.decode(value.into_bytes())?);
        }
        value.reserve_exact(marks.len());
        value.insert_str(0, &marks);
        Ok(value)
    }
}

fn symmetric_config(options: &Options, direction: Direction) -> Result<ConfigCipher> {
    options.allow_only(&["salt", "password-file"])?;
    let key = options.password().require(direction == Direction::Encrypt)?;
    let cipher = match &options.salt {
        Some(salt) => ConfigCipher::symmetric_with_salt(&key, salt),
        None => ConfigCipher::symmetric(&key),
    }?;
    if key.starts_with(b"-----BEGIN") {
        note(PEM_AS_PASSWORD);
    }
    Ok(cipher)
}

fn as_setting(plaintext: &[u8]) -> Result<&str> {
    if plaintext.ends_with(b"\n") {
        note(
            "note: the final newline is encrypted too, and will be part of the setting; `printf %s` adds none",
        );
    }
    str::from_utf8(plaintext).ok().context("a setting must be UTF-8 text")
}
