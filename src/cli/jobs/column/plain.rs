//! A column of plain text. Anything could be plain text, so what matters is to know a ciphertext for one.

use std::collections::HashSet;

use anyhow::{Result, bail};

use crate::encrypt::Keyring;

use super::stored::{MIN_CIPHERTEXT, Stored, decode_any, named_key};
use crate::cli::ciphers::encoding::Encoding;
use crate::cli::ciphers::setting::{CIPHER, ENC};
use crate::cli::secrets::Bytes;

const IV_AND_TAG: usize = 28;
const AES_BLOCK: usize = 16;
const DES_BLOCK: usize = 8;
/// The shortest encrypted setting is `ENC(…)` around one block of DES.
const MIN_SETTING: usize = 17;

/// Fails unless the keyring's new values bear a prefix, by which a later run can tell them from plain text.
pub fn check_keyring(keyring: &Keyring) -> Result<()> {
    if keyring.primary_prefix().is_some() {
        return Ok(());
    }
    bail!(
        "the primary key is RAW, so its values could be taken for plain text: add a key, promote it, and reencrypt any values first"
    )
}

/// The plaintext that `stored` is, given that the keyring does not open it, and whether it looks encrypted.
pub fn take(stored: &Stored, key_ids: &HashSet<u32>) -> Result<(Bytes, bool)> {
    let plaintext = bytes_of(stored)?;
    let readings = readings(&plaintext);
    if named_keys(&readings).any(|id| key_ids.contains(&id)) {
        bail!("it is encrypted already, in another form: check --encoding");
    }
    let is_lookalike = is_lookalike(&plaintext, &readings);
    Ok((plaintext, is_lookalike))
}

/// Whether what a column holds could be any system's ciphertext.
fn is_lookalike(held: &[u8], readings: &[Bytes]) -> bool {
    let is_setting = [CIPHER, ENC].iter().any(|mark| held.starts_with(mark.as_bytes()));
    is_setting && held.len() >= MIN_SETTING
        || named_keys(readings).next().is_some()
        || readings.iter().any(|bytes| could_be_ciphertext(bytes, held))
}

fn named_keys(readings: &[Bytes]) -> impl Iterator<Item = u32> {
    readings
        .iter()
        .filter(|bytes| bytes.len() >= MIN_CIPHERTEXT)
        .filter_map(|bytes| named_key(bytes))
}

/// The key that `stored` would name if a keyring had written it, in any form.
pub fn seeming_key(stored: &Stored) -> Option<u32> {
    let readings = readings(&bytes_of(stored).ok()?);
    named_key(readings.iter().find(|bytes| bytes.len() >= MIN_CIPHERTEXT && bytes[0] == 1)?)
}

fn bytes_of(stored: &Stored) -> Result<Bytes> {
    Ok(Bytes::new(match stored.encoding {
        Encoding::Raw => stored.decode()?,
        _ => stored.value.into(),
    }))
}

/// The bytes that `held` is, and those that it spells as hex or else as base64.
fn readings(held: &[u8]) -> Vec<Bytes> {
    if held.len() < AES_BLOCK {
        return Vec::new();
    }
    // Decoding drops spaces, so a sentence could pass for base64.
    let decoded = decode_any(held).filter(|_| !held.trim_ascii().contains(&b' '));
    decoded.into_iter().chain([held.to_vec()]).map(Bytes::new).collect()
}

/// Whether `bytes`, which the column has as `held`, look random and have a cipher's length. Spring's,
/// Jasypt's and Fernet's values bear no mark.
fn could_be_ciphertext(bytes: &[u8], held: &[u8]) -> bool {
    let has_length = bytes.len() >= IV_AND_TAG
        || bytes.len() >= AES_BLOCK && bytes.len().is_multiple_of(DES_BLOCK);
    let looks_random = if bytes == held {
        looks_random(bytes)
    } else {
        // Long numbers and words are valid hex or base64 too, but seldom mix digits and cases.
        let class = |byte: u8| (byte.is_ascii_digit(), byte.is_ascii_uppercase());
        8 * held.windows(2).filter(|pair| class(pair[0]) != class(pair[1])).count() >= held.len()
    };
    has_length && looks_random && str::from_utf8(bytes).is_err()
}

/// Whether a fifth of the bytes are not printable ASCII. Latin text in a code page has fewer.
pub fn looks_random(bytes: &[u8]) -> bool {
    5 * bytes.iter().filter(|byte| !(b' '..=b'~').contains(byte)).count() >= bytes.len()
}
