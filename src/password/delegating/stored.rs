//! A stored value, parsed once. A login, an upgrade, `inspect`, wrapping and sealing all decide from this.
//!
//! From the outside in, a value may have a salt from another column, a lock mark, a seal, an id, and a hash.

use subtle::ConstantTimeEq;

use super::advice;
use super::config::Config;
use super::resolver::{Reading, Resolver, Route};
use super::sealing::Seal;
use crate::codec::is_hex;
use crate::password::algorithms::{Cost, Rating};
use crate::password::formats::fields::{is_padding, unpad};
use crate::password::formats::source::split_salt;
use crate::password::formats::{shapes, wrapped};
use crate::password::hash::Hash;
use crate::password::identify::identify;
use crate::secret::{Secret, SecretText};
use crate::{Error, ErrorKind, Result};

/// The lock marks of the BSDs and Solaris. Linux has only `!` and `*`.
const LOCK_WORDS: [&str; 4] = ["*LOCKED*", "*LK*", "*NP*", "*AL*"];

/// Any text that a table holds. If it cannot be read, this says why.
pub(crate) struct Stored {
    /// The salt that the row has in another column, whether or not anything uses it.
    pub(super) salt: Option<Secret>,
    /// The mark which says that the account has no password, or may not use it. It is empty for an empty value.
    pub(super) lock: Option<String>,
    pub(super) seal: Seal,
    /// The value, without its lock mark and its seal.
    pub(super) text: SecretText,
    /// The value has at least one reading. Where several sources claim it, each gives one, in their order.
    readings: Result<Vec<Reading>>,
    /// Why a login would refuse to do the work of these readings, if it would.
    pub(super) over_limit: Option<Error>,
}

impl Stored {
    /// Takes `stored` apart, without hashing anything.
    pub(super) fn parse(stored: &str, config: &Config) -> Self {
        if let Err(cause) = config.policy.limits.check_stored(stored) {
            return Self::unopened(None, cause);
        }
        let (mut value, mut salt) = split_salt(stored);
        let mut lock = None;
        if let Some((mark, rest)) = split_lock(value, &config.resolver) {
            (lock, value) = (Some(mark.to_owned()), rest);
            // A value that holds its own salt has the mark before that.
            if salt.is_none() {
                (value, salt) = split_salt(rest);
            }
        }
        match config.sealer.open(value, config.delimiters()) {
            Ok((text, seal)) => Self::read(split_salt(&text).1.or(salt), lock, seal, text, config),
            Err(cause) => Self::unopened(lock, cause),
        }
    }

    fn unopened(lock: Option<String>, cause: Error) -> Self {
        let text = SecretText::default();
        Self {
            salt: None,
            lock,
            seal: Seal::Unopened,
            text,
            readings: Err(cause),
            over_limit: None,
        }
    }

    fn read(
        salt: Option<Secret>,
        lock: Option<String>,
        seal: Seal,
        text: SecretText,
        config: &Config,
    ) -> Self {
        let is_inner = lock.is_some() || seal != Seal::None;
        let mut readings = match is_inner && split_lock(&text, &config.resolver).is_some() {
            true => Err(locked()),
            false => resolve(&text, salt.as_deref(), config),
        };
        // What follows a lock mark need not be a hash at all. A seal shows that it is one.
        let is_no_hash = |error: &Error| {
            matches!(error.kind(), ErrorKind::UnknownFormat | ErrorKind::MalformedHash)
        };
        if lock.is_some() && seal == Seal::None && readings.as_ref().is_err_and(is_no_hash) {
            readings = Err(locked());
        }
        let over_limit = readings.as_ref().ok().and_then(|all| check_limits(&all[0], config).err());
        Self { salt, lock, seal, text, readings, over_limit }
    }

    /// This value with `{noop}` inside its seal, if that holds something that nothing reads. It is for a
    /// password that was sealed, and has the shape of a hash.
    pub(super) fn into_password(self, config: &Config) -> Self {
        let is_unknown = self.first().is_err_and(|error| error.kind() == ErrorKind::UnknownFormat);
        if !is_unknown || !self.is_sealed() {
            return self;
        }
        let text = config.delimiters().label("noop", &self.text);
        Self::read(self.salt, self.lock, Seal::Outdated, text, config)
    }

    /// This value, if it can be read and is not locked.
    pub(super) fn unlocked(self) -> Result<Self> {
        if self.lock.is_some() {
            return Err(locked());
        }
        self.first()?;
        Ok(self)
    }

    /// This value, if a login may use it: it is also sealed if it must be, and within the limits.
    pub(super) fn for_login(self, config: &Config) -> Result<Self> {
        let stored = self.unlocked()?;
        config.sealer.admit(stored.seal)?;
        stored.check_limits()?;
        Ok(stored)
    }

    /// Refuses a value that cannot be read, or is over the limits.
    pub(super) fn check_limits(&self) -> Result<()> {
        self.first()?;
        self.over_limit.clone().map_or(Ok(()), Err)
    }

    /// A fallback of the user's own may compare plain text without our knowing. So it is not asked about a
    /// hash that is typed as its own password.
    pub(super) fn admit_password(&self, password: &[u8], config: &Config) -> Result<()> {
        let Reading { route, check, .. } = self.first()?;
        let is_unseen = *route == Route::Fallback && check.hash().is_none();
        if is_unseen && config.resolver.is_own_password(&self.text, &config.spellings(password)) {
            return Err(Error::mismatch());
        }
        Ok(())
    }

    /// The reading that describes the value until a login has shown which one is right, or why there is none.
    pub(crate) fn first(&self) -> Result<&Reading> {
        self.readings.as_ref().map(|all| &all[0]).map_err(Error::clone)
    }

    /// The ways to read the value, which are none if it cannot be read.
    pub(super) fn readings(&self) -> &[Reading] {
        self.readings.as_deref().unwrap_or_default()
    }

    /// The hashes of its readings, which are none if a user's encoder reads the value.
    pub(super) fn hashes(&self) -> impl Iterator<Item = &Hash> {
        self.readings().iter().filter_map(|reading| reading.check.hash())
    }

    /// The checks run one after the other, so this is the most that one takes.
    pub(super) fn memory(&self) -> u64 {
        self.readings().iter().map(|reading| reading.check.memory()).max().unwrap_or(0)
    }

    pub(crate) fn is_locked(&self) -> bool {
        self.lock.is_some()
    }

    pub(crate) fn is_sealed(&self) -> bool {
        self.seal != Seal::None
    }

    /// Whether the value, inside any lock and seal, is the password itself.
    pub(crate) fn is_plain_text(&self) -> bool {
        self.readings().first().is_some_and(|reading| reading.check.is_plain_text())
    }

    /// Whether wrapping would harden the value.
    pub(crate) fn is_wrappable(&self) -> bool {
        let mut kdfs = self.hashes().map(|hash| &hash.derivation.kdf);
        kdfs.any(|kdf| kdf.rating() != Rating::MeetsMinimum && kdf.is_wrappable())
    }

    /// Whether the two are the same but for their seals.
    pub(crate) fn holds_the_same_as(&self, other: &Self) -> bool {
        let has_same_text: bool = self.text.as_bytes().ct_eq(other.text.as_bytes()).into();
        has_same_text && self.lock == other.lock && self.salt == other.salt
    }

    /// The answer to a password that no reading matches.
    pub(super) fn mismatch(&self) -> Error {
        match self.readings().first() {
            Some(reading) if reading.lacks_source => wrapped::lacks_source(),
            _ => Error::mismatch(),
        }
    }
}

/// Each way in which the settings read `text`, or an error with advice.
fn resolve(text: &str, salt: Option<&[u8]>, config: &Config) -> Result<Vec<Reading>> {
    let resolver = &config.resolver;
    let readings = resolver.resolve(text, salt);
    let mut readings = readings.map_err(|error| advice::explain(error, text, resolver))?;
    if readings.is_empty() {
        return Err(advice::unknown(text, resolver));
    }
    // A source that makes the value too costly must not keep the other sources from reading it.
    let is_within_limits = |reading: &Reading| check_limits(reading, config).is_ok();
    if readings.len() > 1 && readings.iter().any(is_within_limits) {
        readings.retain(is_within_limits);
    }
    Ok(readings)
}

/// What the encoder writes itself is never over the limits: new hashes, and wrapped ones.
fn check_limits(Reading { route, check, .. }: &Reading, config: &Config) -> Result<()> {
    let route = &config.resolver.by_id(route);
    let scheme = config.resolver.delegate(route).and_then(|delegate| delegate.scheme());
    let general = &config.policy.limits;
    let (limits, allowance) = match scheme {
        Some(scheme) => {
            let writes = scheme.settings().cost();
            let limits = general.for_encoder(&scheme.policy.limits, &writes);
            (limits, if *route == config.writing_route { writes } else { Cost::default() })
        }
        None if *route == Route::Wrapped => (general.clone(), config.wrapper.0.settings().cost()),
        None => (general.clone(), Cost::default()),
    };
    check.hash().map_or(Ok(()), |hash| limits.check_hash(hash, &allowance))
}

/// Refuses a hash that needs more memory than a pool has.
pub(super) fn check_budget(needed: u64, budget: u64) -> Result<()> {
    if needed <= budget {
        return Ok(());
    }
    let message = format!(
        "the hash needs {needed} bytes, over the pool's whole memory budget of {budget}: raise the budget"
    );
    Err(Error::new(ErrorKind::LimitExceeded, message))
}

/// The lock mark of `text`, and what the account had before it was locked, which is often nothing. `None` if
/// `text` is not locked.
pub(super) fn split_lock<'a>(text: &'a str, resolver: &Resolver) -> Option<(&'a str, &'a str)> {
    if unpad(text).is_empty() || is_unusable_in_django(unpad(text)) {
        return Some((text, ""));
    }
    let start = text.trim_start_matches(is_padding);
    let rest = without_marks(start);
    // The id prefix may itself be a mark, and so may the start of a recipe's text.
    if rest.len() == start.len()
        || resolver.has_known_id(text)
        || resolver.source_of(text).is_some()
    {
        return None;
    }
    let mark = &text[..text.len() - rest.len()];
    let is_certain = LOCK_WORDS.iter().any(|word| mark.contains(word))
        || unpad(rest).is_empty()
        || shapes::is_mysql(unpad(rest))
        || rest.starts_with('$')
        || resolver.looks_like_hash(rest)
        || is_hex(unpad(rest)) && identify(rest).is_bare_digest;
    // Anything else may be the fallback's own, such as a plain password that starts with `!`.
    let is_fallbacks = || resolver.fallback.as_ref().is_some_and(|own| own.parse(text).is_ok());
    (is_certain || !is_fallbacks()).then_some((mark, rest))
}

pub(super) fn locked() -> Error {
    let message = "the account has no password: its stored value is empty or a lock mark";
    Error::new(ErrorKind::Locked, message)
}

fn without_marks(mut text: &str) -> &str {
    let marks = || LOCK_WORDS.into_iter().chain(["!", "*"]);
    while !shapes::is_mysql(unpad(text))
        && let Some(rest) = marks().find_map(|mark| text.strip_prefix(mark))
    {
        text = rest;
    }
    text
}

/// Django's unusable password is `!` and 40 random letters and digits.
fn is_unusable_in_django(text: &str) -> bool {
    let random = text.strip_prefix('!').filter(|rest| rest.len() == 40);
    random
        .is_some_and(|rest| rest.bytes().all(|byte| byte.is_ascii_alphanumeric()) && !is_hex(rest))
}

#[cfg(all(test, feature = "foreign"))]
#[test]
fn sources_that_agree_give_one_reading() {
    use crate::password::{DelegatingPasswordEncoder, HashSource};

    let builder = ["a", "b", "a"].map(HashSource::bcrypt).into_iter();
    let encoder = builder.fold(DelegatingPasswordEncoder::builder(), |all, one| all.source(one));
    let stored = encoder.build().unwrap().parse(&format!("$2a$04${}", ".".repeat(53)));
    assert_eq!(stored.readings().len(), 2);
}

#[cfg(all(test, feature = "keyring"))]
#[test]
fn only_a_sealed_text_that_nothing_reads_becomes_a_password() {
    use crate::encrypt::Keyring;
    use crate::password::{DelegatingPasswordEncoder, Sealing};

    let builder = DelegatingPasswordEncoder::builder().allow_weak_ids();
    let encoder = builder.sealing(Keyring::generate().unwrap(), Sealing::Read).build().unwrap();
    let config = &encoder.parts.config;
    let seal = |text: &str| config.sealer.seal(text, config.delimiters()).unwrap().into_string();
    let digest = "5f4dcc3b5aa765d61d8327deb882cf99";
    let rows = [seal(digest), seal(&format!("{{MD5}}{digest}")), digest.to_owned()];
    assert_eq!(
        rows.map(|row| encoder.parse_as_password(&row).is_plain_text()),
        [true, false, false]
    );
}
