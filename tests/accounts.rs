//! The account service of the examples, driven over HTTP on loopback.

mod common;
#[allow(dead_code, reason = "the tests reload without the watcher")]
#[path = "../examples/account_service/service/mod.rs"]
mod service;

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};

use saltspring::encrypt::Keyring;
use serde_json::{Value, json};

const ADA: &str = "Ada@example.com";
const PASSWORD: &str = "seven otters in a caf\u{e9}";

struct Server {
    address: SocketAddr,
    app: service::App,
    runtime: tokio::runtime::Runtime,
    folder: tempfile::TempDir,
}

impl Server {
    fn start() -> Self {
        let (runtime, folder) =
            (tokio::runtime::Runtime::new().unwrap(), tempfile::tempdir().unwrap());
        let app = runtime.block_on(service::App::open(folder.path())).unwrap();
        let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
        let address = listener.local_addr().unwrap();
        runtime.spawn(axum::serve(listener, app.clone().router()).into_future());
        Self { address, app, runtime, folder }
    }

    /// `body` is JSON for a POST, and the token for a GET.
    fn call(&self, path: &str, body: Value) -> (u16, Value) {
        let rest = match body.as_str() {
            Some(token) => format!("GET {path} HTTP/1.0\r\nAuthorization: Bearer {token}\r\n\r\n"),
            None => format!(
                "POST {path} HTTP/1.0\r\nContent-Type: application/json\r\nContent-Length: {}\r\n\r\n{body}",
                body.to_string().len()
            ),
        };
        let mut stream = TcpStream::connect(self.address).unwrap();
        stream.write_all(rest.as_bytes()).unwrap();
        let mut reply = Vec::new();
        stream.read_to_end(&mut reply).unwrap();
        let (head, body) = str::from_utf8(&reply).unwrap().split_once("\r\n\r\n").unwrap();
        (head[9..12].parse().unwrap(), serde_json::from_str(body).unwrap_or_default())
    }

    fn post(&self, path: &str, email: &str, password: &str) -> (u16, Value) {
        self.call(path, json!({"email": email, "password": password}))
    }

    fn token(&self, email: &str) -> Value {
        let (status, reply) = self.post("/login", email, PASSWORD);
        assert_eq!(status, 200);
        reply["token"].clone()
    }

    fn sql(&self, sql: &'static str) -> Vec<String> {
        self.runtime.block_on(sqlx::query_scalar(sql).fetch_all(&self.app.db)).unwrap()
    }
}

#[test]
fn registration_checks_the_password_and_stores_nothing_in_the_clear() {
    let server = Server::start();
    for (password, reason) in
        [("a", "too_short"), ("ada@example.com1", "user_name"), ("passwordpassword", "blocklisted")]
    {
        let (status, reply) = server.post("/register", ADA, password);
        assert_eq!((status, &reply["password"]["reason"]), (422, &json!(reason)));
    }
    assert_eq!(server.post("/register", "", PASSWORD).0, 400);
    let (_, reply) = server.post("/register", ADA, PASSWORD);
    assert_eq!(server.post("/register", " ada@EXAMPLE.com", PASSWORD).0, 409);
    assert_eq!(server.post("/login", ADA, "a guess"), (401, Value::Null));
    assert_eq!(server.post("/login", "nobody", PASSWORD), (401, Value::Null));
    assert_eq!(server.post("/login", ADA, "seven otters in a cafe\u{301}").0, 200);

    let token = server.token("ada@example.com");
    assert_eq!(server.call("/me", token.clone()), (200, json!({"email": ADA})));
    let file = std::fs::read(server.folder.path().join("accounts.db")).unwrap();
    let file = String::from_utf8_lossy(&file);
    assert!(file.contains("{sealed}"));
    let code = reply["recovery_codes"][0].as_str().unwrap();
    for secret in ["example.com", "argon2", code, token.as_str().unwrap()] {
        assert!(!file.contains(secret), "{secret}");
    }
    server.sql("UPDATE sessions SET expires = 0");
    assert_eq!(server.call("/me", token).0, 401);
}

#[test]
fn a_recovery_code_works_once_and_for_its_owner_alone() {
    let server = Server::start();
    let codes = server.post("/register", ADA, PASSWORD).1["recovery_codes"].take();
    server.post("/register", "bob@example.com", PASSWORD);
    let token = server.token(ADA);
    let typed = codes[3].as_str().unwrap().to_lowercase().replace('-', " ");
    let recover = |email, password| {
        server.call("/recover", json!({"email": email, "code": typed, "password": password})).0
    };
    let new = "nine badgers on a bus";
    assert_eq!([recover("bob@example.com", new), recover("nobody", new)], [401, 401]);
    assert_eq!([recover(ADA, "a"), recover(ADA, new), recover(ADA, new)], [422, 204, 401]);
    assert_eq!([PASSWORD, new].map(|password| server.post("/login", ADA, password).0), [401, 200]);
    assert_eq!(server.call("/me", token).0, 401);
}

#[test]
fn keys_are_reloaded_and_a_damaged_file_changes_nothing() {
    let server = Server::start();
    server.post("/register", ADA, PASSWORD);
    let path = server.folder.path().join("keys.json");
    let mut keyring = Keyring::from_file(&path).unwrap();
    let id = crate::common::rotate(&mut keyring);

    std::fs::write(&path, "{").unwrap();
    assert!(server.app.reload_keys().is_err());
    let before = server.sql("SELECT hash FROM users");
    server.token(ADA);
    assert_eq!(server.sql("SELECT hash FROM users"), before);

    std::fs::write(&path, keyring.expose_json()).unwrap();
    server.app.reload_keys().unwrap();
    assert_eq!(server.call("/me", server.token(ADA)).1, json!({"email": ADA}));
    assert_ne!(server.sql("SELECT hash FROM users"), before);
    server.post("/register", "bob@example.com", PASSWORD);
    let newest = server.sql("SELECT hex(email) FROM users ORDER BY rowid DESC");
    assert!(newest[0].starts_with(&format!("01{id:08X}")));
}
