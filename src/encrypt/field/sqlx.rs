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
        Ok(Vec::<u8>::decode(value)?.try_into()?)
    }
}
