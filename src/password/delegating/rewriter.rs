//! Changes to a stored value that need no password: wrapping it, and putting on or taking off a seal.

use super::config::Config;
use super::ids;
use super::locks::{self, Lock};
use super::record::{Draft, Record, Route};
use super::{gate, reader};
use crate::ErrorKind::{MalformedHash, NotSealed, UnknownFormat};
use crate::memory::Workspace;
use crate::password::algorithms::Cost;
use crate::password::encoders::check::Check;
use crate::password::encoders::verify::{Pair, verify_one};
use crate::password::formats::wrapped::{self, Owner};
use crate::password::hash::Hash;
use crate::secret::{Secret, SecretText};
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
        // Nothing is known to stand behind the lock. A seal shows that something does.
        Err(error)
            if matches!(error.kind(), UnknownFormat | MalformedHash)
                && !is_sealed(rest, config) =>
        {
            return Err(locks::error());
        }
        Err(error) if error.kind() == NotSealed && reader::read(rest, config).is_err() => {
            return Err(locks::error());
        }
        Err(error) => return Err(error),
    };
    let locked = SecretText::from([mark, &new].concat());
    if locks::split(&locked, &config.resolver).mark != mark {
        let message = "with its lock mark before it, the new value would be a plain-text \
                       password: wrap it first";
        return Err(Error::new(ErrorKind::Other, message));
    }
    gate::check_length(&locked, config)?;
    Ok(Some(locked.into_string()))
}

fn is_sealed(text: &str, config: &Config) -> bool {
    config.delimiters().split(text).is_some_and(|(id, _)| id == ids::SEALED)
}

pub(super) fn wrap(stored: &str, config: &Config) -> Result<Option<String>> {
    let record = reader::read_within_limits(stored, config)?;
    let Some(draft) = wrapped(&record, config, &mut Workspace::default())? else {
        return Ok(None);
    };
    gate::release(draft, record.seal.is_some(), config).map(Some)
}

/// The record's hash, wrapped and not yet sealed.
pub(super) fn wrapped(
    record: &Record,
    config: &Config,
    workspace: &mut Workspace,
) -> Result<Option<Draft>> {
    let Some(old) = record.wrappable() else { return Ok(None) };
    // Once wrapped, it no longer has the allowance for what its own encoder writes.
    config.policy.limits.check_hash(old, &Cost::default())?;
    let owner = match &record.route {
        Route::Id(id) => Owner::Encoder(id.clone()),
        Route::Source(name) => Owner::Source((*name).to_owned()),
        // Of these, only the fallback can have a secret.
        Route::Fallback | Route::Foreign(_) | Route::Wrapped => Owner::Encoder(String::new()),
    };
    let header = wrapped::header(old, &owner)?;
    gate::check_memory(config.wrapping_memory(), config)?;
    let wrapper = &config.wrapper.0;
    let outer = wrapper.hash(wrapper.settings().kdf, &old.digest, workspace)?;
    let text = config.delimiters().label(ids::WRAPPED, &(header + &wrapper.text_of(&outer)?));
    Ok(Some(Draft { text, meant: Check::Hash(outer.around(old)) }))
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
        let stored = reader::admit(stored, config)?;
        let Lock { mark, rest } = locks::split(&stored, &config.resolver);
        Ok((mark.to_owned(), reader::read_within_limits(rest, config)?))
    };
    let ((old_mark, old), (new_mark, new)) = (read(old)?, read(new)?);
    if old_mark != new_mark || old.seal.is_some() && new.seal.is_none() {
        let message = "the new value has another lock than the old one, or has lost its seal";
        return Err(Error::new(ErrorKind::Mismatch, message));
    }
    gate::check_memory(new.check.memory(), config)?;
    let (old, new) = old.wrappable().zip(new.check.hash()).ok_or_else(Error::mismatch)?;
    let outer = Hash::of(new.derivation.clone(), new.digest.clone());
    if outer.clone().around(old) != *new {
        return Err(Error::mismatch());
    }
    Ok((old.digest.clone(), outer))
}

#[cfg(feature = "keyring")]
pub(super) fn seal(stored: &str, config: &Config) -> Result<Option<String>> {
    let record = reader::read_within_limits(stored, config)?;
    if record.seal.is_some_and(|seal| seal.by_primary_key) {
        return Ok(None);
    }
    gate::release(record.into(), true, config).map(Some)
}

#[cfg(feature = "keyring")]
pub(super) fn reseal(stored: &str, config: &Config) -> Result<Option<String>> {
    match reader::open(stored, config)? {
        (_, Some(seal)) if seal.by_primary_key => Ok(None),
        (_, Some(_)) => seal(stored, config),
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
