//! Password-based encryption in key files and keystores.

use der::Decode;
use des::{Des, TdesEde2, TdesEde3};
use pkcs5::pbes2;
use pkcs12::kdf::Pkcs12KeyType;
use rc2::Rc2;
use sha1::{Digest, Sha1};
use subtle::ConstantTimeEq;

use super::ber::Element;
use super::key::{RsaKey, damaged};
use crate::encrypt::legacy_pbe::{self, Cbc, pbkdf1, pkcs12_key, utf16};
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

/// This is Java's own limit. Fuzzing lowers it, to spend its time on parsing.
const MAX_ROUNDS: u64 = if cfg!(fuzzing) { 10_000 } else { 5_000_000 };
const MAX_SCRYPT_BYTES: u64 = if cfg!(fuzzing) { 1 << 20 } else { 1 << 28 };

/// Encrypted bytes, and the algorithm that says how.
#[derive(Clone)]
pub(super) struct EncryptedData {
    oid: String,
    parameters: Vec<u8>,
    data: Secret,
}

impl EncryptedData {
    pub(super) fn new(algorithm: Element, data: Element) -> Option<Self> {
        let fields = algorithm.sequence()?;
        let parameters = fields.get(1).map_or(Vec::new(), |parameters| parameters.whole.to_vec());
        Some(Self { oid: fields.first()?.oid()?, parameters, data: data.octets()? })
    }

    /// Reads PKCS#8's `EncryptedPrivateKeyInfo`.
    pub(super) fn key(der: &[u8]) -> Option<Self> {
        match Element::first(der)?.sequence()?[..] {
            // The data must be an octet string, whole or in pieces.
            [algorithm, data] if matches!(data.tag, 0x04 | 0x24) => Self::new(algorithm, data),
            _ => None,
        }
    }

    pub(super) fn decrypt_key(&self, password: &str) -> Result<RsaKey> {
        self.decrypt(password)?
            .and_then(|der| RsaKey::from_der(&der))
            .ok_or_else(wrong_key_password)?
    }

    /// The plaintext, or `None` if the password is seen to be wrong.
    pub(super) fn decrypt(&self, password: &str) -> Result<Option<Secret>> {
        use legacy_pbe::decrypt;
        match self.oid.as_str() {
            "1.2.840.113549.1.5.13" => self.pbes2(password),
            "1.2.840.113549.1.5.3" => self.pbes1(password, pbkdf1::<md5::Md5>),
            "1.2.840.113549.1.5.10" => self.pbes1(password, pbkdf1::<Sha1>),
            "1.2.840.113549.1.12.1.3" => self.pkcs12(password, decrypt::<TdesEde3>, 24),
            "1.2.840.113549.1.12.1.4" => self.pkcs12(password, decrypt::<TdesEde2>, 16),
            "1.2.840.113549.1.12.1.5" => self.pkcs12(password, decrypt::<Rc2>, 16),
            "1.2.840.113549.1.12.1.6" => self.pkcs12(password, decrypt::<Rc2>, 5),
            "1.3.6.1.4.1.42.2.17.1.1" => Ok(self.jks(password)),
            "1.3.6.1.4.1.42.2.19.1" => self.jceks(password),
            _ => Err(unsupported()),
        }
    }

    fn pbes2(&self, password: &str) -> Result<Option<Secret>> {
        let parameters =
            pbes2::Parameters::from_der(&self.parameters).map_err(|_| unsupported())?;
        match &parameters.kdf {
            pbes2::Kdf::Pbkdf2(kdf) => {
                check_cost("rounds", kdf.iteration_count.into(), MAX_ROUNDS)?
            }
            pbes2::Kdf::Scrypt(kdf) if kdf.cost_parameter.is_power_of_two() => {
                let blocks = 128 * u64::from(kdf.block_size) * u64::from(kdf.parallelization);
                check_cost("bytes", kdf.cost_parameter.saturating_mul(blocks), MAX_SCRYPT_BYTES)?;
            }
            _ => return Err(unsupported()),
        }
        let mut buffer = self.data.clone();
        Ok(parameters.decrypt_in_place(password, &mut buffer).ok().map(Secret::from))
    }

    fn pbes1(
        &self,
        password: &str,
        derive: fn(&[u8], &[u8], u32) -> Secret,
    ) -> Result<Option<Secret>> {
        let (salt, rounds) = self.salt_and_rounds()?;
        let derived = derive(password.as_bytes(), salt, rounds);
        Ok(legacy_pbe::decrypt::<Des>(&derived[..8], &derived[8..16], &self.data))
    }

    fn pkcs12(&self, password: &str, decrypt: Cbc, key_length: usize) -> Result<Option<Secret>> {
        let (salt, rounds) = self.salt_and_rounds()?;
        for password in pkcs12_passwords(password) {
            let derive =
                |purpose, length| pkcs12_key::<Sha1>(&password, salt, purpose, rounds, length);
            let key = derive(Pkcs12KeyType::EncryptionKey, key_length).ok_or_else(damaged)?;
            let iv = derive(Pkcs12KeyType::Iv, 8).ok_or_else(damaged)?;
            let plain = decrypt(&key, &iv, &self.data).filter(|der| is_one_element(der));
            if plain.is_some() {
                return Ok(plain);
            }
        }
        Ok(None)
    }

    /// Opens a JKS key, which is a salt, the key under a stream of chained SHA-1 digests, and a digest
    /// to check it by.
    fn jks(&self, password: &str) -> Option<Secret> {
        let (salt, rest) = self.data.split_first_chunk::<20>()?;
        let (body, check) = rest.split_last_chunk::<20>()?;
        let password = utf16(password, &[]);
        let hash = |bytes: &[u8]| Sha1::new_with_prefix(&*password).chain_update(bytes).finalize();
        let (mut key, mut pad) = (Secret::from(body), hash(salt));
        for block in key.chunks_mut(pad.len()) {
            block.iter_mut().zip(&pad).for_each(|(byte, mask)| *byte ^= mask);
            pad = hash(&pad);
        }
        bool::from(hash(&key).as_slice().ct_eq(check)).then_some(key)
    }

    fn jceks(&self, password: &str) -> Result<Option<Secret>> {
        let (salt, rounds) = self.salt_and_rounds()?;
        let salt = salt.try_into().map_err(|_| damaged())?;
        let derived = legacy_pbe::java_triple_des(password.as_bytes(), salt, rounds);
        Ok(legacy_pbe::decrypt::<TdesEde3>(&derived[..24], &derived[24..], &self.data))
    }

    fn salt_and_rounds(&self) -> Result<(&[u8], u32)> {
        match Element::first(&self.parameters).and_then(Element::sequence).as_deref() {
            Some(&[salt, count]) => Ok((salt.body, rounds(count)?)),
            _ => Err(damaged()),
        }
    }
}

/// The forms of `password` to try, as writers disagree on whether an empty one keeps its terminator.
pub(super) fn pkcs12_passwords(password: &str) -> impl Iterator<Item = Secret> {
    std::iter::once(utf16(password, &[0, 0])).chain(password.is_empty().then(Secret::default))
}

/// Reads a count of rounds, and refuses one that is over the limit.
pub(super) fn rounds(count: Element) -> Result<u32> {
    let rounds = count.number().filter(|&rounds| rounds > 0).ok_or_else(damaged)?;
    check_cost("rounds", rounds, MAX_ROUNDS)?;
    Ok(rounds as u32)
}

pub(super) fn wrong_key_password() -> Error {
    Error::new(
        ErrorKind::WrongKeyPassword,
        "the key's password is wrong (in a keystore, it may differ from the store's password)",
    )
}

pub(super) fn unsupported() -> Error {
    Error::key("the key's encryption is not one that is read: export it again with AES-256-CBC")
}

fn is_one_element(der: &[u8]) -> bool {
    Element::first(der).is_some_and(|element| element.whole.len() == der.len())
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
