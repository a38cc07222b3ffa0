//! `--scheme plain`. Anything could be plain text, so what matters is to know a ciphertext for one.

use saltspring::encrypt::{BytesEncryptor, Keyring};

use super::keys::{Keys, named_key};
use super::{Stored, form};
use crate::ciphers::encoding::Encoding;
use crate::secrets::Bytes;
use crate::terminal::Result;

/// A prefix, an IV and a tag.
const MIN_CIPHERTEXT: usize = 33;

pub fn check_keyring(keyring: &Keyring) -> Result<()> {
    if named_key(&keyring.encrypt(b"")?) == Some(keyring.primary_id()) {
        return Ok(());
    }
    Err("the primary key is RAW, so its values could be taken for plain text: add a key and promote it".into())
}

/// The plaintext that `stored` is, given that the keyring does not open it.
pub fn take(stored: &Stored, keys: &Keys, takes_lookalikes: bool) -> Result<Bytes> {
    let plaintext = Bytes::new(match stored.form {
        Encoding::Raw => form::decode(stored.value, Encoding::Raw)?,
        _ => stored.value.into(),
    });
    if plaintext.len() < MIN_CIPHERTEXT {
        return Ok(plaintext);
    }
    for form in [Encoding::Hex, Encoding::Base64, Encoding::Raw] {
        let bytes = Bytes::new(form.decode(plaintext.to_vec()).unwrap_or_default());
        match named_key(&bytes).filter(|_| bytes.len() >= MIN_CIPHERTEXT) {
            Some(id) if keys.has(id) => {
                return Err("it is encrypted already, in another form: check --encoding".into());
            }
            Some(_) if form == stored.form && !takes_lookalikes => {
                return Err("it looks like another keyring's value: check --keyring, or if it is plain, give --take-lookalikes".into());
            }
            _ => {}
        }
    }
    Ok(plaintext)
}
