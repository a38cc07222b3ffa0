//! An encrypted column that can be searched.
//!
//! `email` holds the ciphertext, which is bound to its row. `email_index` holds a keyed digest of
//! the address, which finds the row and keeps addresses unique.

use axum::extract::{Json, State};
use axum::http::HeaderMap;
use saltspring::encrypt::{Encrypted, EncryptedColumn};
use serde_json::{Value, json};

use super::failure::Reply;
use super::{App, sessions};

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

pub async fn show(State(app): State<App>, headers: HeaderMap) -> Reply<Json<Value>> {
    let id = sessions::user_id(&app, &headers).await?;
    let query = sqlx::query_scalar("SELECT email FROM users WHERE id = ?");
    let email: Encrypted<String> = query.bind(&id).fetch_one(&app.db).await?;
    Ok(Json(json!({ "email": EMAIL.decrypt(&app.keys().keyring, &id, &email)? })))
}
