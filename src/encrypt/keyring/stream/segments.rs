//! A stream's format: a header, and then AES-GCM segments whose nonces say where each belongs.
//!
//! Here the header counts as part of the first segment, so segment `i` starts at `i * size`.

use std::ops::Range;
use std::sync::Arc;

use crate::encrypt::back_end;
use crate::encrypt::gcm_cipher::{Cipher, TAG_LENGTH};
use crate::encrypt::keyring::key::{NONCE_PREFIX_LENGTH, StreamKey};
use crate::{Error, ErrorKind, Result};

/// The cipher and the layout of one stream.
pub(super) struct Segments {
    cipher: Arc<dyn Cipher>,
    nonce_prefix: [u8; NONCE_PREFIX_LENGTH],
    pub(super) layout: Layout,
}

#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub(super) header_length: usize,
    pub(super) size: usize,
}

impl Segments {
    /// The cipher and layout of the stream that begins with `start`, or `None` if `key` writes no such
    /// header.
    pub(super) fn new(key: &StreamKey, start: &[u8], context: &[u8]) -> Result<Option<Self>> {
        let layout = Layout { header_length: key.header_length(), size: key.segment_size };
        let Some([length, random @ ..]) = start.get(..layout.header_length) else {
            return Ok(None);
        };
        match random.split_last_chunk() {
            Some((salt, &nonce_prefix)) if usize::from(*length) == layout.header_length => {
                let cipher = back_end::gcm(&key.derive(salt, context)?, 12)?;
                Ok(Some(Self { cipher, nonce_prefix, layout }))
            }
            _ => Ok(None),
        }
    }

    /// Encrypts a segment that holds its plaintext in place, and has room for its tag.
    pub(super) fn seal(&self, index: u64, is_last: bool, segment: &mut [u8]) -> Result<()> {
        let nonce = self.nonce(index, is_last).ok_or_else(too_long)?;
        let (body, tag) = segment.split_at_mut(segment.len() - TAG_LENGTH);
        let body = &mut body[self.layout.body_start(index)..];
        tag.copy_from_slice(&self.cipher.seal_in_place(&nonce, &[], body).ok_or_else(too_long)?);
        Ok(())
    }

    /// Decrypts in place, and says where the plaintext is. A failure may zero `segment`.
    pub(super) fn open(
        &self,
        index: u64,
        is_last: bool,
        segment: &mut [u8],
    ) -> Option<Range<usize>> {
        let start = self.layout.body_start(index);
        let (body, tag) = segment.get_mut(start..)?.split_last_chunk_mut::<TAG_LENGTH>()?;
        self.cipher.open_in_place(&self.nonce(index, is_last)?, &[], body, tag)?;
        Some(start..start + body.len())
    }

    fn nonce(&self, index: u64, is_last: bool) -> Option<[u8; 12]> {
        let mut nonce = [0; 12];
        nonce[..NONCE_PREFIX_LENGTH].copy_from_slice(&self.nonce_prefix);
        nonce[NONCE_PREFIX_LENGTH..11].copy_from_slice(&u32::try_from(index).ok()?.to_be_bytes());
        nonce[11] = is_last.into();
        Some(nonce)
    }
}

impl Layout {
    fn body_start(self, index: u64) -> usize {
        if index == 0 { self.header_length } else { 0 }
    }

    /// The segment that holds the plaintext's byte at `position`.
    pub(super) fn index_of(self, position: u64) -> u64 {
        (position + self.header_length as u64) / (self.size - TAG_LENGTH) as u64
    }

    /// Where in the plaintext a segment begins.
    pub(super) fn position_of(self, index: u64) -> u64 {
        (index * (self.size - TAG_LENGTH) as u64).saturating_sub(self.header_length as u64)
    }
}

fn too_long() -> Error {
    Error::new(ErrorKind::LimitExceeded, "a stream has at most 2^32 segments: split the data")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_counter_never_wraps() {
        let cipher = back_end::gcm(&[1; 16], 12).unwrap();
        let layout = Layout { header_length: 24, size: 64 };
        let segments = Segments { cipher, nonce_prefix: [0; 7], layout };
        let (last, mut segment) = (u64::from(u32::MAX), [0; 64]);
        assert_eq!(segments.seal(last + 1, true, &mut segment), Err(too_long()));
        segments.seal(last, true, &mut segment).unwrap();
        assert_eq!(segments.open(2 * last + 1, true, &mut segment.clone()), None);
        assert_eq!(segments.open(last, true, &mut segment), Some(0..48));
    }
}
