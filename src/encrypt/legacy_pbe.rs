//! Java's and OpenSSL's old password-based ciphers, which Jasypt and key files share.

use cbc::cipher::block_padding::Pkcs7;
use cbc::cipher::{BlockCipherDecrypt, BlockModeDecrypt, InnerIvInit, KeyInit};
use hmac::digest::FixedOutputReset;
use hmac::digest::block_api::BlockSizeUser;
use md5::{Digest, Md5};
use pkcs12::kdf::{Pkcs12KeyType, derive_key};

use crate::secret::Secret;

/// CBC with PKCS#7 padding, in some block cipher. The arguments are key, IV and data.
pub(super) type Cbc = fn(&[u8], &[u8], &[u8]) -> Option<Secret>;

pub(super) fn decrypt<C: BlockCipherDecrypt + KeyInit>(
    key: &[u8],
    iv: &[u8],
    data: &[u8],
) -> Option<Secret> {
    let cipher = cbc::Decryptor::inner_iv_slice_init(C::new_from_slice(key).ok()?, iv).ok()?;
    let mut buffer = Secret::from(data);
    let length = cipher.decrypt_padded::<Pkcs7>(&mut buffer).ok()?.len();
    buffer.truncate(length);
    Some(buffer)
}

/// PKCS#5's PBKDF1. For DES, the key is the first 8 bytes of its output and the IV the next 8.
pub(super) fn pbkdf1<D: Digest>(password: &[u8], salt: &[u8], rounds: u32) -> Secret {
    let mut digest = D::new_with_prefix(password).chain_update(salt).finalize();
    for _ in 1..rounds {
        digest = D::digest(&digest);
    }
    digest.as_slice().into()
}

/// The derivation of Java's `PBEWithMD5AndTripleDES`: a key of 24 bytes, then an IV of 8.
pub(super) fn java_triple_des(password: &[u8], salt: [u8; 8], rounds: u32) -> Secret {
    let [a, b, c, d, second @ ..] = salt;
    // Java means to reverse the first half of a salt whose halves are equal. This order is what its
    // code gives instead.
    let first = if [a, b, c, d] == second { [d, a, b, d] } else { [a, b, c, d] };
    let [first, second] = [first, second].map(|half| {
        let mut digest = Md5::new_with_prefix(half).chain_update(password).finalize();
        for _ in 1..rounds {
            digest = Md5::new_with_prefix(digest).chain_update(password).finalize();
        }
        digest
    });
    Secret::concat(&[&first, &second])
}

/// A password in big-endian UTF-16, as Java's `char`s are, followed by `end`.
pub(super) fn utf16(password: &str, end: &[u8]) -> Secret {
    let mut bytes = Vec::with_capacity(password.len() * 2 + end.len());
    bytes.extend(password.encode_utf16().flat_map(u16::to_be_bytes));
    bytes.extend_from_slice(end);
    bytes.into()
}

pub(super) fn pkcs12_key<D: Digest + FixedOutputReset + BlockSizeUser>(
    password: &[u8],
    salt: &[u8],
    purpose: Pkcs12KeyType,
    rounds: u32,
    length: usize,
) -> Option<Secret> {
    derive_key::<D>(password, salt, purpose, rounds.try_into().ok()?, length).ok().map(Secret::from)
}
