//! Reads ASN.1 in BER, of which DER is a part.
//!
//! It is written by hand because `der` refuses Bouncy Castle's indefinite lengths and split strings.

use der::asn1::ObjectIdentifier;

use crate::secret::Secret;

pub(super) const INTEGER: u8 = 0x02;
pub(super) const SEQUENCE: u8 = 0x30;
/// `[0]`, around another element.
pub(super) const EXPLICIT_0: u8 = 0xa0;
const OID: u8 = 0x06;
const CONSTRUCTED: u8 = 0x20;

/// A keystore nests about ten deep. The limit bounds the stack, and how often a byte is read.
const MAX_DEPTH: usize = 24;
/// The most elements inside one other, which bounds the memory.
const MAX_CHILDREN: usize = 100_000;

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    pub(super) tag: u8,
    pub(super) body: &'a [u8],
    /// The element with its tag and length.
    pub(super) whole: &'a [u8],
    depth: usize,
}

impl<'a> Element<'a> {
    /// The element that `bytes` begins with.
    pub(super) fn first(mut bytes: &'a [u8]) -> Option<Self> {
        Self::read(&mut bytes, 0)
    }

    pub(super) fn children(self) -> Option<Vec<Self>> {
        let (mut rest, mut children) = (self.body, Vec::new());
        while !rest.is_empty() && children.len() < MAX_CHILDREN {
            children.push(Self::read(&mut rest, self.depth + 1)?);
        }
        (self.tag & CONSTRUCTED != 0 && rest.is_empty()).then_some(children)
    }

    pub(super) fn sequence(self) -> Option<Vec<Self>> {
        if self.tag == SEQUENCE { self.children() } else { None }
    }

    /// The element inside a `[0]`.
    pub(super) fn explicit(self) -> Option<Self> {
        match self.children()?[..] {
            [inner] if self.tag == EXPLICIT_0 => Some(inner),
            _ => None,
        }
    }

    /// A string's bytes, put together if it is in pieces.
    pub(super) fn octets(self) -> Option<Secret> {
        if self.tag & CONSTRUCTED == 0 {
            return Some(self.body.into());
        }
        let pieces: Vec<_> =
            self.children()?.into_iter().map(Self::octets).collect::<Option<_>>()?;
        Some(Secret::concat(&pieces.iter().map(|piece| &**piece).collect::<Vec<_>>()))
    }

    /// An object identifier, with dots.
    pub(super) fn oid(self) -> Option<String> {
        let oid = ObjectIdentifier::from_bytes(self.body).ok().filter(|_| self.tag == OID)?;
        Some(oid.to_string())
    }

    /// An integer that is not negative.
    pub(super) fn number(self) -> Option<u64> {
        match self.body {
            [0..0x80, ..] if self.tag == INTEGER => big_endian(self.body),
            _ => None,
        }
    }

    fn read(rest: &mut &'a [u8], depth: usize) -> Option<Self> {
        let start = *rest;
        let (tag, length) = (*rest.split_off_first()?, *rest.split_off_first()?);
        // Tags of several bytes do not occur in key files.
        if depth > MAX_DEPTH || tag == 0 || tag & 0x1f == 0x1f {
            return None;
        }
        let body = match length {
            0..0x80 => rest.split_off(..usize::from(length))?,
            0x80 if tag & CONSTRUCTED != 0 => Self::read_open_body(rest, depth)?,
            0x80 => return None,
            0x81.. => {
                let length = big_endian(rest.split_off(..usize::from(length - 0x80))?)?;
                rest.split_off(..usize::try_from(length).ok()?)?
            }
        };
        Some(Self { tag, body, whole: &start[..start.len() - rest.len()], depth })
    }

    /// Reads a body of indefinite length, which runs to two zero bytes.
    fn read_open_body(rest: &mut &'a [u8], depth: usize) -> Option<&'a [u8]> {
        let start = *rest;
        while !rest.starts_with(&[0, 0]) {
            Self::read(rest, depth + 1)?;
        }
        let body = &start[..start.len() - rest.len()];
        *rest = &rest[2..];
        Some(body)
    }
}

fn big_endian(bytes: &[u8]) -> Option<u64> {
    bytes.iter().try_fold(0_u64, |number, &byte| Some(number.checked_mul(256)? | u64::from(byte)))
}
