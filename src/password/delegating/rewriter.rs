//! Changes to a stored value that need no password: wrapping it, and putting on or taking off a seal.

use super::config::Config;
use super::ids;
use super::locks::{self, Lock};
use super::record::{Record, Route};
use super::{reader, writer};
use crate::ErrorKind::{MalformedHash, NotSealed, UnknownFormat};
use crate::memory::Workspace;
use crate::password::algorithms::Cost;
use crate::password::encoders::check::Check;
use crate::password::encoders::verify::{Pair, verify_one};
use crate::password::formats::wrapped::{self, Owner};
use crate::password::hash::Hash;
use crate::secret::SecretText;
use crate::{Error, ErrorKind, Result};

/// Gives the new value, or `None` if the old one needs no change.
type Change = fn(&str, &Config) -> Result<Option<String>>;

/// Applies `change` to `stored`, or to the hash behind its lock, which stays.
pub(super) fn rewrite(stored: &str, change: Change, config: &Config) -> Result<Option<String>> {
    let stored = &*reader::admit(stored, config)?;
    let Some(Lock { mark, rest }) = locks::find(stored, &config.resolver) else {
        return change(stored, config);
    };
    let new = match change(rest, config) {
        Ok(Some(new)) => SecretText::from(new),
        Ok(None) => return Ok(None),
        // Nothing is known to stand behind the lock.
        Err(error) if matches!(error.kind(), UnknownFormat | MalformedHash) => {
            return Err(locks::error());
        }
        Err(error) if error.kind() == NotSealed && reader::read(rest, config).is_err() => {
            return Err(locks::error());
        }
        Err(error) => return Err(error),
    };
    let locked = SecretText::from([mark, &new].concat());
    if locks::find(&locked, &config.resolver).is_none() {
        let message = "with its lock mark before it, the new value would be a plain-text \
                       password: wrap it first";
        return Err(Error::new(ErrorKind::Other, message));
    }
    config.policy.release(locked).map(Some)
}

pub(super) fn wrap(stored: &str, config: &Config) -> Result<Option<String>> {
    let record = reader::read_within_limits(stored, config)?;
    let Some(text) = wrapped_text(&record, config, &mut Workspace::default())? else {
        return Ok(None);
    };
    writer::store(text, record.seal.is_some(), config).map(Some)
}

/// The record's hash, wrapped and not yet sealed.
pub(super) fn wrapped_text(
    record: &Record,
    config: &Config,
    workspace: &mut Workspace,
) -> Result<Option<SecretText>> {
    let Some(old) = record.wrappable() else { return Ok(None) };
    // Once wrapped, it no longer has the allowance for what its own encoder writes.
    config.policy.limits.check_cost(&old.recipe, &Cost::default())?;
    let owner = match &record.route {
        Route::Id(id) => Owner::Encoder(id.clone()),
        Route::Source(name) => Owner::Source((*name).to_owned()),
        // Of these, only the fallback can have a secret.
        Route::Fallback | Route::Foreign(_) | Route::Wrapped => Owner::Encoder(String::new()),
    };
    let header = wrapped::header(old, &owner)?;
    let outer = config.wrapper.0.write(&old.digest, workspace)?;
    Ok(Some(config.delimiters().label(ids::WRAPPED, &(header + &outer))))
}

pub(super) fn check_wrap(old: &str, new: &str, config: &Config) -> Result<()> {
    let read = |stored| -> Result<Record> {
        let stored = reader::admit(stored, config)?;
        reader::read_within_limits(locks::split(&stored, &config.resolver).rest, config)
    };
    let (old, new) = (read(old)?, read(new)?);
    match old.wrappable().zip(new.check.hash()) {
        Some((old, new))
            if new.inner.as_ref() == Some(&old.recipe) && new.preparation == old.preparation =>
        {
            let outer = Hash::of(new.recipe.clone(), new.digest.clone());
            verify_one(Ok(Pair { spellings: vec![old.digest.clone()], check: Check::Hash(outer) }))
        }
        _ => Err(Error::mismatch()),
    }
}

#[cfg(feature = "keyring")]
pub(super) fn seal(stored: &str, config: &Config) -> Result<Option<String>> {
    let record = reader::read_within_limits(stored, config)?;
    if record.seal.is_some_and(|seal| seal.by_primary_key) {
        return Ok(None);
    }
    writer::store(record.text, true, config).map(Some)
}

#[cfg(feature = "keyring")]
pub(super) fn reseal(stored: &str, config: &Config) -> Result<Option<String>> {
    match reader::open(stored, config)? {
        (_, Some(seal)) if seal.by_primary_key => Ok(None),
        (text, Some(_)) => writer::store(text, true, config).map(Some),
        (text, None) if locks::find(&text, &config.resolver).is_some() => Err(locks::error()),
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
