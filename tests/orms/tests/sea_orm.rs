//! The columns that `settings.toml` declares, in SeaORM. A model holds what the database does, as text or bytes:
//! `try_into` makes that from a cell, and `open` takes it as it is.

mod common;

use saltspring::ErrorKind;
use saltspring::encrypt::Json;
use sea_orm::entity::prelude::*;
use sea_orm::{Database, Set};
use time::Date;
use time::macros::date;

#[derive(Clone, Debug, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "users")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: i64,
    pub email: String,
    pub email_index: Option<String>,
    pub born: Option<Vec<u8>>,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}

#[tokio::test]
async fn users_are_stored_found_and_opened() -> Result<(), Box<dyn std::error::Error>> {
    let db = Database::connect("sqlite::memory:").await?;
    db.execute_unprepared(
        "CREATE TABLE users (id INTEGER PRIMARY KEY, email TEXT NOT NULL, email_index TEXT UNIQUE, born BLOB)",
    )
    .await?;
    let settings = common::settings()?;
    let email = settings.column::<String>("users.email")?;
    let born = settings.column::<Option<Json<Date>>>("users.born")?;

    for (id, address, day) in
        [(1, "Ada@example.com", Some(date!(1815 - 12 - 10))), (2, "Bob@example.com", None)]
    {
        let stored = email.store(id, address)?;
        let user = ActiveModel {
            id: Set(id),
            email: Set((&stored.value).try_into()?),
            email_index: Set((&stored.indexes[0]).try_into()?),
            born: Set((&born.store(id, day.map(Json))?.value).try_into()?),
        };
        user.insert(&db).await?;
    }

    let by_email = Column::EmailIndex.eq(email.lookup("ada@example.com")?);
    let ada = Entity::find().filter(by_email).one(&db).await?.ok_or("no such user")?;
    assert!(!ada.email.contains("example"));
    assert_eq!(email.open(ada.id, &ada.email)?, "Ada@example.com");
    assert_eq!(born.open(ada.id, &ada.born)?, Some(Json(date!(1815 - 12 - 10))));

    // Null stays null, and a value does not open in another row.
    let bob = Entity::find().filter(Column::Born.is_null()).one(&db).await?.ok_or("no null")?;
    assert_eq!(born.open(bob.id, &bob.born)?, None);
    assert_eq!(born.open(bob.id, &ada.born).unwrap_err().kind(), ErrorKind::Decryption);

    // A plain value opens at the stage `write`, and is refused in a column that has no `was`.
    db.execute_unprepared(
        r#"INSERT INTO users VALUES (3, 'old@example.com', NULL, CAST('"1906-12-09"' AS BLOB))"#,
    )
    .await?;
    let old = Entity::find_by_id(3).one(&db).await?.ok_or("no such user")?;
    assert_eq!(email.open(old.id, &old.email)?, "old@example.com");
    assert_eq!(born.open(old.id, &old.born).unwrap_err().kind(), ErrorKind::MalformedCiphertext);
    Ok(())
}
