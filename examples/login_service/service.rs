use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::extract::{Json, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::routing::{get, post};
use base64ct::{Base64, Encoding};
use rusqlite::{Connection, OptionalExtension};
use saltspring::ErrorKind;
use saltspring::keygen::{Token, TokenDigest};
use saltspring::pool::PasswordPool;
use serde_json::{Value, json};

/// Spring wrote these two hashes.
const SCHEMA: &str = "
    CREATE TABLE users (name TEXT PRIMARY KEY, hash TEXT NOT NULL);
    CREATE TABLE tokens (digest TEXT PRIMARY KEY, name TEXT NOT NULL, expires INTEGER NOT NULL);
    INSERT INTO users VALUES
        ('ada', '{bcrypt}$2a$10$HoSWfUY/uhaq2ttRbNSlGewVInCqGbXfrImrJfPV8QsSvegDOC7aW'),
        ('bob', '{pbkdf2}9d0269a131bf13de1da198746ed9c144df93f11285d4b5e20bd148b9c44280b4a3e2749b653bc8ed');";

#[derive(Clone)]
pub struct App {
    pool: PasswordPool,
    db: Arc<Mutex<Connection>>,
}

#[derive(serde::Deserialize)]
struct Credentials {
    name: String,
    password: String,
}

type Reply<T> = Result<T, StatusCode>;

impl App {
    pub fn new(pool: PasswordPool) -> rusqlite::Result<Self> {
        let db = Connection::open_in_memory()?;
        db.execute_batch(SCHEMA)?;
        Ok(Self { pool, db: Arc::new(Mutex::new(db)) })
    }

    pub fn router(self) -> axum::Router {
        axum::Router::new()
            .route("/register", post(register))
            .route("/login", post(login))
            .route("/me", get(me))
            .with_state(self)
    }

    pub fn db(&self) -> MutexGuard<'_, Connection> {
        self.db.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn look_up(&self, sql: &str, key: &str) -> Reply<Option<String>> {
        self.db().query_row(sql, [key], |row| row.get(0)).optional().map_err(internal)
    }
}

async fn register(State(app): State<App>, Json(user): Json<Credentials>) -> Reply<StatusCode> {
    let hash = app.pool.encode(&user.password).await.map_err(|error| match error.kind() {
        ErrorKind::Busy | ErrorKind::Shutdown => StatusCode::SERVICE_UNAVAILABLE,
        ErrorKind::InvalidPassword => StatusCode::UNPROCESSABLE_ENTITY,
        _ => internal(error),
    })?;
    let added = app.db().execute("INSERT OR IGNORE INTO users VALUES (?, ?)", (user.name, hash));
    Ok(if added.map_err(internal)? == 1 { StatusCode::CREATED } else { StatusCode::CONFLICT })
}

async fn login(
    State(app): State<App>,
    headers: HeaderMap,
    body: Option<Json<Credentials>>,
) -> Reply<Json<Value>> {
    let user =
        body.map(|body| body.0).or_else(|| basic(&headers)).ok_or(StatusCode::UNAUTHORIZED)?;
    // An unknown user gets no early answer: `None` costs what a wrong password does.
    let stored = app.look_up("SELECT hash FROM users WHERE name = ?", &user.name)?;
    let verified = match app.pool.authenticate(&user.password, stored.as_deref()).await {
        Ok(verified) => verified,
        Err(error) if matches!(error.kind(), ErrorKind::Busy | ErrorKind::Shutdown) => {
            return Err(StatusCode::SERVICE_UNAVAILABLE);
        }
        Err(error) => {
            // The log gets the cause. The client must not learn that the account exists.
            if error.kind() != ErrorKind::Mismatch {
                eprintln!("login of {:?} failed: {error}", user.name);
            }
            return Err(StatusCode::UNAUTHORIZED);
        }
    };

    if let Some(new_hash) = verified.upgraded() {
        // The new hash is stored only if the old one is still there, as the password may have changed
        // meanwhile.
        let sql = "UPDATE users SET hash = ? WHERE name = ? AND hash = ?";
        if let Err(error) = app.db().execute(sql, (new_hash, &user.name, &stored)) {
            eprintln!("the upgrade waits for the next login: {error}");
        }
    }

    let token = Token::generate().map_err(internal)?;
    let sql = "INSERT INTO tokens VALUES (?, ?, unixepoch() + 3600)";
    app.db().execute(sql, (token.digest().to_hex(), &user.name)).map_err(internal)?;
    Ok(Json(json!({ "token": token.expose() })))
}

async fn me(State(app): State<App>, headers: HeaderMap) -> Reply<Json<Value>> {
    let token = authorization(&headers, "Bearer").ok_or(StatusCode::UNAUTHORIZED)?;
    let sql = "SELECT name FROM tokens WHERE digest = ? AND expires > unixepoch()";
    let name = app.look_up(sql, &TokenDigest::of(token).to_hex())?;
    Ok(Json(json!({ "name": name.ok_or(StatusCode::UNAUTHORIZED)? })))
}

fn basic(headers: &HeaderMap) -> Option<Credentials> {
    let pair = Base64::decode_vec(authorization(headers, "Basic")?).ok()?;
    let (name, password) = str::from_utf8(&pair).ok()?.split_once(':')?;
    Some(Credentials { name: name.to_owned(), password: password.to_owned() })
}

fn authorization<'a>(headers: &'a HeaderMap, scheme: &str) -> Option<&'a str> {
    let (given, value) = headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    given.eq_ignore_ascii_case(scheme).then_some(value)
}

fn internal(error: impl std::fmt::Display) -> StatusCode {
    eprintln!("internal error: {error}");
    StatusCode::INTERNAL_SERVER_ERROR
}
