//! AES-GCM from `graviola`, which encrypts and authenticates in one pass.

use std::sync::Arc;

use graviola::aead::AesGcm;

use super::gcm_cipher::{Cipher, TAG_LENGTH};
use crate::secret::wiping_stack;

/// `graviola` if it can take this key and IV on this processor, and otherwise `portable`.
pub(super) fn prefer(key: &[u8], iv_length: usize, portable: Arc<dyn Cipher>) -> Arc<dyn Cipher> {
    if iv_length == 12 && matches!(key.len(), 16 | 32) && is_supported() {
        wiping_stack(|| Arc::new(Fast { graviola: AesGcm::new(key), portable }))
    } else {
        portable
    }
}

struct Fast {
    graviola: AesGcm,
    portable: Arc<dyn Cipher>,
}

impl Cipher for Fast {
    fn seal(&self, iv: &[u8], context: &[u8], body: &mut [u8]) -> Option<[u8; TAG_LENGTH]> {
        let mut tag = [0; TAG_LENGTH];
        self.graviola.encrypt(iv.try_into().ok()?, context, body, &mut tag);
        Some(tag)
    }

    /// `graviola` zeroes what it fails to open, and here that would be the caller's only copy.
    fn open(&self, iv: &[u8], context: &[u8], body: &mut [u8], tag: &[u8]) -> Option<()> {
        self.portable.open(iv, context, body, tag)
    }

    fn open_copy(&self, iv: &[u8], context: &[u8], body: &mut [u8], tag: &[u8]) -> Option<()> {
        self.graviola.decrypt(iv.try_into().ok()?, context, body, tag).ok()
    }
}

/// `graviola` panics without any of these, and has no way to ask.
#[cfg(target_arch = "x86_64")]
fn is_supported() -> bool {
    use std::arch::is_x86_feature_detected as has;
    has!("adx") && has!("aes") && has!("avx") && has!("avx2") && has!("bmi1") && has!("pclmulqdq")
}

#[cfg(target_arch = "aarch64")]
fn is_supported() -> bool {
    use std::arch::is_aarch64_feature_detected as has;
    has!("aes") && has!("neon") && has!("pmull") && has!("sha2")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::encrypt::gcm_cipher::portable;

    #[test]
    fn graviola_takes_only_what_it_can() {
        for (key_length, iv_length, fits) in
            [(16, 12, true), (32, 12, true), (24, 12, false), (32, 16, false)]
        {
            let key = vec![1; key_length];
            let slow = portable(&key, iv_length).unwrap();
            let is_fast = !Arc::ptr_eq(&prefer(&key, iv_length, slow.clone()), &slow);
            assert_eq!(is_fast, fits && is_supported());
        }
    }

    #[test]
    fn both_back_ends_give_the_same_bytes_and_refusals() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut bytes = |length| (0..length).map(|_| rng.u8(..)).collect::<Vec<_>>();
        for length in (0..600).chain([4095, 4096, 70_001]) {
            let (key, iv) = (bytes([16, 32][length % 2]), bytes(12));
            let (context, plaintext) = (bytes(length * 7 % 300), bytes(length));
            let slow = portable(&key, 12).unwrap();
            let mut expected = plaintext.clone();
            let tag = slow.seal(&iv, &context, &mut expected).unwrap();
            let mut wrong_tag = tag;
            wrong_tag[length % TAG_LENGTH] ^= 1;

            for cipher in [prefer(&key, 12, slow.clone()), slow] {
                let mut body = plaintext.clone();
                assert_eq!(cipher.seal(&iv, &context, &mut body), Some(tag));
                assert_eq!(cipher.open_copy(&iv, &context, &mut body.clone(), &wrong_tag), None);
                assert_eq!(cipher.open(&iv, &context, &mut body, &wrong_tag), None);
                assert_eq!(body, expected);

                let mut copy = body.clone();
                cipher.open_copy(&iv, &context, &mut copy, &tag).unwrap();
                cipher.open(&iv, &context, &mut body, &tag).unwrap();
                assert_eq!([&copy, &body], [&plaintext; 2]);
            }
        }
    }
}
