//! What a stored value is, for people and for programs.

use super::ids::{self, Delimiters};
use super::record::{Record, Route};
use crate::Error;
use crate::password::Standing;

/// What a stored value is, with nothing secret in it. The texts are for people to read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HashInfo {
    /// The id with its delimiters (`{bcrypt}`), a foreign format's name (`phpass`), or `fallback`.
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
    /// Whether it is sealed. Given the keyring, the other fields describe the hash inside.
    pub sealed: bool,
}

impl HashInfo {
    pub(super) fn of(record: &Record, delimiters: &Delimiters) -> Self {
        let format = match &record.route {
            Route::Id(id) => delimiters.show(id),
            Route::Wrapped => delimiters.show(ids::WRAPPED),
            #[cfg(feature = "foreign")]
            Route::Foreign(format) => format.name().to_owned(),
            Route::Fallback => "fallback".to_owned(),
        };
        let sealed = record.seal.is_some();
        let Some(hash) = record.check.hash() else {
            return Self { sealed, ..Self::opaque(format) };
        };
        let kdf = &hash.recipe.kdf;
        Self {
            format,
            algorithm: match &hash.inner {
                Some(old) => format!("{} over {}", kdf.name(), old.kdf.name()),
                None => kdf.name().to_owned(),
            },
            cost: kdf.describe(),
            standing: kdf.standing(),
            over_limit: record.limits.clone().err(),
            wrappable: record.wrappable().is_some(),
            wrapped: hash.inner.is_some(),
            sealed,
        }
    }

    /// A sealed value whose keyring is not at hand.
    pub(super) fn of_seal(delimiters: &Delimiters) -> Self {
        Self { sealed: true, ..Self::opaque(delimiters.show(ids::SEALED)) }
    }

    fn opaque(format: String) -> Self {
        Self {
            format,
            algorithm: "unknown".to_owned(),
            cost: "unknown".to_owned(),
            standing: Standing::Unknown,
            over_limit: None,
            wrappable: false,
            wrapped: false,
            sealed: false,
        }
    }
}
