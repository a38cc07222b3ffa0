//! `--scheme plain`. Anything could be plain text, so what matters is to know a ciphertext for one.

use saltspring::encrypt::{BytesEncryptor, Keyring};

use super::form::{self, Stored};
use super::keys::{Keys, named_key};
use crate::ciphers::encoding::Encoding;
use crate::ciphers::setting::{CIPHER, ENC};
use crate::secrets::Bytes;
use crate::terminal::Result;

/// A prefix, an IV and a tag.
const MIN_CIPHERTEXT: usize = 33;

pub fn check_keyring(keyring: &Keyring) -> Result<()> {
    if named_key(&keyring.encrypt(b"")?) == Some(keyring.primary_id()) {
        return Ok(());
    }
    Err("the primary key is RAW, so its values could be taken for plain text: add a key, promote it, and reencrypt any values first".into())
}

/// The plaintext that `stored` is, given that the keyring does not open it.
pub fn take(stored: &Stored, keys: &Keys, takes_lookalikes: bool) -> Result<Bytes> {
    let plaintext = Bytes::new(match stored.form {
        Encoding::Raw => form::decode(stored.value, Encoding::Raw)?,
        _ => stored.value.into(),
    });
    let is_setting = [CIPHER, ENC].iter().any(|mark| plaintext.starts_with(mark.as_bytes()));
    let mut is_lookalike = is_setting && plaintext.len() >= MIN_CIPHERTEXT;
    for form in [Encoding::Hex, Encoding::Base64, Encoding::Raw] {
        // Decoding would drop the spaces of a sentence.
        if plaintext.len() < MIN_CIPHERTEXT
            || form != Encoding::Raw && plaintext.trim_ascii().contains(&b' ')
        {
            continue;
        }
        let bytes = Bytes::new(form.decode(plaintext.to_vec()).unwrap_or_default());
        match named_key(&bytes).filter(|_| bytes.len() >= MIN_CIPHERTEXT) {
            Some(id) if keys.has(id) => {
                return Err("it is encrypted already, in another form: check --encoding".into());
            }
            named => is_lookalike |= named.is_some(),
        }
    }
    if is_lookalike && !takes_lookalikes {
        return Err("it looks encrypted already: check --keyring and --scheme, or if it is plain, give --take-lookalikes".into());
    }
    Ok(plaintext)
}

/// Whether it could be a ciphertext that bears no mark, as Spring's and a RAW key's do not.
pub fn could_be_unmarked(stored: &Stored) -> bool {
    const IV_AND_TAG: usize = 28;
    stored.value.len() >= IV_AND_TAG
        && form::decode(stored.value, stored.form)
            .map(Bytes::new)
            .is_ok_and(|bytes| bytes.len() >= IV_AND_TAG && str::from_utf8(&bytes).is_err())
}
