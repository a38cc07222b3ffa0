use saltspring::keygen::BytesKeyGenerator;

/// Gives a vector's own salt.
pub struct Fixed(pub Vec<u8>);

impl BytesKeyGenerator for Fixed {
    fn key_length(&self) -> usize {
        self.0.len()
    }

    fn generate_key(&self) -> saltspring::Result<Vec<u8>> {
        Ok(self.0.clone())
    }
}
