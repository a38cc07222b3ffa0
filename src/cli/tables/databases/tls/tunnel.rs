//! TLS of our own, for a server that must be checked against a file of roots.
//!
//! The driver adds the system's authorities to any that it is given, cannot take a self-signed
//! certificate as its own root, and accepts no verifier. So it talks without TLS to a socket in a
//! private folder, which is gone once it has connected. The tunnel passes nothing on but a request for
//! TLS until the server is verified.

use std::io;
use std::sync::Arc;

use futures_util::future::try_join;
use sqlx::mysql::{MySqlConnectOptions, MySqlSslMode};
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use sqlx::{ConnectOptions, MySqlConnection, PgConnection};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::ClientConfig;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use zeroize::Zeroizing;

use super::mysql;
use super::policy::Place;
use super::sockets::{self, Stream};
use super::verifier::Verifier;
use crate::cli::terminal::Result;

/// PostgreSQL's `SSLRequest`: its length, and its code.
const TLS_REQUEST: [u8; 8] = [0, 0, 0, 8, 0x04, 0xd2, 0x16, 0x2f];
/// The most that is carried at a time, in each direction.
const BUFFER: usize = 64 * 1024;

#[derive(Clone)]
pub struct Tunnel {
    place: Place,
    config: Arc<ClientConfig>,
    password: Zeroizing<String>,
}

impl Tunnel {
    /// `roots` is PEM, and so are the certificate and key in `identity`.
    pub fn new(
        place: Place,
        roots: &[u8],
        checks_name: bool,
        identity: Option<&[Zeroizing<Vec<u8>>; 2]>,
        password: Option<String>,
    ) -> Result<Self> {
        #[allow(
            deprecated,
            reason = "only this way follows the provider that sqlx's feature chose"
        )]
        let builder = ClientConfig::builder();
        let verifier = Verifier {
            roots: certificates(roots).ok_or(
                "sslrootcert or ~/.postgresql/root.crt holds no certificate, or a damaged one: \
                 give a file in PEM form",
            )?,
            checks_name,
            algorithms: builder.crypto_provider().signature_verification_algorithms,
        };
        let builder = builder.dangerous().with_custom_certificate_verifier(Arc::new(verifier));
        let config = match identity {
            None => builder.with_no_client_auth(),
            Some([chain, key]) => certificates(chain)
                .zip(PrivateKeyDer::from_pem_slice(key).ok())
                .and_then(|(chain, key)| builder.with_client_auth_cert(chain, key).ok())
                .ok_or(
                    "sslcert and sslkey must be an X.509 version 3 certificate and its \
                     unencrypted key, both in PEM form",
                )?,
        };
        Ok(Self { place, config: Arc::new(config), password: password.unwrap_or_default().into() })
    }

    /// `None` if the server offers no TLS.
    pub async fn postgres(&self, options: &PgConnectOptions) -> sqlx::Result<Option<PgConnection>> {
        let mut server = sockets::dial(&self.place).await?;
        server.write_all(&TLS_REQUEST).await?;
        // Only one byte is read, so nothing that was sent before TLS can pass for a part of it.
        match server.read_u8().await? {
            b'S' => {}
            b'N' => return Ok(None),
            _ => return Err(sqlx::Error::Protocol("no answer to the request for TLS".into())),
        }
        let server = self.secure(server).await?;

        let (folder, driver) = sockets::listen(&format!(".s.PGSQL.{}", options.get_port()))?;
        let options = options.clone().socket(folder.path()).ssl_mode(PgSslMode::Disable);
        let tunnel = async {
            carry(driver.await?, server);
            Ok(())
        };
        Ok(Some(try_join(tunnel, options.connect()).await?.1))
    }

    /// `None` if the server offers no TLS.
    pub async fn mysql(
        &self,
        options: &MySqlConnectOptions,
    ) -> sqlx::Result<Option<MySqlConnection>> {
        let mut server = sockets::dial(&self.place).await?;
        let Some(greeting) = mysql::greeting_with_tls(&mut server).await? else { return Ok(None) };

        let (folder, driver) = sockets::listen("mysql")?;
        let socket = folder.path().join("mysql");
        let options = options.clone().socket(socket).ssl_mode(MySqlSslMode::Disabled);
        let tunnel = async {
            let mut driver = driver.await?;
            let login = mysql::request_tls(greeting, &mut driver, &mut server).await?;
            let mut server = self.secure(server).await?;
            mysql::log_in(login, &self.password, &mut driver, &mut server).await?;
            carry(driver, server);
            Ok(())
        };
        Ok(Some(try_join(tunnel, options.connect()).await?.1))
    }

    /// The handshake, in which the server is verified.
    async fn secure(&self, server: Stream) -> io::Result<Stream> {
        let name = ServerName::try_from(self.place.host.clone()).map_err(io::Error::other)?;
        Ok(Box::new(TlsConnector::from(self.config.clone()).connect(name, server).await?))
    }
}

/// Copies both ways whenever the connection's runtime runs. If that fails, the driver sees a hang-up.
fn carry(mut driver: Stream, mut server: Stream) {
    tokio::spawn(async move {
        tokio::io::copy_bidirectional_with_sizes(&mut driver, &mut server, BUFFER, BUFFER).await
    });
}

fn certificates(pem: &[u8]) -> Option<Vec<CertificateDer<'static>>> {
    let all: Option<Vec<_>> = CertificateDer::pem_slice_iter(pem).map(|one| one.ok()).collect();
    all.filter(|all| !all.is_empty())
}
