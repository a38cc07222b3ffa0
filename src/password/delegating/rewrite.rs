//! Changes to a stored value that need no password: wrapping it, and putting on or taking off a seal. A lock
//! mark stays where it is.

use super::config::Config;
use super::sealing::Seal;
use super::stored::{self, Stored};
use super::wrap::{self, Wrapping};
use super::writer;
use crate::secret::SecretText;
use crate::{Error, ErrorKind, Result};

/// What is to be done to each value.
#[derive(Clone, Copy)]
pub(crate) struct Rewrite {
    pub(crate) wrap: bool,
    pub(crate) seal: SealChange,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum SealChange {
    Keep,
    /// Every value gets a seal by the primary key.
    Seal,
    /// Sealed values move to the primary key, and any other is an error.
    Reseal,
    Unseal,
}

impl Rewrite {
    /// Whether `stored` has a seal afterwards.
    pub(crate) fn leaves_sealed(self, stored: &Stored) -> bool {
        match self.seal {
            SealChange::Keep => stored.is_sealed(),
            SealChange::Seal | SealChange::Reseal => true,
            SealChange::Unseal => false,
        }
    }

    /// Each one's new value, or `None` if it needs no change. The hashes of those that are wrapped run side by side.
    pub(super) fn apply(self, all: &[&Stored], config: &Config) -> Vec<Result<Option<String>>> {
        let wrappings = Vec::from_iter(all.iter().map(|stored| self.plan(stored, config)));
        let mut drafts =
            wrap::draft_all(&Vec::from_iter(wrappings.iter().flatten().flatten()), config)
                .into_iter();
        let rewrite = |(stored, wrapping): (&&Stored, Result<Option<Wrapping>>)| {
            let new = match wrapping? {
                Some(_) => {
                    let draft = drafts.next().expect("each wrapping has its draft")?;
                    Some(writer::release(draft, self.leaves_sealed(stored), config)?)
                }
                None => self.change_seal(stored, config)?,
            };
            new.map(|new| with_lock(stored, new, config)).transpose()
        };
        all.iter().zip(wrappings).map(rewrite).collect()
    }

    /// Makes every check that comes before the work, and gives the wrapping if one is due.
    fn plan<'a>(self, stored: &'a Stored, config: &Config) -> Result<Option<Wrapping<'a>>> {
        if self.seal == SealChange::Reseal && !stored.is_sealed() {
            let is_bare_lock = stored.is_locked() && stored.first().is_err();
            let message = "the stored value is not sealed: find out who wrote it";
            return Err(if is_bare_lock {
                stored::locked()
            } else {
                Error::new(ErrorKind::NotSealed, message)
            });
        }
        if !self.wrap {
            return Ok(None);
        }
        stored.check_limits()?;
        Wrapping::of(stored, config)
    }

    fn change_seal(self, stored: &Stored, config: &Config) -> Result<Option<String>> {
        match (self.seal, stored.seal) {
            (_, Seal::Unopened) => stored.first().map(|_| None),
            (SealChange::Keep, _)
            | (SealChange::Reseal, Seal::Current)
            | (SealChange::Unseal, Seal::None) => Ok(None),
            (SealChange::Unseal, _) => Ok(Some(stored.text.clone().into_string())),
            (SealChange::Seal | SealChange::Reseal, seal) => {
                stored.check_limits()?;
                (seal != Seal::Current).then(|| writer::release_sealed(stored, config)).transpose()
            }
        }
    }
}

/// `new` behind the lock mark of `stored`, if that has one.
fn with_lock(stored: &Stored, new: String, config: &Config) -> Result<String> {
    let Some(mark) = &stored.lock else { return Ok(new) };
    let locked = SecretText::from([mark, &*SecretText::from(new)].concat());
    if stored::split_lock(&locked, &config.resolver).is_none_or(|(found, _)| found != mark) {
        let message = "with its lock mark before it, the new value would be a plain-text password: wrap it first";
        return Err(Error::new(ErrorKind::Other, message));
    }
    writer::check_length(&locked, config)?;
    Ok(locked.into_string())
}
