//! From a text without a seal to whoever reads it, and the check that it stands for.

use std::collections::BTreeMap;

use subtle::ConstantTimeEq;

use crate::password::encoders::ids::{self, Delegate, Delimiters};
use crate::password::encoders::verify::Check;
use crate::password::formats::damage::unquote;
use crate::password::formats::fields::{is_padding, unpad};
use crate::password::formats::source::{self, Source};
use crate::password::identify::{holds_digest, identify, is_hash_with_id};
use crate::password::systems::ForeignFormat;
use crate::secret::Secret;
use crate::{Error, Result};

/// Everything that an encoder reads.
#[derive(Clone, Debug)]
pub(super) struct Resolver {
    pub(super) delimiters: Delimiters,
    pub(super) encoders: BTreeMap<String, Delegate>,
    pub(super) sources: Vec<Source>,
    pub(super) foreign: Vec<ForeignFormat>,
    pub(super) fallback: Option<Delegate>,
    /// What the fallback's new hashes look like, if it writes them. They are not taken for it.
    pub(super) fallbacks_format: Option<ForeignFormat>,
    /// Whether bcrypt and Argon2 are the same with and without their ids, and are written without.
    pub(super) is_phc: bool,
}

/// The formats that the PHC preset reads and writes bare. Their names are Spring's ids too.
pub(crate) const PHC: [ForeignFormat; 2] = [ForeignFormat::Argon2, ForeignFormat::Bcrypt];

/// One way in which a stored value may have been made.
pub(crate) struct Reading {
    pub(crate) route: Route,
    pub(crate) check: Check,
    /// For a wrapped value, whether the settings that it was wrapped under said more of it than today's do.
    pub(crate) lacks_source: bool,
    /// For a wrapped value, whether another salt is tried too, of which this reading's is a part. A password
    /// that is typed with the rest of that salt then matches as well.
    pub(crate) has_partial_salt: bool,
}

/// Who reads a value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Route {
    /// The encoder with this id, which is given without its delimiters.
    Id(String),
    Wrapped,
    Foreign(ForeignFormat),
    /// The declared source with this name.
    Source(&'static str),
    Fallback,
    /// Nobody does: the value is sealed, and there is no keyring. Only a description has this route.
    Sealed,
}

impl Reading {
    pub(crate) fn new(route: Route, check: Check) -> Self {
        Self { route, check, lacks_source: false, has_partial_salt: false }
    }
}

impl Route {
    pub(crate) fn name(&self) -> &str {
        match self {
            Self::Id(id) => id,
            Self::Wrapped => ids::WRAPPED,
            Self::Foreign(format) => format.name(),
            Self::Source(name) => name,
            Self::Fallback => "fallback",
            Self::Sealed => ids::SEALED,
        }
    }
}

impl Resolver {
    /// Each way to read `text`, which is none if nothing here reads it. `salt` is the row's, if it has one in another column.
    pub(super) fn resolve(&self, text: &str, salt: Option<&[u8]>) -> Result<Vec<Reading>> {
        // Only a source can have needed a salt that is a part of the stored value.
        if let (stored, Some(own_salt)) = source::split_salt(text) {
            return self.resolve_sources(stored, Some(&own_salt));
        }
        let readings = self.resolve_without_fallback(text, salt)?;
        let Some(fallback) = self.fallback.as_ref().filter(|_| readings.is_empty()) else {
            return Ok(readings);
        };
        let check = fallback.parse(text)?;
        if check.is_plain_text() {
            // This is how a table of plain text holds a password that looks like a hash.
            if let (Some(("noop", password)), Some(noop)) =
                (self.delimiters.split(text), ids::weak_encoder("noop"))
            {
                return Ok(vec![Reading::new(Route::Fallback, noop.parse(password)?)]);
            }
            if self.is_hash(text) {
                return Ok(Vec::new());
            }
        }
        Ok(vec![Reading::new(Route::Fallback, check)])
    }

    /// Reads `text` by its id; or else, unless the fallback claims it, by the sources or as a foreign format.
    pub(super) fn resolve_without_fallback(
        &self,
        text: &str,
        salt: Option<&[u8]>,
    ) -> Result<Vec<Reading>> {
        if let Some((id, rest)) = self.delimiters.split(text) {
            if id == ids::WRAPPED {
                return self.resolve_wrapped(rest, salt);
            }
            if let Some(delegate) = self.encoders.get(id) {
                return match delegate.parse(rest) {
                    Ok(check) => Ok(vec![Reading::new(Route::Id(id.to_owned()), check)]),
                    // LDAP has a `{MD5}` too, of another shape than Spring's.
                    Err(error) => Ok(vec![self.resolve_foreign(text)?.ok_or(error)?]),
                };
            }
        }
        if self.fallback.as_ref().is_some_and(|own| own.claims(text)) {
            return Ok(Vec::new());
        }
        let readings = self.resolve_sources(text, salt)?;
        if readings.is_empty() {
            Ok(Vec::from_iter(self.resolve_foreign(text)?))
        } else {
            Ok(readings)
        }
    }

    /// Whether `text` is a hash that names its format, and is itself one of the `spellings` of a password.
    pub(super) fn is_own_password(&self, text: &str, spellings: &[Secret]) -> bool {
        let is_typed =
            |typed: &Secret| typed.trim_ascii().ct_eq(text.as_bytes().trim_ascii()).into();
        spellings.iter().any(is_typed) && self.is_hash(text)
    }

    /// Whether `text` has the shape of any system's hash, or of one that only these settings know.
    fn is_hash(&self, text: &str) -> bool {
        let unquoted = unquote(text).unwrap_or(unpad(text));
        let is_of = |source: &Source| {
            source.claims(unquoted)
                || source.format.damage(unquoted).is_some() && holds_digest(unquoted)
        };
        identify(text).is_hash
            || self.sources.iter().any(is_of)
            || is_hash_with_id(unquoted, &self.delimiters)
    }

    pub(super) fn ids(&self) -> Vec<&str> {
        self.encoders.keys().map(String::as_str).collect()
    }

    pub(super) fn delegate(&self, route: &Route) -> Option<&Delegate> {
        match route {
            Route::Id(id) => self.encoders.get(id),
            Route::Fallback => self.fallback.as_ref(),
            Route::Wrapped | Route::Foreign(_) | Route::Source(_) | Route::Sealed => None,
        }
    }

    /// The id that a text of this format has without saying so.
    pub(super) fn unwritten_id(&self, format: ForeignFormat) -> Option<&'static str> {
        let is_built_in =
            self.encoders.get(format.name()).is_some_and(|own| own.scheme().is_some());
        (self.is_phc && PHC.contains(&format) && is_built_in).then(|| format.name())
    }

    /// `route`, or the id that the PHC preset leaves out of its texts.
    pub(super) fn by_id(&self, route: &Route) -> Route {
        let Route::Foreign(format) = route else { return route.clone() };
        self.unwritten_id(*format).map_or(route.clone(), |id| Route::Id(id.to_owned()))
    }

    /// Whether only a setting that nobody has confirmed says which part of `text` is its digest.
    pub(super) fn guesses_digest(&self, text: &str, route: &Route) -> bool {
        let text = unpad(source::split_salt(text).0);
        match route {
            Route::Source(_) => self
                .sources
                .iter()
                .any(|source| source.claims(text) && source.format.guesses_digest(text)),
            route => {
                matches!(self.delegate(route), Some(Delegate::BuiltIn { guesses_digest: true, .. }))
            }
        }
    }

    /// Whether `text` begins as any hash that this crate knows does, read here or not.
    pub(super) fn looks_like_hash(&self, text: &str) -> bool {
        let has_spring_id =
            self.delimiters.split(text).is_some_and(|(id, _)| ids::is_spring_id(id));
        let is_declared = self.source_of(text).is_some() || source::split_salt(text).1.is_some();
        has_spring_id
            || is_declared
            || self.has_known_id(text)
            || ForeignFormat::recognise(text).is_some()
    }

    pub(super) fn has_known_id(&self, text: &str) -> bool {
        let is_known = |id| ids::RESERVED.contains(&id) || self.encoders.contains_key(id);
        self.delimiters.split(text).is_some_and(|(id, _)| is_known(id))
    }

    /// Whether a source that claims `text` takes a salt from another column.
    pub(super) fn takes_salt(&self, text: &str) -> bool {
        self.sources
            .iter()
            .any(|source| source.claims(text) && source.format.takes_salt(unpad(text)))
    }

    pub(super) fn source_of(&self, text: &str) -> Option<&Source> {
        self.sources.iter().find(|source| source.claims(text))
    }

    /// Refuses a source that no value can reach, whose users would all be refused without a word.
    pub(super) fn check_sources(&self) -> Result<()> {
        let obstacle = |(start, end): (&str, &str)| {
            if self.has_known_id(start) {
                Some(
                    "its values begin with an id, and go to that id's encoder: take the id out with `remove_ids`, or the builder's `remove`",
                )
            } else if start.starts_with(is_padding) || end.ends_with(is_padding) {
                Some("white space around a value is dropped: take it off the layout")
            } else {
                None
            }
        };
        for source in &self.sources {
            let obstacles: Option<Vec<_>> =
                source.format.literal_ends().into_iter().map(obstacle).collect();
            if let Some([obstacle, ..]) = obstacles.as_deref() {
                let name = source.name;
                return Err(Error::config(format!(
                    "no value can reach the source {name:?}, as {obstacle}"
                )));
            }
        }
        Ok(())
    }

    /// Every source that claims `text` has its say. One that cannot read it, as for want of a salt, is an
    /// error only if no other can.
    fn resolve_sources(&self, text: &str, salt: Option<&[u8]>) -> Result<Vec<Reading>> {
        let claimants = self.sources.iter().filter(|source| source.claims(text));
        let readings = claimants.flat_map(|source| {
            let reading = |hash| Reading::new(Route::Source(source.name), Check::Hash(hash));
            source.parse(text, salt).into_iter().map(move |hash| hash.map(reading))
        });
        distinct(readings)
    }

    fn resolve_foreign(&self, text: &str) -> Result<Option<Reading>> {
        let recognised =
            ForeignFormat::recognise(text).filter(|it| Some(*it) != self.fallbacks_format);
        let Some(format) = recognised.filter(|format| self.foreign.contains(format)) else {
            return Ok(None);
        };
        let hash = format.parse(text).transpose()?;
        Ok(hash.map(|hash| Reading::new(Route::Foreign(format), Check::Hash(hash))))
    }
}

/// The readings that differ from each other, or the first error if there is none.
pub(super) fn distinct(all: impl Iterator<Item = Result<Reading>>) -> Result<Vec<Reading>> {
    let (mut readings, mut first_error) = (Vec::<Reading>::new(), None);
    for reading in all {
        match reading {
            Ok(reading) if readings.iter().any(|other| other.check.is_same(&reading.check)) => {}
            Ok(reading) => readings.push(reading),
            Err(error) => first_error = first_error.or(Some(error)),
        }
    }
    match first_error {
        Some(error) if readings.is_empty() => Err(error),
        _ => Ok(readings),
    }
}
