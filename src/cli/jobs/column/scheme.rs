//! The scheme that a column is leaving.
//!
//! Under a wrong key, CBC takes about one value in 256 for its own and gives garbage, which a new
//! encryption would make look genuine. So such a scheme is judged by what it gives, value by value
//! and over the whole column. With a wrong idea of the IV it gives plausible text that lacks its
//! start, and only a known value shows that.

use anyhow::{Context, Result, bail};

use crate::encrypt::ConfigCipher;
use subtle::ConstantTimeEq;

use super::plain::looks_random;
use super::stored::{self, Stored};
use crate::cli::ciphers::encoding::Encoding;
use crate::cli::ciphers::setting::{CIPHER, ENC};
use crate::cli::ciphers::{Cipher, Scheme, read_jasypt};
use crate::cli::secrets::Bytes;

const IV_LENGTH: usize = 16;
const MAY_LACK_IV: &str = "it also reads as text without an IV, and would then lose its first 16 bytes, so \
                           its change stays `assumed`: see whether it is of --scheme queryable";
const MAY_HAVE_IV: &str = "it also reads as text with an IV, and would then gain 16 bytes of noise, so its \
                           change stays `assumed`: see whether it is of --scheme standard or cbc";

pub struct OldScheme {
    scheme: Scheme,
    cipher: Cipher,
    /// Whether the plaintexts are text.
    is_text: bool,
    proof: Option<Proof>,
}

/// A value that has decrypted to its known plaintext.
struct Proof {
    value: String,
    plaintext_length: usize,
}

impl OldScheme {
    pub fn new(scheme: Scheme, cipher: Cipher, is_text: bool) -> Self {
        Self { scheme, cipher, is_text, proof: None }
    }

    /// Fails unless the value gives one of the `spellings` of its known plaintext.
    pub fn prove(&mut self, stored: &Stored, spellings: &[Bytes]) -> Result<()> {
        // Read with the wrong IV, any value of 16 bytes gives an empty one.
        if spellings.iter().any(|known| known.is_empty()) {
            bail!("the plaintext is empty, which proves nothing: choose a row that has one");
        }
        let is_known =
            |plaintext: &Bytes| spellings.iter().any(|known| known.ct_eq(plaintext).into());
        let plaintext = self.plaintext(stored)?.ok().filter(is_known).context("the row does not decrypt to that plaintext, so nothing was changed. Check the password and salt. \
             If the values have no IV, give --scheme queryable, or Jasypt's --fixed-iv")?;
        self.proof =
            Some(Proof { value: stored.value.to_owned(), plaintext_length: plaintext.len() });
        Ok(())
    }

    /// Whether every plaintext may be wrong although it looks right.
    pub fn lacks_proof(&self) -> bool {
        !self.cipher.is_authenticated && self.proof.is_none()
    }

    /// The outer error is for a value that is no ciphertext at all, and so says nothing of the key.
    pub fn decrypt(&self, stored: &Stored) -> Result<Result<Bytes>> {
        Ok(self.plaintext(stored)?.and_then(|plaintext| {
            if self.cipher.is_authenticated || !self.is_text || is_text(&plaintext) {
                return Ok(plaintext);
            }
            bail!("it does not decrypt to text, so it may have another key")
        }))
    }

    /// Why the proof does not reach this value, if it does not. Spring writes CBC with and without an IV under
    /// one key, so a column can hold both, and a proof of one kind says nothing of the other.
    pub fn other_reading(&self, stored: &Stored, plaintext: &[u8]) -> Option<&'static str> {
        let proof = self.proof.as_ref().filter(|proof| proof.value != stored.value)?;
        match self.scheme {
            Scheme::Standard | Scheme::Cbc => {
                let without_iv = [&[0; IV_LENGTH], &*stored.decode().ok()?].concat();
                is_text(&self.cipher.decrypt(without_iv, Encoding::Raw).ok()?)
                    .then_some(MAY_LACK_IV)
            }
            // The end of any text is text, so only noise before it shows an IV. A column of random keys
            // has that by chance, but its values all have the proved length.
            Scheme::Queryable if plaintext.len() != proof.plaintext_length => {
                let (start, rest) = plaintext.split_at_checked(IV_LENGTH)?;
                (!is_text(plaintext) && looks_random(start) && is_text(rest)).then_some(MAY_HAVE_IV)
            }
            _ => None,
        }
    }

    /// Why none of the values that it `opened` can be trusted, given how many `failed`.
    pub fn objection(&self, opened: u64, failed: u64) -> Option<String> {
        let remedy = match self.is_text {
            _ if self.cipher.is_authenticated => return None,
            true if failed > opened => {
                "check the password, the salt and --scheme, or give --binary-plaintext"
            }
            false if failed > 0 => "with --binary-plaintext, it must open every value",
            _ => return None,
        };
        let all = opened + failed;
        Some(format!(
            "--scheme is not authenticated, and opened {opened} of {all} values: {remedy}"
        ))
    }

    /// As [`decrypt`](Self::decrypt), but any plaintext will do.
    fn plaintext(&self, stored: &Stored) -> Result<Result<Bytes>> {
        let value = stored.value;
        let (ciphertext, encoding) = match (self.cipher.mark(), stored.encoding) {
            (Some(CIPHER), _) if !ConfigCipher::is_encrypted(value) => {
                bail!("it does not start with {{cipher}}")
            }
            (_, Encoding::Raw) => (stored.decode()?, Encoding::Raw),
            (Some(ENC), _) => (read_jasypt(value.into())?, Encoding::Raw),
            (Some(_), _) => (value.into(), self.cipher.own),
            (None, _) if self.cipher.own == Encoding::Base64 => {
                (stored::decode(value, Encoding::Base64)?, Encoding::Raw)
            }
            (None, _) => (stored.decode()?, Encoding::Raw),
        };
        Ok(self.cipher.decrypt(ciphertext, encoding))
    }
}

fn is_text(bytes: &[u8]) -> bool {
    let is_odd = |c: char| c.is_control() && !matches!(c, '\t' | '\n' | '\r');
    str::from_utf8(bytes).is_ok_and(|text| !text.contains(is_odd))
}
