//! Reading a wrapped value. It holds the old text without its digest, and today's settings say how that
//! digest is computed. So a wrong setting at the time of wrapping is mended by correcting it.

use super::resolver::{Reading, Resolver, Route, distinct};
use crate::password::algorithms::Plain;
use crate::password::encoders::ids;
use crate::password::encoders::verify::Check;
use crate::password::formats::blank;
use crate::password::formats::wrapped::{self, Basis, Header, Owner};
use crate::password::hash::Hash;
use crate::password::systems::ForeignFormat;
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

impl Resolver {
    /// Reads `text`, which is what follows the id. `given_salt` is the row's.
    pub(super) fn resolve_wrapped(
        &self,
        text: &str,
        given_salt: Option<&[u8]>,
    ) -> Result<Vec<Reading>> {
        let (header, outer) = wrapped::parse(text)?;
        let (mut lacks_source, mut by_partial_salt) = (false, Vec::new());
        let olds = match header {
            Header::V3(old) => {
                let olds =
                    self.resolve_old_by_either(&old.text, old.salt.as_deref(), given_salt)?;
                if let Some(partial) = old.salt.as_deref().zip(given_salt).and_then(partial_salt) {
                    by_partial_salt =
                        self.resolve_old(&old.text, Some(partial)).unwrap_or_default();
                }
                lacks_source = self.basis(&old.text, &olds) < old.basis;
                olds.into_iter().map(Ok).collect()
            }
            Header::V2(name, header) => {
                let recipes = self.sources.iter().filter(|source| source.name == name);
                recipes.map(|source| source.format.parse_wrapped(header.clone())).collect()
            }
            Header::V1(old, None) => vec![Ok(old)],
            Header::V1(old, Some(owner)) => {
                let secrets =
                    self.secrets_of(owner).into_iter().filter(|secret| !secret.is_empty());
                secrets.map(|secret| Ok(old.clone().with_secret(secret))).collect()
            }
        };
        if olds.is_empty() {
            return Err(wrapped::lacks_source());
        }
        let has_other_salt = olds.iter().flatten().any(|old| !by_partial_salt.contains(old));
        let reading = |old: Hash| Reading {
            route: Route::Wrapped,
            check: Check::Hash(outer.clone().around(&old)),
            lacks_source,
            has_partial_salt: has_other_salt && by_partial_salt.contains(&old),
        };
        distinct(olds.into_iter().map(|old| old.map(reading)))
    }

    /// The salt that the value has kept may be from the wrong column, so the row's is tried too.
    fn resolve_old_by_either(
        &self,
        text: &str,
        kept: Option<&[u8]>,
        given: Option<&[u8]>,
    ) -> Result<Vec<Hash>> {
        let by_kept = self.resolve_old(text, kept.or(given));
        let other = given.filter(|given| kept.is_some_and(|kept| kept != *given));
        match other.map(|other| self.resolve_old(text, Some(other))) {
            Some(Ok(by_given)) => Ok([by_kept.unwrap_or_default(), by_given].concat()),
            _ => by_kept,
        }
    }

    /// The hashes that an old `text` stands for, whose digest is filler. It is empty for plain text.
    pub(super) fn resolve_old(&self, text: &str, salt: Option<&[u8]>) -> Result<Vec<Hash>> {
        if text.is_empty() {
            return Ok(vec![Hash::new(Plain, Secret::default(), Secret::default())?]);
        }
        if self.delimiters.split(text).is_some_and(|(id, _)| ids::RESERVED.contains(&id)) {
            return Err(Error::malformed_hash(ids::WRAPPED, "what it wraps is wrapped or sealed"));
        }
        let declared = match self.resolve_without_fallback(text, salt) {
            // LDAP's `{MD5}` is refused by Spring's id of that name.
            Err(_) if self.has_known_id(text) && self.by_its_own_name(text).is_some() => Vec::new(),
            declared => declared?,
        };
        let declared = declared.into_iter();
        let mut olds = Vec::from_iter(declared.filter_map(|reading| computed_hash(reading.check)));
        if olds.is_empty() {
            let by_fallback = self.fallback.as_ref().and_then(|fallback| fallback.parse(text).ok());
            olds.extend(self.by_its_own_name(text));
            olds.extend(by_fallback.and_then(computed_hash));
            olds.dedup();
        }
        let is_read = !olds.is_empty();
        olds.retain(|old| blank::is_filler(&old.digest));
        if is_read && olds.is_empty() {
            let message = "the wrapped hash had its digest in another place than these settings say: \
                           declare the source that it was wrapped under, or take the wrapping back";
            return Err(Error::new(ErrorKind::KeyUnavailable, message));
        }
        Ok(olds)
    }

    /// What these settings needed in order to read `text` as `olds`.
    pub(super) fn basis(&self, text: &str, olds: &[Hash]) -> Basis {
        if olds.iter().any(Hash::is_peppered) {
            Basis::Secret
        } else if text.is_empty()
            || self.source_of(text).is_none() && olds == self.by_its_own_name(text).as_slice()
        {
            Basis::Text
        } else {
            Basis::Settings
        }
    }

    /// Reads `text` by Spring's id or as a foreign format, allowed or not: once wrapped, no hash is weak.
    fn by_its_own_name(&self, text: &str) -> Option<Hash> {
        let by_id = self
            .delimiters
            .split(text)
            .and_then(|(id, rest)| ids::spring_encoder(id)?.parse(rest).ok());
        by_id.and_then(computed_hash).or_else(|| ForeignFormat::recognise(text)?.parse(text)?.ok())
    }

    fn secrets_of(&self, owner: Owner) -> Vec<Secret> {
        let delegate = match owner {
            Owner::Source(name) => {
                let sources = self.sources.iter().filter(|source| source.name == name);
                return sources.map(|source| source.secret.clone()).collect();
            }
            Owner::Encoder(id) if id.is_empty() => self.fallback.as_ref(),
            Owner::Encoder(id) => self.encoders.get(&id),
        };
        let scheme = delegate.and_then(|delegate| delegate.scheme());
        Vec::from_iter(scheme.map(|scheme| scheme.settings().secret))
    }
}

/// The shorter of two salts, if the longer one begins or ends with it.
fn partial_salt<'a>((one, other): (&'a [u8], &'a [u8])) -> Option<&'a [u8]> {
    let (short, long) = if one.len() < other.len() { (one, other) } else { (other, one) };
    (short != long && (long.starts_with(short) || long.ends_with(short))).then_some(short)
}

/// The hash of `check`, if it can stand inside a wrapped one. A user's encoder gives no digest, and read as
/// plain text, the old digest would be a password.
fn computed_hash(check: Check) -> Option<Hash> {
    check.hash().filter(|hash| !hash.derivation.is_plain_text()).cloned()
}
