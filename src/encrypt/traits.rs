use std::sync::Arc;

use crate::Result;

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
