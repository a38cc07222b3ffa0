//! An encrypted column: the context of each row's value, and the blind index to search it by.

use std::fmt;

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use super::{Encrypted, Plaintext};
use crate::encrypt::Keyring;
use crate::keygen::SecretKey;
use crate::secret::{Secret, wiping_stack};
use crate::{Error, Result, codec};

/// An encrypted column, declared once. Its name gives each value's context and the column's blind
/// index. It holds no key, so it can be a constant. Needs the feature `keyring`.
///
/// ```
/// use saltspring::encrypt::{EncryptedColumn, Keyring};
/// use saltspring::keygen::SecretKey;
///
/// const EMAIL: EncryptedColumn<String> =
///     EncryptedColumn::<String>::new("users.email").indexed_as(|email| email.trim().to_lowercase());
///
/// let (keyring, index_key) = (Keyring::generate()?, SecretKey::generate()?);
/// let field = EMAIL.encrypt(&keyring, 42, "Ada@example.com")?;
/// let index = EMAIL.index(&index_key, "Ada@example.com")?;
///
/// assert_eq!(EMAIL.index(&index_key, "ada@example.com ")?, index);
/// assert_eq!(EMAIL.decrypt(&keyring, 42, &field)?, "Ada@example.com");
/// assert!(EMAIL.decrypt(&keyring, 43, &field).is_err());
/// # Ok::<(), saltspring::Error>(())
/// ```
///
/// `row` is anything that tells the rows apart and never changes. If the database assigns ids, and so
/// the id is not known before the insert, see the manual's page on encrypted columns.
pub struct EncryptedColumn<T> {
    name: &'static str,
    index_form: Option<fn(&T) -> T>,
}

impl<T: Plaintext> EncryptedColumn<T> {
    /// Declares a column by a name without a colon, such as `users.email`. Every stored value
    /// depends on it, so keep it even if the table is renamed.
    pub const fn new(name: &'static str) -> Self {
        Self { name, index_form: None }
    }

    /// Indexes `form(value)` in the value's place, so that a search can ignore case or spacing. The
    /// value itself is encrypted as it is. A change to `form` means indexing every row again.
    #[must_use]
    pub const fn indexed_as(self, form: fn(&T) -> T) -> Self {
        Self { name: self.name, index_form: Some(form) }
    }

    /// Encrypts the value of one row, in a context such as `users.email:42`. The command's `reencrypt`
    /// takes that as `users.email:{id}`.
    ///
    /// # Errors
    /// As [`Encrypted::new`], or if the column's name is empty or has a colon.
    pub fn encrypt(
        &self,
        keyring: &Keyring,
        row: impl fmt::Display,
        value: impl Into<T>,
    ) -> Result<Encrypted<T>> {
        self.check_name()?;
        Encrypted::new(keyring, self.context(row), value)
    }

    /// Decrypts the value of one row. One that was copied from another row or column fails, unless
    /// it is an old value that the keyring's [fallback](Keyring::with_fallback) reads.
    ///
    /// # Errors
    /// As [`Encrypted::open`].
    pub fn decrypt(
        &self,
        keyring: &Keyring,
        row: impl fmt::Display,
        field: &Encrypted<T>,
    ) -> Result<T> {
        field.open(keyring, self.context(row))
    }

    /// The blind index of `value`, as 64 lower-case hex digits: store it beside the field, and search
    /// by it. One key can serve many columns, and rotating the keyring leaves every index valid.
    ///
    /// # Security
    /// It shows which rows hold equal values, and so how often each value occurs. For a column with few
    /// or unevenly spread values (a country, a diagnosis), that can reveal them. Anyone who can add
    /// rows and see the table can test guesses, and so can anyone with the key.
    ///
    /// # Errors
    /// If the key has fewer than 32 bytes, the column's name is empty, or the value cannot be encoded.
    pub fn index(&self, key: &SecretKey, value: impl Into<T>) -> Result<String> {
        let value = value.into();
        let form = self.index_form.map(|form| form(&value).try_into_plaintext().map(Secret::from));
        // The value goes into a `Secret` even if only its form is indexed, so that it is wiped.
        let plaintext = value.try_into_plaintext().map(Secret::from);
        wiping_stack(|| Ok(BlindIndex::new(key, self.name)?.digest(&*form.unwrap_or(plaintext)?)))
    }

    fn context(&self, row: impl fmt::Display) -> String {
        format!("{}:{row}", self.name)
    }

    /// Refuses a colon, with which row `1` of column `a:b` would share its context with row `b:1` of
    /// column `a`.
    fn check_name(&self) -> Result<()> {
        if self.name.is_empty() || self.name.contains(':') {
            return Err(Error::config(
                "an encrypted column needs a name without a colon, such as `users.email`",
            ));
        }
        Ok(())
    }
}

impl<T> Clone for EncryptedColumn<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for EncryptedColumn<T> {}

impl<T> fmt::Debug for EncryptedColumn<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("EncryptedColumn").field(&self.name).finish()
    }
}

/// The keyed digest by which a column's rows are found, as [`EncryptedColumn::index`] describes it.
///
/// ```
/// use saltspring::{encrypt::BlindIndex, keygen::SecretKey};
///
/// let emails = BlindIndex::new(&SecretKey::generate()?, "users.email")?;
/// assert_ne!(emails.digest("ada@example.com"), emails.digest("Ada@example.com"));
/// # Ok::<(), saltspring::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct BlindIndex {
    field_key: Secret,
}

impl BlindIndex {
    /// The number of characters in a digest.
    #[cfg(feature = "db")]
    pub(crate) const LENGTH: usize = 64;

    /// The index of one field. One key can serve many: equal values in different fields get
    /// unrelated digests.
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

    /// The digest of `value`, as 64 lower-case hex digits.
    pub fn digest(&self, value: impl AsRef<[u8]>) -> String {
        codec::hex(&mac(&self.field_key, &[value.as_ref()]))
    }
}

fn mac(key: &[u8], parts: &[&[u8]]) -> Secret {
    let mut mac = Hmac::<Sha256>::new_from_slice(key).expect("HMAC takes a key of any length");
    parts.iter().for_each(|part| mac.update(part));
    mac.finalize().as_bytes().as_slice().into()
}
