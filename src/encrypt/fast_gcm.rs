//! AES-GCM from `graviola`, which encrypts and authenticates in one pass.

use std::sync::Arc;

use graviola::aead::AesGcm;

use super::gcm_cipher::{Cipher, TAG_LENGTH};
use crate::secret::wiping_stack;

/// The cipher for `key`, or `None` if `graviola` cannot take this key and IV on this processor.
pub(super) fn cipher(key: &[u8], iv_length: usize) -> Option<Arc<dyn Cipher>> {
    if iv_length == 12 && matches!(key.len(), 16 | 32) && is_supported() {
        Some(wiping_stack(|| Arc::new(Graviola(AesGcm::new(key)))))
    } else {
        None
    }
}

struct Graviola(AesGcm);

impl Cipher for Graviola {
    fn seal(&self, iv: &[u8], context: &[u8], body: &mut [u8]) -> Option<[u8; TAG_LENGTH]> {
        let mut tag = [0; TAG_LENGTH];
        self.0.encrypt(iv.try_into().ok()?, context, body, &mut tag);
        Some(tag)
    }

    fn open(&self, iv: &[u8], context: &[u8], body: &mut [u8], tag: &[u8]) -> Option<()> {
        self.0.decrypt(iv.try_into().ok()?, context, body, tag).ok()
    }
}

/// Whether the processor has all that `graviola` needs. That crate panics otherwise, and offers no way
/// to ask.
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
            let is_fast = cipher(&vec![1; key_length], iv_length).is_some();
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

            for cipher in cipher(&key, 12).into_iter().chain([slow]) {
                let mut body = plaintext.clone();
                assert_eq!(cipher.seal(&iv, &context, &mut body), Some(tag));
                assert_eq!(body, expected);
                assert_eq!(cipher.open(&iv, &context, &mut body.clone(), &wrong_tag), None);
                cipher.open(&iv, &context, &mut body, &tag).unwrap();
                assert_eq!(body, plaintext);
            }
        }
    }
}
