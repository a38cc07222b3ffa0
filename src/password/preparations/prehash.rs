//! Fast hashes, as text, that stand in for the password.

use base64ct::{Base64Bcrypt, Encoding};
use hmac::{EagerHash, Hmac, KeyInit, Mac};
use sha2::{Digest, Sha256, Sha384};

use crate::codec;
use crate::secret::Secret;

#[cfg(feature = "foreign")]
pub(super) fn md5_hex(password: &[u8]) -> Secret {
    codec::hex(&md5::Md5::digest(password)).into_bytes().into()
}

pub(super) fn sha256_hex(password: &[u8]) -> Secret {
    codec::hex(&Sha256::digest(password)).into_bytes().into()
}

pub(super) fn sha256_base64(password: &[u8]) -> Secret {
    codec::base64(&Sha256::digest(password)).into_bytes().into()
}

pub(super) fn passlib_hmac(password: &[u8], salt: &[u8]) -> Secret {
    hmac_base64::<Sha256>(Base64Bcrypt::encode_string(salt).as_bytes(), password)
}

pub(super) fn wordpress_hmac(password: &[u8]) -> Secret {
    hmac_base64::<Sha384>(b"wp-sha384", password)
}

fn hmac_base64<D: EagerHash>(key: &[u8], message: &[u8]) -> Secret {
    let mac = Hmac::<D>::new_from_slice(key).expect("HMAC takes a key of any length");
    codec::base64(mac.chain_update(message).finalize().as_bytes()).into_bytes().into()
}
