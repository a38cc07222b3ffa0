//! The part of protobuf's wire format that keysets use.
//!
//! It is written by hand because general decoders drop unknown fields, and leave keys in freed memory.

use crate::secret::Secret;

/// This is far more than any keyset has keys, and bounds the memory that a file can ask for.
const MAX_FIELDS: usize = 100_000;

const VARINT: u64 = 0;
const FIXED_64: u64 = 1;
const BYTES: u64 = 2;
const FIXED_32: u64 = 5;

/// A message's fields. Each getter gives `None` for a field of the wrong kind.
pub(super) struct Message<'a>(Vec<Field<'a>>);

struct Field<'a> {
    number: u64,
    value: Value<'a>,
    whole: &'a [u8],
}

#[derive(Clone, Copy)]
enum Value<'a> {
    Number(u64),
    Bytes(&'a [u8]),
    Fixed,
}

impl<'a> Message<'a> {
    pub(super) fn parse(mut rest: &'a [u8]) -> Option<Self> {
        let mut fields = Vec::new();
        while !rest.is_empty() {
            let start = rest;
            let tag = read_varint(&mut rest)?;
            let value = match tag & 7 {
                VARINT => Value::Number(read_varint(&mut rest)?),
                BYTES => {
                    let length = usize::try_from(read_varint(&mut rest)?).ok()?;
                    Value::Bytes(rest.split_off(..length)?)
                }
                FIXED_64 => rest.split_off(..8).map(|_| Value::Fixed)?,
                FIXED_32 => rest.split_off(..4).map(|_| Value::Fixed)?,
                _ => return None,
            };
            if tag >> 3 == 0 || fields.len() == MAX_FIELDS {
                return None;
            }
            let whole = &start[..start.len() - rest.len()];
            fields.push(Field { number: tag >> 3, value, whole });
        }
        Some(Self(fields))
    }

    pub(super) fn has(&self, number: u64) -> bool {
        self.values(number).next().is_some()
    }

    /// The value of an integer field, or 0 if it is missing.
    pub(super) fn number(&self, number: u64) -> Option<u32> {
        match self.single(number, Value::Number(0))? {
            Value::Number(value) => value.try_into().ok(),
            _ => None,
        }
    }

    /// The value of a field of bytes, which is empty if it is missing.
    pub(super) fn bytes(&self, number: u64) -> Option<&'a [u8]> {
        self.single(number, Value::Bytes(&[]))?.bytes()
    }

    pub(super) fn repeated(&self, number: u64) -> Option<Vec<&'a [u8]>> {
        self.values(number).map(Value::bytes).collect()
    }

    /// The fields whose numbers are over `last_known`, as they were written.
    pub(super) fn unknown(&self, last_known: u64) -> Secret {
        let fields = self.0.iter().filter(|field| field.number > last_known);
        Secret::concat(&fields.map(|field| field.whole).collect::<Vec<_>>())
    }

    /// The value of a field that occurs at most once. No writer repeats one, so a repeat is taken for
    /// damage.
    fn single(&self, number: u64, default: Value<'a>) -> Option<Value<'a>> {
        let mut values = self.values(number);
        let first = values.next().unwrap_or(default);
        values.next().is_none().then_some(first)
    }

    fn values(&self, number: u64) -> impl Iterator<Item = Value<'a>> {
        self.0.iter().filter(move |field| field.number == number).map(|field| field.value)
    }
}

impl<'a> Value<'a> {
    fn bytes(self) -> Option<&'a [u8]> {
        if let Self::Bytes(bytes) = self { Some(bytes) } else { None }
    }
}

/// Writes a message as Tink does, without the fields that are zero or empty.
#[derive(Default)]
pub(super) struct Writer(Vec<Secret>);

impl Writer {
    pub(super) fn number(self, number: u64, value: u32) -> Self {
        if value == 0 {
            return self;
        }
        self.raw(&varint(number << 3 | VARINT)).raw(&varint(value.into()))
    }

    pub(super) fn bytes(self, number: u64, value: &[u8]) -> Self {
        if value.is_empty() { self } else { self.message(number, value) }
    }

    /// An inner message, which is written even if it is empty.
    pub(super) fn message(self, number: u64, value: &[u8]) -> Self {
        self.raw(&varint(number << 3 | BYTES)).raw(&varint(value.len() as u64)).raw(value)
    }

    pub(super) fn raw(mut self, bytes: &[u8]) -> Self {
        self.0.push(bytes.into());
        self
    }

    pub(super) fn finish(self) -> Secret {
        Secret::concat(&self.0.iter().map(|part| &**part).collect::<Vec<_>>())
    }
}

fn read_varint(rest: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    for shift in (0..64).step_by(7) {
        let byte = *rest.split_off_first()?;
        value |= u64::from(byte & 0x7f).checked_mul(1 << shift)?;
        if byte < 0x80 {
            return Some(value);
        }
    }
    None
}

fn varint(mut value: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
    bytes
}
