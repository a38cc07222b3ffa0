//! The example service, driven over HTTP on loopback.

#[allow(dead_code, reason = "only the probe is used here")]
#[path = "library/fixtures.rs"]
mod fixtures;
#[path = "../examples/login_service/service.rs"]
mod service;

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};

use base64ct::{Base64, Encoding};
use fixtures::{Probe, writing};
use saltspring::keygen::TokenDigest;
use saltspring::password::DelegatingPasswordEncoder;
use saltspring::pool::PasswordPool;
use serde_json::{Value, json};

struct Server {
    address: SocketAddr,
    app: service::App,
    _runtime: tokio::runtime::Runtime,
}

impl Server {
    fn start(pool: PasswordPool) -> Self {
        let (runtime, app) =
            (tokio::runtime::Runtime::new().unwrap(), service::App::new(pool).unwrap());
        let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
        let address = listener.local_addr().unwrap();
        runtime.spawn(axum::serve(listener, app.clone().router()).into_future());
        Self { address, app, _runtime: runtime }
    }

    fn request(&self, line: &str, header: &str, body: &str) -> (u16, Value) {
        let (mut stream, mut reply) = (TcpStream::connect(self.address).unwrap(), String::new());
        let head = format!("{line} HTTP/1.1\r\nHost: test\r\nConnection: close\r\n{header}");
        write!(stream, "{head}\r\nContent-Length: {}\r\n\r\n{body}", body.len()).unwrap();
        stream.read_to_string(&mut reply).unwrap();
        let body = serde_json::from_str(reply.split_once("\r\n\r\n").unwrap().1);
        (reply[9..12].parse().unwrap(), body.unwrap_or_default())
    }

    fn post(&self, path: &str, name: &str, password: &str) -> (u16, Value) {
        let body = json!({"name": name, "password": password}).to_string();
        self.request(&format!("POST {path}"), "Content-Type: application/json", &body)
    }

    fn value(&self, sql: &str) -> String {
        self.app.db().query_row(sql, (), |row| row.get(0)).unwrap()
    }
}

#[test]
fn register_log_in_upgrade_and_use_a_token() {
    let server =
        Server::start(PasswordPool::new(DelegatingPasswordEncoder::recommended()).unwrap());
    let statuses = [("cy", "pw"), ("cy", "other"), ("di", "")]
        .map(|(name, pw)| server.post("/register", name, pw).0);
    assert_eq!(statuses, [201, 409, 422]);
    assert_eq!(server.post("/login", "cy", "other"), (401, Value::Null));
    assert_eq!(server.post("/login", "nobody", "pw"), (401, Value::Null));

    let (_, reply) = server.post("/login", "cy", "pw");
    let token = reply["token"].as_str().unwrap();
    let me = |token: &str| server.request("GET /me", &format!("Authorization: Bearer {token}"), "");
    assert_eq!(me(token), (200, json!({"name": "cy"})));
    let digest = server.value("SELECT digest FROM tokens");
    assert_eq!((me(&digest).0, digest), (401, TokenDigest::of(token).to_hex()));
    server.app.db().execute("UPDATE tokens SET expires = 0", ()).unwrap();
    assert_eq!(me(token).0, 401);

    for name in ["ada", "bob", "ada"] {
        let header = format!(
            "Authorization: Basic {}",
            Base64::encode_string(format!("{name}:myPassword").as_bytes())
        );
        assert_eq!(server.request("POST /login", &header, "").0, 200);
        assert!(
            server
                .value(&format!("SELECT hash FROM users WHERE name = '{name}'"))
                .starts_with("{argon2}")
        );
    }
}

#[test]
fn a_full_queue_is_503_and_an_upgrade_does_not_undo_a_password_change() {
    let probe = Probe::default();
    let pool = PasswordPool::builder(writing("probe", probe.clone()))
        .workers(1)
        .queue_capacity(1)
        .build()
        .unwrap();
    let server = Server::start(pool.clone());
    let set_hash = |hash| server.app.db().execute("UPDATE users SET hash = ?", [hash]).unwrap();
    set_hash("{noop}block");
    std::thread::scope(|scope| {
        // Its upgrade blocks the one worker.
        let login = scope.spawn(|| server.post("/login", "ada", "block").0);
        while pool.stats().running == 0 && !login.is_finished() {
            std::thread::yield_now();
        }
        let _queued = pool.encode("fills the queue");
        let statuses = ["/login", "/register"].map(|path| server.post(path, "bob", "pw").0);
        set_hash("{noop}changed");
        probe.open();
        assert_eq!((statuses, login.join().unwrap()), ([503, 503], 200));
    });
    assert_eq!(server.value("SELECT hash FROM users WHERE name = 'ada'"), "{noop}changed");
}
