//! The trait of AES-GCM's back ends, and the back end that runs on every processor.

use std::sync::Arc;

use aes::cipher::consts::{U12, U16};
use aes::{Aes128Enc, Aes192Enc, Aes256Enc};
use aes_gcm::aead::inout::InOutBuf;
use aes_gcm::{AeadInOut, AesGcm};

use super::aes_key::expand;
use crate::{Error, Result};

pub(super) const TAG_LENGTH: usize = 16;
pub(super) type Tag = [u8; TAG_LENGTH];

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

/// AES-GCM. The trait hides the back end, and the key and IV sizes that `aes-gcm` keeps in types.
pub(super) trait Cipher: Send + Sync {
    /// Appends the ciphertext to `frame`, and gives its tag.
    fn seal(&self, iv: &[u8], context: &[u8], plaintext: &[u8], frame: &mut Vec<u8>)
    -> Option<Tag>;

    fn open(&self, iv: &[u8], context: &[u8], body: &[u8], tag: &Tag) -> Option<Vec<u8>>;

    fn seal_in_place(&self, iv: &[u8], context: &[u8], body: &mut [u8]) -> Option<Tag>;

    /// A failure leaves `body` as it was, or fills it with zeros.
    fn open_in_place(&self, iv: &[u8], context: &[u8], body: &mut [u8], tag: &Tag) -> Option<()>;
}

impl<C: AeadInOut<TagSize = U16> + Send + Sync> Cipher for C {
    fn seal(
        &self,
        iv: &[u8],
        context: &[u8],
        plaintext: &[u8],
        frame: &mut Vec<u8>,
    ) -> Option<Tag> {
        let start = frame.len();
        frame.extend_from_slice(plaintext);
        self.seal_in_place(iv, context, &mut frame[start..])
    }

    fn open(&self, iv: &[u8], context: &[u8], body: &[u8], tag: &Tag) -> Option<Vec<u8>> {
        let mut plaintext = body.to_vec();
        self.open_in_place(iv, context, &mut plaintext, tag)?;
        Some(plaintext)
    }

    fn seal_in_place(&self, iv: &[u8], context: &[u8], body: &mut [u8]) -> Option<Tag> {
        let tag = self.encrypt_inout_detached(iv.try_into().ok()?, context, InOutBuf::from(body));
        tag.ok().map(Into::into)
    }

    fn open_in_place(&self, iv: &[u8], context: &[u8], body: &mut [u8], tag: &Tag) -> Option<()> {
        let iv = iv.try_into().ok()?;
        self.decrypt_inout_detached(iv, context, InOutBuf::from(body), tag.into()).ok()
    }
}
