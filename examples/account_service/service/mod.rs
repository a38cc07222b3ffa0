//! What every request can reach, the routes, and which error is which HTTP status.

mod accounts;
mod keys;
mod login;

use std::path::{Path, PathBuf};

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use saltspring::columns::Column;
use saltspring::keygen::CodeKey;
use saltspring::password::{PasswordRules, Rejection};
use saltspring::pool::PasswordPool;
use saltspring::{ErrorKind, Settings};
use serde_json::json;
use sqlx::SqlitePool;
use sqlx::sqlite::SqliteConnectOptions;

#[derive(Clone)]
pub struct App {
    pub db: SqlitePool,
    /// Hashes on threads of its own, so that the async runtime never waits for one.
    pool: PasswordPool,
    rules: PasswordRules,
    email: Column<String>,
    code_key: CodeKey,
    settings: Settings,
    folder: PathBuf,
}

impl App {
    pub async fn open(folder: &Path) -> Result<Self, Box<dyn std::error::Error>> {
        keys::write_missing_files(folder)?;
        let settings = Settings::from_file(folder.join(keys::SETTINGS))?;
        Ok(Self {
            db: open_database(folder).await?,
            pool: settings.pool()?,
            rules: accounts::rules(&settings),
            email: settings.column("users.email")?,
            code_key: keys::load_code_key(folder)?,
            settings,
            folder: folder.to_owned(),
        })
    }

    pub fn router(self) -> axum::Router {
        axum::Router::new()
            .route("/register", post(accounts::register))
            .route("/login", post(login::login))
            .route("/me", get(login::show_email))
            .route("/recover", post(accounts::recover))
            .with_state(self)
    }
}

async fn open_database(folder: &Path) -> sqlx::Result<SqlitePool> {
    let options = SqliteConnectOptions::new().filename(folder.join("accounts.db"));
    let db = SqlitePool::connect_with(options.create_if_missing(true)).await?;
    sqlx::raw_sql(include_str!("../schema.sql")).execute(&db).await?;
    Ok(db)
}

pub type Reply<T> = Result<T, Failure>;

/// What can go wrong with a request.
pub enum Failure {
    /// An unknown user, or a wrong password, token or code. They all look the same.
    Refused,
    Password(Rejection),
    NotAnAddress,
    Taken,
    Busy,
    Internal(String),
}

impl From<saltspring::Error> for Failure {
    fn from(error: saltspring::Error) -> Self {
        match error.kind() {
            ErrorKind::Busy | ErrorKind::Shutdown => Self::Busy,
            // An error's message holds no secret, so it is safe to log.
            _ => Self::Internal(error.to_string()),
        }
    }
}

impl From<sqlx::Error> for Failure {
    fn from(error: sqlx::Error) -> Self {
        Self::Internal(error.to_string())
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        match self {
            Self::Refused => StatusCode::UNAUTHORIZED.into_response(),
            Self::Password(why) => {
                let body = json!({ "password": why, "message": why.to_string() });
                (StatusCode::UNPROCESSABLE_ENTITY, Json(body)).into_response()
            }
            Self::NotAnAddress => StatusCode::BAD_REQUEST.into_response(),
            Self::Taken => StatusCode::CONFLICT.into_response(),
            Self::Busy => StatusCode::SERVICE_UNAVAILABLE.into_response(),
            Self::Internal(cause) => {
                eprintln!("internal error: {cause}");
                StatusCode::INTERNAL_SERVER_ERROR.into_response()
            }
        }
    }
}
