use super::{BytesEncryptor, TextEncryptor};
use crate::secret::{Secret, SecretText};
use crate::{Error, ErrorKind, Result, codec};

/// Text over any [`BytesEncryptor`], with ciphertexts as hex. It writes lower case, reads either
/// case, and ignores white space around a ciphertext.
#[derive(Clone, Debug)]
pub struct HexEncodingTextEncryptor<E>(E);

impl<E: BytesEncryptor> HexEncodingTextEncryptor<E> {
    /// Adapts `encryptor`.
    pub fn new(encryptor: E) -> Self {
        Self(encryptor)
    }
}

impl<E: BytesEncryptor> TextEncryptor for HexEncodingTextEncryptor<E> {
    fn encrypt(&self, plaintext: &str) -> Result<String> {
        Ok(codec::hex(&self.0.encrypt(plaintext.as_bytes())?))
    }

    fn decrypt(&self, ciphertext: &str) -> Result<String> {
        decrypt(&self.0, codec::from_hex(ciphertext.trim()), "hex")
    }
}

/// Text over any [`BytesEncryptor`], with ciphertexts as standard base64: the text form of
/// Spring's RSA encryptors. It writes padding, and reads values with or without it. White space,
/// such as the line breaks of a wrapped value, is ignored.
#[derive(Clone, Debug)]
pub struct Base64EncodingTextEncryptor<E>(E);

impl<E: BytesEncryptor> Base64EncodingTextEncryptor<E> {
    /// Adapts `encryptor`.
    pub fn new(encryptor: E) -> Self {
        Self(encryptor)
    }
}

impl<E: BytesEncryptor> TextEncryptor for Base64EncodingTextEncryptor<E> {
    fn encrypt(&self, plaintext: &str) -> Result<String> {
        Ok(codec::base64(&self.0.encrypt(plaintext.as_bytes())?))
    }

    fn decrypt(&self, ciphertext: &str) -> Result<String> {
        let bytes = codec::from_base64(ciphertext.trim())
            .or_else(|| codec::from_base64(&ciphertext.split_whitespace().collect::<String>()));
        decrypt(&self.0, bytes, "base64")
    }
}

/// Returns text unchanged. Made by [`Encryptors::no_op_text`](super::Encryptors::no_op_text).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NoOpTextEncryptor;

impl TextEncryptor for NoOpTextEncryptor {
    fn encrypt(&self, plaintext: &str) -> Result<String> {
        Ok(plaintext.to_owned())
    }

    fn decrypt(&self, ciphertext: &str) -> Result<String> {
        Ok(ciphertext.to_owned())
    }
}

fn decrypt(encryptor: &impl BytesEncryptor, bytes: Option<Secret>, form: &str) -> Result<String> {
    // A ciphertext is no secret, so the time to wipe it is saved.
    let ciphertext = bytes.map(Secret::into_vec).ok_or_else(|| {
        let message = format!(
            "the ciphertext is not valid {form}: check that it is whole, and is in this encoding"
        );
        Error::new(ErrorKind::MalformedCiphertext, message)
    })?;
    let plaintext = SecretText::from_utf8(encryptor.decrypt(&ciphertext)?);
    plaintext.map(SecretText::into_string).ok_or_else(Error::decryption)
}
