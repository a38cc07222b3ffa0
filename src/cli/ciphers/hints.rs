//! Guesses which flag a failed `decrypt` lacks. Only the ciphertext's shape and the flags are used,
//! never what a key made of it, so a hint tells an attacker nothing.

use std::fmt::Display;

use anyhow::anyhow;

use super::encoding::{Encoding, into_text, postgres_digits};
use super::options::Iv;
use super::setting::{CIPHER, ENC};
use super::{Options, Scheme};

/// How much of a ciphertext is looked at closely.
const SAMPLE: usize = 4096;

/// What anyone can see of a ciphertext.
pub struct Shape {
    mark: Option<&'static str>,
    /// The encoding that the ciphertext seems to be in, if `--encoding` could name it.
    encoding: Option<Encoding>,
    /// The ciphertext's length and first bytes, once it is decoded.
    length: usize,
    start: Vec<u8>,
}

impl Shape {
    pub fn of(input: &[u8]) -> Self {
        let sample = &input[..input.len().min(SAMPLE)];
        let is_text = |text: &String| !text.chars().any(|c| c.is_control() && !c.is_whitespace());
        let Some(text) = into_text(sample.to_vec()).ok().filter(is_text) else {
            return Self {
                mark: None,
                encoding: Some(Encoding::Raw),
                length: input.len(),
                start: sample.to_vec(),
            };
        };
        let mark = [CIPHER, ENC].into_iter().find(|mark| text.contains(mark));
        let postgres = postgres_digits(&text);
        let digits: String = postgres.unwrap_or(&text).split_whitespace().collect();
        let is_base64 = |byte: u8| byte.is_ascii_alphanumeric() || b"+/-_".contains(&byte);
        let count =
            input.iter().filter(|&&byte| is_base64(byte)).count() - usize::from(postgres.is_some());
        let (encoding, length) = if digits.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            (Encoding::Hex, count / 2)
        } else if digits.trim_end_matches('=').bytes().all(is_base64) {
            (Encoding::Base64, count / 4 * 3 + count % 4 * 3 / 4)
        } else {
            return Self { mark, encoding: None, length: 0, start: Vec::new() };
        };
        let start = encoding.decode(digits.bytes().take(64).collect()).unwrap_or_default();
        let encoding = Some(encoding).filter(|_| postgres.is_none() && length > 0);
        Self { mark, encoding, length, start }
    }

    /// Gives the length of the AES part, if this is like a value of RsaSecretEncryptor. That part
    /// follows a block that is as long as the key.
    fn after_rsa_block(&self) -> Option<usize> {
        let block = usize::from(u16::from_be_bytes(*self.start.first_chunk()?));
        let is_key_size = block.is_multiple_of(128) && (128..=1024).contains(&block);
        self.length.checked_sub(2 + block).filter(|&rest| is_key_size && rest >= 32)
    }
}

/// Puts the hint below the error, on a line of its own.
pub fn add(error: impl Display, hint: Option<&str>) -> anyhow::Error {
    hint.map_or_else(|| anyhow!("{error:#}"), |hint| anyhow!("{error:#}\nhint: {hint}"))
}

pub fn for_value(options: &Options, read_as: Encoding, shape: &Shape) -> Option<&'static str> {
    other_scheme(options, shape)
        .or_else(|| other_encoding(options, read_as, shape))
        .or_else(|| (shape.length > 0).then(|| other_settings(options, shape))?)
}

pub fn for_stream(options: &Options, start: &[u8]) -> Option<&'static str> {
    match start {
        [] => Some(EMPTY),
        _ if !is_stream(start) => Some(
            "the input does not begin as a stream does: decode any hex or base64 first, and for a single value leave out --stream",
        ),
        _ => options.context.is_none().then_some(CONTEXT),
    }
}

pub const EMPTY: &str = "the input is empty";
const CONTEXT: &str = "if it was written with a context, give the same --context";

/// A stream's first byte is the length of its header.
fn is_stream(start: &[u8]) -> bool {
    matches!(start, [24 | 40, ..])
}

fn other_scheme(options: &Options, shape: &Shape) -> Option<&'static str> {
    use Scheme::{Config, Jasypt, RsaSecret};
    let is_rsa = shape.after_rsa_block().is_some();
    Some(match (shape.mark, options.scheme) {
        (Some(CIPHER), scheme) if scheme != Some(Config) => {
            "a {cipher} value needs --scheme config"
        }
        (Some(ENC), scheme) if scheme != Some(Jasypt) => "an ENC(…) value needs --scheme jasypt",
        (_, Some(Config)) if is_rsa && options.key.is_none() => {
            "this looks like an RSA key's value: give --key FILE"
        }
        (_, Some(Config))
            if !is_rsa && options.key.is_some() && shape.encoding == Some(Encoding::Hex) =>
        {
            "a hex value comes from a symmetric key: leave out --key. Spring Cloud takes a PKCS#8 PEM \
             in encrypt.key for such a password, so give that as --password-file"
        }
        (_, scheme) if is_rsa && !matches!(scheme, Some(Config | RsaSecret)) => {
            "this looks like RsaSecretEncryptor's: try --scheme rsa-secret --key FILE"
        }
        _ => return None,
    })
}

fn other_encoding(options: &Options, read_as: Encoding, shape: &Shape) -> Option<&'static str> {
    let reads_any_text = options.scheme == Some(Scheme::Jasypt) && read_as != Encoding::Raw;
    Some(match shape.encoding.filter(|&encoding| encoding != read_as)? {
        Encoding::Raw if is_stream(&shape.start) => {
            "this looks like raw bytes: try --stream, or --encoding raw"
        }
        Encoding::Raw => "this looks like raw bytes: try --encoding raw",
        _ if reads_any_text => return None,
        Encoding::Hex => "this looks like hex: try --encoding hex",
        Encoding::Base64 => "this looks like base64: try --encoding base64",
    })
}

fn other_settings(options: &Options, shape: &Shape) -> Option<&'static str> {
    let is_blocks = shape.length.is_multiple_of(16);
    let is_prefixed = shape.length >= 33 && matches!(shape.start[..], [0 | 1, ..]);
    if shape.start.len() >= 16 && shape.start.iter().all(u8::is_ascii_graphic) {
        return Some("once decoded, it is still text: it may have been encoded twice");
    }
    let Some(scheme) = options.scheme else {
        return match (is_prefixed, &options.context) {
            (false, _) => Some(
                "it does not begin with a key's id, so unless the key is RAW it may need a --scheme instead of --keyring",
            ),
            (true, None) => Some(CONTEXT),
            (true, Some(_)) => None,
        };
    };
    Some(match scheme {
        Scheme::Plain => return None,
        Scheme::Jasypt => jasypt_settings(options, shape),
        Scheme::RsaRaw => {
            return (!options.oaep).then_some("if it was written with OAEP, give --oaep");
        }
        Scheme::RsaSecret => rsa_settings(options, shape)?,
        Scheme::Config if options.key.is_some() => rsa_settings(options, shape)?,
        Scheme::Config if is_blocks => {
            return options.salt.is_none().then_some("if encrypt.salt is set, give it as --salt");
        }
        Scheme::Config => "its length is not whole AES blocks: check that it is whole",
        _ if is_prefixed && !is_blocks => "it begins as a keyring's value does: try --keyring FILE",
        Scheme::Standard | Scheme::Cbc | Scheme::Queryable if !is_blocks => {
            "its length is not whole AES blocks, so it is cut short or GCM: try --scheme stronger, or --scheme gcm"
        }
        _ if shape.length == 16 && scheme != Scheme::Queryable => {
            "it is too short to hold an IV: try --scheme queryable"
        }
        Scheme::Gcm if options.key.is_some() && options.iv_length.is_none() => {
            "most Java code stores an IV of 12 bytes: try --iv-length 12"
        }
        Scheme::Stronger | Scheme::Gcm if is_blocks => {
            "its length also fits CBC: try --scheme standard or --scheme cbc, as well as the other of stronger and gcm"
        }
        Scheme::Stronger => {
            "--scheme gcm writes the same shape, with another key from the password; so does --iv-length 12"
        }
        Scheme::Gcm => {
            "--scheme stronger writes the same shape, with another key from the password; so does --iv-length 12"
        }
        Scheme::Standard => "--scheme cbc and --scheme queryable write the same shape",
        Scheme::Cbc | Scheme::Queryable => "--scheme standard writes the same shape",
    })
}

fn rsa_settings(options: &Options, shape: &Shape) -> Option<&'static str> {
    Some(match shape.after_rsa_block() {
        None if shape.length.is_multiple_of(128) => {
            "this looks like RsaRawEncryptor's: try --scheme rsa-raw"
        }
        None => return None,
        Some(length) if !length.is_multiple_of(16) && !options.gcm => {
            "its AES part is not whole blocks, so it is cut short or GCM (encrypt.rsa.strong): try --gcm"
        }
        Some(_) => "--oaep, --gcm and --salt must be as they were when it was written",
    })
}

fn jasypt_settings(options: &Options, shape: &Shape) -> &'static str {
    let is_des =
        options.algorithm.as_ref().is_some_and(|name| name.to_uppercase().ends_with("DES"));
    let fits_aes = shape.length >= 48 && shape.length.is_multiple_of(16);
    let fits_rsa = shape.length.is_multiple_of(128);
    let is_fixed = options.zero_salt || options.fixed_salt.is_some() || options.fixed_iv.is_some();
    if options.gcm {
        "--key, or else the password, --salt and --iterations, must be those of the project's gcm-secret-key settings"
    } else if options.key.is_some() && fits_rsa {
        "--key must be the private key of the pair that wrote it"
    } else if options.key.is_some() {
        "its length is not an RSA key's: leave out --key, or for an AES key give --gcm too"
    } else if fits_rsa {
        "its length fits RSA: if the project sets private-key-location or private-key-string, give that as \
         --key FILE; else check --algorithm and --iterations"
    } else if !shape.length.is_multiple_of(8) {
        "its length is not whole blocks: check that it is whole. If the project sets a gcm-secret-key, give \
         --gcm, with --key FILE or the password"
    } else if is_fixed {
        "--algorithm, --iterations, the salt and the IV must all be as they were when it was written"
    } else if !is_des && !fits_aes {
        "its length does not fit AES: try --algorithm PBEWithMD5AndDES, the default before 3.0. Others of this \
         length are Bouncy Castle's --algorithm, --zero-salt, --fixed-salt and --gcm"
    } else if !is_des {
        "check --algorithm and --iterations; before 3.0 the default was --algorithm PBEWithMD5AndDES. The GCM \
         mode needs --gcm, and a binary encryptor's value --binary-plaintext"
    } else if options.iv == Some(Iv::Random) {
        "before 3.0 no IV was stored: try --iv none"
    } else {
        "from 3.0 an IV is stored, even with DES: try --iv random"
    }
}
