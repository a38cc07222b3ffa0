//! A keyset's file: JSON or binary, perhaps in base64, and perhaps under a master key. The binary form is
//! here, and the JSON one is in `json_keyset`.

use subtle::ConstantTimeEq;

use super::json::{self, Object};
use super::json_keyset;
use super::key::{Key, KeyData, Prefix, State};
use super::keyset::{Keyset, KeysetFormat};
use super::proto::{Message, Writer};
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
        let (content, format) = Content::detect(file.as_ref());
        if content.envelope()?.is_some() {
            return Err(Error::key(
                "the keyset is encrypted: give its master key (`Keyset::parse_encrypted`, or \
                 `--master-keyring FILE`)",
            ));
        }
        let keyset = match &content {
            Content::Json(text) => json_keyset::parse(text)?,
            Content::Binary(bytes) => parse_binary(bytes)?,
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

    /// The second half of [`parse_encrypted`](Self::parse_encrypted): the keyset in `file`, given the
    /// master's `plaintext` of it, which is wiped.
    ///
    /// # Errors
    /// [`InvalidKey`](ErrorKind::InvalidKey) if `file` is not an encrypted keyset, or `plaintext` is no
    /// keyset.
    pub fn parse_decrypted(file: impl AsRef<[u8]>, plaintext: impl Into<Vec<u8>>) -> Result<Self> {
        let plaintext = Secret::from(plaintext.into());
        let (_, envelope, format) = encrypted_parts(file.as_ref())?;
        Ok(Self { format, envelope, ..parse_binary(&plaintext)? })
    }

    /// Whether `file` is a keyset under a master key.
    pub(crate) fn is_encrypted(file: impl AsRef<[u8]>) -> bool {
        matches!(Content::detect(file.as_ref()).0.envelope(), Ok(Some(_)))
    }

    /// The keyset's file, **with every key in the clear**. It has the form that was read, and a new
    /// keyset's is JSON.
    ///
    /// The order of the keys and the keys of other types are kept. So is a `DESTROYED` key's `keyData`, as Tink
    /// for Go refuses the keyset without it. Unknown fields are kept too, but not when a JSON keyset is
    /// [encrypted](Self::encrypt), which converts it to binary. JSON is rewritten in Tink's standard spelling,
    /// and if the file was not Unicode, each byte outside ASCII becomes `?`.
    pub fn expose_file(&self) -> Vec<u8> {
        self.in_format(|| json_keyset::print(self), || print_binary(self))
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
        Ok(self.file_around(&master.encrypt(&print_binary(self))?))
    }

    /// The first half of [`encrypt`](Self::encrypt), for a master that you call yourself: the bytes for
    /// it to encrypt, **with every key in the clear**.
    pub fn expose_for_master(&self) -> Vec<u8> {
        print_binary(self).into_vec()
    }

    /// The second half of [`encrypt`](Self::encrypt): the keyset's file, given the master's
    /// `ciphertext` of it. Do not change the keyset between the two halves.
    ///
    /// # Errors
    /// [`InvalidKey`](ErrorKind::InvalidKey) if `ciphertext` is too short for the keyset, or shows it.
    pub fn encrypted_file(&self, ciphertext: impl AsRef<[u8]>) -> Result<Vec<u8>> {
        let (ciphertext, clear) = (ciphertext.as_ref(), print_binary(self));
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
    let (content, format) = Content::detect(file);
    let Some((ciphertext, envelope)) = content.envelope()? else {
        Keyset::parse(file)?;
        return Err(Error::key(
            "a master key was given, but the keyset is not encrypted: if it is yours, encrypt \
             it (`Keyset::encrypt`, or `saltspring keyring encrypt`)",
        ));
    };
    Ok((ciphertext, envelope, format))
}

/// What a file holds, once any base64 around it is decoded.
enum Content {
    Json(SecretText),
    Binary(Secret),
}

impl Content {
    fn detect(file: &[u8]) -> (Self, KeysetFormat) {
        let content = Self::binary_or_text(file);
        let Self::Json(text) = &content else { return (content, KeysetFormat::Binary) };
        match codec::from_wrapped_base64(text).map(|decoded| Self::binary_or_text(&decoded)) {
            Some(inner @ Self::Json(_)) => (inner, KeysetFormat::Base64Json),
            Some(inner @ Self::Binary(_)) => (inner, KeysetFormat::Base64Binary),
            None => (content, KeysetFormat::Json),
        }
    }

    /// Tells binary from text. Both binary messages begin with field 1 or 2, whose tags begin no text.
    fn binary_or_text(file: &[u8]) -> Self {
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
                let Some(value) = fields.get("encryptedKeyset").filter(|&value| value != "null")
                else {
                    return Ok(None);
                };
                // Cleartext keys beside the encrypted ones are refused, as a rewrite would keep them in
                // the clear.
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
                let message = Message::parse(bytes).ok_or_else(damaged)?;
                // Field 2 is an encrypted keyset's ciphertext, but a cleartext one's key. Only a
                // cleartext keyset has field 1, its primary id, and even that is left out if the id is
                // 0.
                let is_clear = message.has(1) || parse_binary(bytes).is_ok();
                let ciphertext = message.bytes(2).filter(|_| !is_clear);
                Ok(ciphertext.map(|ciphertext| (ciphertext.into(), Object::default())))
            }
        }
    }
}

/// Reads Tink's `Keyset` message, and keeps the fields that are not known here for a rewrite.
fn parse_binary(file: &[u8]) -> Result<Keyset> {
    let message = Message::parse(file).ok_or_else(damaged)?;
    let entries = message.repeated(2).ok_or_else(damaged)?;
    let keys = entries.into_iter().map(parse_key).collect::<Result<_>>()?;
    let keyset = Keyset::from_keys(keys, message.number(1).ok_or_else(damaged)?)?;
    Ok(Keyset { unknown: message.unknown(2), ..keyset })
}

fn print_binary(keyset: &Keyset) -> Secret {
    let mut writer = Writer::default().number(1, keyset.primary_id);
    for key in &keyset.keys {
        writer = writer.message(2, &print_key(key));
    }
    writer.raw(&keyset.unknown).finish()
}

fn damaged() -> Error {
    Error::key("the binary keyset is damaged or cut short: check that it was copied as binary")
}

fn parse_key(entry: &[u8]) -> Result<Key> {
    let message = Message::parse(entry).ok_or_else(damaged)?;
    let number = |field| message.number(field).ok_or_else(damaged);
    let (state, id, prefix) = (number(2)?, number(3)?, number(4)?);
    let state = State::find(id, |known| known as u32 == state)?;
    let prefix = Prefix::find(id, |known| known as u32 == prefix)?;
    let data = message.has(1).then(|| message.bytes(1).and_then(parse_data).ok_or_else(damaged));
    Ok(Key { unknown: message.unknown(4), ..Key::new(id, prefix, state, data.transpose()?)? })
}

fn parse_data(data: &[u8]) -> Option<KeyData> {
    let message = Message::parse(data)?;
    Some(KeyData {
        type_url: str::from_utf8(message.bytes(1)?).ok()?.to_owned(),
        value: message.bytes(2)?.into(),
        material: message.number(3)?,
        unknown: message.unknown(3),
    })
}

fn print_key(key: &Key) -> Secret {
    let mut writer = Writer::default();
    if let Some(data) = &key.data {
        let fields = Writer::default().bytes(1, data.type_url.as_bytes()).bytes(2, &data.value);
        writer = writer.message(1, &fields.number(3, data.material).raw(&data.unknown).finish());
    }
    let writer = writer.number(2, key.state as u32).number(3, key.id).number(4, key.prefix as u32);
    writer.raw(&key.unknown).finish()
}
