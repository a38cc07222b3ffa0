//! The scheme of Spring's or Jasypt's that a column is leaving.
//!
//! Under a wrong key, CBC takes about one value in 256 for its own and gives garbage, which a new
//! encryption would make look genuine. With a wrong idea of the IV it gives plausible text that lacks its
//! start, and only a known value shows that.

use subtle::ConstantTimeEq;

use super::Cell;
use super::encoding::{Decoded, Encoding, looks_random};
use crate::encrypt::{BytesEncryptor, ConfigCipher, Scheme};
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result, codec};

const IV_LENGTH: usize = 16;

pub(crate) struct OldScheme {
    scheme: Scheme,
    cipher: Cipher,
    pub is_authenticated: bool,
    /// Whether the plaintexts are UTF-8. Without authentication, anything else then shows a wrong key.
    pub is_text: bool,
    /// How the old service spells a value in a text column, and whether it puts `ENC(…)` around that.
    pub encoding: Encoding,
    is_wrapped: bool,
    proof: Option<Proof>,
}

pub(crate) enum Cipher {
    Bytes(Box<dyn BytesEncryptor>),
    Config(ConfigCipher),
}

/// A value that has decrypted to its known plaintext.
struct Proof {
    held: Vec<u8>,
    plaintext_length: usize,
}

/// Why a value that opened may not be what the old service wrote, although the scheme is proved.
#[derive(Clone, Copy)]
pub(crate) enum Ambiguity {
    MayLackIv,
    MayHaveIv,
    ControlCharacters,
}

impl OldScheme {
    pub(crate) fn new(
        scheme: Scheme,
        cipher: Cipher,
        is_authenticated: bool,
        is_text: bool,
    ) -> Self {
        let encoding = match scheme {
            Scheme::RsaSecret | Scheme::RsaRaw | Scheme::Jasypt => Encoding::Base64,
            _ => Encoding::Hex,
        };
        Self { scheme, cipher, is_authenticated, is_text, encoding, is_wrapped: false, proof: None }
    }

    /// Whether `held` gives its `known` plaintext. If so, the scheme is proved, and spells new values as that one
    /// is spelt.
    pub(crate) fn prove(&mut self, held: &[u8], known: &[u8]) -> bool {
        if !self.decrypt_any(held).is_ok_and(|plaintext| known.ct_eq(&plaintext).into()) {
            return false;
        }
        self.is_wrapped = inside_enc(held).is_some();
        self.encoding = Self::encoding_of(held);
        self.proof = Some(Proof { held: held.to_vec(), plaintext_length: known.len() });
        true
    }

    /// Whether every plaintext may be wrong although it looks right.
    pub(crate) fn lacks_proof(&self) -> bool {
        !self.is_authenticated && !self.has_proof()
    }

    pub(crate) fn has_proof(&self) -> bool {
        self.proof.is_some()
    }

    /// [`MalformedCiphertext`](ErrorKind::MalformedCiphertext) is for a value that is no ciphertext at all,
    /// and so says nothing of the key.
    pub(crate) fn decrypt(&self, held: &[u8]) -> Result<Secret> {
        let plaintext = self.decrypt_any(held)?;
        if self.is_text && !self.is_authenticated && str::from_utf8(&plaintext).is_err() {
            let message = "it does not decrypt to text, so it may have another key";
            return Err(Error::new(ErrorKind::Decryption, message));
        }
        Ok(plaintext)
    }

    fn decrypt_any(&self, held: &[u8]) -> Result<Secret> {
        let malformed = |message| Error::new(ErrorKind::MalformedCiphertext, message);
        let text = str::from_utf8(held).ok();
        match &self.cipher {
            Cipher::Config(cipher) => {
                let text = text.filter(|text| ConfigCipher::is_encrypted(text));
                let text = text.ok_or_else(|| malformed("it does not start with {cipher}"))?;
                Ok(cipher.resolve(text)?.into_bytes().into())
            }
            Cipher::Bytes(encryptor) => {
                let value = Decoded::new(inside_enc(held).unwrap_or(held));
                if value.encoding == Encoding::Raw && text.is_some_and(is_printable) {
                    return Err(malformed("it is not the hex or base64 of a ciphertext"));
                }
                encryptor.decrypt(value.bytes()).map(Secret::from)
            }
        }
    }

    /// The cell that the old service would write, in a binary column or else in a text column.
    pub(crate) fn encrypt(&self, plaintext: &[u8], is_binary: bool) -> Result<Cell> {
        let ciphertext = self.encrypt_bytes(plaintext)?;
        Ok(match self.encoding {
            _ if matches!(self.cipher, Cipher::Config(_)) => {
                Cell::new(Some(ciphertext.into()), is_binary)
            }
            _ if is_binary => Encoding::Raw.cell(ciphertext),
            Encoding::Hex if self.is_wrapped => {
                Cell::text(format!("ENC({})", codec::upper_hex(&ciphertext)))
            }
            _ if self.is_wrapped => Cell::text(format!("ENC({})", codec::base64(&ciphertext))),
            encoding => encoding.cell(ciphertext),
        })
    }

    pub(crate) fn encrypt_bytes(&self, plaintext: &[u8]) -> Result<Vec<u8>> {
        match (&self.cipher, str::from_utf8(plaintext)) {
            (Cipher::Bytes(encryptor), _) => encryptor.encrypt(plaintext),
            (Cipher::Config(cipher), Ok(text)) => cipher.encrypt(text).map(String::into_bytes),
            _ => Err(Error::new(ErrorKind::WrongType, "a {cipher} value must be text")),
        }
    }

    pub(crate) fn encoding_of(held: &[u8]) -> Encoding {
        Decoded::new(inside_enc(held).unwrap_or(held)).encoding
    }

    /// Why the proof does not reach this value, if it does not. Spring writes CBC with and without an IV under
    /// one key, so a column can hold both, and a proof of one kind says nothing of the other.
    pub(crate) fn ambiguity(&self, held: &[u8], plaintext: &[u8]) -> Option<Ambiguity> {
        let proof = self.proof.as_ref().filter(|it| it.held != held && !self.is_authenticated)?;
        let is_clean = |bytes: &[u8]| str::from_utf8(bytes).is_ok_and(is_printable);
        match self.scheme {
            _ if self.is_text && !is_clean(plaintext) => Some(Ambiguity::ControlCharacters),
            Scheme::Standard | Scheme::Cbc => {
                let without_iv = [&[0; IV_LENGTH], Decoded::new(held).bytes()].concat();
                is_clean(&self.decrypt_any(&without_iv).ok()?).then_some(Ambiguity::MayLackIv)
            }
            // The end of any text is text, so only noise before it shows an IV. A column of random keys
            // has that by chance, but its values all have the proved length.
            Scheme::Queryable if plaintext.len() != proof.plaintext_length => {
                let (start, rest) = plaintext.split_at_checked(IV_LENGTH)?;
                let has_noise = !is_clean(plaintext) && looks_random(start) && is_clean(rest);
                has_noise.then_some(Ambiguity::MayHaveIv)
            }
            _ => None,
        }
    }
}

fn inside_enc(held: &[u8]) -> Option<&[u8]> {
    held.trim_ascii().strip_prefix(b"ENC(")?.strip_suffix(b")")
}

fn is_printable(text: &str) -> bool {
    !text.contains(|c: char| c.is_control() && !matches!(c, '\t' | '\n' | '\r'))
}
