//! Jasypt's own encryptor of bytes: the salt, the IV, and then CBC under a key from the password.

use super::algorithm::Algorithm;
use crate::encrypt::BytesEncryptor;
use crate::encrypt::legacy_pbe::Cbc;
use crate::keygen::NonceSource;
use crate::secret::{Secret, SecretText, wiping_stack};
use crate::{Error, Result};

#[derive(Clone)]
pub(super) struct Pbe {
    pub(super) password: SecretText,
    pub(super) algorithm: Algorithm,
    pub(super) iterations: u32,
    pub(super) salt: Part,
    pub(super) iv: Part,
    pub(super) random: NonceSource,
}

/// Where a salt or an IV comes from.
#[derive(Clone, PartialEq)]
pub(super) enum Part {
    /// One random block, before each value.
    Stored,
    /// One block, or nothing where no IV is used.
    Fixed(Vec<u8>),
}

impl Pbe {
    /// As Jasypt's generators do, it takes the first block of `bytes`.
    pub(super) fn fixed(&self, name: &str, bytes: &[u8]) -> Result<Part> {
        let (block, length) = (self.algorithm.block(), bytes.len());
        let first = bytes.get(..block).ok_or_else(|| {
            Error::config(format!(
                "the fixed {name} has {length} bytes, and this algorithm needs {block}"
            ))
        })?;
        Ok(Part::Fixed(first.to_vec()))
    }

    fn stored_length(&self, part: &Part) -> usize {
        if *part == Part::Stored { self.algorithm.block() } else { 0 }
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

impl Part {
    fn or<'a>(&'a self, stored: &'a [u8]) -> &'a [u8] {
        match self {
            Self::Stored => stored,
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
