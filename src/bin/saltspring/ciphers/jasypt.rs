//! `--scheme jasypt`.

use saltspring::encrypt::JasyptEncryptor;

use super::cipher::Encryptor;
use super::options::Iv;
use super::{Direction, Options};
use crate::terminal::Result;
use crate::terminal::output::note;

/// That of jasypt-spring-boot from 3.0.
const DEFAULT_ALGORITHM: &str = "PBEWITHHMACSHA512ANDAES_256";

pub fn open(options: &Options, password: &[u8], direction: Direction) -> Result<Encryptor> {
    let password = str::from_utf8(password).map_err(|_| "a Jasypt password must be UTF-8 text")?;
    let algorithm = options.algorithm.as_deref().unwrap_or(DEFAULT_ALGORITHM);
    let mut encryptor = JasyptEncryptor::insecure(password, algorithm)?;
    if let Some(iterations) = options.iterations {
        encryptor = encryptor.with_iterations(iterations)?;
    }
    if let Some(iv) = options.iv {
        let remedy = |error| format!("{error}: leave out --iv, or name a DES --algorithm");
        encryptor = encryptor.with_stored_iv(iv == Iv::Random).map_err(remedy)?;
    }
    if encryptor.is_weak() {
        note(format_args!("note: Jasypt's DES algorithms are weak: move to {DEFAULT_ALGORITHM}"));
    }
    if direction == Direction::Encrypt && !password.bytes().all(|byte| matches!(byte, b' '..=b'~'))
    {
        note("note: Java 17 refuses a Jasypt password that is not printable ASCII");
    }
    Ok(Encryptor::Jasypt(encryptor))
}
