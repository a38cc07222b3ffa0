//! The bytes that are encrypted for each type of value.

use crate::Result;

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
    /// The `type` that a declared column of these values has in the settings.
    const COLUMN_TYPE: &str = "bytes";

    /// The bytes to encrypt. They are wiped afterwards.
    fn into_plaintext(self) -> Vec<u8>;

    /// The same, which is what the crate calls. Override it if some values have no bytes.
    ///
    /// # Errors
    /// [`WrongType`](crate::ErrorKind::WrongType) for such a value. Keep the value out of the message.
    fn try_into_plaintext(self) -> Result<Vec<u8>> {
        Ok(self.into_plaintext())
    }

    /// The value again, or `None` if these are not the bytes of one.
    fn from_plaintext(bytes: &[u8]) -> Option<Self>;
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
    const COLUMN_TYPE: &str = "text";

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
    const COLUMN_TYPE: &str = "bool";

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
            const COLUMN_TYPE: &str = "integer";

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
