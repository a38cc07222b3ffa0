//! What a successful login stores in place of the old value.

use super::config::Config;
use super::record::{Reading, Record, Route};
use super::wrapping::Wrapping;
use super::{gate, writer};
use crate::error::guarded;
use crate::memory::Workspace;
use crate::password::algorithms::{Kdf, Standing};
use crate::password::encoders::encoder::Scheme;
use crate::password::encoders::ids::Draft;
use crate::password::encoders::verify::{Check, Pair, verify_all};
use crate::password::hash::Hash;
use crate::secret::SecretText;
use crate::{Error, ErrorKind, Result};

/// A successful login.
#[derive(Clone, Debug)]
#[must_use = "store the hash that `upgraded` gives, or old hashes are never replaced"]
pub struct Verified {
    label: String,
    upgraded: Option<SecretText>,
    upgrade_error: Option<Error>,
}

impl Verified {
    /// Which kind of hash matched, for a metric: its id without the delimiters, the name of its foreign
    /// format or source, `wrapped` or `fallback`. So the settings decide which labels there are, and
    /// no stored value can add one.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// The value to store in place of the old one, if an upgrade was due. Store it only where the
    /// row still holds the old one, or a password changed meanwhile would be changed back.
    ///
    /// Storing it ends any session that is tied to the stored hash, as in `axum-login`'s example.
    pub fn upgraded(&self) -> Option<&str> {
        self.upgraded.as_deref()
    }

    /// Why an upgrade that was due could not be made, for the logs. It never gives the password's length.
    pub fn upgrade_error(&self) -> Option<&Error> {
        self.upgrade_error.as_ref()
    }
}

/// What is due for a hash that has matched, before it is known whether a new one would lack anything.
enum Due {
    Nothing,
    /// The same hash, in the writer's text.
    Relabel(Box<Draft>),
    /// A hash of the password: at the writer's settings, or at these higher ones.
    Rehash(Option<Kdf>),
}

/// The memory of a login that takes `so_far` apart from any wrapping.
pub(super) fn memory(record: &Record, password: &[u8], so_far: u64, config: &Config) -> u64 {
    let needed = config.wrapping_memory();
    // With the usual settings, wrapping takes no more than a new hash, and the password is not looked at.
    let would_wrap = so_far < needed
        && needed <= config.memory_budget
        && config.upgrades
        && config.wraps_at_login()
        && record.is_wrappable()
        && record.hashes().any(|old| would_lose(old, password, record, config));
    if would_wrap { needed } else { so_far }
}

/// Why no login with an ordinary password replaces the record's hash, although that is due.
pub(super) fn why_it_stays(record: &Record, config: &Config) -> Option<&'static str> {
    let reading = record.first();
    let old = reading.check.hash()?;
    let reason = if loses_pepper(old, record, config) {
        "a new hash would lack its pepper: turn on sealing, or set `drop_pepper`"
    } else if old.recipe.is_some() && old.overlooks_part_of(b"password") {
        "its scheme ignores case or a part of the password, so a login does not show the password"
    } else {
        return None;
    };
    matches!(due(record, reading, config), Ok(Due::Rehash(_))).then_some(reason)
}

/// The length of what a login with an ordinary password stores for `record`; 0 if it stores nothing.
pub(super) fn length(record: &Record, config: &Config) -> Result<usize> {
    if !config.upgrades {
        return Ok(0);
    }
    let writer = config.writer()?;
    let new = match (due(record, record.first(), config)?, &writer.scheme) {
        (Due::Nothing, _) => None,
        (Due::Relabel(draft), _) => Some(draft.text),
        (Due::Rehash(_), _) if why_it_stays(record, config).is_some() => {
            let wrapping =
                if config.wraps_at_login() { Wrapping::of(record, config)? } else { None };
            wrapping.map(|wrapping| wrapping.model(config)).transpose()?.map(|draft| draft.text)
        }
        (Due::Rehash(Some(kdf)), Some(scheme)) => {
            Some(writer::with_id(Draft::of(scheme.model(kdf), scheme)?, config).text)
        }
        (Due::Rehash(_), _) => Some(writer::with_id(writer.decoy()?, config).text),
    };
    Ok(match new {
        Some(text) if is_to_be_sealed(record, config) => {
            config.sealing.put(&text, config.delimiters())?.len()
        }
        Some(text) => text.len(),
        None if config.sealing.is_due(record.seal) => gate::release_sealed(record, config)?.len(),
        None => 0,
    })
}

/// `matched` is the reading that let the user in. It never fails the login: an error is kept in the result.
pub(super) fn upgrade(
    record: Record,
    matched: usize,
    password: &[u8],
    config: &Config,
    workspace: &mut Workspace,
) -> Verified {
    let reading = &record.readings[matched];
    let label = reading.route.name().to_owned();
    let mut verified = Verified { label, upgraded: None, upgrade_error: None };
    if !config.upgrades {
        return verified;
    }
    let sealed = is_to_be_sealed(&record, config);
    let release = |draft| gate::release(draft, sealed, config).map(SecretText::from);
    let replace =
        || replacement(&record, reading, password, config, workspace)?.map(release).transpose();
    match guarded(replace) {
        Ok(new) => verified.upgraded = new,
        Err(error) => verified.upgrade_error = Some(for_logs(error)),
    }
    // The old hash can be sealed even where it cannot be replaced.
    if verified.upgraded.is_none() && config.sealing.is_due(record.seal) {
        match guarded(|| gate::release_sealed(&record, config).map(SecretText::from)) {
            Ok(new) => verified.upgraded = Some(new),
            Err(error) => verified.upgrade_error = Some(error),
        }
    }
    verified
}

/// The reason for refusing a password helps the one who chose it, but tells others too much of it.
fn for_logs(error: Error) -> Error {
    if error.kind() != ErrorKind::InvalidPassword {
        return error;
    }
    let message =
        "the writing encoder does not take this password, so the old hash stays: Argon2 takes any";
    Error::new(error.kind(), message)
}

/// Where a new hash would lack something that the old one has, the old one is wrapped if it is weak, and
/// is kept otherwise.
fn replacement(
    record: &Record,
    reading: &Reading,
    password: &[u8],
    config: &Config,
    workspace: &mut Workspace,
) -> Result<Option<Draft>> {
    let raised = match due(record, reading, config)? {
        Due::Nothing => return Ok(None),
        Due::Relabel(draft) => return Ok(Some(*draft)),
        Due::Rehash(raised) => raised,
    };
    if matches!(reading.route, Route::Wrapped { has_partial_salt: true, .. })
        || reading.check.hash().is_some_and(|old| would_lose(old, password, record, config))
        || is_slip_for_another(record, reading, password, config, workspace)
    {
        let wrapping = if config.wraps_at_login() { Wrapping::of(record, config)? } else { None };
        return wrapping.map(|wrapping| wrapping.draft(config, workspace)).transpose();
    }
    match raised.zip(config.writer()?.scheme.as_ref()) {
        Some((kdf, scheme)) => hash_at(kdf, scheme, password, config, workspace).map(Some),
        None => writer::hash(password, config, workspace).map(Some),
    }
}

/// Whether a new hash of `password` would lack something that `old` has.
fn would_lose(old: &Hash, password: &[u8], record: &Record, config: &Config) -> bool {
    loses_pepper(old, record, config) || may_be_slip(old, password, config)
}

/// Whether another reading matches too, and may have overlooked a slip. Either could have made the hash.
fn is_slip_for_another(
    record: &Record,
    matched: &Reading,
    password: &[u8],
    config: &Config,
    workspace: &mut Workspace,
) -> bool {
    let others = record.readings.iter().map(|other| &other.check).filter(|other| {
        !other.is_same(&matched.check)
            && other.hash().is_some_and(|old| may_be_slip(old, password, config))
    });
    let pair =
        |check: &Check| Ok(Pair { spellings: config.spellings(password), check: check.clone() });
    let pairs = Vec::from_iter(others.map(pair));
    !pairs.is_empty() && verify_all(&pairs, &config.policy, workspace).iter().any(Result::is_ok)
}

fn may_be_slip(old: &Hash, password: &[u8], config: &Config) -> bool {
    // What an algorithm overlooks, it overlooks at any cost.
    let writer = config.writer().ok().and_then(|writer| writer.scheme.as_ref());
    let overlooks_the_same = writer.is_some_and(|scheme| old.is_directly(&scheme.settings().kdf));
    !overlooks_the_same
        && config.spellings(password).iter().any(|typed| old.overlooks_part_of(typed))
}

/// A seal does what a pepper does, and so does the writer's own secret.
fn loses_pepper(old: &Hash, record: &Record, config: &Config) -> bool {
    let writer_has_secret = || {
        let scheme = config.writer().ok().and_then(|writer| writer.scheme.as_ref());
        scheme.is_some_and(|scheme| !scheme.settings().secret.is_empty())
    };
    old.is_peppered()
        && !config.drops_pepper
        && !is_to_be_sealed(record, config)
        && !writer_has_secret()
}

fn is_to_be_sealed(record: &Record, config: &Config) -> bool {
    record.seal.is_some() || config.sealing.seals_new_values
}

fn due(record: &Record, Reading { route, check }: &Reading, config: &Config) -> Result<Due> {
    let is_outdated = writer::is_outdated(&record.text, Some(route), config);
    let old = check.hash().filter(|hash| hash.inner.is_none());
    let (Some(old), Some(scheme)) = (old, &config.writer()?.scheme) else {
        // There are no two costs to compare.
        return Ok(if is_outdated { Due::Rehash(None) } else { Due::Nothing });
    };
    let new = scheme.settings().kdf;
    // A writer below the minimum was chosen so, as for tests, and lifts nothing.
    let can_lift = new.standing() == Standing::MeetsMinimum;
    let must_lift = can_lift && old.derivation.kdf.standing() != Standing::MeetsMinimum;
    if !is_outdated && !must_lift {
        return Ok(Due::Nothing);
    }
    if !new.is_cheaper_than(&old.derivation.kdf) {
        return Ok(Due::Rehash(None));
    }

    // The writer's own settings would lower the hash's time or its memory.
    if !must_lift {
        if matches!(config.resolver.by_id(route), Route::Id(_) | Route::Fallback) {
            return Ok(Due::Nothing);
        }
        if let Ok(draft) = Draft::of(old.clone(), scheme) {
            return Ok(Due::Relabel(Box::new(writer::with_id(draft, config))));
        }
    }
    let raised = new.raised_to(&old.derivation.kdf).filter(|_| can_lift);
    Ok(raised.map_or(Due::Nothing, |raised| Due::Rehash(Some(raised))))
}

/// A new hash at another cost than the writer's. What the gate would refuse is refused before the work.
fn hash_at(
    kdf: Kdf,
    scheme: &Scheme,
    password: &[u8],
    config: &Config,
    workspace: &mut Workspace,
) -> Result<Draft> {
    let model = Draft::of(scheme.model(kdf.clone()), scheme)?;
    gate::release(writer::with_id(model, config), false, config)?;
    writer::hash_at(Some(kdf), password, config, workspace)
}
