//! What a successful login stores in place of the old value.

use super::config::Config;
use super::resolver::{Reading, Route};
use super::stored::Stored;
use super::wrap::Wrapping;
use super::writer;
use crate::error::guarded;
use crate::memory::Workspace;
use crate::password::algorithms::{Kdf, Rating};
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
pub(super) fn memory(stored: &Stored, password: &[u8], so_far: u64, config: &Config) -> u64 {
    let needed = config.wrapping_memory();
    // With the usual settings, wrapping takes no more than a new hash, and the password is not looked at.
    let would_wrap = so_far < needed
        && needed <= config.memory_ceiling
        && config.upgrades
        && config.wraps_at_login()
        && stored.is_wrappable()
        && stored.hashes().any(|old| would_lose(old, password, stored, config));
    if would_wrap { needed } else { so_far }
}

/// Why a login with an ordinary password may not replace the stored hash, although that is due.
pub(super) fn why_it_stays(stored: &Stored, config: &Config) -> Option<&'static str> {
    let has_partial_salt = stored.readings().iter().any(|reading| reading.has_partial_salt);
    let salts = "it was wrapped with another salt than its row has, and a login by the shorter of the two keeps it: \
                 undo the wrap, and migrate it again";
    why_every_reading_stays(stored, config).or(has_partial_salt.then_some(salts))
}

fn why_every_reading_stays(stored: &Stored, config: &Config) -> Option<&'static str> {
    let reading = stored.first().ok()?;
    let old = reading.check.hash()?;
    let reason = if loses_pepper(old, stored, config) {
        "a new hash would lack its pepper: turn on sealing, or set `drop_pepper`"
    } else if old.recipe.is_some() && old.overlooks_part_of(b"password") {
        "its scheme ignores case or a part of the password, so a login does not show the password"
    } else {
        return None;
    };
    matches!(due(stored, reading, config), Due::Rehash(_)).then_some(reason)
}

/// The length of what a login with an ordinary password stores for `stored`; 0 if it stores nothing.
pub(super) fn length(stored: &Stored, config: &Config) -> Result<usize> {
    if !config.upgrades {
        return Ok(0);
    }
    let new = match (due(stored, stored.first()?, config), config.writer.scheme()) {
        (Due::Nothing, _) => None,
        (Due::Relabel(draft), _) => Some(draft.text),
        (Due::Rehash(_), _) if why_every_reading_stays(stored, config).is_some() => {
            wrapping_at_login(stored, config)?
                .map(|wrapping| wrapping.model(config))
                .transpose()?
                .map(|draft| draft.text)
        }
        (Due::Rehash(Some(kdf)), Some(scheme)) => {
            Some(writer::with_id(Draft::of(scheme.model(kdf), scheme)?, config).text)
        }
        (Due::Rehash(_), _) => Some(writer::with_id(config.writer.model()?, config).text),
    };
    Ok(match new {
        Some(text) if is_to_be_sealed(stored, config) => {
            config.sealer.seal(&text, config.delimiters())?.len()
        }
        Some(text) => text.len(),
        None if config.sealer.is_due(stored.seal) => writer::release_sealed(stored, config)?.len(),
        None => 0,
    })
}

/// The result of a login that the reading `matched` has let in. An error here never fails the login, and is
/// kept in the result.
pub(super) fn upgrade(
    stored: Stored,
    matched: usize,
    password: &[u8],
    config: &Config,
    workspace: &mut Workspace,
) -> Verified {
    let reading = &stored.readings()[matched];
    let label = reading.route.name().to_owned();
    let mut verified = Verified { label, upgraded: None, upgrade_error: None };
    if !config.upgrades {
        return verified;
    }
    let sealed = is_to_be_sealed(&stored, config);
    let release = |draft| writer::release(draft, sealed, config).map(SecretText::from);
    let replace =
        || replacement(&stored, reading, password, config, workspace)?.map(release).transpose();
    match guarded(replace) {
        Ok(new) => verified.upgraded = new,
        Err(error) => verified.upgrade_error = Some(for_logs(error)),
    }
    // The old hash can be sealed even where it cannot be replaced.
    if verified.upgraded.is_none() && config.sealer.is_due(stored.seal) {
        match guarded(|| writer::release_sealed(&stored, config).map(SecretText::from)) {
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
    stored: &Stored,
    reading: &Reading,
    password: &[u8],
    config: &Config,
    workspace: &mut Workspace,
) -> Result<Option<Draft>> {
    let raised = match due(stored, reading, config) {
        Due::Nothing => return Ok(None),
        Due::Relabel(draft) => return Ok(Some(*draft)),
        Due::Rehash(raised) => raised,
    };
    if reading.has_partial_salt
        || reading.check.hash().is_some_and(|old| would_lose(old, password, stored, config))
        || is_slip_for_another(stored, reading, password, config, workspace)
    {
        return wrapping_at_login(stored, config)?
            .map(|wrapping| wrapping.draft(config, workspace))
            .transpose();
    }
    match raised.zip(config.writer.scheme()) {
        Some((kdf, scheme)) => hash_at(kdf, scheme, password, config, workspace).map(Some),
        None => writer::hash(None, password, config, workspace).map(Some),
    }
}

fn wrapping_at_login<'a>(stored: &'a Stored, config: &Config) -> Result<Option<Wrapping<'a>>> {
    if config.wraps_at_login() { Wrapping::of(stored, config) } else { Ok(None) }
}

/// Whether a new hash of `password` would lack something that `old` has.
fn would_lose(old: &Hash, password: &[u8], stored: &Stored, config: &Config) -> bool {
    loses_pepper(old, stored, config) || may_be_slip(old, password, config)
}

/// Whether another reading matches too, and may have overlooked a slip. Either could have made the hash.
fn is_slip_for_another(
    stored: &Stored,
    matched: &Reading,
    password: &[u8],
    config: &Config,
    workspace: &mut Workspace,
) -> bool {
    let others = stored.readings().iter().map(|other| &other.check).filter(|other| {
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
    let writer = config.writer.scheme();
    let overlooks_the_same = writer.is_some_and(|scheme| old.is_directly(&scheme.settings().kdf));
    !overlooks_the_same
        && config.spellings(password).iter().any(|typed| old.overlooks_part_of(typed))
}

/// A seal does what a pepper does, and so does the writer's own secret.
fn loses_pepper(old: &Hash, stored: &Stored, config: &Config) -> bool {
    let writer_has_secret = || {
        let scheme = config.writer.scheme();
        scheme.is_some_and(|scheme| !scheme.settings().secret.is_empty())
    };
    old.is_peppered()
        && !config.drops_pepper
        && !is_to_be_sealed(stored, config)
        && !writer_has_secret()
}

fn is_to_be_sealed(stored: &Stored, config: &Config) -> bool {
    stored.is_sealed() || config.sealer.seals_new_values()
}

fn due(stored: &Stored, reading: &Reading, config: &Config) -> Due {
    let is_outdated = is_outdated(stored, Some(reading), config);
    let old = reading.check.hash().filter(|hash| hash.inner.is_none());
    let (Some(old), Some(scheme)) = (old, config.writer.scheme()) else {
        // There are no two costs to compare.
        return if is_outdated { Due::Rehash(None) } else { Due::Nothing };
    };
    let new = scheme.settings().kdf;
    // A writer below the minimum was chosen so, as for tests, and lifts nothing.
    let can_lift = new.rating() == Rating::MeetsMinimum;
    let must_lift = can_lift && old.derivation.kdf.rating() != Rating::MeetsMinimum;
    if !is_outdated && !must_lift {
        return Due::Nothing;
    }
    if !new.is_cheaper_than(&old.derivation.kdf) {
        return Due::Rehash(None);
    }

    // The writer's own settings would lower the hash's time or its memory.
    if !must_lift {
        if matches!(config.resolver.by_id(&reading.route), Route::Id(_) | Route::Fallback) {
            return Due::Nothing;
        }
        if let Ok(draft) = Draft::of(old.clone(), scheme) {
            return Due::Relabel(Box::new(writer::with_id(draft, config)));
        }
    }
    let raised = new.raised_to(&old.derivation.kdf).filter(|_| can_lift);
    raised.map_or(Due::Nothing, |raised| Due::Rehash(Some(raised)))
}

/// Spring's `upgradeEncoding`: whether the value is not the writer's, or is below the writer's settings.
/// `reading` is `None` for a value that cannot be read.
pub(super) fn is_outdated(stored: &Stored, reading: Option<&Reading>, config: &Config) -> bool {
    let writer = &config.writer;
    match reading {
        Some(reading) if config.resolver.by_id(&reading.route) == config.writing_route => {
            writer.is_outdated(&reading.check)
        }
        Some(Reading { route: Route::Foreign(_) | Route::Source(_), .. }) => true,
        // Spring compares the ids without regard to case.
        _ => match (&config.writing_route, config.delimiters().split(&stored.text)) {
            (Route::Id(own), Some((id, rest))) if id.eq_ignore_ascii_case(own) => {
                writer.parse(rest).is_ok_and(|check| writer.is_outdated(&check))
            }
            _ => !stored.text.is_empty(),
        },
    }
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
    writer::release(writer::with_id(model, config), false, config)?;
    writer::hash(Some(kdf), password, config, workspace)
}

#[cfg(all(test, feature = "foreign", feature = "keyring"))]
#[test]
fn the_length_of_what_a_login_stores_is_known_beforehand() {
    use crate::encrypt::Keyring;
    use crate::password::*;

    let argon2 = |kib| Argon2PasswordEncoder::preset(kib, 1);
    let bcrypt = BcryptPasswordEncoder::builder().strength(4).build().unwrap();
    let cheap = || {
        let builder = DelegatingPasswordEncoder::insecure_for_tests().to_builder();
        builder.allow_weak_ids().allow_foreign_formats().wrap_with(argon2(8))
    };
    let peppered = cheap().source(HashSource::bcrypt("P"));
    let rows =
        [bcrypt.encode("pwP").unwrap(), "{noop}pw".to_owned(), argon2(16).encode("pw").unwrap()];
    for builder in [
        peppered.clone(),
        peppered.clone().upgrades(false),
        peppered.sealing(Keyring::generate().unwrap(), Sealing::Write),
    ] {
        let encoder = builder.build().unwrap();
        let new = encoder.encode("pw").unwrap();
        assert_eq!(encoder.length_to_store(None), Ok(new.len()));
        let current = cheap().build().unwrap().encode("pw").unwrap();
        for stored in rows.iter().chain([&new, &current]) {
            let verified = encoder.authenticate("pw", Some(stored)).unwrap();
            assert_eq!(
                encoder.length_to_store(Some(&encoder.parse(stored))),
                Ok(verified.upgraded().map_or(0, str::len))
            );
        }
    }
}
