//! The traits of all encryptors, and the adapters that make a text encryptor of one for bytes.

use std::sync::Arc;

use crate::secret::{Secret, SecretText};
use crate::{Error, ErrorKind, Result, codec};

/// Encrypts and decrypts bytes.
pub trait BytesEncryptor: Send + Sync {
    /// Encrypts `plaintext`.
    ///
    /// # Errors
    /// [`System`](crate::ErrorKind::System) if the operating system gives no random bytes.
    fn encrypt(&self, plaintext: &[u8]) -> Result<Vec<u8>>;

    /// Decrypts `ciphertext`.
    ///
    /// # Errors
    /// [`Decryption`](crate::ErrorKind::Decryption), the same for a wrong key, a bad tag and bad
    /// padding. Only an [authenticated](Self::is_authenticated) encryptor always notices them.
    fn decrypt(&self, ciphertext: &[u8]) -> Result<Vec<u8>>;

    /// Whether `decrypt` always notices a changed value, and one made for another key.
    fn is_authenticated(&self) -> bool {
        false
    }

    /// Replaces the ciphertext in `buffer` with its plaintext. It is no faster than
    /// [`decrypt`](Self::decrypt).
    ///
    /// # Errors
    /// As [`decrypt`](Self::decrypt), with `buffer` unchanged.
    fn decrypt_in_place(&self, buffer: &mut Vec<u8>) -> Result<()> {
        *buffer = self.decrypt(buffer)?;
        Ok(())
    }
}

/// Encrypts and decrypts text.
pub trait TextEncryptor: Send + Sync {
    /// Encrypts `plaintext`.
    ///
    /// # Errors
    /// As [`BytesEncryptor::encrypt`].
    fn encrypt(&self, plaintext: &str) -> Result<String>;

    /// Decrypts `ciphertext`.
    ///
    /// # Errors
    /// [`MalformedCiphertext`](crate::ErrorKind::MalformedCiphertext) if it is not in the expected
    /// encoding; else as [`BytesEncryptor::decrypt`]. A plaintext that is not UTF-8 counts as a
    /// failed decryption, since that is how a wrong CBC key shows.
    fn decrypt(&self, ciphertext: &str) -> Result<String>;
}

macro_rules! forward {
    ($($pointer:ty),*) => {$(
        impl<T: BytesEncryptor + ?Sized> BytesEncryptor for $pointer {
            fn encrypt(&self, plaintext: &[u8]) -> Result<Vec<u8>> {
                (**self).encrypt(plaintext)
            }
            fn decrypt(&self, ciphertext: &[u8]) -> Result<Vec<u8>> {
                (**self).decrypt(ciphertext)
            }
            fn is_authenticated(&self) -> bool {
                (**self).is_authenticated()
            }
            fn decrypt_in_place(&self, buffer: &mut Vec<u8>) -> Result<()> {
                (**self).decrypt_in_place(buffer)
            }
        }

        impl<T: TextEncryptor + ?Sized> TextEncryptor for $pointer {
            fn encrypt(&self, plaintext: &str) -> Result<String> {
                (**self).encrypt(plaintext)
            }
            fn decrypt(&self, ciphertext: &str) -> Result<String> {
                (**self).decrypt(ciphertext)
            }
        }
    )*};
}

forward!(&T, Box<T>, Arc<T>);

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
