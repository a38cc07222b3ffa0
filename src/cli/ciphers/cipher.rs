//! One type for every scheme. Nothing outside this file asks which one it holds.

use std::io::{self, Write};
use std::sync::Arc;

use crate::encrypt::{BytesEncryptor, ConfigCipher};

use super::encoding::{Encoding, into_text, write_pieces};
use super::setting::{self, CIPHER, ENC};
use crate::cli::secrets::Bytes;
use crate::cli::terminal::Result;
use crate::cli::terminal::output::note;
use crate::codec;

pub struct Cipher {
    pub(super) encryptor: Encryptor,
    /// The form in which Spring or Jasypt keeps this scheme's ciphertexts.
    pub own: Encoding,
    /// Whether a wrong key or a changed value always fails.
    pub is_authenticated: bool,
}

pub(super) enum Encryptor {
    Bytes(Box<dyn BytesEncryptor>),
    /// `alias` is the one to name in a new value.
    Config {
        cipher: ConfigCipher,
        alias: Option<String>,
    },
    Jasypt {
        encryptor: Arc<dyn BytesEncryptor>,
        is_text: bool,
    },
}

impl Cipher {
    /// What begins its values in a settings file, if it is a scheme for those.
    pub fn mark(&self) -> Option<&'static str> {
        match self.encryptor {
            Encryptor::Bytes(_) => None,
            Encryptor::Config { .. } => Some(CIPHER),
            Encryptor::Jasypt { .. } => Some(ENC),
        }
    }

    /// Leaves `{key:…}` out of new values.
    pub fn drop_key_prefix(&mut self) -> Result<()> {
        let Encryptor::Config { alias, .. } = &mut self.encryptor else {
            return Err("--no-key-prefix does not apply here: leave it out".into());
        };
        *alias = None;
        Ok(())
    }

    /// Writes the ciphertext in `form`.
    pub fn encrypt(&self, plaintext: &[u8], form: Encoding, output: &mut impl Write) -> Result<()> {
        match &self.encryptor {
            Encryptor::Bytes(encryptor) => form.write(&encryptor.encrypt(plaintext)?, output)?,
            Encryptor::Config { cipher, .. } if form != self.own => {
                // Spring reads no other form, so it does not get Spring's mark.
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
                // Nothing else would notice most wrong passwords and settings.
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

fn as_setting(plaintext: &[u8]) -> Result<&str> {
    if plaintext.ends_with(b"\n") {
        note(
            "note: the final newline is encrypted too, and will be part of the setting; `printf %s` adds none",
        );
    }
    Ok(str::from_utf8(plaintext).map_err(|_| "a setting must be UTF-8 text")?)
}

/// Base64 or hex, with or without `ENC(…)` around it.
pub fn read_jasypt(mut text: String) -> Result<Vec<u8>> {
    if let Some(inside) = text.trim().strip_prefix(ENC).and_then(|rest| rest.strip_suffix(')')) {
        text = inside.to_owned();
    }
    let is_hex = text.trim().bytes().all(|byte| byte.is_ascii_hexdigit());
    if is_hex { Encoding::Hex } else { Encoding::Base64 }.decode(text.into_bytes())
}

fn write_jasypt(bytes: &[u8], encoding: Encoding, output: &mut impl Write) -> io::Result<()> {
    let encode = match encoding {
        Encoding::Raw => return output.write_all(bytes),
        Encoding::Hex => codec::upper_hex,
        Encoding::Base64 => codec::base64,
    };
    output.write_all(ENC.as_bytes())?;
    write_pieces(bytes, encode, output)?;
    output.write_all(b")\n")
}
