//! The account service of the examples, driven over HTTP on loopback.

#[allow(dead_code, reason = "the tests reload without the watcher")]
#[path = "../examples/account_service/service/mod.rs"]
mod service;

use std::fs;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};

const ADA: &str = "Ada@example.com";
const BOB: &str = "bob@example.com";
const PASSWORD: &str = "seven otters in a caf\u{e9}";

struct Server {
    address: SocketAddr,
    app: service::App,
    runtime: tokio::runtime::Runtime,
    folder: tempfile::TempDir,
}

impl Server {
    fn start() -> Self {
        Self::start_in(tempfile::tempdir().unwrap())
    }

    fn start_in(folder: tempfile::TempDir) -> Self {
        let runtime = tokio::runtime::Runtime::new().unwrap();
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

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Runs the command in the service's folder, and gives what it printed.
    #[track_caller]
    fn run(&self, line: &str, status: i32) -> String {
        let mut command = Command::new(env!("CARGO_BIN_EXE_saltspring"));
        let output = command.args(line.split(' ')).current_dir(&self.folder).output().unwrap();
        assert_eq!(output.status.code(), Some(status), "{output:?}");
        String::from_utf8(output.stdout).unwrap().trim().to_owned()
    }

    fn sync(&self) {
        self.run("sync accounts.db --settings settings.toml", 0);
    }

    #[track_caller]
    fn check(&self, status: i32) -> Value {
        let report = self.run("check accounts.db --settings settings.toml --json", status);
        serde_json::from_str::<Value>(&report).unwrap()["columns"]["users.email"].take()
    }

    /// Gives the id of the new primary key.
    fn rotate(&self, keyring: &str) -> String {
        let id = self.run(&format!("keyring add {keyring}"), 0);
        self.run(&format!("keyring promote {keyring}"), 0);
        id
    }

    #[track_caller]
    fn assert_knows(&self, email: &str) {
        assert_eq!(self.call("/me", self.token(email)), (200, json!({"email": email})));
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
    let file = fs::read(server.path("accounts.db")).unwrap();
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
    server.post("/register", BOB, PASSWORD);
    let token = server.token(ADA);
    let typed = codes[3].as_str().unwrap().to_lowercase().replace('-', " ");
    let recover = |email, password| {
        server.call("/recover", json!({"email": email, "code": typed, "password": password})).0
    };
    let new = "nine badgers on a bus";
    assert_eq!([recover(BOB, new), recover("nobody", new)], [401, 401]);
    assert_eq!([recover(ADA, "a"), recover(ADA, new), recover(ADA, new)], [422, 204, 401]);
    assert_eq!([PASSWORD, new].map(|password| server.post("/login", ADA, password).0), [401, 200]);
    assert_eq!(server.call("/me", token).0, 401);
}

#[test]
fn a_rotation_needs_one_sync_and_no_restart() {
    let server = Server::start();
    server.post("/register", ADA, PASSWORD);
    let report = server.check(0);
    let old = report["keys"].as_object().unwrap().keys().next().unwrap();

    let new = server.rotate("keys.json");
    server.app.reload_keys().unwrap();
    server.post("/register", BOB, PASSWORD);
    assert_eq!(server.check(1)["keys"], json!({old: 1, &new: 1}));
    server.sync();
    assert_eq!(server.check(0)["keys"], json!({&new: 2}));

    server.run(&format!("keyring disable keys.json {old}"), 0);
    server.app.reload_keys().unwrap();
    server.assert_knows(ADA);
    server.assert_knows(BOB);
}

#[test]
fn a_login_moves_its_hash_to_a_reloaded_key() {
    let server = Server::start();
    server.post("/register", ADA, PASSWORD);
    let before = server.sql("SELECT hash FROM users");
    server.rotate("seals.json");
    server.token(ADA);
    assert_eq!(server.sql("SELECT hash FROM users"), before);

    server.app.reload_keys().unwrap();
    server.token(ADA);
    assert_ne!(server.sql("SELECT hash FROM users"), before);
    server.assert_knows(ADA);
}

#[test]
fn a_damaged_file_leaves_the_old_keys_in_use() {
    let server = Server::start();
    server.post("/register", ADA, PASSWORD);
    for name in ["keys.json", "index.key", "seals.json", "settings.toml"] {
        let contents = fs::read(server.path(name)).unwrap();
        fs::write(server.path(name), "{").unwrap();
        assert!(server.app.reload_keys().is_err(), "{name}");
        server.assert_knows(ADA);
        fs::write(server.path(name), contents).unwrap();
    }
}

#[test]
fn an_index_is_replaced_by_the_settings_alone() {
    let deploy = |Server { runtime, folder, .. }, from: &str, to: &str| {
        drop(runtime);
        let path = folder.path().join("settings.toml");
        fs::write(&path, fs::read_to_string(&path).unwrap().replace(from, to)).unwrap();
        Server::start_in(folder)
    };
    let server = Server::start();
    server.post("/register", ADA, PASSWORD);
    server.sql("ALTER TABLE users ADD exact TEXT");
    fs::write(server.path("exact.key"), server.run("keygen", 0)).unwrap();
    let exact = "{ column = 'exact', key.file = 'exact.key' },";

    let server = deploy(server, "] }]", &format!("] }}, {exact}]"));
    server.post("/register", BOB, PASSWORD);
    assert_eq!(server.check(1)["wrong_index"], 1);
    server.sync();

    let server = deploy(deploy(server, exact, ""), "index = [", &format!("index = [{exact}"));
    server.check(0);
    server.assert_knows(ADA);
    server.assert_knows(BOB);
    assert_eq!(server.post("/login", &ADA.to_lowercase(), PASSWORD).0, 401);
}
