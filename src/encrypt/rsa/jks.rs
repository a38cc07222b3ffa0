//! Java's JKS keystore.
//!
//! The `jks` crate opens the keys. Its file reader is not used: it allocates whatever a length
//! field asks for before checking anything, and it encodes non-ASCII passwords wrongly.

use der::Decode;
use der::asn1::ObjectIdentifier;
use pkcs12::pbe_params::EncryptedPrivateKeyInfo;
use sha1::{Digest, Sha1};
use subtle::ConstantTimeEq;

use super::container::{Entry, JCEKS, not_a_keystore, wrong_store_password};
use super::key::{RsaKey, damaged};
use super::pbe::{utf16, wrong_key_password};
use super::wire::Wire;
use crate::secret::Secret;
use crate::{Error, Result};

const KEY_PROTECTOR: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.3.6.1.4.1.42.2.17.1.1");

pub(super) fn read(file: &[u8], password: &str) -> Result<Vec<Entry>> {
    if file.starts_with(JCEKS) {
        return Err(Error::key(
            "JCEKS is not read: convert it with `keytool -importkeystore -deststoretype pkcs12`",
        ));
    }
    let mut wire = Wire(file);
    let entries = entries(&mut wire).ok_or_else(not_a_keystore)?;
    let body = &file[..file.len() - wire.0.len()];
    let stored = wire.take(20).ok_or_else(not_a_keystore)?;
    let salted = utf16(password, jks::common::WHITENER_MESSAGE);
    let digest = Sha1::new_with_prefix(&*salted).chain_update(body).finalize();
    if digest.as_slice().ct_eq(stored).into() { Ok(entries) } else { Err(wrong_store_password()) }
}

fn entries(wire: &mut Wire) -> Option<Vec<Entry>> {
    let (_magic, version @ (1 | 2), count) = (wire.u32()?, wire.u32()?, wire.u32()?) else {
        return None;
    };
    let mut entries = Vec::new();
    for _ in 0..count {
        let (tag, alias, _date) = (wire.u32()?, wire.short_field()?, wire.take(8)?);
        let certificates = match tag {
            jks::common::PRIVATE_KEY_TAG => {
                let alias = String::from_utf8_lossy(alias).into_owned();
                entries.push(Entry { alias, der: wire.field()?.into(), open });
                wire.u32()?
            }
            jks::common::TRUSTED_CERT_TAG => 1,
            _ => return None,
        };
        for _ in 0..certificates {
            if version == 2 {
                wire.short_field()?;
            }
            wire.field()?;
        }
    }
    Some(entries)
}

fn open(der: &[u8], password: &str) -> Result<RsaKey> {
    // The crate indexes into the DER unchecked, so it is given only what is well formed.
    let info = EncryptedPrivateKeyInfo::from_der(der).map_err(|_| damaged())?;
    if info.encryption_algorithm.oid != KEY_PROTECTOR {
        return Err(damaged());
    }
    let key = jks::keyprotector::decrypt(der, &utf16(password, &[]), <[u8]>::to_vec)
        .map_err(|_| wrong_key_password())?;
    RsaKey::from_der(&Secret::from(key)).ok_or_else(damaged)?
}
