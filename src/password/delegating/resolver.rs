//! From a text without a seal to whoever reads it, and the check that it stands for.

use std::collections::BTreeMap;

use super::check::Check;
use super::delegate::Delegate;
use super::ids::{self, Delimiters};
use super::presets;
use super::record::Route;
use crate::password::formats::foreign::Foreign;
use crate::password::formats::wrapped;
use crate::{Error, ErrorKind, Result};

/// Everything that an encoder reads.
#[derive(Clone, Debug)]
pub(super) struct Resolver {
    pub(super) delimiters: Delimiters,
    pub(super) encoders: BTreeMap<String, Delegate>,
    pub(super) foreign: Vec<Foreign>,
    pub(super) fallback: Option<Delegate>,
}

impl Resolver {
    /// `None` if nothing here reads `text`.
    pub(super) fn resolve(&self, text: &str) -> Result<Option<(Route, Check)>> {
        if let Some((id, rest)) = self.delimiters.split(text) {
            if id == ids::WRAPPED {
                return Ok(Some((Route::Wrapped, self.parse_wrapped(rest)?)));
            }
            if let Some(delegate) = self.encoders.get(id) {
                return match delegate.parse(rest) {
                    Ok(check) => Ok(Some((Route::Id(id.to_owned()), check))),
                    // LDAP has a `{MD5}` too, of another shape than Spring's.
                    Err(error) => self.resolve_foreign(text)?.map(Some).ok_or(error),
                };
            }
        }
        let is_claimed = self.fallback.as_ref().is_some_and(|own| own.encoder().claims(text));
        if !is_claimed && let Some(found) = self.resolve_foreign(text)? {
            return Ok(Some(found));
        }
        match &self.fallback {
            Some(fallback) => Ok(Some((Route::Fallback, fallback.parse(text)?))),
            None => Ok(None),
        }
    }

    pub(super) fn delegate(&self, route: &Route) -> Option<&Delegate> {
        match route {
            Route::Id(id) => self.encoders.get(id),
            Route::Fallback => self.fallback.as_ref(),
            Route::Wrapped | Route::Foreign(_) => None,
        }
    }

    pub(super) fn assumes_settings(&self, route: &Route) -> bool {
        matches!(route, Route::Foreign(format) if format.is_assumed)
            || self.delegate(route).is_some_and(|delegate| delegate.is_assumed)
    }

    /// Whether `text` begins as any hash that this crate knows does, read here or not.
    pub(super) fn looks_like_hash(&self, text: &str) -> bool {
        let has_spring_id = self.delimiters.split(text).is_some_and(|(id, _)| presets::has(id));
        has_spring_id || self.has_known_id(text) || Foreign::recognise(text).is_some()
    }

    pub(super) fn has_known_id(&self, text: &str) -> bool {
        let is_known = |id| ids::RESERVED.contains(&id) || self.encoders.contains_key(id);
        self.delimiters.split(text).is_some_and(|(id, _)| is_known(id))
    }

    fn resolve_foreign(&self, text: &str) -> Result<Option<(Route, Check)>> {
        let recognised = Foreign::recognise(text);
        let Some(&format) = self.foreign.iter().find(|own| Some(**own) == recognised) else {
            return Ok(None);
        };
        let hash = format.parse(text).transpose()?;
        Ok(hash.map(|hash| (Route::Foreign(format), Check::Hash(hash))))
    }

    fn parse_wrapped(&self, text: &str) -> Result<Check> {
        let (mut hash, owner) = wrapped::parse(text)?;
        if let (Some(old), Some(owner)) = (&mut hash.inner, owner) {
            let route = if owner.is_empty() { Route::Fallback } else { Route::Id(owner) };
            let scheme = self.delegate(&route).and_then(|delegate| delegate.scheme.as_ref());
            let secret = scheme.map(|scheme| scheme.settings().secret).filter(|s| !s.is_empty());
            old.secret = secret.ok_or_else(|| {
                let message = "the wrapped hash needs the secret of the encoder that wrote it: \
                               register that encoder again, under the same id";
                Error::new(ErrorKind::KeyUnavailable, message)
            })?;
        }
        Ok(Check::Hash(hash))
    }
}
