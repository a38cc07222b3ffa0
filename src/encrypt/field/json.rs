//! Any serde type as a field's value.

use std::any::type_name;
use std::io::{self, Write};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::finite::is_finite;
use super::plaintext::Plaintext;
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

/// Any serde type, such as a struct or a date, as the value of an encrypted field. Needs the features
/// `keyring` and `serde`.
///
/// ```
/// use saltspring::encrypt::{EncryptedColumn, Json, Keyring};
///
/// #[derive(serde::Serialize, serde::Deserialize)]
/// struct Address {
///     street: String,
/// }
///
/// const ADDRESS: EncryptedColumn<Json<Address>> = EncryptedColumn::new("users.address");
///
/// let keyring = Keyring::generate()?;
/// let field = ADDRESS.encrypt(&keyring, 42, Address { street: "1 Elm Row".into() })?;
/// let Json(address) = ADDRESS.decrypt(&keyring, 42, &field)?;
/// assert_eq!(address.street, "1 Elm Row");
/// # Ok::<(), saltspring::Error>(())
/// ```
///
/// A value is encrypted only if its JSON can be read back. JSON has no NaN or infinity, so those are
/// refused. A value's blind index is
/// of its JSON, so do not index a type whose order varies, such as a `HashMap`.
///
/// # Security
/// A ciphertext shows the length of the JSON, which may tell a few possible values apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Json<T>(pub T);

impl<T> From<T> for Json<T> {
    fn from(value: T) -> Self {
        Self(value)
    }
}

// The messages of `serde_json` may quote the value, so none is passed on.
impl<T: Serialize + DeserializeOwned> Plaintext for Json<T> {
    fn into_plaintext(self) -> Result<Vec<u8>> {
        let json = written(&self.0)
            .filter(|json| is_finite(&self.0) && Self::from_plaintext(json).is_some());
        json.map(Secret::into_vec).ok_or_else(|| {
            let message = format!(
                "this `{}` has no JSON that reads back: look for a NaN or an infinity, or a map whose keys are not strings",
                type_name::<T>()
            );
            Error::new(ErrorKind::WrongType, message)
        })
    }

    fn from_plaintext(bytes: &[u8]) -> Option<Self> {
        serde_json::from_slice(bytes).map(Self).ok()
    }
}

/// It is measured first, as a buffer that grew would leave copies behind.
fn written(value: &impl Serialize) -> Option<Secret> {
    let mut length = Length(0);
    serde_json::to_writer(&mut length, value).ok()?;
    let mut json = Vec::with_capacity(length.0);
    let result = serde_json::to_writer(&mut json, value);
    let json = Secret::from(json);
    result.is_ok().then_some(json)
}

struct Length(usize);

impl Write for Length {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 += bytes.len();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
