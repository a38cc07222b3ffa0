//! What the kinds of keystore share: how each begins, their entries and their errors.

use super::pbe::Encrypted;
use super::pem;
use crate::secret::Secret;
use crate::{Error, ErrorKind, codec};

const JKS: &[u8] = &[0xfe, 0xed, 0xfe, 0xed];
const JCEKS: &[u8] = &[0xce, 0xce, 0xce, 0xce];

/// What a keystore holds, with nothing decrypted yet.
#[derive(Clone, Default)]
pub(super) struct Contents {
    pub(super) keys: Vec<Entry>,
    pub(super) certificates: Vec<Entry>,
    /// PKCS#12's encrypted parts, which hold more certificates.
    pub(super) safes: Vec<Encrypted>,
    /// A password was given, but the file has no MAC for it to check.
    pub(super) is_unchecked: bool,
}

#[derive(Clone)]
pub(super) struct Entry {
    pub(super) alias: String,
    pub(super) der: Secret,
}

impl Entry {
    pub(super) fn is_called(&self, alias: &str) -> bool {
        self.alias.to_lowercase() == alias.to_lowercase()
    }
}

pub(super) fn is_keystore(file: &[u8]) -> bool {
    is_jks(file) || is_pkcs12(file)
}

/// The keystore inside `file`, if that is base64 of one, as in a Kubernetes secret.
pub(super) fn from_base64(file: &[u8]) -> Option<Secret> {
    let text = pem::unescape(&codec::file_text(file));
    codec::from_wrapped_base64(&text).filter(|inner| is_keystore(inner) || is_mangled(inner))
}

/// JKS, or JCEKS, which has the same layout.
pub(super) fn is_jks(file: &[u8]) -> bool {
    file.starts_with(JKS) || file.starts_with(JCEKS)
}

/// A sequence that begins with the version, 3, whether or not the rest is there.
fn is_pkcs12(file: &[u8]) -> bool {
    let [0x30, length @ 0x80..=0x84, rest @ ..] = file else { return false };
    rest.get(usize::from(length - 0x80)..).is_some_and(|body| body.starts_with(&[2, 1, 3]))
}

/// Whether `file` begins as a keystore or DER does once a tool has taken it for text. Bytes over
/// 127 have then become U+FFFD, `?`, or the UTF-8 of a Latin-1 or Windows-1252 character.
pub(super) fn is_mangled(file: &[u8]) -> bool {
    const STARTS: [&str; 10] = [
        "\u{fffd}\u{fffd}",
        "????\0",
        "þíþí",
        "ÎÎÎÎ", // JKS and JCEKS
        "0\u{fffd}",
        "0\u{80}",
        "0\u{82}",
        "0\u{83}",
        "0€",
        "0\u{201a}",
    ];
    let file = file.strip_prefix("\u{feff}".as_bytes()).unwrap_or(file);
    STARTS.iter().any(|start| file.starts_with(start.as_bytes()))
        || file.starts_with(b"0?") && file.iter().take(8).any(|&byte| byte == 2)
}

pub(super) fn mangled() -> Error {
    Error::key(
        "this keystore or key was mangled by being copied as text, as Maven's resource filtering \
         does, and cannot be repaired: copy the original as binary, and exclude it from filtering",
    )
}

pub(super) fn wrong_store_password() -> Error {
    let message = "the keystore's password is wrong, or the file was changed";
    Error::new(ErrorKind::WrongKeyPassword, message)
}

pub(super) fn not_a_keystore() -> Error {
    Error::key(
        "this is not a whole PKCS#12, JKS or JCEKS keystore: check that it was copied as binary, \
         and not filtered as text",
    )
}
