//! What can be shown of a stored value: a description, and a made-up value of its kind.

use super::config::Config;
use super::resolver::{Reading, Route};
use super::stored::{Stored, check_budget};
use super::upgrade;
use crate::password::algorithms::Rating;
use crate::password::encoders::ids;
use crate::password::formats::fields::unpad;
use crate::password::formats::source::{self, with_salt};
use crate::password::hash::HashKind;
use crate::secret::SecretText;
use crate::{Error, ErrorKind, Result};

/// At least one of these is valid at any place in hex and in every base64.
const FILLERS: [&str; 3] = ["0", ".", "A"];

/// What a stored value is, with nothing secret in it. The texts are for people to read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HashInfo {
    /// The id with its delimiters (`{bcrypt}`), a foreign format's or a source's name, or `fallback`.
    pub format: String,
    /// Such as `argon2id`; `unknown` where the rating is.
    pub algorithm: String,
    /// Such as `m=19456,t=2,p=1`; `unknown` where the rating is.
    pub cost: String,
    /// How the cost stands against OWASP's minimum.
    pub rating: Rating,
    /// Why a login would refuse to do this much work, if it would. The pool's memory budget counts for the
    /// encoder of a pool, or of a settings file that states it.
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
    /// Whether it is a guess which part of it is the digest, as with Spring's `{pbkdf2}`, where only a
    /// setting says where the salt ends. Wrapping drops that part, so this one guess cannot be corrected later.
    ///
    /// | text | what is a guess | what confirms it |
    /// | --- | --- | --- |
    /// | Spring's `{pbkdf2}` and `{pbkdf2@…}` | where the salt ends | a table such as `[encoders.pbkdf2]`, even an empty one |
    /// | a recipe's row whose digest touches other bytes, or that has a second field like a digest | the layout | the `proved` line from `detect` |
    /// | a named system's row that has no label, and a salt that looks like its digest | whether the table is that system's | only `migrate --check-login` |
    /// | a bare digest that is longer than an MD5, and has no salt column | whether a part of it is a salt | the settings from `detect` |
    pub assumes_settings: bool,
    /// Why logins will not replace it although a new hash is due, for people to read. If it is weak, they
    /// wrap it.
    pub stays_because: Option<&'static str>,
    pub(crate) route: Route,
    /// What decides the time of its check; `None` where the rating is unknown.
    pub(crate) kind: Option<HashKind>,
}

impl HashInfo {
    /// Describes the hash in `stored`, be it behind a lock or not.
    pub(super) fn of(stored: &Stored, config: &Config) -> Result<Self> {
        let delimiters = config.delimiters();
        let Reading { route, check, lacks_source, .. } = match stored.first() {
            Err(error)
                if error.kind() == ErrorKind::KeyUnavailable
                    && stored.is_sealed()
                    && !config.sealer.has_keyring() =>
            {
                return Ok(Self {
                    sealed: true,
                    ..Self::opaque(delimiters.show(ids::SEALED), Route::Sealed)
                });
            }
            reading => reading?,
        };
        let format = match route {
            Route::Id(_) | Route::Wrapped | Route::Sealed => delimiters.show(route.name()),
            Route::Foreign(_) | Route::Source(_) | Route::Fallback => route.name().to_owned(),
        };
        let sealed = stored.is_sealed();
        let Some(hash) = check.hash() else {
            return Ok(Self { sealed, ..Self::opaque(format, route.clone()) });
        };
        let kdf = &hash.derivation.kdf;
        let over_budget = check_budget(stored.memory(), config.memory_ceiling).err();
        Ok(Self {
            format,
            algorithm: match &hash.inner {
                Some(old) => format!("{} over {}", kdf.name(), old.kdf.name()),
                None => kdf.name().to_owned(),
            },
            cost: kdf.describe(),
            rating: kdf.rating(),
            over_limit: stored.over_limit.clone().or(over_budget),
            wrappable: stored.is_wrappable(),
            wrapped: hash.inner.is_some(),
            lacks_source: *lacks_source,
            sealed,
            route: route.clone(),
            assumes_settings: config.resolver.guesses_digest(&stored.text, route),
            stays_because: upgrade::why_it_stays(stored, config),
            kind: Some(HashKind::of(hash)),
        })
    }

    fn opaque(format: String, route: Route) -> Self {
        Self {
            format,
            algorithm: "unknown".to_owned(),
            cost: "unknown".to_owned(),
            rating: Rating::Unknown,
            over_limit: None,
            wrappable: false,
            wrapped: false,
            lacks_source: false,
            sealed: false,
            route,
            assumes_settings: false,
            stays_because: None,
            kind: None,
        }
    }
}

/// A made-up value of the same kind as a user's, which is safe to print.
///
/// It overwrites each character that can be, without changing the value's format or kind. What is left
/// is the format's own text and the settings, whichever format it is.
pub(super) fn sample(stored: &Stored, config: &Config) -> Result<Option<String>> {
    // Plain text would show its length, and the kind of a user's own format cannot be seen.
    if stored.first()?.check.hash().is_none_or(|hash| hash.derivation.is_plain_text()) {
        return Ok(None);
    }
    let resolver = &config.resolver;
    let wanted = resolver.resolve(&stored.text, stored.salt.as_deref()).ok().map(|all| kinds(&all));
    let is_wanted = |text: &str| {
        let (value, salt) = source::split_salt(text);
        resolver.resolve(value, salt.as_deref()).ok().map(|all| kinds(&all)) == wanted
    };
    let value = source::split_salt(&stored.text).0;
    let salt = stored.salt.as_ref().filter(|_| !is_wanted(value));
    let Some(salt) = salt else { return Ok(Some(overwrite(unpad(value), is_wanted))) };
    // The salt is overwritten byte for byte, as the salt's length may be a part of the kind.
    let salt: String =
        salt.iter().map(|&byte| if byte.is_ascii() { byte.into() } else { '0' }).collect();
    if !is_wanted(&with_salt(value, &salt)) {
        return Ok(None);
    }
    let salt = overwrite(&salt, |salt| is_wanted(&with_salt(value, salt)));
    let value = overwrite(unpad(value), |value| is_wanted(&with_salt(value, &salt)));
    Ok(Some(with_salt(&value, salt)))
}

fn overwrite(text: &str, is_wanted: impl Fn(&str) -> bool) -> String {
    let mut sample = SecretText::from(text);
    // It goes from the end, so that replacing a wide character moves no position that is still to come.
    for (at, old) in text.char_indices().rev().filter(|(_, old)| *old != '=') {
        let (before, after) = (&sample[..at], &sample[at + old.len_utf8()..]);
        let changed = FILLERS.map(|new| SecretText::from([before, new, after].concat()));
        if let Some(changed) = changed.into_iter().find(|text| is_wanted(text)) {
            sample = changed;
        }
    }
    sample.into_string()
}

fn kinds(readings: &[Reading]) -> Vec<(Route, Option<HashKind>)> {
    let kind = |reading: &Reading| (reading.route.clone(), reading.check.hash().map(HashKind::of));
    readings.iter().map(kind).collect()
}

#[cfg(test)]
#[test]
fn a_kind_has_only_what_changes_the_time() {
    let encoder = crate::password::DelegatingPasswordEncoder::recommended();
    let kind = |salt: &str| {
        let stored = format!("{{argon2}}$argon2id$v=19$m=1000,t=2,p=1${salt}${}", "A".repeat(43));
        encoder.inspect(&stored).unwrap().kind.unwrap()
    };
    let [short, long] = [22, 43].map(|digits| kind(&"A".repeat(digits)));
    assert_eq!(short, long, "Argon2 takes its salt only once");
    assert_eq!(short.estimated_time().as_nanos(), 2 * 1024 * 600);
}
