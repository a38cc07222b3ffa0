//! From a password to the value to store, and the gate that every new value leaves through.
//!
//! The gate first reads the value back, without hashing, as the next login will read it.

use super::config::Config;
use super::resolver::{Reading, Route};
use super::stored::{Stored, check_budget};
use crate::memory::Workspace;
use crate::password::algorithms::Kdf;
use crate::password::encoders::ids::Draft;
use crate::password::encoders::verify::admit_hash;
use crate::password::formats::source;
use crate::password::systems::ForeignFormat;
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

/// The value to store for a new password.
pub(super) fn encode(
    password: &[u8],
    config: &Config,
    workspace: &mut Workspace,
) -> Result<String> {
    check_memory(config.writer.writing_memory(), config)?;
    release(hash(None, password, config, workspace)?, config.sealer.seals_new_values(), config)
}

/// A made-up value that is like those of `encode`, and takes no work.
pub(super) fn model(config: &Config) -> Result<String> {
    release(with_id(config.writer.model()?, config), config.sealer.seals_new_values(), config)
}

/// A new `{id}hash`, not yet sealed. A built-in writer makes it at the cost `kdf`, if there is one.
pub(super) fn hash(
    kdf: Option<Kdf>,
    password: &[u8],
    config: &Config,
    workspace: &mut Workspace,
) -> Result<Draft> {
    let password = admit(password, config)?;
    let draft = config.writer.write(kdf, &password, workspace)?;
    admit_hash(&password, &draft.meant, &config.policy, workspace)?;
    if config.writing_route == Route::Fallback
        && config.resolver.is_own_password(&draft.text, &[password])
    {
        return Err(not_plain_text());
    }
    Ok(with_id(draft, config))
}

/// What a new hash of `typed` is made of. A login may bring either, so both must be allowed.
fn admit(typed: &[u8], config: &Config) -> Result<Secret> {
    config.policy.admit_new(typed)?;
    let password = config.respelled(typed).unwrap_or_else(|| typed.into());
    config.policy.admit_new(&password)?;
    Ok(password)
}

pub(super) fn with_id(draft: Draft, config: &Config) -> Draft {
    match written_id(&draft.text, config) {
        Some(id) => Draft { text: config.delimiters().label(id, &draft.text), ..draft },
        None => draft,
    }
}

/// The id that goes before the writer's `text`, if any does.
pub(super) fn written_id<'a>(text: &str, config: &'a Config) -> Option<&'a str> {
    let Route::Id(id) = &config.writing_route else { return None };
    let unwritten =
        ForeignFormat::recognise(text).and_then(|format| config.resolver.unwritten_id(format));
    (unwritten != Some(id)).then_some(id)
}

/// The value to store, if it comes to the hash that was meant, within the limits and the budget.
pub(super) fn release(
    Draft { text, meant }: Draft,
    sealed: bool,
    config: &Config,
) -> Result<String> {
    let stored = if sealed { config.sealer.seal(&text, config.delimiters())? } else { text };
    check_length(&stored, config)?;
    match Stored::parse(&stored, config).unlocked() {
        Ok(read) if read.readings().iter().any(|reading| reading.check.is_same(&meant)) => {
            read.check_limits().map_err(|cause| refusal(cause.kind(), &cause))?;
            check_memory(read.memory(), config)?;
            Ok(stored.into_string())
        }
        _ if meant.is_plain_text() => Err(not_plain_text()),
        Ok(read) => Err(refusal(ErrorKind::InvalidConfig, &misread(&read.first()?.route))),
        Err(cause) => Err(refusal(ErrorKind::InvalidConfig, &cause)),
    }
}

/// The stored value itself, under a seal. A salt that it needs goes along.
pub(super) fn release_sealed(stored: &Stored, config: &Config) -> Result<String> {
    let Reading { route, check, .. } = stored.first()?;
    let needs_salt = matches!(route, Route::Source(_))
        && source::split_salt(&stored.text).1.is_none()
        && config.resolver.takes_salt(&stored.text);
    let text = match stored.salt.as_ref().filter(|_| needs_salt) {
        Some(salt) => source::with_salt(&stored.text, &**salt).into(),
        None => stored.text.clone(),
    };
    release(Draft { text, meant: check.clone() }, true, config)
}

/// Refuses a value that is too long. The error leaves out the length, which may be a password's.
pub(super) fn check_length(stored: &str, config: &Config) -> Result<()> {
    config
        .policy
        .limits
        .check_stored(stored)
        .map_err(|cause| refusal(cause.kind(), &"it is too long: raise `Limits::max_stored_bytes`"))
}

/// Refuses a value that the pool would have no memory to check.
pub(super) fn check_memory(needed: u64, config: &Config) -> Result<()> {
    check_budget(needed, config.memory_ceiling).map_err(|cause| refusal(cause.kind(), &cause))
}

/// This error is vague, as any more detail would tell what the password looks like.
fn not_plain_text() -> Error {
    let why = "as plain text it would not be read as this password: write a hash instead";
    refusal(ErrorKind::InvalidPassword, &why)
}

fn misread(route: &Route) -> String {
    let reader = match route {
        Route::Source(name) => format!("the source {name:?}"),
        Route::Foreign(format) => format!("the foreign format {}", format.name()),
        _ => "another encoder".to_owned(),
    };
    format!("{reader} would take it for its own: write new hashes with an id")
}

fn refusal(kind: ErrorKind, why: &dyn std::fmt::Display) -> Error {
    Error::new(kind, format!("the new value is held back, as nobody could log in with it: {why}"))
}
