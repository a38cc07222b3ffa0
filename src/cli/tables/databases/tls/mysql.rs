//! The tunnel's part in a MySQL login, which switches to TLS halfway.
//!
//! The driver believes that there is no TLS, and the server knows that there is. They then differ on
//! one flag, on the packets' numbers, and on how a password is sent.

use std::io;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use zeroize::Zeroizing;

use super::sockets::Stream;

/// `CLIENT_SSL`, in the second byte of either side's capabilities.
const TLS_FLAG: u8 = 0x08;
/// A request for TLS is the start of the login packet, up to the user's name.
const REQUEST_LENGTH: usize = 32;

/// What a server's packet begins with.
const MORE_DATA: u8 = 0x01;
const SWITCH_PLUGIN: u8 = 0xfe;
const ERROR: u8 = 0xff;

/// How `caching_sha2_password` and `sha256_password` ask for the password itself.
const CACHE_MISS: &[u8] = &[MORE_DATA, 0x04];
const SWITCH_TO_SHA256: &[u8] = b"\xfesha256_password\0";

/// The server's first packet, or `None` if that offers no TLS.
pub async fn greeting_with_tls(server: &mut Stream) -> io::Result<Option<Vec<u8>>> {
    let (_, greeting) = read(server).await?;
    if let [ERROR, _, _, message @ ..] = &greeting[..] {
        return Err(io::Error::other(String::from_utf8_lossy(message)));
    }
    // After the version's NUL come an id of 4 bytes, 8 of the nonce, a filler and the capabilities.
    let flags = greeting.iter().position(|&byte| byte == 0).and_then(|end| greeting.get(end + 15));
    if flags.is_none_or(|flags| flags & TLS_FLAG == 0) {
        return Ok(None);
    }
    // Greeted with this plugin, the driver would ask for an RSA key in place of logging in. Once it
    // has answered for another, the server switches to the account's own.
    Ok(Some(match greeting.strip_suffix(b"sha256_password\0") {
        Some(start) => [start, b"mysql_native_password\0"].concat(),
        None => greeting,
    }))
}

/// Asks the server for TLS with the driver's capabilities, and gives the rest of its login back unsent.
pub async fn request_tls(
    greeting: Vec<u8>,
    driver: &mut Stream,
    server: &mut Stream,
) -> io::Result<Vec<u8>> {
    write(driver, 0, &greeting).await?;
    let (_, mut login) = read(driver).await?;
    let request = login.first_chunk_mut::<REQUEST_LENGTH>().ok_or(io::ErrorKind::InvalidData)?;
    request[1] |= TLS_FLAG;
    write(server, 1, request).await?;
    Ok(login)
}

/// Passes the login on to a verified server, until that has accepted or refused it.
pub async fn log_in(
    login: Vec<u8>,
    password: &str,
    driver: &mut Stream,
    server: &mut Stream,
) -> io::Result<()> {
    write(server, 2, &login).await?;
    loop {
        let (number, packet) = read(server).await?;
        let next = number.wrapping_add(1);
        // The driver would encrypt the password with RSA, but under TLS the server expects it as it is.
        if packet == CACHE_MISS || packet.starts_with(SWITCH_TO_SHA256) {
            write(server, next, &Zeroizing::new([password.as_bytes(), b"\0"].concat())).await?;
            continue;
        }
        write(driver, number, &packet).await?;
        match packet.first() {
            Some(&SWITCH_PLUGIN) => write(server, next, &read(driver).await?.1).await?,
            Some(&MORE_DATA) => {}
            _ => return Ok(()),
        }
    }
}

/// One packet's number and contents. Nothing after it is read, as that may belong to TLS.
async fn read(stream: &mut Stream) -> io::Result<(u8, Vec<u8>)> {
    let [low, middle, high, number] = stream.read_u32_le().await?.to_le_bytes();
    let mut packet = vec![0; u32::from_le_bytes([low, middle, high, 0]) as usize];
    stream.read_exact(&mut packet).await?;
    Ok((number, packet))
}

async fn write(stream: &mut Stream, number: u8, packet: &[u8]) -> io::Result<()> {
    let Ok([low, middle, high, 0]) = u32::try_from(packet.len()).map(u32::to_le_bytes) else {
        return Err(io::ErrorKind::InvalidData.into());
    };
    stream.write_all(&Zeroizing::new([&[low, middle, high, number], packet].concat())).await?;
    stream.flush().await
}
