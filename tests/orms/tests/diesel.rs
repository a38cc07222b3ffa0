//! The columns that `settings.toml` declares, in Diesel. A model holds what the database does, as text or bytes:
//! `try_into` makes that from a cell, and `open` takes it as it is.

mod common;

use diesel::prelude::*;
use saltspring::ErrorKind;
use saltspring::encrypt::Json;
use time::Date;
use time::macros::date;

diesel::table! {
    users {
        id -> BigInt,
        email -> Text,
        email_index -> Nullable<Text>,
        born -> Nullable<Binary>,
    }
}

#[derive(Insertable, Queryable)]
struct User {
    id: i64,
    email: String,
    email_index: Option<String>,
    born: Option<Vec<u8>>,
}

#[test]
fn users_are_stored_found_and_opened() -> Result<(), Box<dyn std::error::Error>> {
    let db = &mut SqliteConnection::establish(":memory:")?;
    diesel::sql_query("CREATE TABLE users (id INTEGER PRIMARY KEY, email TEXT NOT NULL, email_index TEXT UNIQUE, born BLOB)")
        .execute(db)?;
    let settings = common::settings()?;
    let email = settings.column::<String>("users.email")?;
    let born = settings.column::<Option<Json<Date>>>("users.born")?;

    for (id, address, day) in
        [(1, "Ada@example.com", Some(date!(1815 - 12 - 10))), (2, "Bob@example.com", None)]
    {
        let stored = email.store(id, address)?;
        let user = User {
            id,
            email: (&stored.value).try_into()?,
            email_index: (&stored.indexes[0]).try_into()?,
            born: (&born.store(id, day.map(Json))?.value).try_into()?,
        };
        diesel::insert_into(users::table).values(user).execute(db)?;
    }

    let by_email = users::email_index.eq(email.lookup("ada@example.com")?);
    let ada: User = users::table.filter(by_email).first(db)?;
    assert!(!ada.email.contains("example"));
    assert_eq!(email.open(ada.id, &ada.email)?, "Ada@example.com");
    assert_eq!(born.open(ada.id, &ada.born)?, Some(Json(date!(1815 - 12 - 10))));

    // Null stays null, and a value does not open in another row.
    let bob: User = users::table.filter(users::born.is_null()).first(db)?;
    assert_eq!(born.open(bob.id, &bob.born)?, None);
    assert_eq!(born.open(bob.id, &ada.born).unwrap_err().kind(), ErrorKind::Decryption);

    // A plain value opens at the stage `write`, and is refused in a column that has no `was`.
    diesel::sql_query(
        r#"INSERT INTO users VALUES (3, 'old@example.com', NULL, CAST('"1906-12-09"' AS BLOB))"#,
    )
    .execute(db)?;
    let old: User = users::table.find(3).first(db)?;
    assert_eq!(email.open(old.id, &old.email)?, "old@example.com");
    assert_eq!(born.open(old.id, &old.born).unwrap_err().kind(), ErrorKind::MalformedCiphertext);
    Ok(())
}
