//! A keyset's file: JSON or binary, perhaps in base64, and perhaps under a master key.

use subtle::ConstantTimeEq;

use super::json::{self, Object};
use super::keyset::{Keyset, KeysetFormat, needs_master};
use super::proto::{Message, Writer};
use super::{binary_keyset, json_keyset};
use crate::encrypt::BytesEncryptor;
use crate::secret::{Secret, SecretText};
use crate::{Error, ErrorKind, Result, codec};

impl Keyset {
    /// Reads a cleartext keyset in Tink's JSON or binary form, or base64 of either.
    ///
    /// # Errors
    /// [`InvalidKey`](crate::ErrorKind::InvalidKey) if it is malformed, encrypted, or has no enabled
    /// primary key.
    pub fn parse(file: impl AsRef<[u8]>) -> Result<Self> {
        let (content, format) = Content::of(file.as_ref());
        let keyset = match &content {
            Content::Json(text) => json_keyset::parse(text)?,
            Content::Binary(_) if content.envelope()?.is_some() => return Err(needs_master()),
            Content::Binary(bytes) => binary_keyset::parse(bytes)?,
        };
        Ok(Self { format, ..keyset })
    }

    /// Reads a keyset that is encrypted under `master`, in any of those forms. If it was
    /// encrypted with associated data, `master` must supply that, as
    /// [`Keyring::with_context`](super::Keyring::with_context) does.
    ///
    /// # Errors
    /// The kind and source of `master`'s error if it fails; else as [`parse`](Self::parse). A cleartext keyset
    /// is refused, or anyone who can write the file could choose the keys.
    pub fn parse_encrypted(file: impl AsRef<[u8]>, master: impl BytesEncryptor) -> Result<Self> {
        let plaintext = master.decrypt(&Self::ciphertext_for_master(&file)?).map_err(|cause| {
            let is_wrong = cause.is_about_value() || cause.kind() == ErrorKind::KeyUnavailable;
            cause.after(if is_wrong {
                "the master key does not open the keyset"
            } else {
                "the master key failed"
            })
        })?;
        Self::parse_decrypted(file, plaintext)
    }

    /// The first half of [`parse_encrypted`](Self::parse_encrypted), for a master that you call
    /// yourself, such as an async KMS client: the bytes for it to decrypt.
    ///
    /// # Errors
    /// [`InvalidKey`](ErrorKind::InvalidKey) if `file` is not an encrypted keyset.
    pub fn ciphertext_for_master(file: impl AsRef<[u8]>) -> Result<Vec<u8>> {
        Ok(encrypted_parts(file.as_ref())?.0.into_vec())
    }

    /// The second half: the keyset in `file`, given the master's `plaintext` of it, which is wiped.
    ///
    /// # Errors
    /// [`InvalidKey`](ErrorKind::InvalidKey) if `file` is not an encrypted keyset, or `plaintext` is no
    /// keyset.
    pub fn parse_decrypted(file: impl AsRef<[u8]>, plaintext: impl Into<Vec<u8>>) -> Result<Self> {
        let plaintext = Secret::from(plaintext.into());
        let (_, envelope, format) = encrypted_parts(file.as_ref())?;
        Ok(Self { format, envelope, ..binary_keyset::parse(&plaintext)? })
    }

    /// Whether `file` is a keyset under a master key.
    pub fn is_encrypted(file: impl AsRef<[u8]>) -> bool {
        matches!(Content::of(file.as_ref()).0.envelope(), Ok(Some(_)))
    }

    /// The keyset's file, **with every key in the clear**. It has the form that was read, and a new
    /// keyset's is JSON.
    pub fn expose_file(&self) -> Vec<u8> {
        self.in_format(|| json_keyset::print(self), || binary_keyset::print(self))
    }

    /// The keyset's file, with its keys encrypted under `master`. What is encrypted is always the
    /// binary form.
    ///
    /// # Security
    /// Give a master that is authenticated, as AES-GCM and every KMS are.
    ///
    /// # Errors
    /// As `master`'s [`encrypt`](BytesEncryptor::encrypt).
    pub fn encrypt(&self, master: impl BytesEncryptor) -> Result<Vec<u8>> {
        Ok(self.file_around(&master.encrypt(&binary_keyset::print(self))?))
    }

    /// The first half of [`encrypt`](Self::encrypt), for a master that you call yourself: the bytes for
    /// it to encrypt, **with every key in the clear**.
    pub fn expose_for_master(&self) -> Vec<u8> {
        binary_keyset::print(self).into_vec()
    }

    /// The second half: the keyset's file, given the master's `ciphertext` of it. Do not change the
    /// keyset between the two.
    ///
    /// # Errors
    /// [`InvalidKey`](ErrorKind::InvalidKey) if `ciphertext` is too short for the keyset, or shows it.
    pub fn encrypted_file(&self, ciphertext: impl AsRef<[u8]>) -> Result<Vec<u8>> {
        let (ciphertext, clear) = (ciphertext.as_ref(), binary_keyset::print(self));
        let shows_keys = ciphertext.windows(clear.len()).any(|part| part.ct_eq(&clear).into());
        if shows_keys || ciphertext.len() < clear.len() {
            return Err(Error::key(
                "this is not the keyset's ciphertext: give what the master made of `expose_for_master`",
            ));
        }
        Ok(self.file_around(ciphertext))
    }

    fn file_around(&self, ciphertext: &[u8]) -> Vec<u8> {
        let json = || {
            let mut envelope = self.envelope.clone();
            envelope.set("encryptedKeyset", json_keyset::print_bytes(ciphertext));
            envelope.set("keysetInfo", json_keyset::print_info(self));
            json::concat(&[&envelope.print(0), "\n"])
        };
        self.in_format(json, || Writer::default().bytes(2, ciphertext).finish())
    }

    fn in_format(&self, json: impl Fn() -> SecretText, binary: impl Fn() -> Secret) -> Vec<u8> {
        match self.format {
            KeysetFormat::Json => json().into_string().into_bytes(),
            KeysetFormat::Binary => binary().into_vec(),
            KeysetFormat::Base64Json => codec::base64(json().as_bytes()).into_bytes(),
            KeysetFormat::Base64Binary => codec::base64(&binary()).into_bytes(),
        }
    }
}

/// An encrypted keyset's ciphertext, the JSON fields around that, and its format.
fn encrypted_parts(file: &[u8]) -> Result<(Secret, Object, KeysetFormat)> {
    let (content, format) = Content::of(file);
    let Some((ciphertext, envelope)) = content.envelope()? else {
        Keyset::parse(file)?;
        return Err(Error::key(
            "a master key was given, but the keyset is not encrypted: if it is yours, encrypt \
             it (`Keyset::encrypt`, or `saltspring keyring encrypt`)",
        ));
    };
    Ok((ciphertext, envelope, format))
}

enum Content {
    Json(SecretText),
    Binary(Secret),
}

impl Content {
    fn of(file: &[u8]) -> (Self, KeysetFormat) {
        let content = Self::plain(file);
        let Self::Json(text) = &content else { return (content, KeysetFormat::Binary) };
        match codec::from_wrapped_base64(text).map(|decoded| Self::plain(&decoded)) {
            Some(inner @ Self::Json(_)) => (inner, KeysetFormat::Base64Json),
            Some(inner @ Self::Binary(_)) => (inner, KeysetFormat::Base64Binary),
            None => (content, KeysetFormat::Json),
        }
    }

    /// Both binary messages begin with field 1 or 2, whose tags begin no text.
    fn plain(file: &[u8]) -> Self {
        match file {
            [0x08 | 0x12, ..] => Self::Binary(file.into()),
            _ => Self::Json(codec::file_text(file)),
        }
    }

    /// The ciphertext and the JSON fields around it, or `None` for a cleartext keyset.
    fn envelope(&self) -> Result<Option<(Secret, Object)>> {
        match self {
            Self::Json(text) => {
                let mut fields: Object = json_keyset::read(text)?;
                fields.rename("encrypted_keyset", "encryptedKeyset");
                fields.rename("keyset_info", "keysetInfo");
                let Some(value) = fields.get("encryptedKeyset") else { return Ok(None) };
                // A rewrite would keep them, in the clear.
                if fields.get("key").is_some() {
                    return Err(Error::key(
                        "the keyset has both encrypted and cleartext keys: remove one of `encryptedKeyset` and `key`",
                    ));
                }
                let ciphertext = json_keyset::json_bytes(value)
                    .ok_or_else(|| Error::key("the keyset's encryptedKeyset is not base64"))?;
                Ok(Some((ciphertext, fields)))
            }
            Self::Binary(bytes) => {
                let message = Message::parse(bytes).ok_or_else(binary_keyset::damaged)?;
                // Field 2 is the ciphertext or a key, and a primary id of 0 leaves field 1 out.
                let is_clear = message.has(1) || binary_keyset::parse(bytes).is_ok();
                let ciphertext = message.bytes(2).filter(|_| !is_clear);
                Ok(ciphertext.map(|ciphertext| (ciphertext.into(), Object::default())))
            }
        }
    }
}
