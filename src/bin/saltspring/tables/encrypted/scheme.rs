//! The scheme that a column is leaving.
//!
//! Under a wrong key, CBC takes about one value in 256 for its own and gives garbage, which a new
//! encryption would make look genuine. So such a scheme is judged by what it gives, value by value
//! and over the whole column.

use saltspring::encrypt::ConfigCipher;

use super::form;
use crate::ciphers::encoding::Encoding;
use crate::ciphers::setting::{CIPHER, ENC};
use crate::ciphers::{Cipher, Direction, Options, read_jasypt};
use crate::secrets::Bytes;
use crate::secrets::keyrings::Master;
use crate::terminal::Result;

/// With only their padding to go by, a wrong key opens this many values once in 2^32 times.
const MIN_UNCHECKED: u64 = 4;
const AES_BLOCK: usize = 16;

pub struct OldScheme {
    cipher: Cipher,
    is_text: bool,
    opened: u64,
    failed: u64,
    iv_offset: Option<usize>,
    /// The values whose IV, taken for data, gives text or ASCII: those that have a fixed one instead.
    without_iv: u64,
}

impl OldScheme {
    pub fn open(options: &Options) -> Result<Self> {
        let mut options = options.clone();
        if options.keyring.is_some() {
            (options.context, options.master) = (None, Master::default());
        }
        let (cipher, is_text) = (options.open(Direction::Decrypt)?, !options.binary_plaintext);
        Ok(Self {
            cipher,
            is_text,
            iv_offset: options.iv_offset(),
            opened: 0,
            failed: 0,
            without_iv: 0,
        })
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
        } else if 2 * self.without_iv > opened + failed {
            "they have no IV, so each would lose its first 16 bytes: give --scheme queryable if their IV was zeros, or \
             Jasypt's --fixed-iv"
        } else if is_text && failed > opened {
            "check the password, the salt and --scheme, or give --binary-plaintext"
        } else if !is_text && (failed > 0 || opened < MIN_UNCHECKED) {
            "with --binary-plaintext, it must open every value, and at least four"
        } else {
            return None;
        };
        let all = opened + failed;
        Some(format!(
            "--scheme is not authenticated, and opened {opened} of {all} values: {problem}"
        ))
    }

    pub fn describe(&self) -> String {
        format!("the old scheme holds {} values", self.opened)
    }

    /// The outer error is for a value that is no ciphertext at all, and says nothing of the key.
    fn plaintext(&mut self, value: &str, form: Encoding) -> Result<Result<Bytes>> {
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
        let parts = self.iv_offset.and_then(|offset| ciphertext.split_at_checked(offset));
        let after_zeros = parts.map(|(salt, rest)| [salt, &[0; AES_BLOCK], rest].concat());
        let plaintext = self.cipher.decrypt(ciphertext, form);
        if let Some(whole) = after_zeros.filter(|_| plaintext.is_ok()) {
            let whole = self.cipher.decrypt(whole, form).unwrap_or_default();
            let lacks_iv = !whole.is_empty() && is_text(&whole);
            // A fixed IV is nearly always ASCII. A random one gives this once in 65,536 values.
            let has_fixed_iv = whole.get(..AES_BLOCK).is_some_and(<[u8]>::is_ascii);
            self.without_iv += u64::from(lacks_iv || has_fixed_iv);
            if lacks_iv && self.is_text {
                return Ok(Err("it seems to have no IV, and would lose its first 16 bytes: try --scheme queryable".into()));
            }
        }
        Ok(plaintext)
    }
}

fn is_text(bytes: &[u8]) -> bool {
    let is_odd = |c: char| c.is_control() && !matches!(c, '\t' | '\n' | '\r');
    str::from_utf8(bytes).is_ok_and(|text| !text.contains(is_odd))
}
