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

/// The default of jasypt-spring-boot from 3.0 on.
const DEFAULT_ALGORITHM: &str = "PBEWITHHMACSHA512ANDAES_256";
/// The salt that `ZeroSaltGenerator` gives.
const ZEROS: &[u8] = &[0; 16];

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
                None => ZEROS.to_vec(),
            };
            let password = password(options, direction)?;
            JasyptEncryptor::gcm_with_password(
                &password,
                &salt,
                options.iterations.unwrap_or(1000),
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
    let algorithm = options.algorithm.as_deref().unwrap_or(DEFAULT_ALGORITHM);
    let mut encryptor = JasyptEncryptor::insecure(&password, algorithm)?;
    if let Some(iterations) = options.iterations {
        encryptor = encryptor.with_iterations(iterations)?;
    }
    if let Some(iv) = options.iv {
        let remedy = |error| anyhow!("{error}: leave out --iv, or name a DES --algorithm");
        encryptor = encryptor.with_stored_iv(iv == Iv::Random).map_err(remedy)?;
    }
    if let Some(iv) = &options.fixed_iv {
        encryptor = encryptor.insecure_fixed_iv(iv)?;
        note(
            "note: a mistake in --fixed-iv changes a value's first bytes without an error: check one that you know",
        );
    }
    if let Some(salt) =
        options.fixed_salt.as_deref().map(str::as_bytes).or(options.zero_salt.then_some(ZEROS))
    {
        encryptor = encryptor.insecure_fixed_salt(salt)?;
    }
    if encryptor.is_weak() {
        note(format_args!("note: Jasypt's DES algorithms are weak: move to {DEFAULT_ALGORITHM}"));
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
