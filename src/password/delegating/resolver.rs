//! From a text without a seal to whoever reads it, and the check that it stands for.

use std::collections::BTreeMap;

use subtle::ConstantTimeEq;

use super::delegate::Delegate;
use super::ids::{self, Delimiters};
use super::record::{Allowed, Route};
use super::{plain_text, presets};
use crate::password::encoders::check::Check;
use crate::password::formats::fields::unpad;
use crate::password::formats::foreign::Foreign;
use crate::password::formats::salted;
use crate::password::formats::source::Source;
use crate::password::formats::wrapped::{self, Header, Owner};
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
        let is_mistaken =
            check.is_plain_text() && plain_text::is_hash(text, &self.sources, &self.delimiters);
        Ok((!is_mistaken).then_some((Route::Fallback, check)))
    }

    /// Whether `text` is a hash that names its format, and is itself one of the `spellings` of a password.
    pub(super) fn is_own_password(&self, text: &str, spellings: &[Secret]) -> bool {
        let is_typed =
            |typed: &Secret| typed.trim_ascii().ct_eq(text.as_bytes().trim_ascii()).into();
        spellings.iter().any(is_typed) && plain_text::is_hash(text, &self.sources, &self.delimiters)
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
            || self
                .sources
                .iter()
                .any(|source| source.is_assumed && *route == Route::Source(source.name))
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
        let source = self.source_of(text).filter(|source| source.texts.takes_salt(unpad(text)));
        source.is_some() && !is_claimed && !self.has_known_id(text)
    }

    pub(super) fn source_of(&self, text: &str) -> Option<&Source> {
        self.sources.iter().find(|source| source.claims(text))
    }

    /// Refuses two sources that are known to claim the same text, or that a wrapped hash would confuse.
    pub(super) fn check_sources(&self) -> Result<()> {
        for (index, source) in self.sources.iter().enumerate() {
            for other in &self.sources[..index] {
                if other.shapes.iter().any(|shape| source.shapes.contains(shape)) {
                    return Err(both_claim(other, source, "the same texts"));
                }
                let has_recipe = other.shapes.is_empty() || source.shapes.is_empty();
                if has_recipe && other.name == source.name {
                    return Err(Error::config(format!(
                        "two sources have the name {:?}: keep one",
                        source.name
                    )));
                }
            }
        }
        Ok(())
    }

    fn resolve_source(&self, text: &str, salt: Option<&[u8]>) -> Result<Option<(Route, Check)>> {
        let mut claimants = self.sources.iter().filter(|source| source.claims(text));
        match (claimants.next(), claimants.next()) {
            (None, _) => Ok(None),
            (Some(source), None) => {
                Ok(Some((Route::Source(source.name), Check::Hash(source.parse(text, salt)?))))
            }
            (Some(one), Some(other)) => Err(both_claim(one, other, "this value")),
        }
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
        let (header, outer) = wrapped::parse(text)?;
        let old = match header {
            Header::ByAlgorithm(old, None) => old,
            Header::ByAlgorithm(mut old, Some(owner)) => {
                let secret = self.secret_of(owner).filter(|secret| !secret.is_empty());
                old.derivation.secret = secret.ok_or_else(|| {
                    let message = "the wrapped hash needs the secret of the encoder or source that wrote \
                                   it: declare that source again, or register that encoder under its old id";
                    Error::new(ErrorKind::KeyUnavailable, message)
                })?;
                old
            }
            Header::ByRecipe(name, header) => {
                let source = self.sources.iter().find(|source| source.name == name);
                source.ok_or_else(wrapped::lacks_recipe)?.texts.parse_wrapped(header)?
            }
        };
        Ok(Check::Hash(outer.around(&old)))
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

fn both_claim(one: &Source, other: &Source, what: &str) -> Error {
    Error::config(format!(
        "the sources {:?} and {:?} claim {what}, and nothing tells their hashes apart: keep one",
        one.name, other.name
    ))
}
