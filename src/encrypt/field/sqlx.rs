//! `Encrypted` in `sqlx`, for any of its databases. It is written as bytes, and read from a binary or
//! a text column.

use sqlx::encode::IsNull;
use sqlx::error::BoxDynError;
use sqlx::{Database, Decode, Encode, Type, ValueRef};

use super::Encrypted;

impl<T, DB: Database> Type<DB> for Encrypted<T>
where
    Vec<u8>: Type<DB>,
    String: Type<DB>,
{
    fn type_info() -> DB::TypeInfo {
        Vec::<u8>::type_info()
    }

    fn compatible(column: &DB::TypeInfo) -> bool {
        Vec::<u8>::compatible(column) || String::compatible(column)
    }
}

impl<'q, T, DB: Database> Encode<'q, DB> for Encrypted<T>
where
    Vec<u8>: Encode<'q, DB>,
{
    fn encode_by_ref(&self, buffer: &mut DB::ArgumentBuffer) -> Result<IsNull, BoxDynError> {
        self.ciphertext().to_vec().encode(buffer)
    }
}

impl<'r, T, DB: Database> Decode<'r, DB> for Encrypted<T>
where
    Vec<u8>: Decode<'r, DB> + Type<DB>,
    String: Decode<'r, DB>,
{
    fn decode(value: DB::ValueRef<'r>) -> Result<Self, BoxDynError> {
        if !Vec::<u8>::compatible(&value.type_info()) {
            return Ok(String::decode(value)?.parse()?);
        }
        // MySQL and SQLite give text as bytes too.
        let bytes = Vec::<u8>::decode(value)?;
        if is_ciphertext(&bytes) {
            return Ok(Self::from_ciphertext(bytes));
        }
        Ok(String::from_utf8_lossy(&bytes).parse()?)
    }
}

/// As against its hex, or a value that is not encrypted yet. A keyring's prefix is not printable, and
/// the 28 or more random bytes of a value without one all are less than once in 10^12. One block of
/// CBC is too short to tell.
fn is_ciphertext(bytes: &[u8]) -> bool {
    let is_printable = bytes.iter().all(|byte| (b' '..=b'~').contains(byte));
    bytes.len() == 16 || (bytes.len() > 16 && !is_printable)
}
