use sha1::Sha1;

use super::key::RsaKey;
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

/// How an RSA block is padded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias = "RsaAlgorithm")]
pub enum RsaPadding {
    /// PKCS#1 v1.5, Spring's `DEFAULT`. **Never let strangers submit such ciphertexts**: seeing
    /// which of them fail lets an attacker decrypt other values, and sign with the key.
    Pkcs1v15,
    /// OAEP with SHA-1, Spring's `OAEP`. Choose it for new uses.
    Oaep,
}

impl RsaPadding {
    pub(super) fn encrypt(self, key: &RsaKey, plaintext: &[u8]) -> Result<Vec<u8>> {
        match self {
            Self::Pkcs1v15 => key.public.pkcs1v15_encrypt(plaintext),
            Self::Oaep => key.public.oaep_encrypt::<Sha1>(plaintext),
        }
        .map_err(|cause| Error::new(ErrorKind::System, format!("RSA encryption failed: {cause}")))
    }

    /// For bad PKCS#1 v1.5 padding the `rsa` crate returns made-up bytes, not an error.
    pub(super) fn decrypt(self, key: &rsa::PrivateKey, block: &[u8]) -> Result<Secret> {
        match self {
            Self::Pkcs1v15 => key.pkcs1v15_decrypt(block),
            Self::Oaep => key.oaep_decrypt::<Sha1>(block),
        }
        .map(Secret::from)
        .map_err(|_| Error::decryption())
    }
}
