//! The one way out for a value to store. It is first read back, without hashing, as the next login
//! will read it.

use super::config::Config;
use super::reader;
use super::record::{Reading, Record, Route};
use crate::password::encoders::ids::Draft;
use crate::password::formats::source;
use crate::{Error, ErrorKind, Result};

/// The value to store, if it comes to the hash that was meant, within the limits and the budget.
pub(super) fn release(
    Draft { text, meant }: Draft,
    sealed: bool,
    config: &Config,
) -> Result<String> {
    let stored = if sealed { config.sealing.put(&text, config.delimiters())? } else { text };
    check_length(&stored, config)?;
    match reader::read(&stored, config) {
        Ok(record) if record.readings.iter().any(|reading| reading.check.is_same(&meant)) => {
            record.limits.as_ref().map_err(|cause| refusal(cause.kind(), cause))?;
            check_memory(record.memory(), config)?;
            Ok(stored.into_string())
        }
        _ if meant.is_plain_text() => Err(not_plain_text()),
        Ok(record) => Err(refusal(ErrorKind::InvalidConfig, &misread(&record.first().route))),
        Err(cause) => Err(refusal(ErrorKind::InvalidConfig, &cause)),
    }
}

/// The record's own value under a seal. A salt that it needs goes along.
pub(super) fn release_sealed(record: &Record, config: &Config) -> Result<String> {
    let Reading { route, check } = record.first();
    let needs_salt = matches!(route, Route::Source(_))
        && source::split_salt(&record.text).1.is_none()
        && config.resolver.takes_salt(&record.text);
    let text = match record.salt.as_ref().filter(|_| needs_salt) {
        Some(salt) => source::with_salt(&record.text, &**salt).into(),
        None => record.text.clone(),
    };
    release(Draft { text, meant: check.clone() }, true, config)
}

/// The error leaves out the length, which may be a password's.
pub(super) fn check_length(stored: &str, config: &Config) -> Result<()> {
    config
        .policy
        .limits
        .check_stored(stored)
        .map_err(|cause| refusal(cause.kind(), &"it is too long: raise `Limits::max_stored_bytes`"))
}

/// Refuses a value that the pool would have no memory to check.
pub(super) fn check_memory(needed: u64, config: &Config) -> Result<()> {
    reader::check_budget(needed, config.memory_budget)
        .map_err(|cause| refusal(cause.kind(), &cause))
}

/// Any more detail would tell what the password looks like.
pub(super) fn not_plain_text() -> Error {
    let why = "as plain text it would not be read as this password: write a hash instead";
    refusal(ErrorKind::InvalidPassword, &why)
}

fn misread(route: &Route) -> String {
    let reader = match route {
        Route::Source(name) => format!("the source {name:?}"),
        Route::Foreign(format) => format!("the foreign format {}", format.name()),
        Route::Id(_) | Route::Wrapped { .. } | Route::Fallback => "another encoder".to_owned(),
    };
    format!("{reader} would take it for its own: write new hashes with an id")
}

fn refusal(kind: ErrorKind, why: &dyn std::fmt::Display) -> Error {
    Error::new(kind, format!("the new value is held back, as nobody could log in with it: {why}"))
}
