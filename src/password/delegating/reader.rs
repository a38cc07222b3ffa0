//! From a stored value to its record: every check that comes before the work.

use super::advice;
use super::config::Config;
use super::locks::{self, Lock};
use super::record::{Reading, Record, Route};
use super::seals::Seal;
use crate::password::algorithms::Cost;
use crate::password::formats::source;
use crate::secret::SecretText;
use crate::{Error, ErrorKind, Result};

/// A record that is sealed if it must be, and within the limits.
pub(super) fn read_for_login(stored: &str, config: &Config) -> Result<Record> {
    let record = read(stored, config)?;
    config.sealing.admit(record.seal)?;
    record.limits.clone().map(|()| record)
}

/// As [`read_for_login`]. A fallback of the user's own may compare plain text without our knowing,
/// so it is not asked whether a hash is its own password.
pub(super) fn read_for_password(stored: &str, password: &[u8], config: &Config) -> Result<Record> {
    let record = read_for_login(stored, config)?;
    let Reading { route, check } = record.first();
    let is_unseen = *route == Route::Fallback && check.hash().is_none();
    if is_unseen && config.resolver.is_own_password(&record.text, &config.spellings(password)) {
        return Err(Error::mismatch());
    }
    Ok(record)
}

pub(super) fn read_within_limits(stored: &str, config: &Config) -> Result<Record> {
    let record = read(stored, config)?;
    record.limits.clone().map(|()| record)
}

pub(super) fn read(stored: &str, config: &Config) -> Result<Record> {
    let resolver = &config.resolver;
    let (text, seal) = open(stored, config)?;
    if locks::find(&text, resolver).is_some() {
        return Err(locks::error());
    }
    let salt = source::split_salt(&text).1.or(source::split_salt(stored).1);
    let readings = resolver.resolve(&text, salt.as_deref());
    let mut readings = readings.map_err(|error| advice::explain(error, &text, resolver))?;
    if readings.is_empty() {
        return Err(advice::unknown(&text, resolver));
    }
    // A source that makes the value too costly must not keep the other sources from reading it.
    let is_within_limits = |reading: &Reading| check_limits(reading, config).is_ok();
    if readings.len() > 1 && readings.iter().any(is_within_limits) {
        readings.retain(is_within_limits);
    }
    let limits = check_limits(&readings[0], config);
    Ok(Record { text, salt, seal, readings, limits })
}

/// The value without its seal, and without a salt from another column.
pub(super) fn open(stored: &str, config: &Config) -> Result<(SecretText, Option<Seal>)> {
    config.policy.limits.check_stored(stored)?;
    config.sealing.open(source::split_salt(stored).0, config.delimiters())
}

/// The lock mark of `stored`, and the value behind it with any salt of the row. `None` if it is no lock.
pub(super) fn unlock(stored: &str, config: &Config) -> Result<Option<(String, SecretText)>> {
    config.policy.limits.check_stored(stored)?;
    let (value, salt) = source::split_salt(stored);
    Ok(locks::find(value, &config.resolver).map(|Lock { mark, rest }| match salt {
        Some(salt) => (mark.to_owned(), source::with_salt(rest, &*salt).into()),
        None => (mark.to_owned(), rest.into()),
    }))
}

/// What the encoder writes itself is never over the limits: new hashes, and wrapped ones.
fn check_limits(Reading { route, check }: &Reading, config: &Config) -> Result<()> {
    let route = &config.resolver.by_id(route);
    let scheme = config.resolver.delegate(route).and_then(|delegate| delegate.scheme.as_ref());
    let general = &config.policy.limits;
    let (limits, allowance) = match scheme {
        Some(scheme) => {
            let writes = scheme.settings().cost();
            let limits = general.for_encoder(&scheme.policy.limits, &writes);
            (limits, if *route == config.writing_route { writes } else { Cost::default() })
        }
        None if matches!(route, Route::Wrapped { .. }) => {
            (general.clone(), config.wrapper.0.settings().cost())
        }
        None => (general.clone(), Cost::default()),
    };
    check.hash().map_or(Ok(()), |hash| limits.check_hash(hash, &allowance))
}

pub(super) fn check_budget(needed: u64, budget: u64) -> Result<()> {
    if needed <= budget {
        return Ok(());
    }
    let message = format!(
        "the hash needs {needed} bytes, over the pool's whole memory budget of {budget}: raise the budget"
    );
    Err(Error::new(ErrorKind::LimitExceeded, message))
}
