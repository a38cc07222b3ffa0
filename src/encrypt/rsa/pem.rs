//! PEM as settings files leave it, and OpenSSL's traditional encryption of it.

use aes::{Aes128, Aes192, Aes256};
use des::{Des, TdesEde3};
use md5::{Digest, Md5};

use super::key::{RsaKey, damaged};
use super::pbe::{unsupported, wrong_key_password};
use crate::encrypt::legacy_pbe::{Cbc, decrypt};
use crate::secret::{Secret, SecretText};
use crate::{Result, codec};

/// Each block's label and body. Line structure is ignored, as settings files lose it.
pub(super) fn blocks(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split("-----BEGIN ").skip(1).filter_map(|block| {
        let (label, rest) = block.split_once("-----")?;
        Some((label, rest.split_once("-----END ")?.0))
    })
}

/// Undoes the escapes of JSON and properties files, even if they were applied twice, and drops
/// line-continuing backslashes. Escaped white space becomes a space.
pub(super) fn unescape(text: &str) -> SecretText {
    let mut parts = text.split('\\');
    let mut plain = String::with_capacity(text.len());
    plain.extend(parts.next());
    for part in parts {
        let code = part.strip_prefix("u00").and_then(|rest| codec::from_hex(rest.get(..2)?));
        if let Some(&[byte]) = code.as_deref() {
            plain.push(byte.into());
            plain.push_str(&part["u0000".len()..]);
        } else if let Some(rest) = part.strip_prefix(['n', 'r', 't']) {
            plain.push(' ');
            plain.push_str(rest);
        } else {
            plain.push_str(part);
        }
    }
    plain.into()
}

/// Opens a block that has the headers `Proc-Type: 4,ENCRYPTED` and `DEK-Info: CIPHER,IV`.
pub(super) fn decrypt_key(body: &str, password: &str) -> Result<RsaKey> {
    let info = body.split_once("DEK-Info:").and_then(|(_, info)| info.split_once(','));
    let (cipher, rest) = info.ok_or_else(damaged)?;
    let (decrypt, key_length, iv_length): (Cbc, usize, usize) = match cipher.trim() {
        "AES-128-CBC" => (decrypt::<Aes128>, 16, 16),
        "AES-192-CBC" => (decrypt::<Aes192>, 24, 16),
        "AES-256-CBC" => (decrypt::<Aes256>, 32, 16),
        "DES-EDE3-CBC" => (decrypt::<TdesEde3>, 24, 8),
        "DES-CBC" => (decrypt::<Des>, 8, 8),
        _ => return Err(unsupported()),
    };
    let (iv, data) = rest.trim_start().split_at_checked(2 * iv_length).ok_or_else(damaged)?;
    let iv = codec::from_hex(iv).ok_or_else(damaged)?;
    let data = codec::from_wrapped_base64(data).ok_or_else(damaged)?;
    let key = derive(password, &iv[..8]);
    let der = decrypt(&key[..key_length], &iv, &data);
    der.and_then(|der| RsaKey::from_der(&der)).ok_or_else(wrong_key_password)?
}

/// The first 32 bytes of OpenSSL's `EVP_BytesToKey`, with MD5 and one round.
fn derive(password: &str, salt: &[u8]) -> Secret {
    let block = |before: &[u8]| {
        Md5::new_with_prefix(before).chain_update(password).chain_update(salt).finalize()
    };
    let first = block(&[]);
    Secret::concat(&[&first, &block(&first)])
}
