//! A whole account service on axum, `sqlx` and SQLite, to be read as a tutorial.
//!
//! ```sh
//! cargo run --example account_service --features db    # [PORT [FOLDER]]
//!
//! curl localhost:3000/register --json '{"email": "ada@example.com", "password": "seven otters in a lift"}'
//! curl localhost:3000/login --json '{"email": "ADA@example.com", "password": "seven otters in a lift"}'
//! curl localhost:3000/me -H "Authorization: Bearer $TOKEN"
//! curl localhost:3000/recover --json '{"email": "ada@example.com", "code": "…", "password": "…"}'
//! ```
//!
//! Read `settings.toml` first. Each file in `service/` is then one topic, in this order:
//!
//! | file | shows |
//! | --- | --- |
//! | `keys.rs` | making the keys and the settings file, and taking up new keys while the service runs |
//! | `accounts.rs` | an encrypted column that can be searched, the checks on a new password, and recovery codes |
//! | `login.rs` | a login, the upgrade of an old hash, and bearer tokens |
//! | `mod.rs` | the routes, and which error is which HTTP status |
//!
//! A real service also needs TLS, a limit on each client's rate, and a mail to confirm the address.

mod service;

use std::path::PathBuf;

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let port = arguments.next().map_or(Ok(3000), |port| port.parse())?;
    let folder = PathBuf::from(arguments.next().as_deref().unwrap_or("target/account_service"));

    let app = service::App::open(&folder).await?;
    app.watch_keys();
    let listener = tokio::net::TcpListener::bind(("127.0.0.1", port)).await?;
    println!(
        "listening on http://{}; its files are in {}",
        listener.local_addr()?,
        folder.display()
    );
    Ok(axum::serve(listener, app.router()).await?)
}
