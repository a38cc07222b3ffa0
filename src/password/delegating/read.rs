//! From a stored value to the check that it stands for.

use super::DelegatingPasswordEncoder;
use super::check::Check;
use super::ids::{self, Delegate};
use super::seal::Opened;
#[cfg(feature = "foreign")]
use crate::password::ForeignFormat;
use crate::password::algorithms::Cost;
use crate::password::formats::wrapped;
use crate::{Error, ErrorKind, Result};

/// A stored value, parsed.
pub(super) struct Record {
    pub(super) opened: Opened,
    pub(super) route: Route,
    pub(super) check: Check,
}

/// Who read a value.
pub(super) enum Route {
    Id(String),
    Wrapped,
    #[cfg(feature = "foreign")]
    Foreign(ForeignFormat),
    Fallback,
}

impl DelegatingPasswordEncoder {
    /// A record that is within the limits, and sealed if it must be.
    pub(super) fn read_for_login(&self, stored: &str) -> Result<Record> {
        let record = self.read(stored)?;
        self.check_sealed(record.opened.seal)?;
        self.check_limits(&record)?;
        Ok(record)
    }

    pub(super) fn read(&self, stored: &str) -> Result<Record> {
        let opened = self.open(stored)?;
        let (route, check) = self.parse(&opened.text)?;
        Ok(Record { opened, route, check })
    }

    pub(super) fn check_limits(&self, record: &Record) -> Result<()> {
        let scheme = self.delegate(&record.route).and_then(|delegate| delegate.scheme.as_ref());
        let (limits, own) = match (scheme, &record.route) {
            (Some(scheme), _) if self.config.limits.is_none() || self.writes(&record.route) => (
                self.config.limits.as_ref().unwrap_or(&scheme.policy.limits),
                scheme.settings().cost(),
            ),
            (_, Route::Wrapped) => (&self.policy.limits, self.config.wrapper.0.settings().cost()),
            _ => (&self.policy.limits, Cost::default()),
        };
        let mut recipes = record.check.hash().into_iter().flat_map(|hash| hash.recipes());
        recipes.try_for_each(|recipe| limits.check_cost(recipe, &own))
    }

    /// Spring's `upgradeEncoding`, for a value that is not sealed.
    pub(super) fn is_outdated(&self, text: &str) -> bool {
        let writer = self.writer.encoder();
        match (&self.config.writing_id, self.config.split_id(text)) {
            (Some(writing_id), Some((id, rest))) if id.eq_ignore_ascii_case(writing_id) => {
                writer.upgrade_encoding(rest)
            }
            (None, _) if matches!(self.parse(text), Ok((Route::Fallback, _))) => {
                writer.upgrade_encoding(text)
            }
            _ => !text.is_empty(),
        }
    }

    fn parse(&self, text: &str) -> Result<(Route, Check)> {
        if self.is_locked(text.trim_ascii()) {
            let message = "the account has no password: its stored value is empty or a lock mark";
            return Err(Error::new(ErrorKind::Locked, message));
        }
        if let Some((id, rest)) = self.config.split_id(text) {
            if id == wrapped::ID {
                return Ok((Route::Wrapped, self.parse_wrapped(rest)?));
            }
            if let Some(delegate) = self.config.encoders.get(id) {
                return Ok((Route::Id(id.to_owned()), delegate.parse(rest)?));
            }
        }
        #[cfg(feature = "foreign")]
        if let Some(format) =
            ForeignFormat::recognise(text).filter(|f| self.config.foreign.contains(f))
            && !self.writes_bare(format)
        {
            return Ok((Route::Foreign(format), Check::Hash(format.parse(text)?)));
        }
        let fallback = self.config.fallback.as_ref().ok_or_else(|| self.unknown(text))?;
        Ok((Route::Fallback, fallback.parse(text)?))
    }

    /// What `encode_with_fallback` wrote must not be taken for a foreign format that looks alike.
    #[cfg(feature = "foreign")]
    fn writes_bare(&self, format: ForeignFormat) -> bool {
        let recognise = ForeignFormat::recognise;
        self.config.writing_id.is_none()
            && Some(format)
                == match (&self.decoy, &self.writer.scheme) {
                    (Check::Custom { text, .. }, _) => recognise(text),
                    (Check::Hash(hash), scheme) => {
                        scheme.as_ref().and_then(|s| recognise(&s.format.print(hash).ok()?))
                    }
                }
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

    fn writes(&self, route: &Route) -> bool {
        match (route, &self.config.writing_id) {
            (Route::Id(id), Some(writing_id)) => id == writing_id,
            (route, writing_id) => matches!((route, writing_id), (Route::Fallback, None)),
        }
    }

    fn delegate(&self, route: &Route) -> Option<&Delegate> {
        match route {
            Route::Id(id) => self.config.encoders.get(id),
            Route::Fallback => self.config.fallback.as_ref(),
            _ => None,
        }
    }

    /// A bare mark, or a mark before a hash, is always a lock. Other values that start with a mark
    /// may be a fallback's own (MySQL's hashes start with `*`), or the id prefix may be that mark.
    fn is_locked(&self, text: &str) -> bool {
        let unmarked = text.trim_start_matches(['!', '*']);
        let has_known_id = |text| {
            self.config.split_id(text).is_some_and(|(id, _)| {
                id == wrapped::ID
                    || id == super::seal::SEALED_ID
                    || self.config.encoders.contains_key(id)
            })
        };
        if unmarked.len() == text.len() || has_known_id(text) {
            return text.is_empty();
        }
        self.config.fallback.is_none()
            || matches!(unmarked, "" | "LK*" | "NP*")
            || unmarked.trim_start_matches("LK*").starts_with('$')
            || has_known_id(unmarked)
    }

    /// Says what to do about a value that nothing reads. It may be a password, so only names that
    /// this crate or its configuration already knows are repeated.
    fn unknown(&self, text: &str) -> Error {
        let label = |id: &str| self.config.label(id, "").into_string();
        let id = self.config.split_id(text).map(|(id, _)| id);
        let mut ids = self.config.encoders.keys();
        let bare = [("$2", "bcrypt"), ("$argon2", "argon2")]
            .into_iter()
            .find(|(start, _)| text.trim_ascii_start().starts_with(start));
        let advice = if let Some((weak, _)) = ids::WEAK.iter().find(|(weak, _)| Some(*weak) == id) {
            format!("{} is weak, and is read only after `allow_weak_id({weak:?})`", label(weak))
        } else if let Some(near) =
            ids.find(|known| id.is_some_and(|id| id.eq_ignore_ascii_case(known)))
        {
            format!("ids are case-sensitive, so it should start with {}", label(near))
        } else if let Some((_, id)) = bare {
            format!(
                "it has no id but looks like {id}, so put {} before it, or set a fallback encoder",
                label(id)
            )
        } else if let Some(name) = foreign_name(text) {
            format!(
                "it looks like the foreign format {name}, which `allow_foreign_format` turns on"
            )
        } else {
            let problem = if id.is_some() { "its id has no encoder" } else { "it has no id" };
            format!(
                "{problem}, so give it one such as {}, or set a fallback encoder",
                label("bcrypt")
            )
        };
        Error::new(ErrorKind::UnknownFormat, format!("the stored value cannot be read: {advice}"))
    }
}

#[cfg(feature = "foreign")]
fn foreign_name(text: &str) -> Option<&'static str> {
    ForeignFormat::recognise(text).map(ForeignFormat::name)
}

#[cfg(not(feature = "foreign"))]
fn foreign_name(_: &str) -> Option<&'static str> {
    None
}
