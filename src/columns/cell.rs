//! What a database holds in one column of one row.

use std::fmt;

use crate::encrypt::Encrypted;
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

/// Text, bytes or null, on its way to or from a database. It may be plain text, so it is wiped on drop.
///
/// With the feature `sqlx`, bind it as it is, and read it from a text or a binary column. For any other
/// driver, `try_from` gives a `String` or a `Vec<u8>`, or an `Option` of either.
#[derive(Clone, PartialEq)]
pub struct Cell {
    contents: Option<Secret>,
    /// PostgreSQL wants a type even for null.
    is_binary: bool,
}

impl Cell {
    pub(crate) fn new(contents: Option<Secret>, is_binary: bool) -> Self {
        Self { contents, is_binary }
    }

    pub(crate) fn text(text: String) -> Self {
        Self::new(Some(text.into_bytes().into()), false)
    }

    pub(crate) fn is_binary(&self) -> bool {
        self.is_binary
    }
}

impl fmt::Debug for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Cell(..)")
    }
}

impl TryFrom<&Cell> for Option<String> {
    type Error = Error;

    fn try_from(cell: &Cell) -> Result<Self> {
        let Some(bytes) = cell.as_cell() else { return Ok(None) };
        let text = str::from_utf8(bytes).ok().filter(|_| !cell.is_binary);
        let text = text.ok_or_else(|| wrong_type("the cell is bytes: take it as a `Vec<u8>`"))?;
        Ok(Some(text.to_owned()))
    }
}

impl TryFrom<&Cell> for Option<Vec<u8>> {
    type Error = Error;

    /// Text is refused, as PostgreSQL would put the hex of its bytes into a text column.
    fn try_from(cell: &Cell) -> Result<Self> {
        if !cell.is_binary {
            return Err(wrong_type(
                "the cell is text: take it as a `String`, or declare `encoding = \"raw\"`",
            ));
        }
        Ok(cell.as_cell().map(<[u8]>::to_vec))
    }
}

impl TryFrom<&Cell> for String {
    type Error = Error;

    fn try_from(cell: &Cell) -> Result<Self> {
        Option::try_from(cell).and_then(not_null)
    }
}

impl TryFrom<&Cell> for Vec<u8> {
    type Error = Error;

    fn try_from(cell: &Cell) -> Result<Self> {
        Option::try_from(cell).and_then(not_null)
    }
}

fn not_null<T>(contents: Option<T>) -> Result<T> {
    contents.ok_or_else(|| wrong_type("the cell is null: take it as an `Option`"))
}

fn wrong_type(message: &'static str) -> Error {
    Error::new(ErrorKind::WrongType, message)
}

/// What a driver read from a column: text or bytes, or an `Option` of either.
pub trait AsCell {
    /// The bytes, or `None` for null.
    fn as_cell(&self) -> Option<&[u8]>;
}

macro_rules! never_null {
    ($($type:ty),*) => {$(
        impl AsCell for $type {
            fn as_cell(&self) -> Option<&[u8]> {
                Some(self.as_ref())
            }
        }
    )*};
}

never_null!(str, String, [u8], Vec<u8>);

impl AsCell for Cell {
    fn as_cell(&self) -> Option<&[u8]> {
        self.contents.as_deref()
    }
}

impl<T> AsCell for Encrypted<T> {
    fn as_cell(&self) -> Option<&[u8]> {
        Some(self.ciphertext())
    }
}

impl<C: AsCell> AsCell for Option<C> {
    fn as_cell(&self) -> Option<&[u8]> {
        self.as_ref()?.as_cell()
    }
}

impl<C: AsCell + ?Sized> AsCell for &C {
    fn as_cell(&self) -> Option<&[u8]> {
        (**self).as_cell()
    }
}

#[cfg(feature = "sqlx")]
mod with_sqlx {
    use sqlx::encode::IsNull;
    use sqlx::error::BoxDynError;
    use sqlx::{Database, Decode, Encode, Type, ValueRef};

    use super::Cell;

    impl<DB: Database> Type<DB> for Cell
    where
        String: Type<DB>,
        Vec<u8>: Type<DB>,
        i64: Type<DB>,
    {
        fn type_info() -> DB::TypeInfo {
            String::type_info()
        }

        /// SQLite keeps a plain number as an integer, in any column.
        fn compatible(column: &DB::TypeInfo) -> bool {
            String::compatible(column) || Vec::<u8>::compatible(column) || i64::compatible(column)
        }
    }

    impl<'q, DB: Database> Encode<'q, DB> for Cell
    where
        String: Type<DB>,
        Vec<u8>: Type<DB>,
        Option<String>: Encode<'q, DB>,
        Option<Vec<u8>>: Encode<'q, DB>,
    {
        fn encode_by_ref(&self, buffer: &mut DB::ArgumentBuffer) -> Result<IsNull, BoxDynError> {
            match self.is_binary {
                true => Option::<Vec<u8>>::try_from(self)?.encode(buffer),
                false => Option::<String>::try_from(self)?.encode(buffer),
            }
        }

        fn produces(&self) -> Option<DB::TypeInfo> {
            Some(if self.is_binary { Vec::<u8>::type_info() } else { String::type_info() })
        }
    }

    impl<'r, DB: Database> Decode<'r, DB> for Cell
    where
        String: Decode<'r, DB> + Type<DB>,
        Vec<u8>: Decode<'r, DB>,
        i64: Decode<'r, DB> + Type<DB>,
    {
        fn decode(value: DB::ValueRef<'r>) -> Result<Self, BoxDynError> {
            let (is_text, is_integer) = {
                let column = value.type_info();
                (String::compatible(&column), i64::compatible(&column))
            };
            Ok(match (is_text, is_integer) {
                _ if value.is_null() => Self::new(None, !is_text),
                (true, _) => Self::text(String::decode(value)?),
                (false, true) => Self::text(i64::decode(value)?.to_string()),
                (false, false) => Self::new(Some(Vec::<u8>::decode(value)?.into()), true),
            })
        }
    }
}
