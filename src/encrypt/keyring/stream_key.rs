//! Tink's `AesGcmHkdfStreamingKey`.

use hkdf::Hkdf;

use super::key::{DAMAGED, Key, invalid};
use super::proto::{Message, Writer};
use crate::encrypt::gcm_cipher::TAG_LENGTH;
use crate::secret::{Secret, wiping_stack};
use crate::{Error, ErrorKind, Result};

/// That of Tink's template `AES256_GCM_HKDF_1MB`.
pub(super) const DEFAULT_SEGMENT_SIZE: usize = 1 << 20;
/// A segment is held in memory whole. Fuzzing lowers the limit, to spend its time on parsing.
const MAX_SEGMENT_SIZE: usize = if cfg!(fuzzing) { 1 << 20 } else { 64 << 20 };

pub(super) const NONCE_PREFIX_LENGTH: usize = 7;

// Tink's numbers for the hashes.
const SHA1: u32 = 1;
const SHA256: u32 = 3;
const SHA512: u32 = 4;

#[derive(Clone)]
pub(super) struct StreamKey {
    key: Secret,
    hash: Hash,
    /// The length of a stream's own key, and of its salt.
    pub(super) derived_length: usize,
    /// The bytes that a segment takes in the stream. The first one's include the header.
    pub(super) segment_size: usize,
}

#[derive(Clone, Copy)]
enum Hash {
    Sha1,
    Sha256,
    Sha512,
}

impl StreamKey {
    /// The message of a new key for AES-256 and SHA-256.
    pub(super) fn generate(segment_size: usize) -> Result<Secret> {
        let segment_size = segment_size.max(min_segment_size(32)) as u32;
        let settings = Writer::default().number(1, segment_size).number(2, 32).number(3, SHA256);
        Ok(Writer::default().message(2, &settings.finish()).bytes(3, &Secret::random(32)?).finish())
    }

    pub(super) fn of(key: &Key) -> Result<Self> {
        let parsed = key.data.as_ref().and_then(|data| Self::parse(&data.value));
        let parsed = parsed.ok_or_else(|| invalid(key.id, DAMAGED))?;
        if parsed.segment_size > MAX_SEGMENT_SIZE {
            let message = format!(
                "key {} has segments of {} bytes, over the limit of {MAX_SEGMENT_SIZE}: use Tink for \
                 its streams",
                key.id, parsed.segment_size
            );
            return Err(Error::new(ErrorKind::LimitExceeded, message));
        }
        Ok(parsed)
    }

    pub(super) fn header_length(&self) -> usize {
        1 + self.derived_length + NONCE_PREFIX_LENGTH
    }

    /// The key of one stream.
    pub(super) fn derive(&self, salt: &[u8], context: &[u8]) -> Result<Secret> {
        let (mut derived, salt) = (Secret::zeroed(self.derived_length), Some(salt));
        wiping_stack(|| match self.hash {
            Hash::Sha1 => Hkdf::<sha1::Sha1>::new(salt, &self.key).expand(context, &mut derived),
            Hash::Sha256 => {
                Hkdf::<sha2::Sha256>::new(salt, &self.key).expand(context, &mut derived)
            }
            Hash::Sha512 => {
                Hkdf::<sha2::Sha512>::new(salt, &self.key).expand(context, &mut derived)
            }
        })
        .map_err(|_| Error::key("the stream's key cannot be derived"))?;
        Ok(derived)
    }

    fn parse(message: &[u8]) -> Option<Self> {
        let message = Message::parse(message)?;
        let (settings, key) = (Message::parse(message.bytes(2)?)?, message.bytes(3)?);
        let segment_size = usize::try_from(settings.number(1)?).ok()?;
        let derived_length = usize::try_from(settings.number(2)?).ok()?;
        let hash = match settings.number(3)? {
            SHA1 => Hash::Sha1,
            SHA256 => Hash::Sha256,
            SHA512 => Hash::Sha512,
            _ => return None,
        };
        let is_valid = message.number(1)? == 0
            && matches!(derived_length, 16 | 32)
            && key.len() >= derived_length
            && segment_size >= min_segment_size(derived_length);
        is_valid.then(|| Self { key: key.into(), hash, derived_length, segment_size })
    }
}

/// The first segment must have room for a byte of plaintext.
fn min_segment_size(derived_length: usize) -> usize {
    1 + derived_length + NONCE_PREFIX_LENGTH + 1 + TAG_LENGTH
}
