//! Registration, and the checks on a new password.

use axum::extract::{Json, State};
use saltspring::Settings;
use saltspring::keygen::{HexEncodingStringKeyGenerator, KeyGenerators};
use saltspring::password::PasswordRules;
use saltspring::prelude::*;
use serde_json::{Value, json};

use super::email::EMAIL;
use super::failure::{Failure, Reply};
use super::login::Credentials;
use super::{App, recovery};

/// A real service gives a far longer list, or goes on to a `PwnedFile` or a `PwnedQuery`.
pub fn rules(settings: &Settings) -> PasswordRules {
    PasswordRules::new(&settings.encoder()).service_name("Otter Bank").blocklist([
        "correct horse battery staple",
        "passwordpassword",
        "1234567890123456",
    ])
}

/// Every new password goes this way, whether at registration or at recovery.
pub async fn hash_new_password(app: &App, email: &str, password: &str) -> Reply<String> {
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
    let codes = recovery::issue(&app, &mut transaction, &id).await?;
    transaction.commit().await?;
    Ok(Json(json!({ "recovery_codes": codes })))
}

fn new_id() -> saltspring::Result<String> {
    HexEncodingStringKeyGenerator::new(KeyGenerators::secure_random_with_length(16)?).generate_key()
}
