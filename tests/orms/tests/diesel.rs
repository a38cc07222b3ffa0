//! Encrypted columns in Diesel. A field is read through `deserialize_as`, and written as its bytes or text.

use diesel::prelude::*;
use saltspring::encrypt::{Encrypted, EncryptedColumn, Json, Keyring};
use saltspring::keygen::SecretKey;
use time::Date;
use time::macros::date;

const EMAIL: EncryptedColumn<String> = EncryptedColumn::new("users.email");
const BORN: EncryptedColumn<Json<Date>> = EncryptedColumn::new("users.born");

diesel::table! {
    users {
        id -> BigInt,
        email -> Binary,
        email_index -> Text,
        born -> Text,
    }
}

#[derive(Queryable, Selectable)]
struct User {
    id: i64,
    #[diesel(deserialize_as = Vec<u8>)]
    email: Encrypted<String>,
    #[diesel(deserialize_as = String)]
    born: Encrypted<Json<Date>>,
}

#[test]
fn a_user_is_stored_found_and_opened() -> Result<(), Box<dyn std::error::Error>> {
    let db = &mut SqliteConnection::establish(":memory:")?;
    diesel::sql_query("CREATE TABLE users (id INTEGER PRIMARY KEY, email BLOB, email_index TEXT UNIQUE, born TEXT)")
        .execute(db)?;
    let (keyring, key, id) = (Keyring::generate()?, SecretKey::generate()?, 42);

    diesel::insert_into(users::table)
        .values((
            users::id.eq(id),
            users::email.eq(EMAIL.encrypt(&keyring, id, "ada@example.com")?.ciphertext()),
            users::email_index.eq(EMAIL.index(&key, "ada@example.com")?),
            users::born.eq(BORN.encrypt(&keyring, id, date!(1815 - 12 - 10))?.to_string()),
        ))
        .execute(db)?;

    let user = users::table
        .filter(users::email_index.eq(EMAIL.index(&key, "ada@example.com")?))
        .select(User::as_select())
        .first(db)?;
    assert_eq!(EMAIL.decrypt(&keyring, user.id, &user.email)?, "ada@example.com");
    assert_eq!(BORN.decrypt(&keyring, user.id, &user.born)?.0, date!(1815 - 12 - 10));

    // A value that is not encrypted fails as it is read.
    diesel::update(users::table).set(users::born.eq("1815-12-10")).execute(db)?;
    assert!(users::table.select(User::as_select()).first(db).is_err());
    Ok(())
}
