//! Jasypt's password-based encryption of bytes, and the algorithms that it takes from Java. A value is
//! the salt, the IV, and then CBC under a key that is derived from the password.

use aes::{Aes128, Aes256};
use cbc::cipher::block_padding::Pkcs7;
use cbc::cipher::{BlockCipherEncrypt, BlockModeEncrypt, InnerIvInit, KeyInit};
use des::{Des, TdesEde3};
use hmac::digest::block_api::BlockSizeUser;
use hmac::digest::{Digest, FixedOutputReset};
use pbkdf2::pbkdf2_hmac;
use pkcs12::kdf::Pkcs12KeyType;

use crate::encrypt::BytesEncryptor;
use crate::encrypt::legacy_pbe::{self, Cbc, decrypt};
use crate::keygen::NonceSource;
use crate::secret::{Secret, SecretText, wiping_stack};
use crate::{Error, Result};

#[derive(Clone)]
pub(super) struct Pbe {
    pub(super) password: SecretText,
    pub(super) algorithm: Algorithm,
    pub(super) iterations: u32,
    pub(super) salt: Generator,
    pub(super) iv: Generator,
    pub(super) random: NonceSource,
}

/// Where a salt or an IV comes from, as Jasypt's generators of those decide.
#[derive(Clone, PartialEq)]
pub(super) enum Generator {
    /// Each value has its own random block, which is stored before it.
    Random,
    /// All values share this block, which is not stored. It is empty where no IV is used.
    Fixed(Vec<u8>),
}

impl Pbe {
    /// A fixed salt or IV. As in Jasypt, it is the first block of `bytes`.
    pub(super) fn fixed(&self, name: &str, bytes: &[u8]) -> Result<Generator> {
        let (block, length) = (self.algorithm.block(), bytes.len());
        let first = bytes.get(..block).ok_or_else(|| {
            Error::config(format!(
                "the fixed {name} has {length} bytes, and this algorithm needs {block}"
            ))
        })?;
        Ok(Generator::Fixed(first.to_vec()))
    }

    fn stored_length(&self, generator: &Generator) -> usize {
        if *generator == Generator::Random { self.algorithm.block() } else { 0 }
    }

    fn header_length(&self) -> usize {
        self.stored_length(&self.salt) + self.stored_length(&self.iv)
    }

    /// Runs `cipher` over `data`, with the key for the value that begins with `header`.
    fn apply(&self, cipher: Cbc, header: &[u8], data: &[u8]) -> Option<Secret> {
        let (salt, iv) = header.split_at(self.stored_length(&self.salt));
        let (salt, iv) = (self.salt.or(salt), self.iv.or(iv));
        wiping_stack(|| {
            let derived = self.algorithm.derive(&self.password, salt, iv, self.iterations)?;
            let (key, iv) = derived.split_at(derived.len() - self.algorithm.block());
            cipher(key, iv, data)
        })
    }
}

impl Generator {
    fn or<'a>(&'a self, stored: &'a [u8]) -> &'a [u8] {
        match self {
            Self::Random => stored,
            Self::Fixed(bytes) => bytes,
        }
    }
}

impl BytesEncryptor for Pbe {
    fn encrypt(&self, plaintext: &[u8]) -> Result<Vec<u8>> {
        let mut header = vec![0; self.header_length()];
        self.random.generate(&mut header)?;
        let (encrypt, _) = self.algorithm.ciphers();
        let body = self.apply(encrypt, &header, plaintext);
        let body = body.ok_or_else(|| Error::key("the key does not fit the cipher"))?;
        Ok([&header[..], &body].concat())
    }

    fn decrypt(&self, ciphertext: &[u8]) -> Result<Vec<u8>> {
        let (_, decrypt) = self.algorithm.ciphers();
        ciphertext
            .split_at_checked(self.header_length())
            .and_then(|(header, body)| self.apply(decrypt, header, body))
            .map(Secret::into_vec)
            .ok_or_else(Error::decryption)
    }
}

type Pbkdf2 = fn(&[u8], &[u8], u32, &mut [u8]);

#[derive(Clone, Copy)]
pub(super) enum Algorithm {
    Aes {
        pbkdf2: Pbkdf2,
        key_length: usize,
    },
    Des,
    TripleDes,
    /// Bouncy Castle's AES, whose key and IV come from PKCS#12's derivation.
    BouncyCastle {
        key_length: usize,
    },
    DesEde,
}

impl Algorithm {
    pub(super) fn from_name(name: &str) -> Result<Self> {
        let algorithm = match name.trim().to_ascii_uppercase().as_str() {
            "PBEWITHMD5ANDDES" => Some(Self::Des),
            "PBEWITHMD5ANDTRIPLEDES" => Some(Self::TripleDes),
            "PBEWITHSHA1ANDDESEDE" => Some(Self::DesEde),
            "PBEWITHSHA256AND128BITAES-CBC-BC" => Some(Self::BouncyCastle { key_length: 16 }),
            "PBEWITHSHA256AND256BITAES-CBC-BC" => Some(Self::BouncyCastle { key_length: 32 }),
            other => Self::aes(other),
        };
        algorithm.ok_or_else(|| {
            Error::config(
                "this Jasypt algorithm is not read: give PBEWITHHMACSHA512ANDAES_256 (or the like \
                 with SHA1, SHA224, SHA256, SHA384 or AES_128), PBEWITHSHA256AND256BITAES-CBC-BC \
                 (or 128BIT), PBEWithMD5AndDES, PBEWithMD5AndTripleDES or PBEWithSHA1AndDESede",
            )
        })
    }

    /// The cipher's block, which is also the length of the salt and of the IV.
    pub(super) fn block(self) -> usize {
        match self {
            Self::Aes { .. } | Self::BouncyCastle { .. } => 16,
            Self::Des | Self::TripleDes | Self::DesEde => 8,
        }
    }

    /// Only Java's own AES needs an IV. The other algorithms derive theirs, and ignore one that is
    /// given.
    pub(super) fn needs_iv(self) -> bool {
        matches!(self, Self::Aes { .. })
    }

    /// Derives the key, and gives it with the IV after it.
    fn derive(self, text: &str, salt: &[u8], iv: &[u8], rounds: u32) -> Option<Secret> {
        let password = text.as_bytes();
        Some(match self {
            Self::BouncyCastle { key_length } => {
                self.pkcs12::<sha2::Sha256>(text, salt, rounds, key_length)?
            }
            Self::DesEde => self.pkcs12::<sha1::Sha1>(text, salt, rounds, 24)?,
            Self::Aes { pbkdf2, key_length } => {
                let mut key = Secret::zeroed(key_length);
                pbkdf2(password, salt, rounds, &mut key);
                Secret::concat(&[&key, iv])
            }
            Self::Des => legacy_pbe::pbkdf1::<md5::Md5>(password, salt, rounds),
            Self::TripleDes => legacy_pbe::java_triple_des(password, salt.try_into().ok()?, rounds),
        })
    }

    /// The functions that encrypt and decrypt, in that order.
    fn ciphers(self) -> (Cbc, Cbc) {
        match self {
            Self::Aes { key_length: 16, .. } | Self::BouncyCastle { key_length: 16 } => {
                (encrypt::<Aes128>, decrypt::<Aes128>)
            }
            Self::Aes { .. } | Self::BouncyCastle { .. } => (encrypt::<Aes256>, decrypt::<Aes256>),
            Self::Des => (encrypt::<Des>, decrypt::<Des>),
            Self::TripleDes | Self::DesEde => (encrypt::<TdesEde3>, decrypt::<TdesEde3>),
        }
    }

    fn pkcs12<D: Digest + FixedOutputReset + BlockSizeUser>(
        self,
        password: &str,
        salt: &[u8],
        rounds: u32,
        key_length: usize,
    ) -> Option<Secret> {
        let password = legacy_pbe::utf16(password, &[0, 0]);
        let part =
            |purpose, length| legacy_pbe::pkcs12_key::<D>(&password, salt, purpose, rounds, length);
        let (key, iv) = (
            part(Pkcs12KeyType::EncryptionKey, key_length)?,
            part(Pkcs12KeyType::Iv, self.block())?,
        );
        Some(Secret::concat(&[&key, &iv]))
    }

    fn aes(name: &str) -> Option<Self> {
        let (hash, bits) = name.strip_prefix("PBEWITHHMAC")?.split_once("ANDAES_")?;
        let pbkdf2: Pbkdf2 = match hash {
            "SHA1" => pbkdf2_hmac::<sha1::Sha1>,
            "SHA224" => pbkdf2_hmac::<sha2::Sha224>,
            "SHA256" => pbkdf2_hmac::<sha2::Sha256>,
            "SHA384" => pbkdf2_hmac::<sha2::Sha384>,
            "SHA512" => pbkdf2_hmac::<sha2::Sha512>,
            _ => return None,
        };
        let key_length = match bits {
            "128" => 16,
            "256" => 32,
            _ => return None,
        };
        Some(Self::Aes { pbkdf2, key_length })
    }
}

fn encrypt<C: BlockCipherEncrypt + KeyInit>(key: &[u8], iv: &[u8], data: &[u8]) -> Option<Secret> {
    let cipher = cbc::Encryptor::inner_iv_slice_init(C::new_from_slice(key).ok()?, iv).ok()?;
    let mut buffer = Secret::zeroed((data.len() / iv.len() + 1) * iv.len());
    buffer[..data.len()].copy_from_slice(data);
    cipher.encrypt_padded::<Pkcs7>(&mut buffer, data.len()).ok()?;
    Some(buffer)
}
