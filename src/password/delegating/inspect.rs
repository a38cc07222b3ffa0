use super::DelegatingPasswordEncoder;
use super::read::Route;
use super::seal::SEALED_ID;
use crate::password::{Standing, formats::wrapped};
use crate::{Error, Result};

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
    /// Whether [`wrap`](DelegatingPasswordEncoder::wrap) applies to it.
    pub wrappable: bool,
    /// Whether it is wrapped.
    pub wrapped: bool,
    /// Whether it is sealed. Given the keyring, the other fields describe the hash inside.
    pub sealed: bool,
}

impl DelegatingPasswordEncoder {
    /// Describes a stored value, without hashing anything.
    ///
    /// # Errors
    /// [`Locked`](crate::ErrorKind::Locked), [`UnknownFormat`](crate::ErrorKind::UnknownFormat),
    /// [`MalformedHash`](crate::ErrorKind::MalformedHash), or why its seal does not open.
    pub fn inspect(&self, stored: &str) -> Result<HashInfo> {
        let label = |id: &str| self.config.label(id, "").into_string();
        if !self.has_keyring() && self.sealed_text(stored).is_some() {
            return Ok(HashInfo { sealed: true, ..HashInfo::opaque(label(SEALED_ID)) });
        }
        let record = self.read(stored)?;
        let format = match &record.route {
            Route::Id(id) => label(id),
            Route::Wrapped => label(wrapped::ID),
            #[cfg(feature = "foreign")]
            Route::Foreign(format) => format.name().to_owned(),
            Route::Fallback => "fallback".to_owned(),
        };
        let sealed = record.opened.seal.is_some();
        let Some(hash) = record.check.hash() else {
            return Ok(HashInfo { sealed, ..HashInfo::opaque(format) });
        };
        let kdf = &hash.recipe.kdf;
        Ok(HashInfo {
            format,
            algorithm: match &hash.inner {
                Some(old) => format!("{} over {}", kdf.name(), old.kdf.name()),
                None => kdf.name().to_owned(),
            },
            cost: kdf.describe(),
            standing: kdf.standing(),
            over_limit: self.check_limits(&record).err(),
            wrappable: record.wrappable().is_some(),
            wrapped: hash.inner.is_some(),
            sealed,
        })
    }
}

impl HashInfo {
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
