//! Chooses the fastest AES that this build has: AWS-LC's, or else the portable one.
//!
//! The portable back end also gets every key or IV that AWS-LC is not given, so errors have one source.

use std::sync::Arc;

use super::{cbc_cipher, gcm_cipher};
use crate::Result;
#[cfg(all(feature = "fast-gcm", any(target_arch = "x86_64", target_arch = "aarch64")))]
use {super::aws_lc, crate::secret::wiping_stack};

pub(super) fn gcm(key: &[u8], iv_length: usize) -> Result<Arc<dyn gcm_cipher::Cipher>> {
    #[cfg(all(feature = "fast-gcm", any(target_arch = "x86_64", target_arch = "aarch64")))]
    if matches!(iv_length, 12 | 16)
        && let Some(cipher) = wiping_stack(|| aws_lc::Gcm::new(key))
    {
        return Ok(Arc::new(cipher));
    }
    gcm_cipher::portable(key, iv_length)
}

pub(super) fn cbc(key: &[u8]) -> Result<Arc<dyn cbc_cipher::Cipher>> {
    #[cfg(all(feature = "fast-gcm", any(target_arch = "x86_64", target_arch = "aarch64")))]
    if let Some(cipher) = wiping_stack(|| aws_lc::Cbc::new(key)) {
        return Ok(Arc::new(cipher));
    }
    cbc_cipher::portable(key)
}
