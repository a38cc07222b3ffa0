//! What can go wrong, and what the client is told of it.

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use saltspring::ErrorKind;
use saltspring::password::Rejection;
use serde_json::json;

pub type Reply<T> = Result<T, Failure>;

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
            // Its message holds no secret, so it is safe to log.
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
