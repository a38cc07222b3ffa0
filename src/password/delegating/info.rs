//! What a stored value is, for people and for programs.

use super::config::Config;
use super::record::{Record, Route};
use super::upgrade;
use crate::Error;
use crate::password::encoders::ids::{self, Delimiters};
use crate::password::{HashKind, Standing};

/// What a stored value is, with nothing secret in it. The texts are for people to read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HashInfo {
    /// The id with its delimiters (`{bcrypt}`), a foreign format's or a source's name, or `fallback`.
    pub format: String,
    /// Such as `argon2id`; `unknown` where the standing is.
    pub algorithm: String,
    /// Such as `m=19456,t=2,p=1`; `unknown` where the standing is.
    pub cost: String,
    /// How the cost stands against OWASP's minimum.
    pub standing: Standing,
    /// Why a login would refuse to do this much work, if it would.
    pub over_limit: Option<Error>,
    /// Whether [`wrap`](super::DelegatingPasswordEncoder::wrap) applies to it.
    pub wrappable: bool,
    /// Whether it is wrapped.
    pub wrapped: bool,
    /// Whether it was wrapped under a source or an encoder's settings that this encoder lacks. Unless those
    /// were wrong, its user cannot log in.
    pub lacks_source: bool,
    /// Whether it is sealed. Given the keyring, the other fields describe the hash inside.
    pub sealed: bool,
    /// Who reads it: [`format`](Self::format), for programs.
    pub origin: HashOrigin,
    /// Whether it is the password itself.
    pub plain_text: bool,
    /// Whether it is a guess which part of it is the digest, as with Spring's `{pbkdf2}`, where only a
    /// setting says where the salt ends. Wrapping drops that part, so this one guess cannot be corrected later.
    pub assumes_settings: bool,
    /// Why logins will not replace it although a new hash is due, for people to read. If it is weak, they
    /// wrap it.
    pub stays_because: Option<&'static str>,
    /// What decides the time of its check; `None` where the standing is unknown.
    pub kind: Option<HashKind>,
}

/// Which part of a delegating encoder reads a stored value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum HashOrigin {
    /// The encoder with this id, given without its delimiters.
    Id(String),
    /// The foreign format with this name.
    Foreign(&'static str),
    /// The declared source with this name.
    Source(&'static str),
    /// The fallback encoder.
    Fallback,
    /// None in particular: the value is wrapped.
    Wrapped,
    /// None: the value is sealed, and the encoder has no keyring.
    Sealed,
}

impl HashInfo {
    pub(super) fn of(record: &Record, config: &Config) -> Self {
        let (resolver, delimiters) = (&config.resolver, config.delimiters());
        let (format, origin) = match &record.first().route {
            Route::Id(id) => (delimiters.show(id), HashOrigin::Id(id.clone())),
            Route::Wrapped { .. } => (delimiters.show(ids::WRAPPED), HashOrigin::Wrapped),
            Route::Foreign(format) => {
                (format.name().to_owned(), HashOrigin::Foreign(format.name()))
            }
            Route::Source(name) => ((*name).to_owned(), HashOrigin::Source(name)),
            Route::Fallback => ("fallback".to_owned(), HashOrigin::Fallback),
        };
        let sealed = record.seal.is_some();
        let Some(hash) = record.first().check.hash() else {
            return Self { sealed, ..Self::opaque(format, origin) };
        };
        let kdf = &hash.derivation.kdf;
        Self {
            format,
            algorithm: match &hash.inner {
                Some(old) => format!("{} over {}", kdf.name(), old.kdf.name()),
                None => kdf.name().to_owned(),
            },
            cost: kdf.describe(),
            standing: kdf.standing(),
            over_limit: record.limits.clone().err(),
            wrappable: record.is_wrappable(),
            wrapped: hash.inner.is_some(),
            lacks_source: record.lacks_source(),
            sealed,
            origin,
            plain_text: hash.derivation.is_plain_text(),
            assumes_settings: resolver.guesses_digest(record),
            stays_because: upgrade::why_it_stays(record, config),
            kind: Some(HashKind::of(hash)),
        }
    }

    /// A sealed value whose keyring is not at hand.
    pub(super) fn of_seal(delimiters: &Delimiters) -> Self {
        Self { sealed: true, ..Self::opaque(delimiters.show(ids::SEALED), HashOrigin::Sealed) }
    }

    fn opaque(format: String, origin: HashOrigin) -> Self {
        Self {
            format,
            algorithm: "unknown".to_owned(),
            cost: "unknown".to_owned(),
            standing: Standing::Unknown,
            over_limit: None,
            wrappable: false,
            wrapped: false,
            lacks_source: false,
            sealed: false,
            origin,
            plain_text: false,
            assumes_settings: false,
            stays_because: None,
            kind: None,
        }
    }
}
