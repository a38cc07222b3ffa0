//! Encrypted fields in `sqlx`. SQLite always runs. A server runs where `SALTSPRING_TEST_POSTGRES` or
//! `SALTSPRING_TEST_MYSQL` holds its URL, with `--ignored`.

use saltspring::columns::Cell;
use saltspring::encrypt::{Encrypted, Keyring};
use sqlx::{Connection, Row};

/// `$columns` are one binary and two text types, and `$insert` binds them in that order.
macro_rules! round_trip {
    ($connection:ty, $url:expr, $columns:literal, $insert:literal) => {
        let mut db = <$connection>::connect($url).await.unwrap();
        let create = concat!("CREATE TEMPORARY TABLE fields (", $columns, ")");
        sqlx::query(create).execute(&mut db).await.unwrap();
        let keyring = Keyring::generate().unwrap();
        let field = Encrypted::<String>::new(&keyring, "row", "é").unwrap();
        let insert = sqlx::query($insert).bind(&field).bind(field.to_string());
        insert.bind(field.to_string()).execute(&mut db).await.unwrap();

        // Prepared and unprepared queries get their values in different forms.
        let prepared = sqlx::query("SELECT * FROM fields").fetch_one(&mut db).await.unwrap();
        let plain = sqlx::raw_sql("SELECT * FROM fields").fetch_one(&mut db).await.unwrap();
        assert_eq!(prepared.get::<Vec<u8>, _>(0), field.ciphertext());
        for row in [prepared, plain] {
            for column in 0..3 {
                let read: Encrypted<String> = row.get(column);
                assert_eq!(read.open(&keyring, "row").unwrap(), "é");
            }
        }

        let update = "UPDATE fields SET a = NULL, b = 'plain', c = 'ada.lovelace@example.com'";
        sqlx::query(update).execute(&mut db).await.unwrap();
        let row = sqlx::query("SELECT * FROM fields").fetch_one(&mut db).await.unwrap();
        assert!(row.get::<Option<Encrypted<String>>, _>(0).is_none());
        for column in 1..3 {
            let error = row.try_get::<Encrypted<String>, _>(column).unwrap_err().to_string();
            assert!(error.contains("not yet encrypted"), "{error}");
        }

        // A declared column binds as its column's type, in each form and as null.
        let folder = crate::declared::Folder::new();
        // A statement that is kept has the types of its first parameters.
        let insert = || sqlx::query(concat!($insert, " ")).persistent(false);
        for (stage, value) in [("read", Some("é")), ("write", Some("é")), ("write", None)] {
            let [binary, text] = ["encoding = 'raw'", ""].map(|more| {
                folder
                    .column::<Option<String>>(&format!("was = 'plain'\nstage = '{stage}'\n{more}"))
            });
            let value = value.map(str::to_owned);
            let [bytes, hex] = [&binary, &text].map(|it| it.store(1, value.clone()).unwrap().value);
            sqlx::query("DELETE FROM fields").execute(&mut db).await.unwrap();
            insert().bind(&bytes).bind(&hex).bind(&hex).execute(&mut db).await.unwrap();
            let row = sqlx::query("SELECT * FROM fields").fetch_one(&mut db).await.unwrap();
            let [bytes, hex] = [0, 1].map(|column| row.get::<Cell, _>(column));
            assert_eq!(binary.open(1, &bytes).unwrap(), value);
            assert_eq!(text.open(1, &hex).unwrap(), value);
            insert().bind(&bytes).bind(&hex).bind(&hex).execute(&mut db).await.unwrap();
        }
    };
}

#[tokio::test]
async fn sqlite_holds_fields() {
    round_trip!(
        sqlx::SqliteConnection,
        "sqlite::memory:",
        "a BLOB, b TEXT, c VARCHAR(200)",
        "INSERT INTO fields VALUES (?, ?, ?)"
    );
}

#[tokio::test]
#[ignore = "needs a server"]
async fn postgres_holds_fields() {
    round_trip!(
        sqlx::PgConnection,
        &std::env::var("SALTSPRING_TEST_POSTGRES").unwrap(),
        "a BYTEA, b TEXT, c CHAR(200)",
        "INSERT INTO fields VALUES ($1, $2, $3)"
    );
}

#[tokio::test]
#[ignore = "needs a server"]
async fn mysql_holds_fields() {
    round_trip!(
        sqlx::MySqlConnection,
        &std::env::var("SALTSPRING_TEST_MYSQL").unwrap(),
        "a VARBINARY(200), b TEXT, c VARCHAR(200) COLLATE utf8mb4_bin",
        "INSERT INTO fields VALUES (?, ?, ?)"
    );
}
