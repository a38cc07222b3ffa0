//! Bearer tokens. The table holds only their digests, so reading it logs nobody in.

use axum::http::{HeaderMap, header};
use saltspring::keygen::{Token, TokenDigest};

use super::App;
use super::email::User;
use super::failure::{Failure, Reply};

/// If the hash has changed since it was read, a recovery may just have ended every session. The client
/// is then asked to try again.
pub async fn start(app: &App, user: &User) -> Reply<Token> {
    let token = Token::generate()?;
    let sql = "INSERT INTO sessions SELECT ?, id, unixepoch() + 3600 FROM users WHERE id = ? AND hash = ?";
    let query = sqlx::query(sql).bind(token.digest().to_hex()).bind(&user.id).bind(&user.hash);
    match query.execute(&app.db).await?.rows_affected() {
        0 => Err(Failure::Busy),
        _ => Ok(token),
    }
}

pub async fn user_id(app: &App, headers: &HeaderMap) -> Reply<String> {
    let digest = TokenDigest::of(bearer_token(headers).ok_or(Failure::Refused)?);
    let sql = "SELECT user_id FROM sessions WHERE digest = ? AND expires > unixepoch()";
    let id = sqlx::query_scalar(sql).bind(digest.to_hex()).fetch_optional(&app.db).await?;
    id.ok_or(Failure::Refused)
}

fn bearer_token(headers: &HeaderMap) -> Option<&str> {
    let (scheme, token) = headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("Bearer").then_some(token)
}
