/// A value that an [`Encrypted`](super::Encrypted) field can hold. Needs the feature `keyring`.
///
/// Text is its UTF-8, and a number is its decimal digits, so other languages read both. For a type of
/// your own, choose bytes that will never have to change:
///
/// ```
/// use saltspring::encrypt::Plaintext;
///
/// #[derive(serde::Serialize, serde::Deserialize)]
/// struct Address {
///     street: String,
/// }
///
/// impl Plaintext for Address {
///     fn into_plaintext(self) -> Vec<u8> {
///         serde_json::to_vec(&self).expect("a struct of strings is JSON")
///     }
///
///     fn from_plaintext(bytes: &[u8]) -> Option<Self> {
///         serde_json::from_slice(bytes).ok()
///     }
/// }
/// ```
pub trait Plaintext: Sized {
    /// The bytes to encrypt. They are wiped afterwards.
    fn into_plaintext(self) -> Vec<u8>;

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
    fn into_plaintext(self) -> Vec<u8> {
        self.into_bytes()
    }

    fn from_plaintext(bytes: &[u8]) -> Option<Self> {
        str::from_utf8(bytes).ok().map(str::to_owned)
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
