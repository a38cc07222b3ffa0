//! Spring's two RSA encryptors, and the paddings of their blocks.

use rsa::traits::PublicKeyParts;
use rsa::{BoxedUint, PrivateKey};
use sha1::Sha1;
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::key::RsaKey;
use crate::encrypt::aes_key::{DEFAULT_SALT, Derivation};
use crate::encrypt::{AesCbcBytesEncryptor, AesGcmBytesEncryptor, BytesEncryptor};
use crate::secret::{Secret, SecretText};
use crate::{Error, ErrorKind, Result, codec};

const SECRET_LENGTH: usize = 16;

/// Spring's `RsaSecretEncryptor`: AES under a fresh secret, which RSA encrypts. Needs the feature
/// `rsa`. For its text form, put it in a
/// [`Base64EncodingTextEncryptor`](crate::encrypt::Base64EncodingTextEncryptor).
///
/// ```
/// use saltspring::encrypt::{RsaKey, RsaSecretEncryptor};
/// use saltspring::prelude::*;
///
/// let key = RsaKey::generate(2048)?;
/// let value = RsaSecretEncryptor::oaep_gcm(key.to_public()).encrypt(b"data")?;
/// assert_eq!(RsaSecretEncryptor::oaep_gcm(key).decrypt(&value)?, b"data");
/// # Ok::<(), saltspring::Error>(())
/// ```
///
/// # Security
/// Spring's defaults are [PKCS#1 v1.5](RsaPadding::Pkcs1v15) and
/// [CBC](crate::encrypt::AesCbcBytesEncryptor#security): never decrypt values from strangers with
/// them. Anyone with the public key can write a valid value, in every mode.
#[derive(Clone, Debug)]
pub struct RsaSecretEncryptor {
    key: RsaKey,
    padding: RsaPadding,
    mode: AesMode,
    salt: Secret,
}

/// The cipher inside an [`RsaSecretEncryptor`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AesMode {
    /// Spring's default. Not authenticated.
    Cbc,
    /// Spring's `gcm = true`, and Spring Cloud's `encrypt.rsa.strong`.
    Gcm,
}

impl RsaSecretEncryptor {
    /// Spring's defaults, for data that exists: PKCS#1 v1.5, CBC and the salt `deadbeef`.
    pub fn spring(key: RsaKey) -> Self {
        Self { key, padding: RsaPadding::Pkcs1v15, mode: AesMode::Cbc, salt: salt(DEFAULT_SALT) }
    }

    /// OAEP with GCM: the choice for new uses.
    pub fn oaep_gcm(key: RsaKey) -> Self {
        Self::spring(key).with_padding(RsaPadding::Oaep).with_mode(AesMode::Gcm)
    }

    /// Uses another padding.
    #[must_use]
    pub fn with_padding(self, padding: RsaPadding) -> Self {
        Self { padding, ..self }
    }

    /// Uses another cipher.
    #[must_use]
    pub fn with_mode(self, mode: AesMode) -> Self {
        Self { mode, ..self }
    }

    /// Uses another salt: hex, or else any text, which stands for its UTF-8 bytes.
    ///
    /// # Errors
    /// If it is empty.
    pub fn with_salt(self, text: &str) -> Result<Self> {
        if text.is_empty() {
            return Err(Error::config("the salt is empty: leave it unset to use `deadbeef`"));
        }
        Ok(Self { salt: salt(text), ..self })
    }

    fn aes(&self, secret: &[u8]) -> Result<Box<dyn BytesEncryptor>> {
        let password = SecretText::from(codec::hex(secret));
        let key = Derivation::Classic.derive(password.as_bytes(), &self.salt);
        Ok(match self.mode {
            AesMode::Cbc => Box::new(AesCbcBytesEncryptor::with_key(&key)?),
            AesMode::Gcm => Box::new(AesGcmBytesEncryptor::with_key(&key)?),
        })
    }
}

impl BytesEncryptor for RsaSecretEncryptor {
    fn encrypt(&self, plaintext: &[u8]) -> Result<Vec<u8>> {
        let secret = Secret::random(SECRET_LENGTH)?;
        let block = self.padding.encrypt(&self.key, &secret)?;
        let mut frame = self.aes(&secret)?.encrypt(plaintext)?;
        // The block is put in front of the same buffer, as a value may be large.
        frame.reserve_exact(2 + block.len());
        frame.splice(..0, (block.len() as u16).to_be_bytes().into_iter().chain(block));
        Ok(frame)
    }

    fn decrypt(&self, ciphertext: &[u8]) -> Result<Vec<u8>> {
        let key = self.key.private()?;
        let (length, rest) = ciphertext.split_first_chunk().ok_or_else(Error::decryption)?;
        let length = u16::from_be_bytes(*length).into();
        let (block, body) = rest.split_at_checked(length).ok_or_else(Error::decryption)?;
        let secret = self.padding.decrypt(key, block)?;
        // A secret made up for bad padding goes through AES too, so both failures take as long.
        let plaintext = Secret::from(self.aes(&secret)?.decrypt(body)?);
        if secret.len() == SECRET_LENGTH {
            Ok(plaintext.into_vec())
        } else {
            Err(Error::decryption())
        }
    }

    fn is_authenticated(&self) -> bool {
        self.mode == AesMode::Gcm
    }
}

fn salt(text: &str) -> Secret {
    codec::from_hex(text).unwrap_or_else(|| text.as_bytes().into())
}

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

    /// Writes one block, as Java's plain `RSA` cipher does, and refuses a plaintext that needs more.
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
        // Spring cuts the pieces that fit a 1,024-bit key, whatever the key's size.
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
    fn encrypt(self, key: &RsaKey, plaintext: &[u8]) -> Result<Vec<u8>> {
        match self {
            Self::Pkcs1v15 => key.public.pkcs1v15_encrypt(plaintext),
            Self::Oaep => key.public.oaep_encrypt::<Sha1>(plaintext),
        }
        .map_err(|cause| Error::new(ErrorKind::System, format!("RSA encryption failed: {cause}")))
    }

    /// Decrypts one block. For bad PKCS#1 v1.5 padding, the `rsa` crate returns made-up bytes and no
    /// error.
    fn decrypt(self, key: &PrivateKey, block: &[u8]) -> Result<Secret> {
        match self {
            Self::Pkcs1v15 => key.pkcs1v15_decrypt(block),
            Self::Oaep => key.oaep_decrypt::<Sha1>(block),
        }
        .map(Secret::from)
        .map_err(|_| Error::decryption())
    }
}
