//! Streams in Tink's AES-GCM-HKDF format.
//!
//! `segments` is the format. `encryptor` and `decryptor` cut data into segments without any I/O,
//! and `writer` and `reader` put those on `std::io`.

mod decryptor;
mod encryptor;
mod reader;
mod segments;
mod writer;

use std::fmt::{self, Write as _};
use std::io::{self, Read, Write};
use std::sync::Arc;

pub use decryptor::StreamDecryptor;
pub use encryptor::StreamEncryptor;
pub use reader::StreamReader;
pub use writer::StreamWriter;

use super::Keyset;
use super::key::{STREAM_TYPE, State};
use super::stream_key::StreamKey;
use crate::keygen::{BytesKeyGenerator, NonceSource};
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
    readers: Arc<Readers>,
    salts: NonceSource,
}

/// The keys to try, as a stream does not name its own.
struct Readers {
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
        let (primary, readers) = (StreamKey::of(primary)?, Arc::new(Readers::of(&keyset)));
        Ok(Self { keyset, primary, readers, salts: NonceSource::default() })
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
        StreamEncryptor::new(&self.primary, &self.salts, context)
    }

    /// As [`reader`](Self::reader), for code that does its own I/O.
    pub fn decryptor(&self, context: &[u8]) -> StreamDecryptor {
        StreamDecryptor::new(self.readers.clone(), context)
    }

    /// Takes each stream's salt and nonce prefix from `generator`, as one value, to make a test's
    /// output repeatable.
    ///
    /// # Security
    /// Two streams with one key, context and salt reveal their plaintexts and let anyone forge more.
    #[must_use]
    pub fn insecure_salt_generator(self, generator: impl BytesKeyGenerator + 'static) -> Self {
        Self { salts: NonceSource::from_generator(generator), ..self }
    }
}

impl fmt::Debug for StreamKeyring {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StreamKeyring").field("keys", &self.keyset.keys()).finish_non_exhaustive()
    }
}

impl Readers {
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

/// The [`Error`] stays inside, for `io::Error::downcast`.
fn io_error(error: Error) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, error)
}
