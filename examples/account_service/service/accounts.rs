//! Registration and recovery: an encrypted column that can be searched, the checks on a new password,
//! and recovery codes.

use axum::extract::{Json, State};
use axum::http::StatusCode;
use saltspring::encrypt::EncryptedColumn;
use saltspring::keygen::{Code, HexEncodingStringKeyGenerator, KeyGenerators};
use saltspring::prelude::*;
use serde_json::{Value, json};
use sqlx::SqliteConnection;

use super::{App, Failure, Reply};

/// The column `email` holds the ciphertext, which is bound to its row. `email_index` holds a keyed digest
/// of the address, which finds the row and keeps addresses unique.
pub const EMAIL: EncryptedColumn<String> =
    EncryptedColumn::<String>::new("users.email").indexed_as(|email| email.trim().to_lowercase());

pub struct User {
    pub id: String,
    pub hash: String,
}

pub async fn find_user(app: &App, email: &str) -> Reply<Option<User>> {
    let index = EMAIL.index(&app.index_key, email)?;
    let query = sqlx::query_as("SELECT id, hash FROM users WHERE email_index = ?");
    let row = query.bind(index).fetch_optional(&app.db).await?;
    Ok(row.map(|(id, hash)| User { id, hash }))
}

#[derive(serde::Deserialize)]
pub struct Credentials {
    pub email: String,
    pub password: String,
}

/// Every new password goes this way, whether at registration or at recovery.
async fn hash_new_password(app: &App, email: &str, password: &str) -> Reply<String> {
    app.keys().rules.check(password, &[email]).map_err(Failure::Password)?;
    Ok(app.pool.encode(password).await?)
}

pub async fn register(State(app): State<App>, Json(form): Json<Credentials>) -> Reply<Json<Value>> {
    if form.email.len() > 254 || !form.email.contains('@') {
        return Err(Failure::NotAnAddress);
    }
    let hash = hash_new_password(&app, &form.email, &form.password).await?;
    // The address is bound to its row's id. So the id is made here, and not by the database.
    let id = new_id()?;

    let mut transaction = app.db.begin().await?;
    let inserted = sqlx::query("INSERT INTO users VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING")
        .bind(&id)
        .bind(EMAIL.encrypt(&app.keys().keyring, &id, &form.email)?)
        .bind(EMAIL.index(&app.index_key, &form.email)?)
        .bind(hash)
        .execute(&mut *transaction)
        .await?;
    if inserted.rows_affected() == 0 {
        // This tells anyone that the address has an account. To hide that, answer by mail instead.
        return Err(Failure::Taken);
    }
    let codes = issue_codes(&app, &mut transaction, &id).await?;
    transaction.commit().await?;
    Ok(Json(json!({ "recovery_codes": codes })))
}

fn new_id() -> saltspring::Result<String> {
    HexEncodingStringKeyGenerator::new(KeyGenerators::secure_random_with_length(16)?).generate_key()
}

#[derive(serde::Deserialize)]
pub struct Recovery {
    email: String,
    code: String,
    password: String,
}

/// Stores new recovery codes, each of which sets a new password once, and gives their text for the user
/// to see this once. They are too long to guess. A six-digit code is not, and also needs an expiry and
/// a cap on tries: the manual's page on accounts has that recipe.
async fn issue_codes(app: &App, db: &mut SqliteConnection, user_id: &str) -> Reply<Vec<String>> {
    let mut shown = Vec::new();
    for _ in 0..8 {
        let code = Code::recovery()?;
        let query = sqlx::query("INSERT INTO recovery_codes VALUES (?, ?)");
        query.bind(digest(app, user_id, &code)).bind(user_id).execute(&mut *db).await?;
        shown.push(code.expose().to_owned());
    }
    Ok(shown)
}

pub async fn recover(State(app): State<App>, Json(form): Json<Recovery>) -> Reply<StatusCode> {
    let code: Code = form.code.parse().map_err(|_| Failure::Refused)?;
    // The password is checked first, so that one that is refused uses up no code.
    let hash = hash_new_password(&app, &form.email, &form.password).await?;
    // An unknown user goes the same way, with an id that has no codes.
    let id = find_user(&app, &form.email).await?.map(|user| user.id).unwrap_or_default();

    // Deleting the code is the check, so two requests cannot both use it.
    let mut transaction = app.db.begin().await?;
    let delete = sqlx::query("DELETE FROM recovery_codes WHERE digest = ?");
    let deleted = delete.bind(digest(&app, &id, &code)).execute(&mut *transaction).await?;
    if deleted.rows_affected() == 0 {
        return Err(Failure::Refused);
    }
    let update = sqlx::query("UPDATE users SET hash = ? WHERE id = ?");
    update.bind(hash).bind(&id).execute(&mut *transaction).await?;
    let log_out = sqlx::query("DELETE FROM sessions WHERE user_id = ?");
    log_out.bind(&id).execute(&mut *transaction).await?;
    transaction.commit().await?;
    Ok(StatusCode::NO_CONTENT)
}

fn digest(app: &App, user_id: &str, code: &Code) -> String {
    app.code_key.digest(format!("recovery:{user_id}"), code)
}
