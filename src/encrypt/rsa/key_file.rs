//! Finds the key in a file, as people keep them.

use der::Decode;
use pkcs12::pbe_params::EncryptedPrivateKeyInfo;

use super::key::{RsaKey, damaged, not_rsa};
use super::wire::Wire;
use super::{container, pbe};
use crate::secret::{Secret, SecretText, wiping_stack};
use crate::{Error, ErrorKind, Result, codec};

impl RsaKey {
    /// Reads a key of 1,024 to 8,192 bits: PKCS#1, PKCS#8 or a public key, as PEM or DER, or an
    /// `ssh-rsa` line. PEM may be indented, on one line, with literal `\n`, or among other text.
    ///
    /// # Errors
    /// [`WrongKeyPassword`](ErrorKind::WrongKeyPassword) if the key is encrypted; else
    /// [`InvalidKey`](ErrorKind::InvalidKey), saying what the file holds instead.
    pub fn parse(file: impl AsRef<[u8]>) -> Result<Self> {
        parse(file.as_ref(), None)
    }

    /// As [`parse`](Self::parse), and also reads encrypted PKCS#8.
    ///
    /// # Errors
    /// [`WrongKeyPassword`](ErrorKind::WrongKeyPassword) if the password is wrong.
    pub fn parse_with_password(file: impl AsRef<[u8]>, password: &str) -> Result<Self> {
        wiping_stack(|| parse(file.as_ref(), Some(password)))
    }
}

pub(super) fn parse(file: &[u8], password: Option<&str>) -> Result<RsaKey> {
    if let Some(key) = from_der(file, password) {
        return key;
    }
    if container::is_keystore(file) {
        return Err(Error::key("this is a keystore: open it with `Keystore::open`"));
    }
    let text = codec::ascii_text(file);
    // A bundle may hold certificates and the public key too; the private key does the most.
    let block = |wanted: &str| pem_blocks(&text).find(|(label, _)| label.ends_with(wanted));
    if let Some((label, body)) = block("PRIVATE KEY").or_else(|| block("PUBLIC KEY")) {
        return from_pem(label, body, password);
    }
    if block("CERTIFICATE").is_some() {
        return Err(Error::key(
            "this is a certificate: take its key out with `openssl x509 -pubkey -noout`",
        ));
    }
    if text.contains("-----BEGIN") {
        return Err(Error::key("the PEM text holds no whole key: check its BEGIN and END lines"));
    }
    let mut words = text.split_ascii_whitespace();
    match words.find(|word| word.starts_with("ssh-") || word.starts_with("ecdsa-")) {
        Some("ssh-rsa") => from_ssh(words.next().unwrap_or_default()),
        Some(_) => Err(not_rsa("an SSH key of another algorithm")),
        None => base64_body(&text).and_then(|der| from_der(&der, password)).unwrap_or_else(|| {
            Err(Error::key("no key found: expected PEM, DER, an `ssh-rsa` line or a keystore"))
        }),
    }
}

fn from_der(der: &[u8], password: Option<&str>) -> Option<Result<RsaKey>> {
    RsaKey::from_der(der).or_else(|| {
        let encrypted = EncryptedPrivateKeyInfo::from_der(der).ok()?;
        Some(match password {
            Some(password) => pbe::decrypt_key(&encrypted, password),
            None => Err(Error::new(
                ErrorKind::WrongKeyPassword,
                "the private key is encrypted: give its password",
            )),
        })
    })
}

fn from_pem(label: &str, body: &str, password: Option<&str>) -> Result<RsaKey> {
    match label {
        "EC PRIVATE KEY" => Err(not_rsa("an EC key")),
        "DSA PRIVATE KEY" => Err(not_rsa("a DSA key")),
        "OPENSSH PRIVATE KEY" => Err(Error::key(
            "OpenSSH's private key format is not read: convert a copy with `ssh-keygen -p -m PKCS8`",
        )),
        _ if body.contains("Proc-Type:") => Err(Error::key(
            "OpenSSL's old PEM encryption is not read: convert the key with `openssl pkcs8 -topk8`",
        )),
        _ => base64_body(body).and_then(|der| from_der(&der, password)).ok_or_else(damaged)?,
    }
}

fn from_ssh(blob: &str) -> Result<RsaKey> {
    let blob = codec::from_base64(blob).ok_or_else(damaged)?;
    let mut wire = Wire(&blob);
    match (wire.field(), wire.field(), wire.field(), wire.0) {
        (Some(b"ssh-rsa"), Some(exponent), Some(modulus), []) => {
            RsaKey::from_public_parts(modulus, exponent)
        }
        _ => Err(damaged()),
    }
}

/// Each block's label and body. Line structure is ignored, as settings files lose it.
fn pem_blocks(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split("-----BEGIN ").skip(1).filter_map(|block| {
        let (label, rest) = block.split_once("-----")?;
        Some((label, rest.split_once("-----END ")?.0))
    })
}

/// Decodes base64 among white space, literal `\n` and `\r`, and line-continuing backslashes.
fn base64_body(body: &str) -> Option<Secret> {
    let mut text = String::with_capacity(body.len());
    let mut escaped = false;
    for c in body.chars() {
        if !(c.is_ascii_whitespace() || c == '\\' || escaped && matches!(c, 'n' | 'r' | 't')) {
            text.push(c);
        }
        escaped = c == '\\';
    }
    codec::from_base64(&SecretText::from(text))
}
