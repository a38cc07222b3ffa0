//! PKCS#12 keystores, in DER or BER.

use hmac::digest::block_api::BlockSizeUser;
use hmac::digest::{Digest, FixedOutputReset};
use hmac::{KeyInit, Mac, SimpleHmac};
use pkcs12::kdf::Pkcs12KeyType;

use super::{Contents, Entry, not_a_keystore, wrong_store_password};
use crate::encrypt::legacy_pbe::pkcs12_key;
use crate::encrypt::rsa::ber::Element;
use crate::encrypt::rsa::pbe::{self, EncryptedData};
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

const DATA: &str = "1.2.840.113549.1.7.1";
const ENCRYPTED_DATA: &str = "1.2.840.113549.1.7.6";
const KEY_BAG: &str = "1.2.840.113549.1.12.10.1.1";
const ENCRYPTED_KEY_BAG: &str = "1.2.840.113549.1.12.10.1.2";
const CERTIFICATE_BAG: &str = "1.2.840.113549.1.12.10.1.3";
const FRIENDLY_NAME: &str = "1.2.840.113549.1.9.20";

/// Encrypted safes are limited, as each takes a password hash to open. The known writers make one.
const MAX_ENCRYPTED_SAFES: usize = 8;

pub(super) fn read(file: &[u8], password: &str) -> Result<Contents> {
    let (content, mac) = outline(file).ok_or_else(not_a_keystore)?;
    if let Some(mac) = mac {
        check_mac(mac, &content, password)?;
    }
    let is_unchecked = mac.is_none() && !password.is_empty();
    Ok(Contents { is_unchecked, ..safes(&content).ok_or_else(not_a_keystore)? })
}

/// The certificates in the encrypted safes.
pub(super) fn certificates(safes: &[EncryptedData], password: &str) -> Result<Vec<Entry>> {
    if safes.len() > MAX_ENCRYPTED_SAFES {
        let message = format!(
            "the keystore has {} encrypted parts, over the limit of {MAX_ENCRYPTED_SAFES}: rewrite \
             it with `keytool -importkeystore`",
            safes.len()
        );
        return Err(Error::new(ErrorKind::LimitExceeded, message));
    }
    let mut contents = Contents::default();
    for safe in safes {
        let opened = safe.decrypt(password)?.and_then(|safe| add_bags(&safe, &mut contents));
        opened.ok_or_else(wrong_store_password)?;
    }
    Ok(contents.certificates)
}

/// The file's content, and the MAC over it.
fn outline(file: &[u8]) -> Option<(Secret, Option<Element<'_>>)> {
    let fields = Element::first(file)?.sequence()?;
    let (kind, content) = typed(*fields.get(1)?)?;
    if fields[0].number()? != 3 || kind != DATA {
        return None;
    }
    Some((content.octets()?, fields.get(2).copied()))
}

fn safes(content: &[u8]) -> Option<Contents> {
    let mut contents = Contents::default();
    // Keys are encrypted one by one in the plain safes; the encrypted safes hold certificates.
    for safe in Element::first(content)?.sequence()? {
        let (kind, safe) = typed(safe)?;
        match kind.as_str() {
            DATA => add_bags(&safe.octets()?, &mut contents)?,
            ENCRYPTED_DATA => contents.safes.extend(encrypted_safe(safe)),
            _ => {}
        }
    }
    Some(contents)
}

fn encrypted_safe(safe: Element) -> Option<EncryptedData> {
    let [_kind, algorithm, data] = safe.sequence()?.get(1)?.sequence()?[..] else { return None };
    EncryptedData::new(algorithm, data)
}

fn add_bags(safe: &[u8], contents: &mut Contents) -> Option<()> {
    for bag in Element::first(safe)?.sequence()? {
        let (kind, value) = typed(bag)?;
        match kind.as_str() {
            KEY_BAG | ENCRYPTED_KEY_BAG => {
                let alias = name_of(bag).unwrap_or_else(|| (contents.keys.len() + 1).to_string());
                contents.keys.push(Entry { alias, der: value.whole.into() });
            }
            CERTIFICATE_BAG => {
                let der = typed(value)?.1.octets()?;
                contents.certificates.push(Entry { alias: name_of(bag).unwrap_or_default(), der });
            }
            _ => {}
        }
    }
    Some(())
}

/// Reads the shape that contents, bags and certificates share: a type, and a value in `[0]`.
fn typed(element: Element<'_>) -> Option<(String, Element<'_>)> {
    let fields = element.sequence()?;
    Some((fields.first()?.oid()?, fields.get(1)?.explicit()?))
}

fn name_of(bag: Element) -> Option<String> {
    bag.sequence()?.get(2)?.children()?.into_iter().find_map(|attribute| {
        let [kind, values] = attribute.sequence()?[..] else { return None };
        if kind.oid()? != FRIENDLY_NAME {
            return None;
        }
        let name = values.children()?.first()?.octets()?;
        let units = name.as_chunks().0.iter().copied().map(u16::from_be_bytes);
        char::decode_utf16(units).map(Result::ok).collect()
    })
}

struct StoredMac<'a> {
    algorithm: String,
    digest: &'a [u8],
    salt: &'a [u8],
    rounds: Option<Element<'a>>,
}

fn check_mac(mac: Element, content: &[u8], password: &str) -> Result<()> {
    let mac = parse_mac(mac).ok_or_else(not_a_keystore)?;
    let rounds = mac.rounds.map_or(Ok(1), pbe::rounds)?;
    let matches = match mac.algorithm.as_str() {
        "1.3.14.3.2.26" => mac_matches::<sha1::Sha1>,
        "2.16.840.1.101.3.4.2.4" => mac_matches::<sha2::Sha224>,
        "2.16.840.1.101.3.4.2.1" => mac_matches::<sha2::Sha256>,
        "2.16.840.1.101.3.4.2.2" => mac_matches::<sha2::Sha384>,
        "2.16.840.1.101.3.4.2.3" => mac_matches::<sha2::Sha512>,
        _ => {
            let message = "the keystore's MAC is not one that is read: export it with SHA-256";
            return Err(Error::key(message));
        }
    };
    let valid =
        pbe::pkcs12_passwords(password).any(|password| matches(&mac, rounds, content, &password));
    if valid { Ok(()) } else { Err(wrong_store_password()) }
}

fn parse_mac(mac: Element<'_>) -> Option<StoredMac<'_>> {
    let fields = mac.sequence()?;
    let [algorithm, digest] = fields.first()?.sequence()?[..] else { return None };
    Some(StoredMac {
        algorithm: algorithm.sequence()?.first()?.oid()?,
        digest: digest.body,
        salt: fields.get(1)?.body,
        rounds: fields.get(2).copied(),
    })
}

fn mac_matches<D>(mac: &StoredMac, rounds: u32, content: &[u8], password: &[u8]) -> bool
where
    D: Digest + FixedOutputReset + BlockSizeUser,
{
    pkcs12_key::<D>(password, mac.salt, Pkcs12KeyType::Mac, rounds, <D as Digest>::output_size())
        .and_then(|key| SimpleHmac::<D>::new_from_slice(&key).ok())
        .is_some_and(|hmac| hmac.chain_update(content).verify_slice(mac.digest).is_ok())
}
