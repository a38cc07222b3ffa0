//! Password-based encryption of PKCS#8 keys, in key files and PKCS#12 keystores.

use cbc::cipher::block_padding::Pkcs7;
use cbc::cipher::{BlockModeDecrypt, KeyIvInit};
use der::asn1::{Any, ObjectIdentifier};
use pkcs5::pbes2;
use pkcs12::kdf::{Pkcs12KeyType, derive_key};
use pkcs12::pbe_params::{EncryptedPrivateKeyInfo, Pkcs12PbeParams};
use sha1::Sha1;

use super::key::{RsaKey, damaged};
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

const SHA1_3DES: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.113549.1.12.1.3");

/// Java's own ceiling. Fuzzing lowers it, to spend its time on parsing.
const MAX_ROUNDS: u64 = if cfg!(fuzzing) { 10_000 } else { 5_000_000 };
const MAX_SCRYPT_BYTES: u64 = if cfg!(fuzzing) { 1 << 20 } else { 1 << 28 };

pub(super) fn decrypt_key(info: &EncryptedPrivateKeyInfo, password: &str) -> Result<RsaKey> {
    let parameters = info.encryption_algorithm.parameters.as_ref().ok_or_else(unsupported)?;
    let mut buffer = Secret::from(info.encrypted_data.as_bytes());
    let der = match info.encryption_algorithm.oid {
        pbes2::PBES2_OID => decrypt_pbes2(parameters, password, &mut buffer)?,
        SHA1_3DES => decrypt_3des(parameters, password, &mut buffer)?,
        _ => return Err(unsupported()),
    };
    der.and_then(RsaKey::from_der).ok_or_else(wrong_key_password)?
}

/// A password as Java's `char`s: UTF-16, big-endian, then `end`.
pub(super) fn utf16(password: &str, end: &[u8]) -> Secret {
    let mut bytes = Vec::with_capacity(password.len() * 2 + end.len());
    bytes.extend(password.encode_utf16().flat_map(u16::to_be_bytes));
    bytes.extend_from_slice(end);
    bytes.into()
}

pub(super) fn check_rounds(rounds: impl Into<i64>) -> Result<()> {
    check_cost("rounds", u64::try_from(rounds.into()).map_err(|_| damaged())?, MAX_ROUNDS)
}

pub(super) fn wrong_key_password() -> Error {
    Error::new(
        ErrorKind::WrongKeyPassword,
        "the key's password is wrong (in a keystore, it may differ from the store's password)",
    )
}

fn decrypt_pbes2<'a>(
    parameters: &Any,
    password: &str,
    buffer: &'a mut [u8],
) -> Result<Option<&'a [u8]>> {
    let parameters: pbes2::Parameters = parameters.decode_as().map_err(|_| unsupported())?;
    match &parameters.kdf {
        pbes2::Kdf::Pbkdf2(kdf) => check_rounds(kdf.iteration_count)?,
        pbes2::Kdf::Scrypt(kdf) if kdf.cost_parameter.is_power_of_two() => {
            let blocks = 128 * u64::from(kdf.block_size) * u64::from(kdf.parallelization);
            check_cost("bytes", kdf.cost_parameter.saturating_mul(blocks), MAX_SCRYPT_BYTES)?;
        }
        _ => return Err(unsupported()),
    }
    Ok(parameters.decrypt_in_place(password, buffer).ok())
}

fn decrypt_3des<'a>(
    parameters: &Any,
    password: &str,
    buffer: &'a mut [u8],
) -> Result<Option<&'a [u8]>> {
    let Pkcs12PbeParams { salt, iterations } = parameters.decode_as().map_err(|_| damaged())?;
    check_rounds(iterations)?;
    let password = utf16(password, &[0, 0]);
    let derive = |purpose, length| {
        derive_key::<Sha1>(&password, salt.as_bytes(), purpose, iterations, length)
            .map(Secret::from)
            .map_err(|_| damaged())
    };
    let (key, iv) = (derive(Pkcs12KeyType::EncryptionKey, 24)?, derive(Pkcs12KeyType::Iv, 8)?);
    let cipher = cbc::Decryptor::<des::TdesEde3>::new_from_slices(&key, &iv);
    Ok(cipher.map_err(|_| damaged())?.decrypt_padded::<Pkcs7>(buffer).ok())
}

fn check_cost(unit: &str, asked: u64, limit: u64) -> Result<()> {
    if asked <= limit {
        return Ok(());
    }
    let message = format!(
        "the key file's password hash needs {asked} {unit}, over the limit of {limit}: export it \
         again with a lower cost"
    );
    Err(Error::new(ErrorKind::LimitExceeded, message))
}

fn unsupported() -> Error {
    Error::key("the key's encryption is not one that is read: export it again with AES-256-CBC")
}
