//! An encrypted column in SeaORM. A newtype makes the field a value of a text column.

use saltspring::encrypt::{Encrypted, EncryptedColumn, Keyring};
use saltspring::keygen::SecretKey;
use sea_orm::entity::prelude::*;
use sea_orm::{Database, Set};

const EMAIL: EncryptedColumn<String> = EncryptedColumn::new("users.email");

#[derive(Clone, Debug, PartialEq, Eq, DeriveValueType)]
#[sea_orm(value_type = "String", from_str = "Email::parse", to_str = "Email::text")]
pub struct Email(Encrypted<String>);

impl Email {
    fn parse(text: &str) -> Result<Self, sea_orm::sea_query::ValueTypeErr> {
        text.parse().map(Self).map_err(|_| sea_orm::sea_query::ValueTypeErr)
    }

    fn text(&self) -> String {
        self.0.to_string()
    }
}

#[derive(Clone, Debug, PartialEq, Eq, DeriveEntityModel)]
#[sea_orm(table_name = "users")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: i64,
    pub email: Email,
    pub email_index: String,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}

#[tokio::test]
async fn a_user_is_stored_found_and_opened() -> Result<(), Box<dyn std::error::Error>> {
    let db = Database::connect("sqlite::memory:").await?;
    db.execute_unprepared(
        "CREATE TABLE users (id INTEGER PRIMARY KEY, email TEXT, email_index TEXT UNIQUE)",
    )
    .await?;
    let (keyring, key, id) = (Keyring::generate()?, SecretKey::generate()?, 42);

    let user = ActiveModel {
        id: Set(id),
        email: Set(Email(EMAIL.encrypt(&keyring, id, "ada@example.com")?)),
        email_index: Set(EMAIL.index(&key, "ada@example.com")?),
    };
    let stored = user.insert(&db).await?;

    let by_email = Column::EmailIndex.eq(EMAIL.index(&key, "ada@example.com")?);
    let found = Entity::find().filter(by_email).one(&db).await?.ok_or("no such user")?;
    assert_eq!(found, stored);
    assert_eq!(EMAIL.decrypt(&keyring, found.id, &found.email.0)?, "ada@example.com");

    // A value that is not encrypted fails as it is read.
    db.execute_unprepared("UPDATE users SET email = 'ada@example.com'").await?;
    assert!(Entity::find().one(&db).await.is_err());
    Ok(())
}
