use std::any::type_name;

use crate::{Error, ErrorKind, Result};

/// A value that an [`Encrypted`](super::Encrypted) field can hold. Needs the feature `keyring`.
///
/// Text is its UTF-8, a number is its decimal digits, and a `bool` is `1` or `0`, so other
/// languages read them all. Put any serde type in a `Json` (feature `serde`). For another type of your
/// own, choose bytes that will never have to change:
///
/// ```
/// use saltspring::encrypt::Plaintext;
///
/// struct Ipv4([u8; 4]);
///
/// impl Plaintext for Ipv4 {
///     fn into_plaintext(self) -> Vec<u8> {
///         self.0.to_vec()
///     }
///
///     fn from_plaintext(bytes: &[u8]) -> Option<Self> {
///         bytes.try_into().ok().map(Self)
///     }
/// }
/// ```
pub trait Plaintext: Sized {
    /// The bytes to encrypt. They are wiped afterwards.
    fn into_plaintext(self) -> Vec<u8>;

    /// The value again, or `None` if these are not the bytes of one.
    fn from_plaintext(bytes: &[u8]) -> Option<Self>;
}

/// As [`Plaintext`], for a type whose encoding can fail. Every `Plaintext` is one. Needs the feature
/// `keyring`.
pub trait TryPlaintext: Sized {
    /// The bytes to encrypt. They are wiped afterwards.
    ///
    /// # Errors
    /// [`WrongType`](ErrorKind::WrongType) if this value has none. Keep the value out of the message.
    fn try_into_plaintext(self) -> Result<Vec<u8>>;

    /// The value again.
    ///
    /// # Errors
    /// [`WrongType`](ErrorKind::WrongType) if these are not the bytes of one. Keep them out of the
    /// message.
    fn try_from_plaintext(bytes: &[u8]) -> Result<Self>;
}

impl<T: Plaintext> TryPlaintext for T {
    fn try_into_plaintext(self) -> Result<Vec<u8>> {
        Ok(self.into_plaintext())
    }

    fn try_from_plaintext(bytes: &[u8]) -> Result<Self> {
        Self::from_plaintext(bytes).ok_or_else(wrong_type::<Self>)
    }
}

pub(super) fn wrong_type<T>() -> Error {
    let message = format!(
        "the field decrypts, but holds no `{}`: open it as the type that wrote it",
        type_name::<T>()
    );
    Error::new(ErrorKind::WrongType, message)
}

impl Plaintext for Vec<u8> {
    fn into_plaintext(self) -> Vec<u8> {
        self
    }

    fn from_plaintext(bytes: &[u8]) -> Option<Self> {
        Some(bytes.to_vec())
    }
}

impl Plaintext for String {
    fn into_plaintext(self) -> Vec<u8> {
        self.into_bytes()
    }

    fn from_plaintext(bytes: &[u8]) -> Option<Self> {
        str::from_utf8(bytes).ok().map(str::to_owned)
    }
}

/// Written as `1` or `0`, as the lengths of `true` and `false` would show through the encryption.
/// Those words, and PostgreSQL's `t` and `f`, are read too.
impl Plaintext for bool {
    fn into_plaintext(self) -> Vec<u8> {
        vec![b'0' + u8::from(self)]
    }

    fn from_plaintext(bytes: &[u8]) -> Option<Self> {
        match bytes {
            b"1" | b"t" | b"true" => Some(true),
            b"0" | b"f" | b"false" => Some(false),
            _ => None,
        }
    }
}

macro_rules! as_digits {
    ($($number:ty),*) => {$(
        /// A ciphertext's length shows how many digits the number has.
        impl Plaintext for $number {
            fn into_plaintext(self) -> Vec<u8> {
                self.to_string().into_bytes()
            }

            fn from_plaintext(bytes: &[u8]) -> Option<Self> {
                str::from_utf8(bytes).ok()?.parse().ok()
            }
        }
    )*};
}

as_digits!(i32, i64, u32, u64);
