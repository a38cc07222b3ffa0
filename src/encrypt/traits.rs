use std::sync::Arc;

use zeroize::Zeroize;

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

    /// Replaces the plaintext in `buffer` with its ciphertext. The AES encryptors allocate nothing
    /// if it has 33 bytes of spare capacity.
    ///
    /// # Errors
    /// As [`encrypt`](Self::encrypt), with `buffer` unchanged.
    fn encrypt_in_place(&self, buffer: &mut Vec<u8>) -> Result<()> {
        let ciphertext = self.encrypt(buffer)?;
        std::mem::replace(buffer, ciphertext).zeroize();
        Ok(())
    }

    /// Replaces the ciphertext in `buffer` with its plaintext.
    ///
    /// # Errors
    /// As [`decrypt`](Self::decrypt), with `buffer` unchanged.
    fn decrypt_in_place(&self, buffer: &mut Vec<u8>) -> Result<()> {
        *buffer = self.decrypt(buffer)?;
        Ok(())
    }

    /// Encrypts each of `plaintexts`. The AES encryptors draw all the IVs in one system call,
    /// which is much of the cost of a short field.
    ///
    /// # Errors
    /// As [`encrypt`](Self::encrypt).
    fn encrypt_batch(&self, plaintexts: &[&[u8]]) -> Result<Vec<Vec<u8>>> {
        plaintexts.iter().map(|plaintext| self.encrypt(plaintext)).collect()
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
            fn encrypt_in_place(&self, buffer: &mut Vec<u8>) -> Result<()> {
                (**self).encrypt_in_place(buffer)
            }
            fn decrypt_in_place(&self, buffer: &mut Vec<u8>) -> Result<()> {
                (**self).decrypt_in_place(buffer)
            }
            fn encrypt_batch(&self, plaintexts: &[&[u8]]) -> Result<Vec<Vec<u8>>> {
                (**self).encrypt_batch(plaintexts)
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

/// The most that an AES encryptor adds to a plaintext: a keyring's prefix, IV and tag.
pub(super) const MAX_OVERHEAD: usize = 33;

/// Grows `buffer` by `before` and `after` zero bytes, leaving no copy of it in freed memory.
pub(super) fn widen(buffer: &mut Vec<u8>, before: usize, after: usize) {
    let len = buffer.len();
    let total = before + len + after;
    if buffer.capacity() < total {
        let wider = framed(buffer, before, after);
        std::mem::replace(buffer, wider).zeroize();
    } else {
        buffer.resize(total, 0);
        buffer.copy_within(..len, before);
    }
}

/// A copy of `body` with room for `before` and `after` bytes around it.
pub(super) fn framed(body: &[u8], before: usize, after: usize) -> Vec<u8> {
    let total = before + body.len() + after;
    let mut frame = Vec::with_capacity(total);
    frame.resize(before, 0);
    frame.extend_from_slice(body);
    frame.resize(total, 0);
    frame
}

/// Shrinks `buffer` to `keep`, wiping what is left beyond its new end.
pub(super) fn narrow(buffer: &mut Vec<u8>, keep: std::ops::Range<usize>) {
    let len = keep.len();
    buffer.copy_within(keep, 0);
    buffer[len..].zeroize();
    buffer.truncate(len);
}
