use rsa::traits::PublicKeyParts;
use rsa::{BoxedUint, PrivateKey};
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::key::RsaKey;
use super::padding::RsaPadding;
use crate::encrypt::BytesEncryptor;
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

/// Spring's `RsaRawEncryptor`: the plaintext in pieces, one RSA block each. Needs the feature
/// `rsa`. For its text form, put it in a
/// [`Base64EncodingTextEncryptor`](crate::encrypt::Base64EncodingTextEncryptor).
///
/// # Security
/// Blocks can be dropped or reordered unnoticed, and with the default padding,
/// [strangers must not submit ciphertexts](RsaPadding::Pkcs1v15). For new uses, choose
/// [`RsaSecretEncryptor::oaep_gcm`](super::RsaSecretEncryptor::oaep_gcm).
#[derive(Clone, Debug)]
pub struct RsaRawEncryptor {
    key: RsaKey,
    padding: RsaPadding,
    is_one_block: bool,
}

impl RsaRawEncryptor {
    /// Uses Spring's default padding, PKCS#1 v1.5.
    pub fn spring(key: RsaKey) -> Self {
        Self { key, padding: RsaPadding::Pkcs1v15, is_one_block: false }
    }

    /// Uses another padding.
    #[must_use]
    pub fn with_padding(self, padding: RsaPadding) -> Self {
        Self { padding, ..self }
    }

    /// Writes as Java's plain `RSA` cipher does, which takes no plaintext that is longer.
    #[cfg(feature = "jasypt")]
    pub(in crate::encrypt) fn in_one_block(self) -> Self {
        Self { is_one_block: true, ..self }
    }
}

impl BytesEncryptor for RsaRawEncryptor {
    fn encrypt(&self, plaintext: &[u8]) -> Result<Vec<u8>> {
        if self.is_one_block {
            let most = self.key.public.size().saturating_sub(11);
            if plaintext.len() > most {
                let message =
                    format!("this key takes at most {most} bytes: use a longer one, or AES");
                return Err(Error::new(ErrorKind::LimitExceeded, message));
            }
            return self.padding.encrypt(&self.key, plaintext);
        }
        // What fits a 1,024-bit key; Spring uses these whatever the key's size.
        let piece = match self.padding {
            RsaPadding::Pkcs1v15 => 117,
            RsaPadding::Oaep => 86,
        };
        let mut blocks = Vec::new();
        for piece in plaintext.chunks(piece) {
            blocks.extend(self.padding.encrypt(&self.key, piece)?);
        }
        Ok(blocks)
    }

    fn decrypt(&self, ciphertext: &[u8]) -> Result<Vec<u8>> {
        let key = self.key.private()?;
        let mut plaintext = Secret::zeroed(ciphertext.len());
        let mut length = 0;
        for block in ciphertext.chunks(key.size()) {
            let piece = self.padding.decrypt(key, block)?;
            if self.padding == RsaPadding::Pkcs1v15 && is_genuine(key, block, &piece) != Some(true)
            {
                return Err(Error::decryption());
            }
            plaintext[length..][..piece.len()].copy_from_slice(&piece);
            length += piece.len();
        }
        plaintext.truncate(length);
        Ok(plaintext.into_vec())
    }
}

/// Whether `piece` is really in `block`, and not what the `rsa` crate makes up for bad padding.
/// Nothing else in this format would notice a wrong key, and garbage would be returned as data.
fn is_genuine(key: &PrivateKey, block: &[u8], piece: &[u8]) -> Option<bool> {
    let number = BoxedUint::from_be_slice(block, key.n_bits_precision()).ok()?;
    let number = rsa::hazmat::rsa_decrypt_and_check(key, Some(&mut rand::rngs::SysRng), &number);
    let bytes = Zeroizing::new(Zeroizing::new(number.ok()?).to_be_bytes());
    let padded = bytes.get(bytes.len().checked_sub(key.size())?..)?;
    let (padding, message) = padded.split_at_checked(padded.len().checked_sub(piece.len())?)?;
    let [first, kind, .., separator] = *padding else { return None };
    Some(([first, kind, separator].ct_eq(&[0, 2, 0]) & message.ct_eq(piece)).into())
}
