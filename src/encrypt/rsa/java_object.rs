//! Steps over a secret key in a JCEKS keystore. It is a serialised Java object with no length
//! before it, whose fields are strings and byte arrays. Nothing in it is used.

use super::wire::Wire;

const MAGIC_AND_VERSION: u32 = 0xaced_0005;
const NULL: u8 = 0x70;
const REFERENCE: u8 = 0x71;
const CLASS: u8 = 0x72;
const OBJECT: u8 = 0x73;
const STRING: u8 = 0x74;
const ARRAY: u8 = 0x75;
const END_OF_BLOCK: u8 = 0x78;

pub(super) fn skip(wire: &mut Wire) -> Option<()> {
    if wire.u32()? != MAGIC_AND_VERSION || byte(wire)? != OBJECT {
        return None;
    }
    for _ in 0..skip_classes(wire)? {
        match byte(wire)? {
            ARRAY => skip_classes(wire).and_then(|_| wire.field()).map(drop)?,
            tag => skip_string(wire, tag)?,
        }
    }
    Some(())
}

/// Steps over a class and those above it, and counts their fields.
fn skip_classes(wire: &mut Wire) -> Option<usize> {
    let mut fields = 0;
    loop {
        match byte(wire)? {
            CLASS => fields += skip_class(wire)?,
            NULL => return Some(fields),
            REFERENCE => return wire.u32().map(|_| fields),
            _ => return None,
        }
    }
}

fn skip_class(wire: &mut Wire) -> Option<usize> {
    let (_name, _version, _flags) = (wire.short_field()?, wire.take(8)?, byte(wire)?);
    let fields = u16::from_be_bytes([byte(wire)?, byte(wire)?]);
    for _ in 0..fields {
        let (b'L' | b'[', _name, type_tag) = (byte(wire)?, wire.short_field()?, byte(wire)?) else {
            return None;
        };
        skip_string(wire, type_tag)?;
    }
    (byte(wire)? == END_OF_BLOCK).then_some(fields.into())
}

fn skip_string(wire: &mut Wire, tag: u8) -> Option<()> {
    match tag {
        STRING => wire.short_field().map(drop),
        REFERENCE => wire.u32().map(drop),
        NULL => Some(()),
        _ => None,
    }
}

fn byte(wire: &mut Wire) -> Option<u8> {
    wire.0.split_off_first().copied()
}
