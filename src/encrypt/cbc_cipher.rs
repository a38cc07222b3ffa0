//! The trait of AES-CBC's back ends, and the back end that runs on every processor.

use std::sync::Arc;

use aes::cipher::array::Array;
use aes::cipher::consts::U16;
use aes::cipher::{
    BlockCipherDecrypt, BlockCipherEncrypt, BlockModeDecrypt, BlockModeEncrypt, InnerIvInit,
};
use aes::{Aes128, Aes192, Aes256};

use super::aes_key::expand;
use crate::Result;

pub(super) const BLOCK: usize = 16;
pub(super) type Block = [u8; BLOCK];

/// The `aes` and `cbc` crates, which run anywhere.
pub(super) fn portable(key: &[u8]) -> Result<Arc<dyn Cipher>> {
    Ok(match key.len() {
        16 => expand::<Aes128>(key)?,
        24 => expand::<Aes192>(key)?,
        _ => expand::<Aes256>(key)?,
    })
}

/// CBC over whole blocks, with no regard to padding. The trait hides the back end, and the key size that
/// the `aes` crate keeps in types.
pub(super) trait Cipher: Send + Sync {
    /// Appends the ciphertext of `blocks` and then `last` to `frame`. The frame must have room for it, as
    /// growing could leave a copy of the plaintext behind.
    fn encrypt(&self, iv: Block, blocks: &[Block], last: &Block, frame: &mut Vec<u8>);

    fn decrypt(&self, iv: Block, blocks: &[Block]) -> Vec<u8>;
}

impl<C> Cipher for C
where
    C: BlockCipherEncrypt<BlockSize = U16> + BlockCipherDecrypt + Send + Sync,
{
    fn encrypt(&self, iv: Block, blocks: &[Block], last: &Block, frame: &mut Vec<u8>) {
        let start = frame.len();
        frame.extend_from_slice(blocks.as_flattened());
        frame.extend_from_slice(last);
        cbc::Encryptor::inner_iv_init(self, &iv.into())
            .encrypt_blocks(Array::slice_as_chunks_mut(&mut frame[start..]).0);
    }

    fn decrypt(&self, iv: Block, blocks: &[Block]) -> Vec<u8> {
        let mut plaintext = blocks.as_flattened().to_vec();
        cbc::Decryptor::inner_iv_init(self, &iv.into())
            .decrypt_blocks(Array::slice_as_chunks_mut(&mut plaintext).0);
        plaintext
    }
}
