use super::BytesKeyGenerator;
use crate::Result;
use crate::error::check_range;
use crate::secret::{Secret, random_bytes};

pub(super) const MAX_KEY_LENGTH: usize = 1 << 20;

/// New random bytes on every call. Made by [`KeyGenerators`](super::KeyGenerators).
#[derive(Clone, Debug)]
pub struct SecureRandomBytesKeyGenerator {
    pub(super) length: usize,
}

impl SecureRandomBytesKeyGenerator {
    pub(super) fn new(length: usize) -> Result<Self> {
        check_range("the key length in bytes", length, 1..=MAX_KEY_LENGTH)?;
        Ok(Self { length })
    }
}

impl BytesKeyGenerator for SecureRandomBytesKeyGenerator {
    fn key_length(&self) -> usize {
        self.length
    }

    fn generate_key(&self) -> Result<Vec<u8>> {
        random_bytes(self.length)
    }
}

/// The same bytes on every call. Made by [`KeyGenerators`](super::KeyGenerators).
#[derive(Clone, Debug)]
pub struct SharedKeyGenerator(pub(super) Secret);

impl BytesKeyGenerator for SharedKeyGenerator {
    fn key_length(&self) -> usize {
        self.0.len()
    }

    fn generate_key(&self) -> Result<Vec<u8>> {
        Ok(self.0.to_vec())
    }
}
