use base64ct::{Base64, Encoding};
use zeroize::Zeroize;

use super::traits::MAX_OVERHEAD;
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
        let encode = |bytes: &[u8], text: &mut [u8]| const_hex::encode_to_slice(bytes, text).ok();
        encrypt(&self.0, plaintext, |len| len * 2, encode)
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
        let encode = |bytes: &[u8], text: &mut [u8]| Base64::encode(bytes, text).ok().map(|_| ());
        encrypt(&self.0, plaintext, |len| len.div_ceil(3) * 4, encode)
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

/// Encrypts and encodes in one buffer, so that a call allocates once.
fn encrypt(
    encryptor: &impl BytesEncryptor,
    plaintext: &str,
    text_length: impl Fn(usize) -> usize,
    encode: impl Fn(&[u8], &mut [u8]) -> Option<()>,
) -> Result<String> {
    // A multiple of 3, so that only the last piece of base64 is padded.
    const PIECE: usize = 768;

    let mut buffer = Vec::with_capacity(text_length(plaintext.len() + MAX_OVERHEAD));
    buffer.extend_from_slice(plaintext.as_bytes());
    encryptor.encrypt_in_place(&mut buffer).inspect_err(|_| buffer.zeroize())?;

    // From the end, where the text never overtakes the bytes still to be read.
    let length = buffer.len();
    buffer.resize(text_length(length), 0);
    let mut piece = [0; PIECE];
    let encoded = (0..length).step_by(PIECE).rev().try_for_each(|start| {
        let end = length.min(start + PIECE);
        let piece = &mut piece[..end - start];
        piece.copy_from_slice(&buffer[start..end]);
        encode(piece, &mut buffer[text_length(start)..text_length(end)])
    });
    encoded
        .and_then(|()| String::from_utf8(buffer).ok())
        .ok_or_else(|| Error::new(ErrorKind::Other, "the ciphertext could not be written as text"))
}

fn decrypt(encryptor: &impl BytesEncryptor, bytes: Option<Secret>, form: &str) -> Result<String> {
    let mut buffer = bytes.map(Secret::into_vec).ok_or_else(|| {
        let message = format!(
            "the ciphertext is not valid {form}: check that it is whole, and is in this encoding"
        );
        Error::new(ErrorKind::MalformedCiphertext, message)
    })?;
    encryptor.decrypt_in_place(&mut buffer)?;
    SecretText::from_utf8(buffer).map(SecretText::into_string).ok_or_else(Error::decryption)
}
