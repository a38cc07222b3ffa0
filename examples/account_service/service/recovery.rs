//! Recovery codes, each of which sets a new password once.
//!
//! They are too long to guess. A six-digit code is not, and also needs an expiry and a cap on tries:
//! the manual's page on accounts has that recipe.

use axum::extract::{Json, State};
use axum::http::StatusCode;
use saltspring::keygen::Code;
use sqlx::SqliteConnection;

use super::failure::{Failure, Reply};
use super::{App, email, register};

#[derive(serde::Deserialize)]
pub struct Recovery {
    email: String,
    code: String,
    password: String,
}

/// The codes' text, which the user sees this once.
pub async fn issue(app: &App, db: &mut SqliteConnection, user_id: &str) -> Reply<Vec<String>> {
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
    // First, so that a password that is refused uses up no code.
    let hash = register::hash_new_password(&app, &form.email, &form.password).await?;
    // An unknown user goes the same way, with an id that has no codes.
    let id = email::find_user(&app, &form.email).await?.map(|user| user.id).unwrap_or_default();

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
