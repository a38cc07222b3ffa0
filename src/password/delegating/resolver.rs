//! From a text without a seal to whoever reads it, and the check that it stands for.

use std::collections::BTreeMap;

use super::delegate::Delegate;
use super::ids::{self, Delimiters};
use super::record::{Allowed, Route};
use super::{plain_text, presets};
use crate::password::encoders::check::Check;
use crate::password::formats::foreign::Foreign;
use crate::password::formats::salted;
use crate::password::formats::source::Source;
use crate::password::formats::wrapped::{self, Owner};
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

/// Everything that an encoder reads.
#[derive(Clone, Debug)]
pub(super) struct Resolver {
    pub(super) delimiters: Delimiters,
    pub(super) encoders: BTreeMap<String, Delegate>,
    pub(super) sources: Vec<Source>,
    pub(super) foreign: Vec<Allowed>,
    pub(super) fallback: Option<Delegate>,
    /// What the fallback's new hashes look like, if it writes them. They are not taken for it.
    pub(super) fallbacks_format: Option<Foreign>,
    /// Whether bcrypt and Argon2 are the same with and without their ids, and are written without.
    pub(super) is_phc: bool,
}

impl Resolver {
    /// `None` if nothing here reads `text`.
    pub(super) fn resolve(&self, text: &str) -> Result<Option<(Route, Check)>> {
        if let (stored, Some(salt)) = salted::split(text) {
            // Only a source can know what to do with the salt.
            return self.resolve_source(stored, Some(&salt));
        }
        if let Some((id, rest)) = self.delimiters.split(text) {
            if id == ids::WRAPPED {
                return Ok(Some((Route::Wrapped, self.parse_wrapped(rest)?)));
            }
            if let Some(delegate) = self.encoders.get(id) {
                return match delegate.parse(rest) {
                    Ok(check) => Ok(Some((Route::Id(id.to_owned()), check))),
                    // LDAP has a `{MD5}` too, of another shape than Spring's.
                    Err(error) => {
                        let (mut route, check) = self.resolve_foreign(text)?.ok_or(error)?;
                        // Spring writes that shape too, when it is set to base64.
                        if let Route::Foreign(allowed) = &mut route {
                            allowed.is_assumed |=
                                delegate.is_assumed && allowed.format == Foreign::LdapDigest;
                        }
                        Ok(Some((route, check)))
                    }
                };
            }
        }
        let is_claimed = self.fallback.as_ref().is_some_and(|own| own.encoder().claims(text));
        if !is_claimed {
            if let Some(found) = self.resolve_source(text, None)? {
                return Ok(Some(found));
            }
            if let Some(found) = self.resolve_foreign(text)? {
                return Ok(Some(found));
            }
        }
        let Some(fallback) = &self.fallback else { return Ok(None) };
        let check = fallback.parse(text)?;
        let is_mistaken = check.is_plain_text() && plain_text::is_hash(text, self);
        Ok((!is_mistaken).then_some((Route::Fallback, check)))
    }

    pub(super) fn ids(&self) -> Vec<&str> {
        self.encoders.keys().map(String::as_str).collect()
    }

    pub(super) fn delegate(&self, route: &Route) -> Option<&Delegate> {
        match route {
            Route::Id(id) => self.encoders.get(id),
            Route::Fallback => self.fallback.as_ref(),
            Route::Wrapped | Route::Foreign(_) | Route::Source(_) => None,
        }
    }

    /// The id that a text of this format has without saying so.
    pub(super) fn unwritten_id(&self, format: Foreign) -> Option<&'static str> {
        let is_built_in = self.encoders.get(format.name()).is_some_and(|own| own.scheme.is_some());
        (self.is_phc && presets::PHC.contains(&format) && is_built_in).then(|| format.name())
    }

    /// `route`, with an unwritten id made plain.
    pub(super) fn by_id(&self, route: &Route) -> Route {
        let Route::Foreign(allowed) = route else { return route.clone() };
        self.unwritten_id(allowed.format).map_or(route.clone(), |id| Route::Id(id.to_owned()))
    }

    pub(super) fn assumes_settings(&self, route: &Route) -> bool {
        matches!(route, Route::Foreign(allowed) if allowed.is_assumed)
            || self.delegate(route).is_some_and(|delegate| delegate.is_assumed)
    }

    /// Whether `text` begins as any hash that this crate knows does, read here or not.
    pub(super) fn looks_like_hash(&self, text: &str) -> bool {
        let has_spring_id = self.delimiters.split(text).is_some_and(|(id, _)| presets::has(id));
        let is_declared = self.source_of(text).is_some() || salted::split(text).1.is_some();
        has_spring_id
            || is_declared
            || self.has_known_id(text)
            || Foreign::recognise(text).is_some()
    }

    pub(super) fn has_known_id(&self, text: &str) -> bool {
        let is_known = |id| ids::RESERVED.contains(&id) || self.encoders.contains_key(id);
        self.delimiters.split(text).is_some_and(|(id, _)| is_known(id))
    }

    /// Whether `text` goes to a source that takes a salt from another column.
    pub(super) fn takes_salt(&self, text: &str) -> bool {
        let is_claimed = self.fallback.as_ref().is_some_and(|own| own.encoder().claims(text));
        let source = self.source_of(text).filter(|source| source.takes_salt);
        source.is_some() && !is_claimed && !self.has_known_id(text)
    }

    pub(super) fn source_of(&self, text: &str) -> Option<&Source> {
        self.sources.iter().find(|source| source.claims(text))
    }

    /// Refuses two sources that claim the same text.
    pub(super) fn check_sources(&self) -> Result<()> {
        for (index, source) in self.sources.iter().enumerate() {
            let overlaps = |other: &&Source| other.shapes.iter().any(|s| source.shapes.contains(s));
            if let Some(other) = self.sources[..index].iter().find(overlaps) {
                return Err(Error::config(format!(
                    "the sources {:?} and {:?} claim the same texts, and nothing tells their hashes \
                     apart: keep one",
                    other.name, source.name
                )));
            }
        }
        Ok(())
    }

    fn resolve_source(&self, text: &str, salt: Option<&[u8]>) -> Result<Option<(Route, Check)>> {
        let Some(source) = self.source_of(text) else { return Ok(None) };
        Ok(Some((Route::Source(source.name), Check::Hash(source.parse(text, salt)?))))
    }

    fn resolve_foreign(&self, text: &str) -> Result<Option<(Route, Check)>> {
        let recognised = Foreign::recognise(text).filter(|it| Some(*it) != self.fallbacks_format);
        let Some(&allowed) = self.foreign.iter().find(|own| Some(own.format) == recognised) else {
            return Ok(None);
        };
        let hash = allowed.format.parse(text).transpose()?;
        Ok(hash.map(|hash| (Route::Foreign(allowed), Check::Hash(hash))))
    }

    fn parse_wrapped(&self, text: &str) -> Result<Check> {
        let (mut hash, owner) = wrapped::parse(text)?;
        if let (Some(old), Some(owner)) = (&mut hash.inner, owner) {
            old.secret = self.secret_of(owner).filter(|secret| !secret.is_empty()).ok_or_else(|| {
                let message = "the wrapped hash needs the secret of the encoder or source that wrote \
                               it: declare that source again, or register that encoder under its old id";
                Error::new(ErrorKind::KeyUnavailable, message)
            })?;
        }
        Ok(Check::Hash(hash))
    }

    fn secret_of(&self, owner: Owner) -> Option<Secret> {
        let delegate = match owner {
            Owner::Source(name) => {
                return self
                    .sources
                    .iter()
                    .find(|own| own.name == name)
                    .map(|own| own.secret.clone());
            }
            Owner::Encoder(id) if id.is_empty() => self.fallback.as_ref(),
            Owner::Encoder(id) => self.encoders.get(&id),
        };
        Some(delegate?.scheme.as_ref()?.settings().secret)
    }
}
