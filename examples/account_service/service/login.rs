//! A login, and the upgrade of an old hash.

use axum::extract::{Json, State};
use saltspring::ErrorKind;
use serde_json::{Value, json};

use super::email::{self, User};
use super::failure::{Failure, Reply};
use super::{App, sessions};

#[derive(serde::Deserialize)]
pub struct Credentials {
    pub email: String,
    pub password: String,
}

pub async fn login(State(app): State<App>, Json(form): Json<Credentials>) -> Reply<Json<Value>> {
    // No early return for an unknown user: `None` takes as long as a wrong password does.
    let user = email::find_user(&app, &form.email).await?;
    let stored = user.as_ref().map(|user| user.hash.as_str());
    let verified = app.pool.authenticate(&form.password, stored).await.map_err(refusal)?;
    let user = user.ok_or(Failure::Refused)?;

    let token = sessions::start(&app, &user).await?;
    if let Some(new_hash) = verified.upgraded() {
        upgrade(&app, &user, new_hash).await;
    }
    Ok(Json(json!({ "token": token.expose() })))
}

fn refusal(error: saltspring::Error) -> Failure {
    match error.kind() {
        ErrorKind::Busy | ErrorKind::Shutdown => Failure::Busy,
        ErrorKind::Mismatch => Failure::Refused,
        // The stored value is at fault. The log learns why; the client must not learn that it exists.
        _ => {
            eprintln!("a login failed: {error}");
            Failure::Refused
        }
    }
}

/// Only where the old hash is still there, as the password may have changed meanwhile.
async fn upgrade(app: &App, user: &User, new_hash: &str) {
    let query = sqlx::query("UPDATE users SET hash = ? WHERE id = ? AND hash = ?");
    if let Err(error) = query.bind(new_hash).bind(&user.id).bind(&user.hash).execute(&app.db).await
    {
        eprintln!("the upgrade waits for the next login: {error}");
    }
}
