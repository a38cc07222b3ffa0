//! Streams in Tink's AES-GCM-HKDF format.
//!
//! `segments` is the format, `encryptor` writes it, and `decryptor` reads it.

mod decryptor;
mod encryptor;
mod segments;

use std::fmt::{self, Write as _};
use std::io::{self, Read, Write};
use std::sync::Arc;

pub use decryptor::{StreamDecryptor, StreamReader};
pub use encryptor::{StreamEncryptor, StreamWriter};

use super::Keyset;
use super::key::{STREAM_TYPE, State, StreamKey};
use crate::secret::random_bytes;
use crate::{Error, ErrorKind, Result};

/// Rotating keys for data of any size, in Tink's AES-GCM-HKDF format. Needs the feature `keyring`.
///
/// The primary key encrypts, and every enabled key decrypts. To rotate, change the [`Keyset`] and
/// make a new keyring from it.
///
/// ```
/// use std::io::{Read, Write};
/// use saltspring::encrypt::StreamKeyring;
///
/// let keyring = StreamKeyring::generate()?;
/// let mut writer = keyring.writer(Vec::new(), b"uploads:42")?;
/// writer.write_all(b"any amount of data")?;
/// let stream = writer.finish()?;
///
/// let mut data = String::new();
/// keyring.reader(&stream[..], b"uploads:42").read_to_string(&mut data)?;
/// assert_eq!(data, "any amount of data");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Security
/// Every byte that comes out is authentic, but that a stream was cut shows only at its end. Do not
/// act on the data until the end has been reached without an error.
#[derive(Clone)]
pub struct StreamKeyring {
    keyset: Keyset,
    primary: StreamKey,
    decryption: Arc<DecryptionKeys>,
}

/// The keys to try, as a stream does not name its own.
struct DecryptionKeys {
    keys: Vec<StreamKey>,
    /// The error for a stream that none of them opens.
    failure: Error,
}

impl StreamKeyring {
    /// A keyring with one new key, like those of Tink's template `AES256_GCM_HKDF_1MB`.
    ///
    /// # Errors
    /// If the operating system gives no random bytes.
    pub fn generate() -> Result<Self> {
        Self::from_keyset(Keyset::generate(STREAM_TYPE)?)
    }

    /// Uses the AES-GCM-HKDF keys of `keyset`. Any other key only fails the streams that need it.
    ///
    /// # Errors
    /// [`InvalidKey`](ErrorKind::InvalidKey) if the primary key is damaged or of another type;
    /// [`LimitExceeded`](ErrorKind::LimitExceeded) if its segments are over 64 MiB.
    pub fn from_keyset(keyset: Keyset) -> Result<Self> {
        let primary = keyset.primary()?;
        if !primary.is_of(STREAM_TYPE) {
            return Err(Error::key(format!(
                "the primary {}, and streams need {STREAM_TYPE}: make a keyring for them \
                 (`StreamKeyring::generate`, or `saltspring keyring new --stream`)",
                primary.describe()
            )));
        }
        let (primary, decryption) =
            (StreamKey::of(primary)?, Arc::new(DecryptionKeys::of(&keyset)));
        Ok(Self { keyset, primary, decryption })
    }

    /// The keys, to save or rotate them.
    pub fn keyset(&self) -> &Keyset {
        &self.keyset
    }

    /// Encrypts all that is written into `output`. Reading needs the same `context`, which is not
    /// stored. The stream is whole only after [`finish`](StreamWriter::finish).
    ///
    /// # Errors
    /// If the operating system gives no random bytes.
    pub fn writer<W: Write>(&self, output: W, context: &[u8]) -> Result<StreamWriter<W>> {
        Ok(StreamWriter::new(self.encryptor(context)?, output))
    }

    /// Decrypts the stream that runs from where `input` stands to its end.
    pub fn reader<R: Read>(&self, input: R, context: &[u8]) -> StreamReader<R> {
        StreamReader::new(self.decryptor(context), input)
    }

    /// As [`writer`](Self::writer), for code that does its own I/O.
    ///
    /// # Errors
    /// If the operating system gives no random bytes.
    pub fn encryptor(&self, context: &[u8]) -> Result<StreamEncryptor> {
        let mut header = random_bytes(self.primary.header_length())?;
        header[0] = header.len() as u8;
        StreamEncryptor::new(&self.primary, &header, context)
    }

    /// As [`reader`](Self::reader), for code that does its own I/O.
    pub fn decryptor(&self, context: &[u8]) -> StreamDecryptor {
        StreamDecryptor::new(self.decryption.clone(), context)
    }
}

impl fmt::Debug for StreamKeyring {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StreamKeyring").field("keys", &self.keyset.keys()).finish_non_exhaustive()
    }
}

impl DecryptionKeys {
    fn of(keyset: &Keyset) -> Self {
        let mut keys = Vec::new();
        let mut message = "decryption failed: the stream is damaged or cut short, or was not \
                           written with this keyring and context"
            .to_owned();
        for key in keyset.keys.iter().filter(|key| key.state != State::Destroyed) {
            let reason = match key.is_of(STREAM_TYPE).then(|| StreamKey::of(key)) {
                None => key.describe(),
                Some(_) if !key.is_enabled() => format!("key {} is disabled", key.id),
                Some(Err(cause)) => cause.to_string(),
                Some(Ok(key)) => {
                    keys.push(key);
                    continue;
                }
            };
            let _ = write!(message, "; not tried: {reason}");
        }
        Self { keys, failure: Error::new(ErrorKind::Decryption, message) }
    }
}

/// Wraps `error` so that `io::Error::downcast` still finds it.
fn io_error(error: Error) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, error)
}

#[cfg(test)]
#[test]
fn tinks_streams_are_written_again_from_their_headers() {
    use serde_json::Value;
    use sha2::{Digest, Sha256};

    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/vectors/tink-more.jsonl");
    let rows = std::fs::read_to_string(path).unwrap();
    let mut rows = Vec::from_iter(rows.lines().map(|row| row.parse::<Value>().unwrap()));
    rows.retain(|row| row["format"].as_str().unwrap().contains("streaming"));
    assert_eq!(rows.len(), 16);
    for row in rows {
        let hex =
            |name: &str| Some(crate::codec::from_hex(row[name].as_str()?).unwrap().into_vec());
        let base64 = |name: &str| crate::codec::from_base64(row[name].as_str()?);
        let length = row["plaintext_length"].as_u64().unwrap();
        let plaintext = Vec::from_iter((0..length).map(|index| (index % 251) as u8));
        let context = hex("associated_data_hex").unwrap();
        // The row of a long stream has only its header and its digest.
        let start = base64("ciphertext_base64").or(base64("header_base64")).unwrap();
        let digest = hex("ciphertext_sha256").unwrap_or(Sha256::digest(&*start).to_vec());

        let keyset = Keyset::parse(row["keyset"].to_string()).unwrap();
        let keyring = StreamKeyring::from_keyset(keyset).unwrap();
        // Every key is tried, as one row was not written with its primary key.
        let stream = keyring.decryption.keys.iter().find_map(|key| {
            let encryptor = StreamEncryptor::new(key, start.get(..key.header_length())?, &context);
            let mut writer = StreamWriter::new(encryptor.ok()?, Vec::new());
            writer.write_all(&plaintext).unwrap();
            writer.finish().ok().filter(|stream| Sha256::digest(stream)[..] == digest)
        });
        let mut read = Vec::new();
        keyring.reader(&stream.unwrap()[..], &context).read_to_end(&mut read).unwrap();
        assert!(read == plaintext);
    }
}
