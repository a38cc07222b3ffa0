//! `--scheme jasypt`.

use crate::encrypt::JasyptEncryptor;
use zeroize::Zeroizing;

use super::cipher::Encryptor;
use super::encoding::Encoding;
use super::options::Iv;
use super::{Direction, Options, hints, rsa};
use crate::cli::secrets::secret_key;
use crate::cli::terminal::Result;
use crate::cli::terminal::output::note;

/// That of jasypt-spring-boot from 3.0.
const DEFAULT_ALGORITHM: &str = "PBEWITHHMACSHA512ANDAES_256";
/// What `ZeroSaltGenerator` gives.
const ZEROS: &[u8] = &[0; 16];

pub fn open(options: &Options, direction: Direction) -> Result<Encryptor> {
    let encryptor = match (&options.key, options.gcm) {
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
                    .map_err(|_| "--salt must be base64 here")?,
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
    };
    Ok(Encryptor::Jasypt {
        encryptor: encryptor.into_bytes_encryptor(),
        is_text: !options.binary_plaintext,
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
        let remedy = |error| format!("{error}: leave out --iv, or name a DES --algorithm");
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
    Ok(str::from_utf8(&bytes)
        .map_err(|_| "a Jasypt password must be UTF-8 text")?
        .to_owned()
        .into())
}
