//! What every request can reach, and the routes.

mod email;
mod failure;
mod keys;
mod login;
mod recovery;
mod register;
mod sessions;
mod setup;

use std::path::{Path, PathBuf};
use std::sync::{Arc, RwLock};

use axum::routing::{get, post};
use saltspring::keygen::{CodeKey, SecretKey};
use saltspring::pool::PasswordPool;
use sqlx::SqlitePool;

use keys::Keys;

#[derive(Clone)]
pub struct App {
    pub db: SqlitePool,
    /// Hashes on threads of its own, so that the async runtime never waits for one.
    pool: PasswordPool,
    keys: Arc<RwLock<Arc<Keys>>>,
    index_key: SecretKey,
    code_key: CodeKey,
    folder: PathBuf,
}

impl App {
    pub async fn open(folder: &Path) -> Result<Self, Box<dyn std::error::Error>> {
        setup::write_missing_files(folder)?;
        let keys = Keys::load(folder)?;
        let digest_key = keys::load_digest_key(folder)?;
        Ok(Self {
            db: setup::open_database(folder).await?,
            pool: keys.settings.pool()?,
            keys: Arc::new(RwLock::new(Arc::new(keys))),
            code_key: CodeKey::new(&digest_key)?,
            index_key: digest_key,
            folder: folder.to_owned(),
        })
    }

    pub fn router(self) -> axum::Router {
        axum::Router::new()
            .route("/register", post(register::register))
            .route("/login", post(login::login))
            .route("/me", get(email::show))
            .route("/recover", post(recovery::recover))
            .with_state(self)
    }
}
