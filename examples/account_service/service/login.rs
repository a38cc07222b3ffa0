//! A login, the upgrade of an old hash, and the session that follows.
//!
//! The table of sessions holds only the digests of their bearer tokens, so reading it logs nobody in.

use axum::extract::{Json, State};
use axum::http::{HeaderMap, header};
use saltspring::ErrorKind;
use saltspring::columns::Cell;
use saltspring::keygen::{Token, TokenDigest};
use serde_json::{Value, json};

use super::accounts::{Credentials, User, find_user};
use super::{App, Failure, Reply};

pub async fn login(State(app): State<App>, Json(form): Json<Credentials>) -> Reply<Json<Value>> {
    // An unknown user gets no early answer: `None` takes as long as a wrong password does.
    let user = find_user(&app, &form.email).await?;
    let stored = user.as_ref().map(|user| user.hash.as_str());
    let verified = app.pool.authenticate(&form.password, stored).await.map_err(refusal)?;
    let user = user.ok_or(Failure::Refused)?;

    let token = start_session(&app, &user).await?;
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

/// Stores the new hash only where the old one is still there, as the password may have changed
/// meanwhile.
async fn upgrade(app: &App, user: &User, new_hash: &str) {
    let query = sqlx::query("UPDATE users SET hash = ? WHERE id = ? AND hash = ?");
    if let Err(error) = query.bind(new_hash).bind(&user.id).bind(&user.hash).execute(&app.db).await
    {
        eprintln!("the upgrade waits for the next login: {error}");
    }
}

/// If the hash has changed since it was read, a recovery may just have ended every session. The client
/// is then asked to try again.
async fn start_session(app: &App, user: &User) -> Reply<Token> {
    let token = Token::generate()?;
    let sql = "INSERT INTO sessions SELECT ?, id, unixepoch() + 3600 FROM users WHERE id = ? AND hash = ?";
    let query = sqlx::query(sql).bind(token.digest().to_hex()).bind(&user.id).bind(&user.hash);
    match query.execute(&app.db).await?.rows_affected() {
        0 => Err(Failure::Busy),
        _ => Ok(token),
    }
}

pub async fn show_email(State(app): State<App>, headers: HeaderMap) -> Reply<Json<Value>> {
    let id = user_id(&app, &headers).await?;
    let query = sqlx::query_scalar("SELECT email FROM users WHERE id = ?");
    let cell: Cell = query.bind(&id).fetch_one(&app.db).await?;
    Ok(Json(json!({ "email": app.email.open(&id, &cell)? })))
}

async fn user_id(app: &App, headers: &HeaderMap) -> Reply<String> {
    let digest = TokenDigest::of(bearer_token(headers).ok_or(Failure::Refused)?);
    let sql = "SELECT user_id FROM sessions WHERE digest = ? AND expires > unixepoch()";
    let id = sqlx::query_scalar(sql).bind(digest.to_hex()).fetch_optional(&app.db).await?;
    id.ok_or(Failure::Refused)
}

fn bearer_token(headers: &HeaderMap) -> Option<&str> {
    let (scheme, token) = headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("Bearer").then_some(token)
}
