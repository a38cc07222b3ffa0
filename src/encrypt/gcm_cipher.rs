//! The trait of AES-GCM's back ends, and the back end that runs on every processor.

use std::sync::Arc;

use aes::cipher::consts::{U12, U16};
use aes::{Aes128Enc, Aes192Enc, Aes256Enc};
use aes_gcm::aead::inout::InOutBuf;
use aes_gcm::{AeadInOut, AesGcm};

use super::aes_key::expand;
use crate::{Error, Result};

pub(super) const TAG_LENGTH: usize = 16;

/// The `aes-gcm` crate, which runs anywhere and takes every size of key and IV.
pub(super) fn portable(key: &[u8], iv_length: usize) -> Result<Arc<dyn Cipher>> {
    Ok(match (iv_length, key.len()) {
        (12, 16) => expand::<AesGcm<Aes128Enc, U12>>(key)?,
        (12, 24) => expand::<AesGcm<Aes192Enc, U12>>(key)?,
        (12, _) => expand::<AesGcm<Aes256Enc, U12>>(key)?,
        (16, 16) => expand::<AesGcm<Aes128Enc, U16>>(key)?,
        (16, 24) => expand::<AesGcm<Aes192Enc, U16>>(key)?,
        (16, _) => expand::<AesGcm<Aes256Enc, U16>>(key)?,
        _ => {
            return Err(Error::config(format!("a GCM IV has 12 or 16 bytes, not {iv_length}")));
        }
    })
}

/// AES-GCM in place. The trait hides the back end, and the key and IV sizes that `aes-gcm` keeps in
/// types.
pub(super) trait Cipher: Send + Sync {
    fn seal(&self, iv: &[u8], context: &[u8], body: &mut [u8]) -> Option<[u8; TAG_LENGTH]>;

    /// Decrypts `body` in place. A failure may fill it with zeros.
    fn open(&self, iv: &[u8], context: &[u8], body: &mut [u8], tag: &[u8]) -> Option<()>;
}

impl<C: AeadInOut<TagSize = U16> + Send + Sync> Cipher for C {
    fn seal(&self, iv: &[u8], context: &[u8], body: &mut [u8]) -> Option<[u8; TAG_LENGTH]> {
        let tag = self.encrypt_inout_detached(iv.try_into().ok()?, context, InOutBuf::from(body));
        tag.ok().map(Into::into)
    }

    fn open(&self, iv: &[u8], context: &[u8], body: &mut [u8], tag: &[u8]) -> Option<()> {
        let (iv, tag) = (iv.try_into().ok()?, tag.try_into().ok()?);
        self.decrypt_inout_detached(iv, context, InOutBuf::from(body), tag).ok()
    }
}
