//! A login service on axum and SQLite: `cargo run --example login_service [PORT]`.
//!
//! ```sh
//! curl localhost:3000/register --json '{"name": "cy", "password": "correct horse"}'
//! curl localhost:3000/login --json '{"name": "cy", "password": "correct horse"}'
//! curl localhost:3000/login -X POST -u ada:myPassword
//! curl localhost:3000/me -H "Authorization: Bearer $TOKEN"
//! ```

mod service;

use saltspring::{password::DelegatingPasswordEncoder, pool::PasswordPool};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let port = std::env::args().nth(1).map_or(Ok(3000), |port| port.parse())?;
    // The table still holds two of Spring's kinds of hash. `saltspring audit` prints these lines.
    let encoder = DelegatingPasswordEncoder::builder()
        .expect_hash("{bcrypt}$2a$10$000000000000000000000.000000000000000000000000000000.")
        .expect_hash("{pbkdf2}00000000000000000000000000000000000000000000000000000000000000000000000000000000")
        .build()?;
    let pool = PasswordPool::new(encoder)?;
    let app = service::App::new(pool)?;
    let listener = tokio::net::TcpListener::bind(("127.0.0.1", port)).await?;
    println!(
        "listening on http://{}; ada and bob have the password myPassword",
        listener.local_addr()?
    );
    Ok(axum::serve(listener, app.router()).await?)
}
