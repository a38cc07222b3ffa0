//! The tunnel's two ends: the server, and a socket that only this user can reach.

use std::io;

use tempfile::TempDir;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;

use super::policy::Place;

pub type Stream = Box<dyn Duplex>;

pub trait Duplex: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Duplex for T {}

pub async fn dial(place: &Place) -> io::Result<Stream> {
    let stream = match (&place.socket, place.ip) {
        #[cfg(unix)]
        (Some(path), _) => return Ok(Box::new(tokio::net::UnixStream::connect(path).await?)),
        #[cfg(not(unix))]
        (Some(_), _) => return Err(io::ErrorKind::Unsupported.into()),
        (None, Some(ip)) => TcpStream::connect((ip, place.port)).await?,
        (None, None) => TcpStream::connect((place.host.as_str(), place.port)).await?,
    };
    stream.set_nodelay(true)?;
    Ok(Box::new(stream))
}

/// A new folder with a socket called `name` in it, and the first connection to that socket.
#[cfg(unix)]
pub fn listen(
    name: &str,
) -> io::Result<(TempDir, impl Future<Output = io::Result<Stream>> + use<>)> {
    use std::fs::Permissions;
    use std::os::unix::fs::PermissionsExt;

    let advise = |cause: io::Error| {
        io::Error::other(format!(
            "cannot make a private socket ({cause}): set TMPDIR to a short path that you can write to"
        ))
    };
    // Whoever reached the socket first could be logged in as us.
    let private = Permissions::from_mode(0o700);
    let folder = tempfile::Builder::new().permissions(private).tempdir().map_err(advise)?;
    let listener = tokio::net::UnixListener::bind(folder.path().join(name)).map_err(advise)?;
    Ok((folder, async move { Ok(Box::new(listener.accept().await?.0) as Stream) }))
}

/// A port on loopback is no substitute, as every user of the machine can reach it.
#[cfg(not(unix))]
pub fn listen(_: &str) -> io::Result<(TempDir, std::future::Ready<io::Result<Stream>>)> {
    Err(io::Error::other(
        "a file of roots needs Unix sockets: name it in SSL_CERT_FILE, and give sslrootcert=system",
    ))
}
