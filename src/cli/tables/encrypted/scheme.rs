//! The scheme that a column is leaving.
//!
//! Under a wrong key, CBC takes about one value in 256 for its own and gives garbage, which a new
//! encryption would make look genuine. So such a scheme is judged by what it gives, value by value
//! and over the whole column. With a wrong idea of the IV it gives plausible text that lacks its
//! start, and only a known value shows that.

use crate::encrypt::ConfigCipher;
use subtle::ConstantTimeEq;

use super::form::{self, Stored};
use super::plain::looks_random;
use crate::cli::ciphers::encoding::Encoding;
use crate::cli::ciphers::setting::{CIPHER, ENC};
use crate::cli::ciphers::{Cipher, Direction, Options, Scheme, read_jasypt};
use crate::cli::secrets::Bytes;
use crate::cli::secrets::keyrings::Master;
use crate::cli::tables::rows::Causes;
use crate::cli::terminal::Result;

const IV_LENGTH: usize = 16;
const MAY_LACK_IV: &str = "it also reads as text without an IV, and would then lose its first 16 bytes, so \
                           its change stays `assumed`: see whether it is of --scheme queryable";
const MAY_HAVE_IV: &str = "it also reads as text with an IV, and would then gain 16 bytes of noise, so its \
                           change stays `assumed`: see whether it is of --scheme standard or cbc";

pub struct OldScheme {
    cipher: Cipher,
    is_text: bool,
    opened: u64,
    failed: u64,
    scheme: Option<Scheme>,
    /// The value that has shown that the scheme is read rightly, and the length of its plaintext.
    proof: Option<(String, usize)>,
    /// The rows that the proof does not reach.
    unproved: Causes,
}

impl OldScheme {
    pub fn open(options: &Options) -> Result<Self> {
        let mut options = options.clone();
        if options.keyring.is_some() {
            (options.context, options.master) = (None, Master::default());
        }
        let (cipher, is_text) = (options.open(Direction::Decrypt)?, !options.binary_plaintext);
        let (scheme, unproved) = (options.scheme, Causes::default());
        Ok(Self { cipher, is_text, opened: 0, failed: 0, scheme, proof: None, unproved })
    }

    /// Fails unless `value` gives one of the `spellings` of its known plaintext.
    pub fn prove(&mut self, value: &str, form: Encoding, spellings: &[Bytes]) -> Result<()> {
        // Read with the wrong IV, any value of 16 bytes gives an empty one.
        if spellings.iter().any(|known| known.is_empty()) {
            return Err(
                "the plaintext is empty, which proves nothing: choose a row that has one".into()
            );
        }
        let is_known =
            |plaintext: &Bytes| spellings.iter().any(|known| known.ct_eq(plaintext).into());
        let plaintext = self.plaintext(value, form)?.ok().filter(is_known);
        self.proof = plaintext.map(|plaintext| (value.to_owned(), plaintext.len()));
        match self.proof.is_some() {
            true => Ok(()),
            false => Err("the row does not decrypt to that plaintext, so nothing was changed. Check the password \
                          and salt. If the values have no IV, give --scheme queryable, or Jasypt's --fixed-iv"
                .into()),
        }
    }

    /// Whether this `plaintext` may be wrong although it looks right.
    pub fn is_assumed(&mut self, stored: &Stored, plaintext: &[u8]) -> bool {
        let Some(cause) = self.other_reading(stored, plaintext) else { return self.lacks_proof() };
        self.unproved.add_row(stored.row.place(), stored.row.live_id.clone(), cause);
        true
    }

    fn lacks_proof(&self) -> bool {
        !self.cipher.is_authenticated && self.proof.is_none()
    }

    /// Spring writes CBC with and without an IV under one key, so a column can hold both. The proof says
    /// nothing of a value that reads as one of the other kind.
    fn other_reading(&self, stored: &Stored, plaintext: &[u8]) -> Option<&'static str> {
        let (_, length) = self.proof.as_ref().filter(|(checked, _)| checked != stored.value)?;
        match self.scheme? {
            Scheme::Standard | Scheme::Cbc => {
                let value = form::decode(stored.value, stored.form).ok()?;
                let whole = self.cipher.decrypt([&[0; IV_LENGTH], &*value].concat(), Encoding::Raw);
                is_text(&whole.ok()?).then_some(MAY_LACK_IV)
            }
            // The end of any text is text, so only noise before it shows an IV. A column of random keys
            // has that by chance, but its values all have the proved length.
            Scheme::Queryable if plaintext.len() != *length => {
                let (start, rest) = plaintext.split_at_checked(IV_LENGTH)?;
                (!is_text(plaintext) && looks_random(start) && is_text(rest)).then_some(MAY_HAVE_IV)
            }
            _ => None,
        }
    }

    pub fn decrypt(&mut self, value: &str, form: Encoding) -> Result<Bytes> {
        let result = self.plaintext(value, form)?.and_then(|plaintext| {
            if self.cipher.is_authenticated || !self.is_text || is_text(&plaintext) {
                return Ok(plaintext);
            }
            Err("it does not decrypt to text, so it may have another key".into())
        });
        *if result.is_ok() { &mut self.opened } else { &mut self.failed } += 1;
        result
    }

    /// Why none of the values that it opened can be trusted, if so.
    pub fn doubt(&self) -> Option<String> {
        let Self { opened, failed, is_text, .. } = *self;
        let problem = if self.cipher.is_authenticated || opened + failed == 0 {
            return None;
        } else if is_text && failed > opened {
            "check the password, the salt and --scheme, or give --binary-plaintext"
        } else if !is_text && failed > 0 {
            "with --binary-plaintext, it must open every value"
        } else {
            return None;
        };
        let all = opened + failed;
        Some(format!(
            "--scheme is not authenticated, and opened {opened} of {all} values: {problem}"
        ))
    }

    pub fn forget_counts(&mut self) {
        (self.opened, self.failed) = (0, 0);
    }

    pub fn describe(&self) -> String {
        let advice = match self.lacks_proof() && self.opened > 0 {
            true => {
                "\nit is not authenticated, so its changes are marked `assumed`, which `apply` refuses: run this \
                     with --check-value ID, and give that row's plaintext"
            }
            false => "",
        };
        let unproved = String::from_iter(self.unproved.describe().map(|line| format!("\n{line}")));
        format!("the old scheme holds {} values{advice}{unproved}", self.opened)
    }

    /// The outer error is for a value that is no ciphertext at all, and says nothing of the key.
    fn plaintext(&self, value: &str, form: Encoding) -> Result<Result<Bytes>> {
        let (ciphertext, form) = match (self.cipher.mark(), form) {
            (Some(CIPHER), _) if !ConfigCipher::is_encrypted(value) => {
                return Err("it does not start with {cipher}".into());
            }
            (_, Encoding::Raw) => (form::decode(value, form)?, form),
            (Some(ENC), _) => (read_jasypt(value.into())?, Encoding::Raw),
            (Some(_), _) => (value.into(), self.cipher.own),
            (None, _) if self.cipher.own == Encoding::Base64 => {
                (form::decode(value, Encoding::Base64)?, Encoding::Raw)
            }
            (None, _) => (form::decode(value, form)?, Encoding::Raw),
        };
        Ok(self.cipher.decrypt(ciphertext, form))
    }
}

fn is_text(bytes: &[u8]) -> bool {
    let is_odd = |c: char| c.is_control() && !matches!(c, '\t' | '\n' | '\r');
    str::from_utf8(bytes).is_ok_and(|text| !text.contains(is_odd))
}
