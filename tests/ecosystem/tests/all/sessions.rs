//! `axum-login`, whose sessions end when the user's `session_auth_hash` changes.

use std::sync::{Arc, Mutex};

use axum::body::Body;
use axum::http::{Request, StatusCode, header};
use axum::{Router, routing::get};
use axum_login::{AuthManagerLayerBuilder, AuthSession, AuthnBackend};
use saltspring::password::DelegatingPasswordEncoder;
use saltspring::pool::PasswordPool;
use tower::ServiceExt;
use tower_sessions::{MemoryStore, SessionManagerLayer};

// manual
#[derive(Clone, Debug)]
struct User {
    id: i64,
    /// A column that goes up when the user changes their password, and not when their hash is upgraded.
    session_version: [u8; 8],
}

impl axum_login::AuthUser for User {
    type Id = i64;

    fn id(&self) -> i64 {
        self.id
    }

    fn session_auth_hash(&self) -> &[u8] {
        &self.session_version
    }
}
// manual

/// The table's one row.
#[derive(Clone)]
struct Row {
    hash: String,
    session_version: i64,
}

#[derive(Clone)]
struct Backend {
    pool: PasswordPool,
    row: Arc<Mutex<Row>>,
    /// As in `axum-login`'s own example.
    ties_sessions_to_the_hash: bool,
}

impl Backend {
    fn user(&self, row: &Row) -> User {
        let session_version = match self.ties_sessions_to_the_hash {
            true => *row.hash.as_bytes().last_chunk().unwrap(),
            false => row.session_version.to_be_bytes(),
        };
        User { id: 1, session_version }
    }
}

impl AuthnBackend for Backend {
    type User = User;
    type Credentials = &'static str;
    type Error = saltspring::Error;

    async fn authenticate(&self, password: &'static str) -> saltspring::Result<Option<User>> {
        let row = self.row.lock().unwrap().clone();
        let verified = self.pool.authenticate(password, Some(&row.hash)).await?;
        if let Some(new_hash) = verified.upgraded() {
            self.row.lock().unwrap().hash = new_hash.to_owned();
        }
        Ok(Some(self.user(&row)))
    }

    async fn get_user(&self, _: &i64) -> saltspring::Result<Option<User>> {
        Ok(Some(self.user(&self.row.lock().unwrap())))
    }
}

/// Logs in against an old hash, and gives the row, the service and the session's cookie.
async fn log_in(ties_sessions_to_the_hash: bool) -> (Arc<Mutex<Row>>, Router, String) {
    let row =
        Arc::new(Mutex::new(Row { hash: bcrypt::hash("pw", 4).unwrap(), session_version: 0 }));
    let pool = PasswordPool::new(DelegatingPasswordEncoder::phc()).unwrap();
    let backend = Backend { pool, row: row.clone(), ties_sessions_to_the_hash };
    let login = async |session: AuthSession<Backend>| {
        let user = session.authenticate("pw").await.unwrap().unwrap();
        session.login(&user).await.unwrap();
    };
    let me = async |session: AuthSession<Backend>| {
        session.user().await.map_or(StatusCode::UNAUTHORIZED, |_| StatusCode::OK)
    };
    let sessions = SessionManagerLayer::new(MemoryStore::default());
    let app = (Router::new().route("/login", get(login)).route("/me", get(me)))
        .layer(AuthManagerLayerBuilder::new(backend, sessions).build());
    let reply =
        app.clone().oneshot(Request::get("/login").body(Body::empty()).unwrap()).await.unwrap();
    let cookie = reply.headers()[header::SET_COOKIE].to_str().unwrap().split(';').next().unwrap();
    assert!(row.lock().unwrap().hash.starts_with("$argon2id$"));
    (row, app, cookie.to_owned())
}

async fn is_logged_in(app: &Router, cookie: &str) -> bool {
    let request = Request::get("/me").header(header::COOKIE, cookie).body(Body::empty()).unwrap();
    app.clone().oneshot(request).await.unwrap().status() == StatusCode::OK
}

#[tokio::test]
async fn an_upgrade_ends_a_session_that_is_tied_to_the_hash() {
    let (_, app, cookie) = log_in(true).await;
    assert!(!is_logged_in(&app, &cookie).await);
}

#[tokio::test]
async fn a_session_version_outlasts_new_hashes_and_not_a_new_password() {
    crate::assert_manual_shows(
        include_str!("../../../../docs/adopting.md"),
        include_str!("sessions.rs"),
    );
    let (row, app, cookie) = log_in(false).await;
    assert!(is_logged_in(&app, &cookie).await);
    row.lock().unwrap().hash = "{wrapped}as apply might store it".to_owned();
    assert!(is_logged_in(&app, &cookie).await);
    row.lock().unwrap().session_version += 1;
    assert!(!is_logged_in(&app, &cookie).await);
}
