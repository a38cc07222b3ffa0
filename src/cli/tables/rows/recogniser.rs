//! Tells hashes from other cells, so that a table's delimiter, header and columns can be found.

use std::sync::LazyLock;

use crate::ErrorKind;
use crate::codec::is_hex;
use crate::password::{DelegatingPasswordEncoder, HashSource, Route, Stored, with_salt};

/// A fallback takes any text for its own, even a header or a name. So text that would reach the
/// user's fallback is shown to this encoder, which has none.
static WITHOUT_FALLBACK: LazyLock<Option<DelegatingPasswordEncoder>> = LazyLock::new(|| {
    DelegatingPasswordEncoder::builder().allow_weak_ids().allow_foreign_formats().build().ok()
});

#[derive(Clone, Copy)]
pub struct Recogniser<'a> {
    /// There is no encoder if the table is read for something other than hashes.
    encoder: Option<&'a DelegatingPasswordEncoder>,
    salt: Option<&'a str>,
}

impl<'a> Recogniser<'a> {
    pub fn new(encoder: Option<&'a DelegatingPasswordEncoder>) -> Self {
        Self { encoder, salt: None }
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
        self.parse(text).is_some_and(|(stored, route)| route.is_ok() && !stored.is_locked())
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
        self.parse(text).is_some_and(|(stored, route)| {
            route.is_ok() && !stored.is_locked() && !stored.is_plain_text()
        })
    }

    /// Whether `text` is a hash, even a damaged or a locked one.
    pub fn resembles_hash(self, text: &str) -> bool {
        match self.parse(text) {
            None => false,
            Some((stored, route)) if stored.is_locked() => route.is_ok(),
            Some((_, route)) => {
                !matches!(route, Err(ErrorKind::UnknownFormat | ErrorKind::LimitExceeded))
            }
        }
    }

    /// The value, and who reads it or why nobody does. The user's fallback has no say.
    fn parse(self, text: &str) -> Option<(Stored, Result<Route, ErrorKind>)> {
        let parse = |encoder: &DelegatingPasswordEncoder, text: &str| {
            let stored = encoder.parse(text);
            let route =
                encoder.describe(&stored).map(|info| info.route).map_err(|error| error.kind());
            (stored, route)
        };
        let encoder = self.encoder?;
        let own = parse(
            encoder,
            &self.salt.map_or_else(|| text.to_owned(), |salt| with_salt(text, salt)),
        );
        let is_settled =
            !encoder.has_fallback() || own.1.as_ref().is_ok_and(|route| *route != Route::Fallback);
        if is_settled { Some(own) } else { Some(parse(WITHOUT_FALLBACK.as_ref()?, text)) }
    }
}

/// Whether `text` holds a run of letters and digits that is no word, as digests and keys do.
pub fn is_opaque(text: &str) -> bool {
    text.split(|c: char| !c.is_ascii_alphanumeric()).any(|run| {
        let digits = run.bytes().filter(u8::is_ascii_digit).count();
        run.len() >= 16 && (digits > 3 || is_hex(run))
    })
}
