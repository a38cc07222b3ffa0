//! Connecting to a server that has proved who it is.
//!
//! `policy` decides what is checked. The driver does the check if the system's authorities are trusted,
//! and `tunnel` if those in a file are.

mod advice;
mod mysql;
mod policy;
mod sockets;
mod tunnel;
mod verifier;

use std::path::Path;

use policy::{Mode, Roots};
pub use policy::{Place, Policy};
use sqlx::mysql::{MySqlConnectOptions, MySqlSslMode};
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use sqlx::{ConnectOptions, MySqlConnection, PgConnection};
use tunnel::Tunnel;
use zeroize::Zeroizing;

use crate::cli::terminal::Result;

type Pem = Zeroizing<Vec<u8>>;

#[derive(Clone)]
pub struct Tls {
    policy: Policy,
    /// The client's certificate and key, if it has them.
    identity: Option<[Pem; 2]>,
    tunnel: Option<Tunnel>,
}

impl Tls {
    /// `identity` is `sslcert` and `sslkey`, with which the client proves who it is.
    /// `password` is MySQL's, which the tunnel may have to send for the driver.
    pub fn new(
        policy: Policy,
        place: Place,
        identity: [Option<String>; 2],
        password: Option<String>,
    ) -> Result<Self> {
        if policy.mode == Mode::Disable {
            return Ok(Self { policy, identity: None, tunnel: None });
        }
        let identity = match identity {
            [None, None] => None,
            [Some(chain), Some(key)] => Some([pem("sslcert", &chain)?, pem("sslkey", &key)?]),
            _ => {
                return Err("give sslcert and sslkey together. If sslcert names the server's \
                            authority, as it does to Prisma, call it sslrootcert"
                    .into());
            }
        };
        let roots = match &policy.roots {
            Roots::Unnamed | Roots::System => return Ok(Self { policy, identity, tunnel: None }),
            Roots::Named(name) => pem("sslrootcert", name)?,
            Roots::Home(path) => read(&path.display().to_string(), path)?,
        };
        let tunnel = Tunnel::new(
            place,
            &roots,
            policy.mode == Mode::VerifyFull,
            identity.as_ref(),
            password,
        )?;
        Ok(Self { policy, identity, tunnel: Some(tunnel) })
    }

    pub async fn postgres(&self, options: &PgConnectOptions) -> sqlx::Result<PgConnection> {
        let mode = match (&self.tunnel, self.policy.mode) {
            (Some(tunnel), _) => match tunnel.postgres(options).await? {
                Some(connection) => return Ok(connection),
                None if self.policy.allows_plain => PgSslMode::Disable,
                None => return Err(no_tls()),
            },
            (None, Mode::Disable) => PgSslMode::Disable,
            (None, Mode::Prefer) => PgSslMode::Prefer,
            (None, Mode::Require) => PgSslMode::Require,
            (None, Mode::VerifyCa | Mode::VerifyFull) => PgSslMode::VerifyFull,
        };
        // The driver would take `PGSSLROOTCERT=system` for the name of a file.
        let mut options = options.clone().ssl_mode(mode).ssl_root_cert_from_pem(Vec::new());
        if let Some([chain, key]) = &self.identity {
            options = options.ssl_client_cert_from_pem(chain).ssl_client_key_from_pem(key);
        }
        options.connect().await
    }

    pub async fn mysql(&self, options: &MySqlConnectOptions) -> sqlx::Result<MySqlConnection> {
        let mode = match (&self.tunnel, self.policy.mode) {
            (Some(tunnel), _) => return tunnel.mysql(options).await?.ok_or_else(no_tls),
            (None, Mode::Disable) => MySqlSslMode::Disabled,
            (None, Mode::Prefer) => MySqlSslMode::Preferred,
            (None, Mode::Require) => MySqlSslMode::Required,
            (None, Mode::VerifyCa | Mode::VerifyFull) => MySqlSslMode::VerifyIdentity,
        };
        let mut options = options.clone().ssl_mode(mode);
        if let Some([chain, key]) = &self.identity {
            options = options.ssl_client_cert_from_pem(chain).ssl_client_key_from_pem(key);
        }
        options.connect().await
    }

    /// The cause and remedy of an error, if it is about TLS.
    pub fn explain(&self, error: &sqlx::Error) -> Option<String> {
        advice::explain(error, &self.policy)
    }
}

fn no_tls() -> sqlx::Error {
    sqlx::Error::Tls(advice::NO_TLS.into())
}

/// The driver lets a variable hold PEM in place of a path, so an error never shows the value.
fn pem(parameter: &str, value: &str) -> Result<Pem> {
    match value.trim_start().starts_with("-----BEGIN") {
        true => Ok(Zeroizing::new(value.into())),
        false => read(&format!("the file that {parameter} names"), Path::new(value)),
    }
}

fn read(what: &str, path: &Path) -> Result<Pem> {
    Ok(Zeroizing::new(std::fs::read(path).map_err(|cause| format!("cannot read {what}: {cause}"))?))
}
