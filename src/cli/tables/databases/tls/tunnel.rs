//! The command's own TLS, for a server that must be checked against a file of roots.
//!
//! The driver adds the system's authorities to any that it is given, cannot take a self-signed
//! certificate as its own root, and accepts no verifier. So it talks without TLS to a socket in a
//! private folder, which is gone once it has connected. The tunnel passes nothing on but a request for
//! TLS until the server is verified.
//!
//! A MySQL login switches to TLS halfway. The driver believes that there is no TLS, and the server knows
//! that there is. They then differ on one flag, on the packets' numbers, and on how a password is sent,
//! so the tunnel takes part in that login.

use std::io;
use std::sync::Arc;

use anyhow::{Context, Result};
use futures_util::future::try_join;
use sqlx::mysql::{MySqlConnectOptions, MySqlSslMode};
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use sqlx::{ConnectOptions, MySqlConnection, PgConnection};
use tempfile::TempDir;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::ClientConfig;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use zeroize::Zeroizing;

use super::policy::Endpoint;
use super::verifier::Verifier;

/// PostgreSQL's `SSLRequest`: its length, and its code.
const POSTGRES_TLS_REQUEST: [u8; 8] = [0, 0, 0, 8, 0x04, 0xd2, 0x16, 0x2f];
/// The most bytes that are copied at a time, in each direction.
const BUFFER: usize = 64 * 1024;

/// MySQL's `CLIENT_SSL`, in the second byte of either side's capabilities.
const TLS_FLAG: u8 = 0x08;
/// MySQL's request for TLS is the start of the login packet, up to the user's name.
const REQUEST_LENGTH: usize = 32;

/// The first bytes of a MySQL server's packets.
const MORE_DATA: u8 = 0x01;
const SWITCH_PLUGIN: u8 = 0xfe;
const ERROR: u8 = 0xff;

/// How `caching_sha2_password` and `sha256_password` ask for the password itself.
const CACHE_MISS: &[u8] = &[MORE_DATA, 0x04];
const SWITCH_TO_SHA256: &[u8] = b"\xfesha256_password\0";

type Stream = Box<dyn Duplex>;

trait Duplex: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Duplex for T {}

#[derive(Clone)]
pub struct Tunnel {
    endpoint: Endpoint,
    config: Arc<ClientConfig>,
    /// MySQL's password, which the tunnel may have to send for the driver.
    password: Zeroizing<String>,
}

impl Tunnel {
    /// `roots` is PEM, and so are the certificate and key in `identity`.
    pub fn new(
        endpoint: Endpoint,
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
            roots: certificates(roots).context(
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
                .context(
                    "sslcert and sslkey must be an X.509 version 3 certificate and its \
                     unencrypted key, both in PEM form",
                )?,
        };
        Ok(Self {
            endpoint,
            config: Arc::new(config),
            password: password.unwrap_or_default().into(),
        })
    }

    /// Connects through the tunnel. Gives `None` if the server offers no TLS.
    pub async fn postgres(&self, options: &PgConnectOptions) -> sqlx::Result<Option<PgConnection>> {
        let mut server = connect(&self.endpoint).await?;
        server.write_all(&POSTGRES_TLS_REQUEST).await?;
        // Only one byte is read, so nothing that was sent before TLS can pass for a part of it.
        match server.read_u8().await? {
            b'S' => {}
            b'N' => return Ok(None),
            _ => return Err(sqlx::Error::Protocol("no answer to the request for TLS".into())),
        }
        let server = self.handshake(server).await?;

        let (folder, driver) = listen(&format!(".s.PGSQL.{}", options.get_port()))?;
        let options = options.clone().socket(folder.path()).ssl_mode(PgSslMode::Disable);
        let tunnel = async {
            forward(driver.await?, server);
            Ok(())
        };
        Ok(Some(try_join(tunnel, options.connect()).await?.1))
    }

    /// Connects through the tunnel. Gives `None` if the server offers no TLS.
    pub async fn mysql(
        &self,
        options: &MySqlConnectOptions,
    ) -> sqlx::Result<Option<MySqlConnection>> {
        let mut server = connect(&self.endpoint).await?;
        let Some(greeting) = greeting_with_tls(&mut server).await? else { return Ok(None) };

        let (folder, driver) = listen("mysql")?;
        let socket = folder.path().join("mysql");
        let options = options.clone().socket(socket).ssl_mode(MySqlSslMode::Disabled);
        let tunnel = async {
            let mut driver = driver.await?;
            let login = request_tls(greeting, &mut driver, &mut server).await?;
            let mut server = self.handshake(server).await?;
            log_in(login, &self.password, &mut driver, &mut server).await?;
            forward(driver, server);
            Ok(())
        };
        Ok(Some(try_join(tunnel, options.connect()).await?.1))
    }

    /// Makes the handshake, in which the server is verified.
    async fn handshake(&self, server: Stream) -> io::Result<Stream> {
        let name = ServerName::try_from(self.endpoint.host.clone()).map_err(io::Error::other)?;
        Ok(Box::new(TlsConnector::from(self.config.clone()).connect(name, server).await?))
    }
}

/// Reads a MySQL server's first packet. Gives `None` if that offers no TLS.
async fn greeting_with_tls(server: &mut Stream) -> io::Result<Option<Vec<u8>>> {
    let (_, greeting) = read_packet(server).await?;
    if let [ERROR, _, _, message @ ..] = &greeting[..] {
        return Err(io::Error::other(String::from_utf8_lossy(message)));
    }
    // After the version's NUL come an id of 4 bytes, 8 of the nonce, a filler and the capabilities.
    let flags = greeting.iter().position(|&byte| byte == 0).and_then(|end| greeting.get(end + 15));
    if flags.is_none_or(|flags| flags & TLS_FLAG == 0) {
        return Ok(None);
    }
    // Greeted with `sha256_password`, the driver would ask for an RSA key in place of logging in. Once it
    // has answered for another, the server switches to the account's own.
    Ok(Some(match greeting.strip_suffix(b"sha256_password\0") {
        Some(start) => [start, b"mysql_native_password\0"].concat(),
        None => greeting,
    }))
}

/// Asks the server for TLS with the driver's capabilities, and gives the rest of its login back unsent.
async fn request_tls(
    greeting: Vec<u8>,
    driver: &mut Stream,
    server: &mut Stream,
) -> io::Result<Vec<u8>> {
    write_packet(driver, 0, &greeting).await?;
    let (_, mut login) = read_packet(driver).await?;
    let request = login.first_chunk_mut::<REQUEST_LENGTH>().ok_or(io::ErrorKind::InvalidData)?;
    request[1] |= TLS_FLAG;
    write_packet(server, 1, request).await?;
    Ok(login)
}

/// Passes the login on to a verified server, until that has accepted or refused it.
async fn log_in(
    login: Vec<u8>,
    password: &str,
    driver: &mut Stream,
    server: &mut Stream,
) -> io::Result<()> {
    write_packet(server, 2, &login).await?;
    loop {
        let (number, packet) = read_packet(server).await?;
        let next = number.wrapping_add(1);
        // The driver would encrypt the password with RSA, but under TLS the server expects it as it is.
        if packet == CACHE_MISS || packet.starts_with(SWITCH_TO_SHA256) {
            write_packet(server, next, &Zeroizing::new([password.as_bytes(), b"\0"].concat()))
                .await?;
            continue;
        }
        write_packet(driver, number, &packet).await?;
        match packet.first() {
            Some(&SWITCH_PLUGIN) => {
                write_packet(server, next, &read_packet(driver).await?.1).await?
            }
            Some(&MORE_DATA) => {}
            _ => return Ok(()),
        }
    }
}

/// Reads one MySQL packet's number and contents. Nothing after it is read, as that may belong to TLS.
async fn read_packet(stream: &mut Stream) -> io::Result<(u8, Vec<u8>)> {
    let [low, middle, high, number] = stream.read_u32_le().await?.to_le_bytes();
    let mut packet = vec![0; u32::from_le_bytes([low, middle, high, 0]) as usize];
    stream.read_exact(&mut packet).await?;
    Ok((number, packet))
}

async fn write_packet(stream: &mut Stream, number: u8, packet: &[u8]) -> io::Result<()> {
    let Ok([low, middle, high, 0]) = u32::try_from(packet.len()).map(u32::to_le_bytes) else {
        return Err(io::ErrorKind::InvalidData.into());
    };
    stream.write_all(&Zeroizing::new([&[low, middle, high, number], packet].concat())).await?;
    stream.flush().await
}

async fn connect(endpoint: &Endpoint) -> io::Result<Stream> {
    let stream = match (&endpoint.socket, endpoint.ip) {
        #[cfg(unix)]
        (Some(path), _) => return Ok(Box::new(tokio::net::UnixStream::connect(path).await?)),
        #[cfg(not(unix))]
        (Some(_), _) => return Err(io::ErrorKind::Unsupported.into()),
        (None, Some(ip)) => TcpStream::connect((ip, endpoint.port)).await?,
        (None, None) => TcpStream::connect((endpoint.host.as_str(), endpoint.port)).await?,
    };
    stream.set_nodelay(true)?;
    Ok(Box::new(stream))
}

/// Makes a private folder with a socket called `name` in it, and awaits the first connection to that.
#[cfg(unix)]
fn listen(name: &str) -> io::Result<(TempDir, impl Future<Output = io::Result<Stream>> + use<>)> {
    use std::fs::Permissions;
    use std::os::unix::fs::PermissionsExt;

    let advise = |cause: io::Error| {
        io::Error::other(format!(
            "cannot make a private socket ({cause}): set TMPDIR to a short path that you can write to"
        ))
    };
    // Whoever reached the socket first would be logged in as this user.
    let private = Permissions::from_mode(0o700);
    let folder = tempfile::Builder::new().permissions(private).tempdir().map_err(advise)?;
    let listener = tokio::net::UnixListener::bind(folder.path().join(name)).map_err(advise)?;
    Ok((folder, async move { Ok(Box::new(listener.accept().await?.0) as Stream) }))
}

/// A port on loopback is no substitute for a socket, as every user of the machine can reach it.
#[cfg(not(unix))]
fn listen(_: &str) -> io::Result<(TempDir, std::future::Ready<io::Result<Stream>>)> {
    Err(io::Error::other(
        "a file of roots needs Unix sockets: name it in SSL_CERT_FILE, and give sslrootcert=system",
    ))
}

/// Copies both ways whenever the connection's runtime runs. If that fails, the driver sees a hang-up.
fn forward(mut driver: Stream, mut server: Stream) {
    tokio::spawn(async move {
        tokio::io::copy_bidirectional_with_sizes(&mut driver, &mut server, BUFFER, BUFFER).await
    });
}

fn certificates(pem: &[u8]) -> Option<Vec<CertificateDer<'static>>> {
    let all: Option<Vec<_>> = CertificateDer::pem_slice_iter(pem).map(|one| one.ok()).collect();
    all.filter(|all| !all.is_empty())
}
