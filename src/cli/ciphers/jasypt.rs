//! Jasypt's encryptors for `--scheme jasypt`, and the text of their values.

use std::io::{self, Write};

use anyhow::{Context, Result, anyhow};
use zeroize::Zeroizing;

use super::encoding::{Encoding, write_pieces};
use super::options::Iv;
use super::setting::ENC;
use super::{Direction, Options, hints, rsa};
use crate::cli::secrets::secret_key;
use crate::cli::terminal::output::note;
use crate::codec;
use crate::encrypt::JasyptEncryptor;

pub fn open(options: &Options, direction: Direction) -> Result<JasyptEncryptor> {
    Ok(match (&options.key, options.gcm) {
        (Some(path), true) => {
            options.allow_only(&["key", "gcm"])?;
            JasyptEncryptor::gcm(&secret_key(path)?)?
        }
        (Some(_), false) => {
            options.allow_only(&["key", "alias", "password-file", "key-password-file"])?;
            let hint =
                |error| hints::add(error, Some("for the AES key of the GCM mode, give --gcm too"));
            JasyptEncryptor::rsa(rsa::key(options).map_err(hint)?)
        }
        (None, true) => {
            options.allow_only(&["gcm", "password-file", "salt", "iterations"])?;
            let salt = match &options.salt {
                Some(salt) => Encoding::Base64
                    .decode(salt.clone().into())
                    .map_err(|_| anyhow!("--salt must be base64 here"))?,
                None => JasyptEncryptor::ZERO_SALT.to_vec(),
            };
            let password = password(options, direction)?;
            JasyptEncryptor::gcm_with_password(
                &password,
                &salt,
                options.iterations.unwrap_or(JasyptEncryptor::DEFAULT_ITERATIONS),
            )?
        }
        (None, false) => by_algorithm(options, direction)?,
    })
}

fn by_algorithm(options: &Options, direction: Direction) -> Result<JasyptEncryptor> {
    options.allow_only(&[
        "password-file",
        "algorithm",
        "iterations",
        "iv",
        "fixed-iv",
        "fixed-salt",
        "zero-salt",
    ])?;
    let password = password(options, direction)?;
    let zeros = options.zero_salt.then_some(JasyptEncryptor::ZERO_SALT);
    let mut encryptor = JasyptEncryptor::by_algorithm(
        &password,
        options.algorithm.as_deref(),
        options.iterations,
        options.fixed_iv.as_deref(),
        options.fixed_salt.as_deref().map(str::as_bytes).or(zeros),
    )?;
    if let Some(iv) = options.iv {
        let remedy = |error| anyhow!("{error}: leave out --iv, or name a DES --algorithm");
        encryptor = encryptor.with_stored_iv(iv == Iv::Random).map_err(remedy)?;
    }
    if options.fixed_iv.is_some() {
        note(
            "note: a mistake in --fixed-iv changes a value's first bytes without an error: check one that you know",
        );
    }
    if encryptor.is_weak() {
        let algorithm = JasyptEncryptor::DEFAULT_ALGORITHM;
        note(format_args!("note: Jasypt's DES algorithms are weak: move to {algorithm}"));
    }
    if direction == Direction::Encrypt && !password.bytes().all(|byte| matches!(byte, b' '..=b'~'))
    {
        note("note: Java 17 refuses a Jasypt password that is not printable ASCII");
    }
    Ok(encryptor)
}

fn password(options: &Options, direction: Direction) -> Result<Zeroizing<String>> {
    let bytes = options.password().require(direction == Direction::Encrypt)?;
    let text = str::from_utf8(&bytes).ok().context("a Jasypt password must be UTF-8 text")?;
    Ok(text.to_owned().into())
}

/// Reads a ciphertext in base64 or hex, with or without `ENC(…)` around it.
pub fn read_jasypt(mut text: String) -> Result<Vec<u8>> {
    if let Some(inside) = text.trim().strip_prefix(ENC).and_then(|rest| rest.strip_suffix(')')) {
        text = inside.to_owned();
    }
    let is_hex = text.trim().bytes().all(|byte| byte.is_ascii_hexdigit());
    if is_hex { Encoding::Hex } else { Encoding::Base64 }.decode(text.into_bytes())
}

/// Writes a ciphertext, with `ENC(…)` around it unless it is raw.
pub fn write_jasypt(bytes: &[u8], encoding: Encoding, output: &mut impl Write) -> io::Result<()> {
    let encode = match encoding {
        Encoding::Raw => return output.write_all(bytes),
        Encoding::Hex => codec::upper_hex,
        Encoding::Base64 => codec::base64,
    };
    output.write_all(ENC.as_bytes())?;
    write_pieces(bytes, encode, output)?;
    output.write_all(b")\n")
}
