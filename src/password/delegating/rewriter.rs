//! Changes to a stored value that need no password: wrapping it, and putting on or taking off a seal.

use super::config::Config;
use super::record::Record;
use super::wrapping::{self, Wrapping};
use super::{gate, locks, reader};
use crate::ErrorKind::{self, MalformedHash, NotSealed, UnknownFormat};
use crate::password::encoders::ids;
use crate::password::encoders::verify::{Check, Pair, verify_one};
use crate::password::formats::fields::unpad;
use crate::password::formats::{source, spring};
use crate::password::hash::Hash;
use crate::secret::{Secret, SecretText};
use crate::{Error, Result};

/// Applies `change` to `stored`, or to the hash behind its lock, which stays. `None` if that needs no change.
#[cfg(feature = "keyring")]
pub(super) fn rewrite(
    stored: &str,
    change: fn(&str, &Config) -> Result<Option<String>>,
    config: &Config,
) -> Result<Option<String>> {
    let changed = behind_lock(stored, change, config)?;
    changed.map(|(mark, new)| with_lock(&mark, new, config)).transpose()
}

/// The lock mark of `stored`, which may be empty, and what `change` makes of the rest.
fn behind_lock<T>(
    stored: &str,
    change: fn(&str, &Config) -> Result<Option<T>>,
    config: &Config,
) -> Result<Option<(String, T)>> {
    let Some((mark, rest)) = reader::unlock(stored, config)? else {
        return Ok(change(stored, config)?.map(|new| (String::new(), new)));
    };
    match change(&rest, config) {
        Ok(new) => Ok(new.map(|new| (mark, new))),
        // Nothing is known to stand behind the lock. A seal shows that something does.
        Err(error)
            if matches!(error.kind(), UnknownFormat | MalformedHash)
                && !is_sealed(&rest, config) =>
        {
            Err(locks::error())
        }
        Err(error) if error.kind() == NotSealed && reader::read(&rest, config).is_err() => {
            Err(locks::error())
        }
        Err(error) => Err(error),
    }
}

fn with_lock(mark: &str, new: String, config: &Config) -> Result<String> {
    if mark.is_empty() {
        return Ok(new);
    }
    let locked = SecretText::from([mark, &SecretText::from(new)].concat());
    if locks::find(&locked, &config.resolver).is_none_or(|lock| lock.mark != mark) {
        let message = "with its lock mark before it, the new value would be a plain-text \
                       password: wrap it first";
        return Err(Error::new(ErrorKind::Other, message));
    }
    gate::check_length(&locked, config)?;
    Ok(locked.into_string())
}

fn is_sealed(text: &str, config: &Config) -> bool {
    config.delimiters().split(source::split_salt(text).0).is_some_and(|(id, _)| id == ids::SEALED)
}

/// Each value wrapped, or `None` if it needs no wrapping.
#[inline(never)]
pub(super) fn wrap_all(all: &[impl AsRef<str>], config: &Config) -> Vec<Result<Option<String>>> {
    let plan = |stored: &str, config: &Config| {
        Wrapping::of(&reader::read_within_limits(stored, config)?, config)
    };
    let plans = Vec::from_iter(all.iter().map(|stored| behind_lock(stored.as_ref(), plan, config)));
    let due = Vec::from_iter(plans.iter().flatten().flatten().map(|(_, wrapping)| wrapping));
    let mut drafts = wrapping::draft_all(&due, config).into_iter();
    let release = |plan: Result<Option<(String, Wrapping)>>| {
        let Some((mark, wrapping)) = plan? else { return Ok(None) };
        let draft = drafts.next().expect("each wrapping has its draft")?;
        with_lock(&mark, gate::release(draft, wrapping.is_sealed, config)?, config).map(Some)
    };
    plans.into_iter().map(release).collect()
}

pub(super) fn check_wrap(old: &str, new: &str, config: &Config) -> Result<()> {
    let (digest, outer) = unwrapped(old, new, config)?;
    verify_one(Ok(Pair { spellings: vec![digest], check: Check::Hash(outer) }), &config.policy)
}

pub(super) fn check_wrap_settings(old: &str, new: &str, config: &Config) -> Result<()> {
    let (found, wanted) = (unwrapped(old, new, config)?.1.derivation, config.wrapper.0.settings());
    let is_same = found.kdf == wanted.kdf
        && found.length == wanted.length
        && found.salt.len() == wanted.salt.len();
    is_same.then_some(()).ok_or_else(Error::mismatch)
}

/// The digest of `old`, and the hash that `new` says is of it, if all else about the two agrees.
fn unwrapped(old: &str, new: &str, config: &Config) -> Result<(Secret, Hash)> {
    let read = |stored| -> Result<(String, Record)> {
        let (mark, rest) =
            reader::unlock(stored, config)?.unwrap_or((String::new(), stored.into()));
        Ok((mark, reader::read_within_limits(&rest, config)?))
    };
    let ((old_mark, old), (new_mark, new)) = (read(old)?, read(new)?);
    if old_mark != new_mark || old.seal.is_some() && new.seal.is_none() {
        let message = "the new value has another lock than the old one, or has lost its seal";
        return Err(Error::new(ErrorKind::Mismatch, message));
    }
    gate::check_memory(new.memory(), config)?;
    let wanted = Wrapping::of(&old, config)?.ok_or_else(Error::mismatch)?;
    let hash = new.hashes().find(|hash| hash.inner.is_some()).ok_or_else(Error::mismatch)?;
    let outer = Hash::of(hash.derivation.clone(), hash.digest.clone());
    if unpad(&new.text) != [&*wanted.start, &spring::print_argon2(&outer)?].concat() {
        return Err(Error::mismatch());
    }
    Ok((wanted.old.digest.clone(), outer))
}

#[cfg(feature = "keyring")]
pub(super) fn seal(stored: &str, config: &Config) -> Result<Option<String>> {
    let record = reader::read_within_limits(stored, config)?;
    if record.seal.is_some_and(|seal| seal.by_primary_key) {
        return Ok(None);
    }
    gate::release_sealed(&record, config).map(Some)
}

#[cfg(feature = "keyring")]
pub(super) fn reseal(stored: &str, config: &Config) -> Result<Option<String>> {
    match reader::open(stored, config)? {
        (_, Some(seal)) if seal.by_primary_key => Ok(None),
        (_, Some(_)) => seal(stored, config),
        (_, None) => {
            let message = "the stored value is not sealed: find out who wrote it";
            Err(Error::new(NotSealed, message))
        }
    }
}

#[cfg(feature = "keyring")]
pub(super) fn unseal(stored: &str, config: &Config) -> Result<Option<String>> {
    let (text, seal) = reader::open(stored, config)?;
    Ok(seal.map(|_| text.into_string()))
}
