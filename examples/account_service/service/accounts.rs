//! Registration and recovery: an encrypted column that can be searched, the checks on a new password,
//! and recovery codes.

use axum::extract::{Json, State};
use axum::http::StatusCode;
use saltspring::keygen::{Code, HexEncodingStringKeyGenerator, KeyGenerators};
use saltspring::password::PasswordRules;
use saltspring::prelude::*;
use serde_json::{Value, json};
use sqlx::{AssertSqlSafe, SqliteConnection};

use super::{App, Failure, Reply};

pub struct User {
    pub id: String,
    pub hash: String,
}

pub async fn find_user(app: &App, email: &str) -> Reply<Option<User>> {
    let sql = format!("SELECT id, hash FROM users WHERE {} = ?", app.email.index_column()?);
    let query = sqlx::query_as(AssertSqlSafe(sql)).bind(app.email.lookup(email)?);
    let row = query.fetch_optional(&app.db).await?;
    Ok(row.map(|(id, hash)| User { id, hash }))
}

#[derive(serde::Deserialize)]
pub struct Credentials {
    pub email: String,
    pub password: String,
}

/// A real service gives a far longer list, or goes on to a `PwnedFile` or a `PwnedQuery`.
pub fn rules(settings: &saltspring::Settings) -> PasswordRules {
    let common = ["correct horse battery staple", "passwordpassword", "1234567890123456"];
    PasswordRules::new(&settings.encoder()).service_name("Otter Bank").blocklist(common)
}

/// Every new password goes this way, whether at registration or at recovery.
async fn hash_new_password(app: &App, email: &str, password: &str) -> Reply<String> {
    app.rules.check(password, &[email]).map_err(Failure::Password)?;
    Ok(app.pool.encode(password).await?)
}

pub async fn register(State(app): State<App>, Json(form): Json<Credentials>) -> Reply<Json<Value>> {
    if form.email.len() > 254 || !form.email.contains('@') {
        return Err(Failure::NotAnAddress);
    }
    let hash = hash_new_password(&app, &form.email, &form.password).await?;
    // The address is bound to its row's id. So the id is made here, and not by the database.
    let id = new_id()?;
    let email = app.email.store(&id, &form.email)?;
    // The columns' names come from the settings, so a new index needs no change here.
    let (names, cells): (Vec<_>, Vec<_>) = email.cells().unzip();
    let (names, marks) = (names.join(", "), ", ?".repeat(cells.len()));
    let sql = format!(
        "INSERT INTO users (id, hash, {names}) VALUES (?, ?{marks}) ON CONFLICT DO NOTHING"
    );
    let insert = sqlx::query(AssertSqlSafe(sql)).bind(&id).bind(hash);
    let insert = cells.into_iter().fold(insert, |insert, cell| insert.bind(cell));

    let mut transaction = app.db.begin().await?;
    if insert.execute(&mut *transaction).await?.rows_affected() == 0 {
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
