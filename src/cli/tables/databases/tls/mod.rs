//! Connecting to a server that has proved who it is.
//!
//! `policy` decides what is checked. The driver does the check if the system's authorities are trusted,
//! and `tunnel` if those in a file are.

mod policy;
mod tunnel;
mod verifier;

use std::path::Path;

use anyhow::{Context, Result, bail};

pub use policy::{Endpoint, Policy};
use policy::{Mode, Roots};
use sqlx::mysql::{MySqlConnectOptions, MySqlSslMode};
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use sqlx::{ConnectOptions, MySqlConnection, PgConnection};
use tokio_rustls::rustls::{self, CertificateError};
use tunnel::Tunnel;
use zeroize::Zeroizing;

/// The driver's message for a server without TLS, which the tunnel's error repeats.
const NO_TLS: &str = "server does not support TLS";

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
        endpoint: Endpoint,
        identity: [Option<String>; 2],
        password: Option<String>,
    ) -> Result<Self> {
        if policy.mode == Mode::Disable {
            return Ok(Self { policy, identity: None, tunnel: None });
        }
        let identity = match identity {
            [None, None] => None,
            [Some(chain), Some(key)] => Some([pem("sslcert", &chain)?, pem("sslkey", &key)?]),
            _ => bail!(
                "give sslcert and sslkey together. If sslcert names the server's \
                            authority, as it does to Prisma, call it sslrootcert"
            ),
        };
        let roots = match &policy.roots {
            Roots::Unnamed | Roots::System => return Ok(Self { policy, identity, tunnel: None }),
            Roots::Named(name) => pem("sslrootcert", name)?,
            Roots::Home(path) => read(&path.display().to_string(), path)?,
        };
        let tunnel = Tunnel::new(
            endpoint,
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

    /// Why a server was not trusted, and what to do about it. Gives `None` if the error is not about TLS.
    pub fn explain(&self, error: &sqlx::Error) -> Option<String> {
        // The flag is offered only where it would get past the fault.
        let or_flag = |fault_counts_from: Mode| match self.policy.insecure_mode < fault_counts_from
        {
            true => ". To connect without that check, give --insecure-connection",
            false => "",
        };
        let fault = match error {
            sqlx::Error::Tls(cause) if cause.to_string() == NO_TLS => {
                return Some(format!(
                    "the server offers no TLS: switch it on there, or give sslmode=disable to let anyone \
                 on the way read the password and the rows{}",
                    or_flag(Mode::Require)
                ));
            }
            sqlx::Error::Io(cause) => match cause.get_ref()?.downcast_ref()? {
                rustls::Error::InvalidCertificate(fault) => fault,
                other => return Some(format!("TLS failed: {other}")),
            },
            _ => return None,
        };
        // rustls passes these faults on from its parser, with no variant of its own for them.
        let is_called = |name: &str| match fault {
            CertificateError::Other(other) => format!("{other:?}").contains(name),
            _ => false,
        };
        let trusted = match &self.policy.roots {
            Roots::Unnamed | Roots::System => "the system's roots".to_owned(),
            Roots::Named(_) => "sslrootcert".to_owned(),
            Roots::Home(path) => path.display().to_string(),
        };
        let (cause, or_flag) = match fault {
            _ if is_called("UnsupportedCertVersion") => (
                "is of X.509 version 1, which the command cannot read: issue it again with a \
             subjectAltName, which makes it version 3"
                    .to_owned(),
                "",
            ),
            CertificateError::NotValidForNameContext { expected, presented } => {
                let host = expected.to_str();
                let cause = match presented.join(", ") {
                    none if none.is_empty() => format!(
                        "has only a common name (CN), and no subjectAltName: issue it again with \
                     {host} as a subjectAltName"
                    ),
                    names => format!(
                        "is not for {host}, but for {names}: connect by such a name, or issue it again"
                    ),
                };
                (cause, or_flag(Mode::VerifyFull))
            }
            _ if is_called("CaUsedAsEndEntity") => (
                format!(
                    "is marked as an authority's, as most self-signed ones are, and is not trusted by \
                 {trusted}: if it is self-signed, add sslrootcert=FILE to the address, with a copy \
                 of it in FILE. If not, issue it again with CA:FALSE"
                ),
                or_flag(Mode::VerifyCa),
            ),
            CertificateError::UnknownIssuer | CertificateError::BadSignature => (
                format!(
                    "is not from a current authority in {trusted}: to trust a private authority, or a \
                 self-signed certificate, add sslrootcert=FILE to the address (ssl-ca=FILE for \
                 MySQL), with that certificate in FILE"
                ),
                or_flag(Mode::VerifyCa),
            ),
            CertificateError::Expired
            | CertificateError::ExpiredContext { .. }
            | CertificateError::NotValidYet
            | CertificateError::NotValidYetContext { .. } => (
                "has expired, or is not valid yet: renew it, or set this machine's clock"
                    .to_owned(),
                or_flag(Mode::VerifyCa),
            ),
            _ => (format!("is not valid ({fault}): issue it again"), ""),
        };
        Some(format!("the server's certificate {cause}{or_flag}"))
    }
}

fn no_tls() -> sqlx::Error {
    sqlx::Error::Tls(NO_TLS.into())
}

/// The driver lets a variable hold PEM in place of a path, so an error never shows the value.
fn pem(parameter: &str, value: &str) -> Result<Pem> {
    match value.trim_start().starts_with("-----BEGIN") {
        true => Ok(Zeroizing::new(value.into())),
        false => read(&format!("the file that {parameter} names"), Path::new(value)),
    }
}

fn read(what: &str, path: &Path) -> Result<Pem> {
    Ok(Zeroizing::new(std::fs::read(path).with_context(|| format!("cannot read {what}"))?))
}
