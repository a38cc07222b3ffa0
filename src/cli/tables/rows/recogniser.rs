//! Tells hashes from other cells, so that a table's delimiter, header and columns can be found.

use std::sync::LazyLock;

use crate::ErrorKind;
use crate::codec::is_hex;
use crate::password::{DelegatingPasswordEncoder, HashInfo, HashOrigin, HashSource, with_salt};

/// A fallback takes any text for its own, even a header or a name. So text that would reach the
/// user's fallback is shown to this encoder, which has none.
static WITHOUT_FALLBACK: LazyLock<Option<DelegatingPasswordEncoder>> = LazyLock::new(|| {
    DelegatingPasswordEncoder::builder().allow_weak_ids().allow_foreign_formats().build().ok()
});

#[derive(Clone, Copy)]
pub struct Recogniser<'a> {
    /// There is no encoder if the table is read for something other than hashes.
    encoder: Option<&'a DelegatingPasswordEncoder>,
    has_fallback: bool,
    salt: Option<&'a str>,
}

impl<'a> Recogniser<'a> {
    pub fn new(encoder: Option<&'a DelegatingPasswordEncoder>) -> Self {
        let has_fallback = encoder.is_some_and(|encoder| {
            !encoder.inspect("no hash").is_err_and(|error| error.kind() == ErrorKind::UnknownFormat)
        });
        Self { encoder, has_fallback, salt: None }
    }

    /// Gives the recogniser for the cells of a row whose salt column holds `salt`.
    pub fn with_salt(self, salt: Option<&'a str>) -> Self {
        Self { salt, ..self }
    }

    pub fn wants_hashes(self) -> bool {
        self.encoder.is_some()
    }

    /// Whether `text` is a stored password in a known format.
    pub fn is_hash(self, text: &str) -> bool {
        self.inspect(text).is_ok()
    }

    /// Whether `text` has the shape of some system's hashes, even if the encoder does not read
    /// them.
    pub fn fits_any_system(self, text: &str) -> bool {
        self.wants_hashes() && (self.is_hash(text) || !HashSource::systems_fitting(text).is_empty())
    }

    /// Whether a login could use `text`, if only through the fallback.
    pub fn is_readable(self, text: &str) -> bool {
        self.encoder.is_some_and(|encoder| encoder.inspect(text).is_ok())
    }

    /// Whether `text` is a hash that surely lacks nothing. Plain text has no end to check.
    pub fn is_whole_hash(self, text: &str) -> bool {
        self.inspect(text).is_ok_and(|info| !info.plain_text)
    }

    /// Whether `text` is a hash, even a damaged or a locked one.
    pub fn resembles_hash(self, text: &str) -> bool {
        match self.inspect(text) {
            Err(ErrorKind::Locked) => {
                let own = self.encoder.and_then(|encoder| encoder.inspect_locked(text));
                own.is_some_and(|info| info.origin != HashOrigin::Fallback)
                    || self
                        .without_fallback()
                        .is_some_and(|other| other.inspect_locked(text).is_some())
            }
            Err(ErrorKind::UnknownFormat | ErrorKind::LimitExceeded) => false,
            _ => true,
        }
    }

    fn inspect(self, text: &str) -> Result<HashInfo, ErrorKind> {
        let encoder = self.encoder.ok_or(ErrorKind::UnknownFormat)?;
        let own = match self.salt {
            Some(salt) => encoder.inspect(&with_salt(text, salt)),
            None => encoder.inspect(text),
        };
        let is_settled = own.as_ref().is_ok_and(|info| info.origin != HashOrigin::Fallback);
        match self.without_fallback().filter(|_| !is_settled) {
            Some(other) => other.inspect(text),
            None => own,
        }
        .map_err(|error| error.kind())
    }

    fn without_fallback(self) -> Option<&'static DelegatingPasswordEncoder> {
        self.has_fallback.then(|| WITHOUT_FALLBACK.as_ref())?
    }
}

/// Whether `text` holds a run of letters and digits that is no word, as digests and keys do.
pub fn is_opaque(text: &str) -> bool {
    text.split(|c: char| !c.is_ascii_alphanumeric()).any(|run| {
        let digits = run.bytes().filter(u8::is_ascii_digit).count();
        run.len() >= 16 && (digits > 3 || is_hex(run))
    })
}

/// Whether `text` is as long as a common digest is, in hex or in base64.
pub fn is_bare_digest(text: &str) -> bool {
    let text = text.trim();
    let is_base64 = || text.bytes().all(|b| b.is_ascii_alphanumeric() || b"+/-_=".contains(&b));
    matches!(text.len(), 32 | 40 | 56 | 64 | 96 | 128) && is_hex(text)
        || matches!(text.len(), 24 | 28 | 44 | 88) && text.ends_with('=') && is_base64()
}
