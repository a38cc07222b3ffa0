//! Java's JKS and JCEKS keystores.

use sha1::{Digest, Sha1};
use subtle::ConstantTimeEq;

use super::{Contents, Entry, not_a_keystore, wrong_store_password};
use crate::Result;
use crate::encrypt::legacy_pbe::utf16;

/// What Java hashes between the password and the file.
const DIGEST_SALT: &[u8] = b"Mighty Aphrodite";

const PRIVATE_KEY: u32 = 1;
const CERTIFICATE: u32 = 2;
const SECRET_KEY: u32 = 3;

pub(super) fn read(file: &[u8], password: &str) -> Result<Contents> {
    let mut reader = Reader(file);
    let contents = entries(&mut reader).ok_or_else(not_a_keystore)?;
    let body = &file[..file.len() - reader.0.len()];
    let stored = reader.take(20).ok_or_else(not_a_keystore)?;
    let digest =
        Sha1::new_with_prefix(&*utf16(password, DIGEST_SALT)).chain_update(body).finalize();
    if digest.as_slice().ct_eq(stored).into() { Ok(contents) } else { Err(wrong_store_password()) }
}

fn entries(reader: &mut Reader) -> Option<Contents> {
    let (_magic, version @ (1 | 2), count) = (reader.u32()?, reader.u32()?, reader.u32()?) else {
        return None;
    };
    let mut contents = Contents::default();
    for _ in 0..count {
        let (tag, alias, _date) = (reader.u32()?, reader.short_field()?, reader.take(8)?);
        let entry = |der: &[u8]| Entry {
            alias: String::from_utf8_lossy(alias).into_owned(),
            der: der.into(),
        };
        match tag {
            PRIVATE_KEY => {
                contents.keys.push(entry(reader.field()?));
                for _ in 0..reader.u32()? {
                    certificate(reader, version)?;
                }
            }
            CERTIFICATE => contents.certificates.push(entry(certificate(reader, version)?)),
            SECRET_KEY => skip_object(reader)?,
            _ => return None,
        }
    }
    Some(contents)
}

fn certificate<'a>(reader: &mut Reader<'a>, version: u32) -> Option<&'a [u8]> {
    if version == 2 {
        let _type = reader.short_field()?;
    }
    reader.field()
}

// These are the marks of Java's serialisation.
const MAGIC_AND_VERSION: u32 = 0xaced_0005;
const NULL: u8 = 0x70;
const REFERENCE: u8 = 0x71;
const CLASS: u8 = 0x72;
const OBJECT: u8 = 0x73;
const STRING: u8 = 0x74;
const ARRAY: u8 = 0x75;
const END_OF_BLOCK: u8 = 0x78;

/// Steps over a secret key in a JCEKS keystore. It is a serialised Java object with no length before
/// it, whose fields are strings and byte arrays.
fn skip_object(reader: &mut Reader) -> Option<()> {
    if reader.u32()? != MAGIC_AND_VERSION || reader.u8()? != OBJECT {
        return None;
    }
    for _ in 0..skip_classes(reader)? {
        match reader.u8()? {
            ARRAY => skip_classes(reader).and_then(|_| reader.field()).map(drop)?,
            tag => skip_string(reader, tag)?,
        }
    }
    Some(())
}

/// Steps over a class and those above it, and counts their fields.
fn skip_classes(reader: &mut Reader) -> Option<usize> {
    let mut fields = 0;
    loop {
        match reader.u8()? {
            CLASS => fields += skip_class(reader)?,
            NULL => return Some(fields),
            REFERENCE => return reader.u32().map(|_| fields),
            _ => return None,
        }
    }
}

fn skip_class(reader: &mut Reader) -> Option<usize> {
    let (_name, _version, _flags) = (reader.short_field()?, reader.take(8)?, reader.u8()?);
    let fields = reader.u16()?;
    for _ in 0..fields {
        let (b'L' | b'[', _name, type_tag) = (reader.u8()?, reader.short_field()?, reader.u8()?)
        else {
            return None;
        };
        skip_string(reader, type_tag)?;
    }
    (reader.u8()? == END_OF_BLOCK).then_some(fields.into())
}

fn skip_string(reader: &mut Reader, tag: u8) -> Option<()> {
    match tag {
        STRING => reader.short_field().map(drop),
        REFERENCE => reader.u32().map(drop),
        NULL => Some(()),
        _ => None,
    }
}

/// Reads the big-endian, length-prefixed fields of JKS files.
struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn take(&mut self, length: usize) -> Option<&'a [u8]> {
        self.0.split_off(..length)
    }

    fn u8(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    fn u16(&mut self) -> Option<u16> {
        Some(u16::from_be_bytes(self.take(2)?.try_into().ok()?))
    }

    fn u32(&mut self) -> Option<u32> {
        Some(u32::from_be_bytes(self.take(4)?.try_into().ok()?))
    }

    /// A field with a 2-byte length.
    fn short_field(&mut self) -> Option<&'a [u8]> {
        let length = self.u16()?;
        self.take(length.into())
    }

    /// A field with a 4-byte length.
    fn field(&mut self) -> Option<&'a [u8]> {
        let length = self.u32()?;
        self.take(length.try_into().ok()?)
    }
}
