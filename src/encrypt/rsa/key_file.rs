//! Finds the key in a file, as people keep them.

use super::key::{RsaKey, damaged, not_rsa};
use super::pbe::EncryptedData;
use super::{keystore, pem};
use crate::secret::wiping_stack;
use crate::{Error, ErrorKind, Result, codec};

impl RsaKey {
    /// Reads a key of 1,024 to 8,192 bits: PKCS#1, PKCS#8, a public key or a certificate, as PEM or
    /// DER, or an `ssh-rsa` line; or base64 of any of those. PEM may be indented, on one line, with
    /// JSON's escapes, or among other text. A certificate's dates and signature are not checked.
    ///
    /// # Errors
    /// [`WrongKeyPassword`](ErrorKind::WrongKeyPassword) if the key is encrypted; else
    /// [`InvalidKey`](ErrorKind::InvalidKey), saying what the file holds instead.
    pub fn parse(file: impl AsRef<[u8]>) -> Result<Self> {
        parse(file.as_ref(), None)
    }

    /// As [`parse`](Self::parse), and also reads encrypted PKCS#8 and OpenSSL's traditional
    /// encrypted PEM.
    ///
    /// # Errors
    /// [`WrongKeyPassword`](ErrorKind::WrongKeyPassword) if the password is wrong.
    pub fn parse_with_password(file: impl AsRef<[u8]>, password: &str) -> Result<Self> {
        wiping_stack(|| parse(file.as_ref(), Some(password)))
    }
}

fn parse(file: &[u8], password: Option<&str>) -> Result<RsaKey> {
    let from_base64 = || {
        let text = pem::unescape(&codec::file_text(file));
        find(&codec::from_wrapped_base64(&text)?, password)
    };
    find(file, password).or_else(from_base64).unwrap_or_else(|| {
        Err(Error::key("no key found: expected PEM, DER, an `ssh-rsa` line or a keystore"))
    })
}

/// The key in `file`, or `None` if the file has no form that is known here.
fn find(file: &[u8], password: Option<&str>) -> Option<Result<RsaKey>> {
    if let Some(key) = from_der(file, password) {
        return Some(key);
    }
    if keystore::is_keystore(file) {
        return Some(Err(Error::key("this is a keystore: open it with `Keystore::open`")));
    }
    if keystore::is_mangled(file) {
        return Some(Err(keystore::mangled()));
    }
    from_text(&pem::unescape(&codec::file_text(file)), password)
}

fn from_text(text: &str, password: Option<&str>) -> Option<Result<RsaKey>> {
    // Of a bundle, the private key is taken first, as it can also decrypt. The first certificate is the
    // owner's.
    let block = |wanted: &str| pem::blocks(text).find(|(label, _)| label.ends_with(wanted));
    if let Some((label, body)) =
        ["PRIVATE KEY", "PUBLIC KEY", "CERTIFICATE"].into_iter().find_map(block)
    {
        return Some(from_pem(label, body, password));
    }
    if text.contains("-----BEGIN") {
        return Some(Err(Error::key(
            "the PEM text holds no whole key: check its BEGIN and END lines",
        )));
    }
    if text.contains("\"kty\"") {
        return Some(Err(Error::key(
            "this is a JWK (JSON Web Key), which is not read: export it as PEM, for instance with \
             Node's `crypto.createPrivateKey` or `createPublicKey`",
        )));
    }
    let mut words = text.split_ascii_whitespace();
    Some(match words.find(|word| word.starts_with("ssh-") || word.starts_with("ecdsa-"))? {
        "ssh-rsa" => from_ssh(words.next().unwrap_or_default()),
        _ => Err(not_rsa("an SSH key of another algorithm")),
    })
}

fn from_der(der: &[u8], password: Option<&str>) -> Option<Result<RsaKey>> {
    RsaKey::from_der(der).or_else(|| RsaKey::from_certificate(der)).or_else(|| {
        let encrypted = EncryptedData::key(der)?;
        Some(require(password).and_then(|password| encrypted.decrypt_key(password)))
    })
}

fn from_pem(label: &str, body: &str, password: Option<&str>) -> Result<RsaKey> {
    match label {
        "EC PRIVATE KEY" => Err(not_rsa("an EC key")),
        "DSA PRIVATE KEY" => Err(not_rsa("a DSA key")),
        "OPENSSH PRIVATE KEY" => Err(Error::key(
            "OpenSSH's private key format is not read: convert a copy with `ssh-keygen -p -m PKCS8`",
        )),
        _ if body.contains("Proc-Type:") => pem::decrypt_key(body, require(password)?),
        _ => codec::from_wrapped_base64(body)
            .and_then(|der| from_der(&der, password))
            .ok_or_else(damaged)?,
    }
}

fn require(password: Option<&str>) -> Result<&str> {
    password.ok_or_else(|| {
        Error::new(ErrorKind::WrongKeyPassword, "the private key is encrypted: give its password")
    })
}

fn from_ssh(blob: &str) -> Result<RsaKey> {
    let blob = codec::from_base64(blob).ok_or_else(damaged)?;
    let mut rest = &*blob;
    let mut field = || {
        let length = u32::from_be_bytes(rest.split_off(..4)?.try_into().ok()?);
        rest.split_off(..length as usize)
    };
    match (field(), field(), field(), rest) {
        (Some(b"ssh-rsa"), Some(exponent), Some(modulus), []) => {
            RsaKey::from_public_parts(modulus, exponent)
        }
        _ => Err(damaged()),
    }
}
