//! Says which cells are hashes.

use saltspring::ErrorKind;
use saltspring::password::{DelegatingPasswordEncoder, with_salt};

/// Without an encoder, the table is read for something other than hashes.
#[derive(Clone, Copy)]
pub struct Judge<'a>(pub Option<&'a DelegatingPasswordEncoder>);

impl Judge<'_> {
    /// Whether `text` is a stored password in a known format.
    pub fn is_hash(self, text: &str) -> bool {
        self.0.is_some_and(|encoder| encoder.inspect(text).is_ok())
    }

    /// Whether it is a hash that surely lacks nothing. Plain text has no end to check.
    pub fn is_whole_hash(self, text: &str) -> bool {
        self.0.is_some_and(|encoder| encoder.inspect(text).is_ok_and(|info| !info.plain_text))
    }

    /// Whether it is a hash, be it damaged or behind a lock.
    pub fn resembles_hash(self, text: &str) -> bool {
        let Some(encoder) = self.0 else { return false };
        match encoder.inspect(text).err().map(|error| error.kind()) {
            Some(ErrorKind::Locked) => encoder.inspect_locked(text).is_some(),
            Some(ErrorKind::UnknownFormat | ErrorKind::LimitExceeded) => false,
            _ => true,
        }
    }

    /// As [`resembles_hash`](Self::resembles_hash), with the salt from the row's salt column.
    pub fn resembles_salted_hash(self, text: &str, salt: Option<&str>) -> bool {
        self.resembles_hash(text) || salt.is_some_and(|salt| self.is_hash(&with_salt(text, salt)))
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

pub fn is_hex(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_hexdigit())
}
