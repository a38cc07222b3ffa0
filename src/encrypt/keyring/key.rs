//! One key of a keyset: its id, status and prefix, and the two types of key that this crate uses.

use std::fmt;

use hkdf::Hkdf;

use super::json::Object;
use super::proto::{Message, Writer};
use crate::encrypt::gcm::Gcm;
use crate::encrypt::gcm_cipher::TAG_LENGTH;
use crate::secret::{Secret, wiping_stack};
use crate::{Error, ErrorKind, Result};

/// What may be shown of a key in a [`Keyring`](super::Keyring).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KeyInfo {
    /// The id that the key's ciphertexts bear.
    pub id: u32,
    /// What the key may do.
    pub status: KeyStatus,
}

/// What a key in a [`Keyring`](super::Keyring) may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum KeyStatus {
    /// Encrypts and decrypts.
    Primary,
    /// Decrypts.
    Enabled,
    /// Does nothing until it is enabled again.
    Disabled,
    /// Can never be used again. Other tools make such keys.
    Destroyed,
}

impl fmt::Display for KeyStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Primary => "primary",
            Self::Enabled => "enabled",
            Self::Disabled => "disabled",
            Self::Destroyed => "destroyed",
        })
    }
}

const TYPE_PREFIX: &str = "type.googleapis.com/google.crypto.tink.";
/// The type of key that encrypts values.
pub(super) const VALUE_TYPE: &str = "AesGcmKey";
/// The type of key that encrypts streams.
pub(super) const STREAM_TYPE: &str = "AesGcmHkdfStreamingKey";

/// The names of Tink's `KeyMaterialType`, by number.
pub(super) const MATERIALS: [&str; 5] =
    ["UNKNOWN_KEYMATERIAL", "SYMMETRIC", "ASYMMETRIC_PRIVATE", "ASYMMETRIC_PUBLIC", "REMOTE"];

/// A key of any type.
#[derive(Clone)]
pub(super) struct Key {
    pub(super) id: u32,
    pub(super) prefix: Prefix,
    pub(super) state: State,
    /// Only a destroyed key may lack its data.
    pub(super) data: Option<KeyData>,
    /// The cipher, if this key is of [`VALUE_TYPE`] and not destroyed.
    pub(super) cipher: Option<Gcm>,
    /// The key's entry in the JSON keyset that it was read from, if any.
    pub(super) fields: Object,
    /// The unknown fields of its entry in the binary keyset that it was read from, if any.
    pub(super) unknown: Secret,
}

#[derive(Clone)]
pub(super) struct KeyData {
    pub(super) type_url: String,
    /// A protobuf message of the type that `type_url` names.
    pub(super) value: Secret,
    /// An index into [`MATERIALS`].
    pub(super) material: u32,
    pub(super) unknown: Secret,
}

impl KeyData {
    pub(super) fn symmetric(type_name: &str, value: Secret) -> Self {
        let type_url = format!("{TYPE_PREFIX}{type_name}");
        Self { type_url, value, material: 1, unknown: Secret::default() }
    }
}

impl Key {
    pub(super) fn new(
        id: u32,
        prefix: Prefix,
        state: State,
        data: Option<KeyData>,
    ) -> Result<Self> {
        let (fields, unknown) = Default::default();
        let mut key = Self { id, prefix, state, data, cipher: None, fields, unknown };
        if state != State::Destroyed {
            match &key.data {
                None => return Err(invalid(id, "has no keyData")),
                Some(data) if data.type_url.is_empty() => {
                    return Err(invalid(id, "has no typeUrl"));
                }
                Some(data) if key.is_of(VALUE_TYPE) => key.cipher = Some(key.gcm(&data.value)?),
                Some(_) => {}
            }
        }
        Ok(key)
    }

    pub(super) fn is_enabled(&self) -> bool {
        self.state == State::Enabled
    }

    pub(super) fn type_url(&self) -> &str {
        self.data.as_ref().map_or("", |data| &data.type_url)
    }

    pub(super) fn is_of(&self, type_name: &str) -> bool {
        self.type_url().strip_prefix(TYPE_PREFIX) == Some(type_name)
    }

    /// Whether values may have been encrypted with this key, and yet not name it.
    pub(super) fn writes_raw_values(&self) -> bool {
        self.prefix == Prefix::Raw && !self.is_of(STREAM_TYPE)
    }

    /// Names the key and its type, for a message.
    pub(super) fn describe(&self) -> String {
        // The name is cut short, as in a damaged file it could run on into the key's bytes.
        let name = self.type_url().strip_prefix(TYPE_PREFIX).unwrap_or(self.type_url());
        let name: String = name.chars().take_while(char::is_ascii_graphic).take(100).collect();
        format!("key {} is of type {name:?}", self.id)
    }

    /// Whether `ciphertext` begins with this key's prefix. A `RAW` key has none.
    pub(super) fn is_named_by(&self, ciphertext: &[u8]) -> bool {
        self.prefix.bytes(self.id).is_some_and(|prefix| ciphertext.starts_with(&prefix))
    }

    pub(super) fn info(&self, primary_id: u32) -> KeyInfo {
        let status = match self.state {
            State::Destroyed => KeyStatus::Destroyed,
            State::Disabled => KeyStatus::Disabled,
            State::Enabled if self.id == primary_id => KeyStatus::Primary,
            State::Enabled => KeyStatus::Enabled,
        };
        KeyInfo { id: self.id, status }
    }

    /// The cipher for an `AesGcmKey` message.
    fn gcm(&self, message: &[u8]) -> Result<Gcm> {
        if message.is_empty() {
            return Err(invalid(self.id, "has no value in its keyData"));
        }
        if self.prefix == Prefix::WithId {
            return Err(invalid(self.id, UNKNOWN_PREFIX));
        }
        let key = Message::parse(message)
            .filter(|fields| fields.number(1) == Some(0) && !fields.has(2))
            .filter(|fields| fields.unknown(3).is_empty())
            .and_then(|fields| fields.bytes(3))
            .ok_or_else(|| invalid(self.id, DAMAGED))?;
        let header = self.prefix.bytes(self.id);
        match key.len() {
            16 | 32 => Gcm::new(key, 12, header),
            other => Err(invalid(self.id, format!("has {other} bytes; Tink allows 16 or 32"))),
        }
    }
}

const DAMAGED: &str = "is damaged, or of a version after 0";
const UNKNOWN_PREFIX: &str = "has an outputPrefixType other than TINK, RAW, LEGACY or CRUNCHY";

pub(super) fn invalid(id: u32, problem: impl fmt::Display) -> Error {
    Error::key(format!("key {id} {problem}"))
}

/// Tink's `KeyStatusType`, with its numbers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum State {
    Enabled = 1,
    Disabled = 2,
    Destroyed = 3,
}

impl State {
    pub(super) fn find(id: u32, is_meant: impl Fn(Self) -> bool) -> Result<Self> {
        let found = [Self::Enabled, Self::Disabled, Self::Destroyed]
            .into_iter()
            .find(|&state| is_meant(state));
        found.ok_or_else(|| invalid(id, "has a status other than ENABLED, DISABLED or DESTROYED"))
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Enabled => "ENABLED",
            Self::Disabled => "DISABLED",
            Self::Destroyed => "DESTROYED",
        }
    }
}

/// Tink's `OutputPrefixType`, with its numbers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Prefix {
    Tink = 1,
    Legacy = 2,
    Raw = 3,
    Crunchy = 4,
    /// Only types of key that this crate does not use have this prefix.
    WithId = 5,
}

impl Prefix {
    pub(super) fn find(id: u32, is_meant: impl Fn(Self) -> bool) -> Result<Self> {
        let all = [Self::Tink, Self::Legacy, Self::Raw, Self::Crunchy, Self::WithId];
        all.into_iter().find(|&prefix| is_meant(prefix)).ok_or_else(|| invalid(id, UNKNOWN_PREFIX))
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Tink => "TINK",
            Self::Legacy => "LEGACY",
            Self::Crunchy => "CRUNCHY",
            Self::Raw => "RAW",
            Self::WithId => "WITH_ID_REQUIREMENT",
        }
    }

    /// The key id that `ciphertext` bears, if it begins like a prefixed value.
    pub(super) fn id_in(ciphertext: &[u8]) -> Option<u32> {
        let [0 | 1, id @ ..] = *ciphertext.first_chunk::<5>()? else { return None };
        Some(u32::from_be_bytes(id))
    }

    pub(super) fn bytes(self, id: u32) -> Option<[u8; 5]> {
        let [a, b, c, d] = id.to_be_bytes();
        (self != Self::Raw).then_some([u8::from(self == Self::Tink), a, b, c, d])
    }
}

/// The segment size of Tink's template `AES256_GCM_HKDF_1MB`.
pub(super) const DEFAULT_SEGMENT_SIZE: usize = 1 << 20;
/// Segments are limited, as each is held in memory whole. Fuzzing lowers the limit, to spend its time
/// on parsing.
const MAX_SEGMENT_SIZE: usize = if cfg!(fuzzing) { 1 << 20 } else { 64 << 20 };

pub(super) const NONCE_PREFIX_LENGTH: usize = 7;

// These are the numbers of Tink's `HashType`.
const SHA1: u32 = 1;
const SHA256: u32 = 3;
const SHA512: u32 = 4;

/// Tink's `AesGcmHkdfStreamingKey`.
#[derive(Clone)]
pub(super) struct StreamKey {
    key: Secret,
    hash: Hash,
    /// The length of a stream's own key, and of its salt.
    derived_length: usize,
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

    /// Derives the AES key of one stream.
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
