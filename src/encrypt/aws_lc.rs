//! AES-GCM and AES-CBC from AWS-LC, for the feature `fast-gcm`.
//!
//! This calls the C functions, as the safe `aws-lc-rs` takes no 16-byte IV for GCM. AWS-LC is never
//! asked to allocate a key: each schedule lives in a `Box`, where it does not move and is wiped on drop.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::{ptr, slice};

use aws_lc_sys as sys;
use zeroize::Zeroize;

use super::cbc_cipher::{self, Block};
use super::gcm_cipher::{self, TAG_LENGTH, Tag};

/// An AES-GCM key, for IVs of any length.
pub(super) struct Gcm(Box<sys::EVP_AEAD_CTX>);

// SAFETY: the context points only to AWS-LC's constant tables and code, and belongs to no thread.
unsafe impl Send for Gcm {}
// SAFETY: AWS-LC's `aead.h` lists all three AES-GCM ciphers among those whose context may seal and open on
// many threads at once, and nothing else is done through `&self`.
unsafe impl Sync for Gcm {}

impl Gcm {
    /// Gives `None` unless `key` has 16, 24 or 32 bytes.
    pub(super) fn new(key: &[u8]) -> Option<Self> {
        let algorithm = match key.len() {
            16 => sys::EVP_aead_aes_128_gcm,
            24 => sys::EVP_aead_aes_192_gcm,
            32 => sys::EVP_aead_aes_256_gcm,
            _ => return None,
        };
        sys::init();
        let mut gcm = Self(Box::default());
        // SAFETY: `algorithm` only returns a constant. The context is ours alone, the key comes with its
        // length, and the engine may be null.
        check(unsafe {
            let engine = ptr::null_mut();
            sys::EVP_AEAD_CTX_init(
                &raw mut *gcm.0,
                algorithm(),
                key.as_ptr(),
                key.len(),
                TAG_LENGTH,
                engine,
            )
        })?;
        Some(gcm)
    }

    /// Encrypts `length` bytes. Unless it fails, it has written all of `output`.
    ///
    /// # Safety
    /// `input` must be readable and `output` writable for `length` bytes. They must be the same bytes,
    /// or not overlap.
    unsafe fn seal_raw(
        &self,
        iv: &[u8],
        context: &[u8],
        input: *const u8,
        output: *mut u8,
        length: usize,
    ) -> Option<Tag> {
        let (mut tag, mut tag_length) = (Tag::default(), 0);
        // SAFETY: `new` has set up the context, and the caller answers for `input` and `output`. Each other
        // buffer comes with its own length, and the extra input is empty.
        check(unsafe {
            sys::EVP_AEAD_CTX_seal_scatter(
                &raw const *self.0,
                output,
                tag.as_mut_ptr(),
                &raw mut tag_length,
                tag.len(),
                iv.as_ptr(),
                iv.len(),
                input,
                length,
                ptr::null(),
                0,
                context.as_ptr(),
                context.len(),
            )
        })?;
        Some(tag)
    }

    /// Decrypts `length` bytes, and writes all of `output`. If the tag is wrong, AWS-LC overwrites the
    /// plaintext with zeros before it returns.
    ///
    /// # Safety
    /// As for [`seal_raw`](Self::seal_raw).
    unsafe fn open_raw(
        &self,
        iv: &[u8],
        context: &[u8],
        input: *const u8,
        output: *mut u8,
        length: usize,
        tag: &Tag,
    ) -> Option<()> {
        // SAFETY: `new` has set up the context, and the caller answers for `input` and `output`. Each other
        // buffer comes with its own length.
        check(unsafe {
            sys::EVP_AEAD_CTX_open_gather(
                &raw const *self.0,
                output,
                iv.as_ptr(),
                iv.len(),
                input,
                length,
                tag.as_ptr(),
                tag.len(),
                context.as_ptr(),
                context.len(),
            )
        })
    }
}

impl gcm_cipher::Cipher for Gcm {
    fn seal(
        &self,
        iv: &[u8],
        context: &[u8],
        plaintext: &[u8],
        frame: &mut Vec<u8>,
    ) -> Option<Tag> {
        let length = plaintext.len();
        frame.reserve(length);
        let output = frame.spare_capacity_mut().as_mut_ptr().cast();
        // SAFETY: the frame has room for `length` more bytes, and is borrowed alone, so it cannot overlap
        // the plaintext. It takes those bytes in only once they are written.
        unsafe {
            let tag = self.seal_raw(iv, context, plaintext.as_ptr(), output, length)?;
            frame.set_len(frame.len() + length);
            Some(tag)
        }
    }

    fn open(&self, iv: &[u8], context: &[u8], body: &[u8], tag: &Tag) -> Option<Vec<u8>> {
        let mut plaintext = Vec::with_capacity(body.len());
        // SAFETY: the new buffer has room for the body, and takes its length only once it is written.
        unsafe {
            self.open_raw(iv, context, body.as_ptr(), plaintext.as_mut_ptr(), body.len(), tag)?;
            plaintext.set_len(body.len());
        }
        Some(plaintext)
    }

    fn seal_in_place(&self, iv: &[u8], context: &[u8], body: &mut [u8]) -> Option<Tag> {
        let (start, length) = (body.as_mut_ptr(), body.len());
        // SAFETY: the input and the output are the same slice, which is borrowed alone.
        unsafe { self.seal_raw(iv, context, start, start, length) }
    }

    fn open_in_place(&self, iv: &[u8], context: &[u8], body: &mut [u8], tag: &Tag) -> Option<()> {
        let (start, length) = (body.as_mut_ptr(), body.len());
        // SAFETY: the input and the output are the same slice, which is borrowed alone.
        unsafe { self.open_raw(iv, context, start, start, length, tag) }
    }
}

impl Drop for Gcm {
    fn drop(&mut self) {
        // SAFETY: the context is set up or has a null cipher, and the clean-up takes both. That wipes
        // nothing, so the whole context is zeroed next, which is valid for its integers and raw pointers.
        unsafe {
            sys::EVP_AEAD_CTX_cleanup(&raw mut *self.0);
            zeroize::zeroize_flat_type(&raw mut *self.0);
        }
    }
}

/// Turns the status of an `EVP_AEAD_CTX` call into an `Option`.
fn check(status: c_int) -> Option<()> {
    if status == 1 {
        return Some(());
    }
    // A failure is also put in a queue of this thread, where the next user of AWS-LC would take it for
    // the cause of its own.
    // SAFETY: the call takes no arguments, and touches only that queue.
    unsafe { sys::ERR_clear_error() };
    None
}

/// An AES-CBC key. None of its calls uses the queue of errors.
pub(super) struct Cbc {
    encrypting: Box<sys::AES_KEY>,
    decrypting: Box<sys::AES_KEY>,
}

impl Cbc {
    /// Gives `None` unless `key` has 16, 24 or 32 bytes.
    pub(super) fn new(key: &[u8]) -> Option<Self> {
        let bits = match key.len() {
            16 => 128,
            24 => 192,
            32 => 256,
            _ => return None,
        };
        sys::init();
        let mut cbc = Self { encrypting: Box::default(), decrypting: Box::default() };
        // SAFETY: the key has that many bits, and each schedule is ours alone.
        let is_set = unsafe {
            sys::AES_set_encrypt_key(key.as_ptr(), bits, &raw mut *cbc.encrypting) == 0
                && sys::AES_set_decrypt_key(key.as_ptr(), bits, &raw mut *cbc.decrypting) == 0
        };
        is_set.then_some(cbc)
    }

    /// Appends the encrypted or decrypted `blocks` to `output`, and leaves in `iv` that of the next block.
    fn append(&self, direction: c_int, iv: &mut Block, blocks: &[Block], output: &mut Vec<u8>) {
        let key = if direction == sys::AES_ENCRYPT { &self.encrypting } else { &self.decrypting };
        let input = blocks.as_flattened();
        // Some of AWS-LC's loops read a block before they look at the length.
        if input.is_empty() {
            return;
        }
        output.reserve(input.len());
        // SAFETY: `new` has set up the schedule for this direction. The input is whole blocks, and the IV is
        // one. The output has room for as many, is borrowed alone, and takes them in once they are written.
        unsafe {
            sys::AES_cbc_encrypt(
                input.as_ptr(),
                output.spare_capacity_mut().as_mut_ptr().cast(),
                input.len(),
                &raw const **key,
                iv.as_mut_ptr(),
                direction,
            );
            output.set_len(output.len() + input.len());
        }
    }
}

impl cbc_cipher::Cipher for Cbc {
    fn encrypt(&self, mut iv: Block, blocks: &[Block], last: &Block, frame: &mut Vec<u8>) {
        self.append(sys::AES_ENCRYPT, &mut iv, blocks, frame);
        self.append(sys::AES_ENCRYPT, &mut iv, slice::from_ref(last), frame);
    }

    fn decrypt(&self, mut iv: Block, blocks: &[Block]) -> Vec<u8> {
        let mut plaintext = Vec::with_capacity(size_of_val(blocks));
        self.append(sys::AES_DECRYPT, &mut iv, blocks, &mut plaintext);
        plaintext
    }
}

impl Drop for Cbc {
    fn drop(&mut self) {
        self.encrypting.rd_key.zeroize();
        self.decrypting.rd_key.zeroize();
    }
}

#[cfg(test)]
mod tests {
    use super::gcm_cipher::Cipher;
    use super::*;

    #[test]
    fn a_wrong_tag_leaves_no_plaintext_and_no_queued_error() {
        let (gcm, iv, mut body) = (Gcm::new(&[1; 32]).unwrap(), [2; 16], [3; 100]);
        let mut tag = gcm.seal_in_place(&iv, &[], &mut body).unwrap();
        tag[0] ^= 1;
        assert_eq!(gcm.open_in_place(&iv, &[], &mut body, &tag), None);
        assert_eq!(body, [0; 100]);
        // SAFETY: the call takes no arguments, and only reads this thread's queue.
        assert_eq!(unsafe { sys::ERR_peek_error() }, 0);
    }
}
