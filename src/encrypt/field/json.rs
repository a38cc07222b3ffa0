//! Any serde type as a field's value.

use std::any::type_name;
use std::fmt;
use std::io::{self, Write};

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde::ser::{self, Serializer};

use super::Plaintext;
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
/// refused. A value's blind index is of its JSON, so do not index a type whose order varies, such as a
/// `HashMap`.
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
    const COLUMN_TYPE: &str = "json";

    /// A value that has no JSON gives no bytes, which never read back.
    fn into_plaintext(self) -> Vec<u8> {
        self.try_into_plaintext().unwrap_or_default()
    }

    fn try_into_plaintext(self) -> Result<Vec<u8>> {
        let json = to_json(&self.0).filter(|json| {
            self.0.serialize(FiniteCheck).is_ok() && Self::from_plaintext(json).is_some()
        });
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

/// The JSON of `value`. Its length is counted first, as a buffer that grew would leave copies behind.
fn to_json(value: &impl Serialize) -> Option<Secret> {
    let mut length = ByteCounter(0);
    serde_json::to_writer(&mut length, value).ok()?;
    let mut json = Vec::with_capacity(length.0);
    let result = serde_json::to_writer(&mut json, value);
    let json = Secret::from(json);
    result.is_ok().then_some(json)
}

struct ByteCounter(usize);

impl Write for ByteCounter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 += bytes.len();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A serializer that writes nothing, and fails at the first NaN or infinity. `serde_json` writes those
/// as `null`, which an `Option` would read back as `None` without an error.
struct FiniteCheck;

type Checked = Result<(), fmt::Error>;

/// Defines methods that accept their arguments, which hold no float, and give `$result`.
macro_rules! accept {
    ($type:ty, $result:expr; $($method:ident($($argument:ty),*)),*) => {$(
        fn $method(self, $(_: $argument),*) -> Result<$type, fmt::Error> {
            Ok($result)
        }
    )*};
}

/// Defines methods that check their last argument.
macro_rules! check_value {
    ($receiver:ty; $($method:ident($($argument:ty),*)),*) => {$(
        fn $method<T: Serialize + ?Sized>(self: $receiver, $(_: $argument,)* value: &T) -> Checked {
            value.serialize(FiniteCheck)
        }
    )*};
}

/// Implements the traits of collections, with the methods that take their parts.
macro_rules! collections {
    ($($name:ident { $($methods:tt)* })*) => {$(
        impl ser::$name for FiniteCheck {
            type Ok = ();
            type Error = fmt::Error;

            check_value!(&mut Self; $($methods)*);

            fn end(self) -> Checked {
                Ok(())
            }
        }
    )*};
}

type Name = &'static str;

impl Serializer for FiniteCheck {
    type Ok = ();
    type Error = fmt::Error;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeMap = Self;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    fn serialize_f32(self, number: f32) -> Checked {
        self.serialize_f64(number.into())
    }

    fn serialize_f64(self, number: f64) -> Checked {
        if number.is_finite() { Ok(()) } else { Err(fmt::Error) }
    }

    /// serde's default would leave an unwiped copy of the text.
    fn collect_str<T: fmt::Display + ?Sized>(self, _: &T) -> Checked {
        Ok(())
    }

    accept!((), ();
        serialize_i8(i8), serialize_i16(i16), serialize_i32(i32), serialize_i64(i64), serialize_i128(i128),
        serialize_u8(u8), serialize_u16(u16), serialize_u32(u32), serialize_u64(u64), serialize_u128(u128),
        serialize_bool(bool), serialize_char(char), serialize_str(&str), serialize_bytes(&[u8]),
        serialize_none(), serialize_unit(), serialize_unit_struct(Name), serialize_unit_variant(Name, u32, Name)
    );
    accept!(Self, FiniteCheck;
        serialize_seq(Option<usize>), serialize_map(Option<usize>), serialize_tuple(usize),
        serialize_tuple_struct(Name, usize), serialize_tuple_variant(Name, u32, Name, usize),
        serialize_struct(Name, usize), serialize_struct_variant(Name, u32, Name, usize)
    );
    check_value!(Self; serialize_some(), serialize_newtype_struct(Name), serialize_newtype_variant(Name, u32, Name));
}

collections! {
    SerializeSeq { serialize_element() }
    SerializeTuple { serialize_element() }
    SerializeTupleStruct { serialize_field() }
    SerializeTupleVariant { serialize_field() }
    SerializeMap { serialize_key(), serialize_value() }
    SerializeStruct { serialize_field(Name) }
    SerializeStructVariant { serialize_field(Name) }
}
