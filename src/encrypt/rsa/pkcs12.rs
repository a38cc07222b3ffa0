//! PKCS#12 keystores, on the `pkcs12` crate's structures and key derivation.

use der::asn1::{AnyRef, BmpString, ContextSpecific, ObjectIdentifier, OctetString};
use der::{Decode, Encode};
use hmac::digest::block_api::BlockSizeUser;
use hmac::digest::{Digest, FixedOutputReset};
use hmac::{KeyInit, Mac, SimpleHmac};
use pkcs12::kdf::{Pkcs12KeyType, derive_key};
use pkcs12::pfx::Pfx;
use pkcs12::safe_bag::{SafeBag, SafeContents};
use pkcs12::{AuthenticatedSafe, MacData};

use super::container::{Entry, not_a_keystore, wrong_store_password};
use super::{key_file, pbe};
use crate::secret::Secret;
use crate::{Error, Result};

const DATA: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.113549.1.7.1");
const FRIENDLY_NAME: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.113549.1.9.20");

pub(super) fn read(file: &[u8], password: &str) -> Result<Vec<Entry>> {
    if file.starts_with(&[0x30, 0x80]) {
        return Err(Error::key(
            "this keystore is in BER, and only DER is read: rewrite it with `keytool -importkeystore`",
        ));
    }
    let pfx = Pfx::from_der(file).map_err(|_| not_a_keystore())?;
    let content: OctetString = pfx.auth_safe.content.decode_as().map_err(|_| not_a_keystore())?;
    if let Some(mac) = &pfx.mac_data {
        check_mac(mac, content.as_bytes(), password)?;
    }
    entries(content.as_bytes()).map_err(|_| not_a_keystore())
}

fn entries(content: &[u8]) -> der::Result<Vec<Entry>> {
    let mut entries = Vec::new();
    // Keys are encrypted one by one in the plain safes; the encrypted safes hold certificates.
    for safe in AuthenticatedSafe::from_der(content)?.iter().filter(|s| s.content_type == DATA) {
        for bag in SafeContents::from_der(safe.content.value())? {
            let keys = [pkcs12::PKCS_12_PKCS8_KEY_BAG_OID, pkcs12::PKCS_12_KEY_BAG_OID];
            if keys.contains(&bag.bag_id) {
                entries.push(Entry {
                    alias: name_of(&bag).unwrap_or_else(|| (entries.len() + 1).to_string()),
                    der: ContextSpecific::<AnyRef>::from_der(&bag.bag_value)?
                        .value
                        .to_der()?
                        .into(),
                    open: |der, password| key_file::parse(der, Some(password)),
                });
            }
        }
    }
    Ok(entries)
}

fn name_of(bag: &SafeBag) -> Option<String> {
    let name = bag.bag_attributes.as_ref()?.iter().find(|item| item.oid == FRIENDLY_NAME)?;
    Some(name.values.iter().next()?.decode_as::<BmpString>().ok()?.to_string())
}

fn check_mac(mac: &MacData, content: &[u8], password: &str) -> Result<()> {
    pbe::check_rounds(mac.iterations)?;
    let matches = match mac.mac.algorithm.oid.to_string().as_str() {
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
    // Writers disagree on whether an empty password keeps its terminator.
    let valid = matches(mac, content, &pbe::utf16(password, &[0, 0]))
        || password.is_empty() && matches(mac, content, &[]);
    if valid { Ok(()) } else { Err(wrong_store_password()) }
}

fn mac_matches<D>(mac: &MacData, content: &[u8], password: &[u8]) -> bool
where
    D: Digest + FixedOutputReset + BlockSizeUser,
{
    let (salt, length) = (mac.mac_salt.as_bytes(), <D as Digest>::output_size());
    derive_key::<D>(password, salt, Pkcs12KeyType::Mac, mac.iterations, length)
        .ok()
        .and_then(|key| SimpleHmac::<D>::new_from_slice(&Secret::from(key)).ok())
        .is_some_and(|hmac| {
            hmac.chain_update(content).verify_slice(mac.mac.digest.as_bytes()).is_ok()
        })
}
