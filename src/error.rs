//! The crate's one error type.

use std::borrow::Cow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::{fmt, io};

/// The result of every fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong: a [kind](Error::kind) for programs and a message for people.
///
/// The message names the cause and the remedy. It never holds a password, key, plaintext or
/// stored hash, so it is safe to log. Its wording may change between releases; match on the kind.
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    message: Cow<'static, str>,
    /// The source is only ever read, so a panic cannot leave it half changed.
    source: Option<Arc<AssertUnwindSafe<Source>>>,
}

type Source = Box<dyn std::error::Error + Send + Sync>;

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The password is wrong, or the user is unknown.
    Mismatch,
    /// The password cannot be hashed: it is empty or too long.
    InvalidPassword,
    /// The stored value is empty or marks a locked account (`!`, `*`).
    Locked,
    /// The stored value is in no format that this encoder is set to read.
    UnknownFormat,
    /// The stored value is in a known format, but damaged.
    MalformedHash,
    /// The stored value is not sealed, and the encoder requires it to be.
    NotSealed,
    /// The work asked for is over a [limit](crate::password::Limits) or a pool's memory budget.
    LimitExceeded,
    /// A setting is out of range or contradicts another.
    InvalidConfig,
    /// A key, key file, keyset or keystore cannot be used.
    InvalidKey,
    /// The password of a keystore or of an encrypted key is wrong.
    WrongKeyPassword,
    /// The key that a value needs is unknown, disabled, or only a public key.
    KeyUnavailable,
    /// The text is not the hex, base64 or `{cipher}` value that was expected.
    MalformedCiphertext,
    /// The key is wrong or the ciphertext was changed. The two are not told apart.
    Decryption,
    /// The pool's queue is full. Try again later.
    Busy,
    /// The pool has shut down.
    Shutdown,
    /// An encoder panicked.
    Panicked,
    /// The operating system refused random bytes, memory or a thread.
    System,
    /// Anything else, for your own implementations of this crate's traits.
    Other,
    /// The password is in a list of breached ones.
    Compromised,
    /// A list of breached passwords, or a reply from one, cannot be read. Nothing was checked.
    BreachList,
    /// An encrypted field is authentic, but holds no value of its type; or a value has no bytes that
    /// its type would read back.
    WrongType,
}

impl Error {
    /// Makes an error, for your own implementations of this crate's traits.
    /// Keep secrets out of `message`.
    pub fn new(kind: ErrorKind, message: impl Into<Cow<'static, str>>) -> Self {
        Self { kind, message: message.into(), source: None }
    }

    /// Keeps the error that caused this one, such as a KMS client's, as its
    /// [`source`](std::error::Error::source). Equality ignores it.
    #[must_use]
    pub fn with_source(self, source: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self { source: Some(Arc::new(AssertUnwindSafe(source.into()))), ..self }
    }

    /// The error for a wrong password, for your own `PasswordEncoder` to return.
    pub fn mismatch() -> Self {
        Self::new(ErrorKind::Mismatch, "the password does not match")
    }

    /// The class of this error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Whether an encryptor has seen the value, and found it not to be one of its own.
    pub(crate) fn is_about_value(&self) -> bool {
        matches!(self.kind, ErrorKind::Decryption | ErrorKind::MalformedCiphertext)
    }

    /// The same kind and source, with `words` before the message.
    #[cfg(feature = "keyring")]
    pub(crate) fn after(self, words: &str) -> Self {
        Self { message: format!("{words}: {self}").into(), ..self }
    }

    pub(crate) fn config(message: impl Into<Cow<'static, str>>) -> Self {
        Self::new(ErrorKind::InvalidConfig, message)
    }

    pub(crate) fn malformed_hash(format: &str, problem: impl fmt::Display) -> Self {
        let message = format!("the stored {format} hash is unreadable: {problem}");
        Self::new(ErrorKind::MalformedHash, message)
    }

    pub(crate) fn key(message: impl Into<Cow<'static, str>>) -> Self {
        Self::new(ErrorKind::InvalidKey, message)
    }

    /// The one error for every failed decryption, for your own encryptors to return too. Telling the
    /// causes apart would help an attacker.
    pub fn decryption() -> Self {
        Self::new(
            ErrorKind::Decryption,
            "decryption failed: the value is damaged, or was not written with this scheme, key, \
             salt and context",
        )
    }

    pub(crate) fn panicked() -> Self {
        Self::new(ErrorKind::Panicked, "a password encoder panicked: see the panic's own message")
    }

    pub(crate) fn out_of_memory(bytes: u64) -> Self {
        let message = format!("cannot allocate {bytes} bytes: free memory or ask for less");
        Self::new(ErrorKind::System, message)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Error");
        fields.field("kind", &self.kind).field("message", &self.message);
        if let Some(source) = &self.source {
            fields.field("source", &source.0);
        }
        fields.finish()
    }
}

impl PartialEq for Error {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind && self.message == other.message
    }
}

impl Eq for Error {}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&*self.source.as_ref()?.0)
    }
}

/// Keeps the error inside, where [`io::Error::downcast`] finds it.
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        use ErrorKind::*;
        let kind = match error.kind {
            Mismatch | Locked | NotSealed | WrongKeyPassword => io::ErrorKind::PermissionDenied,
            InvalidPassword | Compromised | InvalidConfig | LimitExceeded => {
                io::ErrorKind::InvalidInput
            }
            UnknownFormat | MalformedHash | InvalidKey | MalformedCiphertext | Decryption
            | KeyUnavailable | BreachList | WrongType => io::ErrorKind::InvalidData,
            Busy => io::ErrorKind::ResourceBusy,
            Shutdown | Panicked | System | Other => io::ErrorKind::Other,
        };
        Self::new(kind, error)
    }
}

/// Runs `work` so that its panic fails one call alone.
pub(crate) fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Error::panicked()))
}

/// Refuses a setting outside `range`, naming both.
pub(crate) fn check_range<T: PartialOrd + fmt::Display>(
    name: &str,
    value: T,
    range: std::ops::RangeInclusive<T>,
) -> Result<()> {
    if range.contains(&value) {
        return Ok(());
    }
    let (min, max) = range.into_inner();
    Err(Error::config(format!("{name} is {value}, but must be from {min} to {max}")))
}

#[cfg(test)]
#[test]
fn an_error_survives_as_an_io_error() {
    let error = io::Error::from(Error::decryption());
    assert_eq!(error.kind(), io::ErrorKind::InvalidData);
    assert_eq!(error.to_string(), Error::decryption().to_string());
    assert_eq!(error.downcast::<Error>().unwrap(), Error::decryption());
}
