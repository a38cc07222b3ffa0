use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use crate::secret::{Secret, wiping_stack};
use crate::{Error, Result, codec};

/// A keyed digest to store beside an encrypted column, so that rows can be found by equality.
///
/// It has a key of its own, so rotating the encryption keys leaves it valid.
///
/// ```
/// use saltspring::{encrypt::BlindIndex, keygen::SecretKey};
///
/// # let setting = SecretKey::generate()?.expose_hex();
/// let key = SecretKey::from_hex(&setting)?; // what `saltspring keygen` printed
/// let emails = BlindIndex::new(&key, "users.email")?;
/// // SELECT … WHERE email_index = ?
/// assert_eq!(emails.digest("ada@example.com"), emails.digest("ada@example.com"));
/// # Ok::<(), saltspring::Error>(())
/// ```
///
/// # Security
/// It shows which rows of a field hold equal values, and so how often each value occurs. For a
/// field with few or unevenly spread values (a country, a diagnosis), that can reveal them. Anyone
/// who can add rows and see the table can test guesses, and so can anyone with the key.
#[derive(Clone, Debug)]
pub struct BlindIndex {
    field_key: Secret,
}

impl BlindIndex {
    /// The index of one field. One key can serve many: equal values in different fields get
    /// unrelated digests.
    ///
    /// `key` is taken byte for byte, so read a key's text with
    /// [`SecretKey`](crate::keygen::SecretKey). An index that was built from the text's own bytes
    /// must go on getting exactly those, or be built again.
    ///
    /// # Errors
    /// If the key has fewer than 32 bytes, or the field's name is empty.
    pub fn new(key: &[u8], field: &str) -> Result<Self> {
        if key.len() < 32 {
            let length = key.len();
            let message = format!("a blind index needs a random key of 32 bytes, not {length}");
            return Err(Error::key(message));
        }
        if field.is_empty() {
            return Err(Error::config("a blind index needs a field name, such as `users.email`"));
        }
        let field_key =
            wiping_stack(|| mac(key, &[b"saltspring blind index v1:", field.as_bytes()]));
        Ok(Self { field_key })
    }

    /// The digest of `value`, as 64 lower-case hex digits. Bytes are taken as they are, so
    /// normalise case and white space first if a search should ignore them.
    pub fn digest(&self, value: impl AsRef<[u8]>) -> String {
        codec::hex(&mac(&self.field_key, &[value.as_ref()]))
    }
}

fn mac(key: &[u8], parts: &[&[u8]]) -> Secret {
    let mut mac = Hmac::<Sha256>::new_from_slice(key).expect("HMAC takes a key of any length");
    parts.iter().for_each(|part| mac.update(part));
    mac.finalize().as_bytes().as_slice().into()
}
