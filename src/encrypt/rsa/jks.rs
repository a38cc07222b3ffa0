//! Java's JKS and JCEKS keystores.

use sha1::{Digest, Sha1};
use subtle::ConstantTimeEq;

use super::container::{Contents, Entry, not_a_keystore, wrong_store_password};
use super::java_object;
use super::wire::Wire;
use crate::Result;
use crate::encrypt::legacy_pbe::utf16;

/// What Java hashes between the password and the file.
const DIGEST_SALT: &[u8] = b"Mighty Aphrodite";

const PRIVATE_KEY: u32 = 1;
const CERTIFICATE: u32 = 2;
const SECRET_KEY: u32 = 3;

pub(super) fn read(file: &[u8], password: &str) -> Result<Contents> {
    let mut wire = Wire(file);
    let contents = entries(&mut wire).ok_or_else(not_a_keystore)?;
    let body = &file[..file.len() - wire.0.len()];
    let stored = wire.take(20).ok_or_else(not_a_keystore)?;
    let digest =
        Sha1::new_with_prefix(&*utf16(password, DIGEST_SALT)).chain_update(body).finalize();
    if digest.as_slice().ct_eq(stored).into() { Ok(contents) } else { Err(wrong_store_password()) }
}

fn entries(wire: &mut Wire) -> Option<Contents> {
    let (_magic, version @ (1 | 2), count) = (wire.u32()?, wire.u32()?, wire.u32()?) else {
        return None;
    };
    let mut contents = Contents::default();
    for _ in 0..count {
        let (tag, alias, _date) = (wire.u32()?, wire.short_field()?, wire.take(8)?);
        let entry = |der: &[u8]| Entry {
            alias: String::from_utf8_lossy(alias).into_owned(),
            der: der.into(),
        };
        match tag {
            PRIVATE_KEY => {
                contents.keys.push(entry(wire.field()?));
                for _ in 0..wire.u32()? {
                    certificate(wire, version)?;
                }
            }
            CERTIFICATE => contents.certificates.push(entry(certificate(wire, version)?)),
            SECRET_KEY => java_object::skip(wire)?,
            _ => return None,
        }
    }
    Some(contents)
}

fn certificate<'a>(wire: &mut Wire<'a>, version: u32) -> Option<&'a [u8]> {
    if version == 2 {
        let _type = wire.short_field()?;
    }
    wire.field()
}
