//! The delegating encoder. Its public type is thin: `stored` parses a value once, and `login`, `upgrade`,
//! `rewrite` and `info` each decide from that. Every new value leaves through the gate in `writer`.

mod advice;
mod builder;
mod config;
mod decoys;
mod info;
mod login;
mod resolver;
mod rewrite;
mod sealing;
mod stored;
mod unwrap;
mod upgrade;
mod wrap;
mod writer;

use std::fmt;
use std::sync::Arc;

pub use builder::DelegatingBuilder;
use config::Config;
use decoys::Kinds;
pub use info::HashInfo;
pub(crate) use login::Login;
#[cfg_attr(not(feature = "cli"), allow(unused_imports))]
pub(crate) use resolver::{PHC, Route};
pub(crate) use rewrite::{Rewrite, SealChange};
pub use sealing::Sealing;
pub(crate) use stored::Stored;
pub use upgrade::Verified;

use super::encoders::verify::{Pair, keep_the_better, verify_all};
use super::{Argon2PasswordEncoder, PasswordEncoder};
use crate::error::guarded;
use crate::memory::Workspace;
use crate::secret::{Secret, wipe_stack};
use crate::{Error, Result};

/// Writes `{id}hash` with one encoder and reads the formats of many, so that a table can move to
/// a better hash one login at a time.
///
/// ```
/// use saltspring::{password::DelegatingPasswordEncoder, prelude::*};
///
/// let encoder = DelegatingPasswordEncoder::recommended();
/// let stored = encoder.encode("correct horse")?;
/// assert!(stored.starts_with("{argon2}$argon2id$v=19$m=19456,t=2,p=1$"));
///
/// let verified = encoder.authenticate("correct horse", Some(&stored))?;
/// assert_eq!(verified.upgraded(), None);
/// # Ok::<(), saltspring::Error>(())
/// ```
///
/// Hashing blocks its thread for tens of milliseconds. In async code, use a
/// [`PasswordPool`](crate::pool::PasswordPool).
#[derive(Clone)]
pub struct DelegatingPasswordEncoder {
    parts: Arc<Parts>,
}

struct Parts {
    config: Config,
    kinds: Arc<Kinds>,
}

impl DelegatingPasswordEncoder {
    /// Writes `{argon2}` at [OWASP's minimum](Argon2PasswordEncoder::owasp), which Spring reads if it has
    /// Bouncy Castle. Reads Spring's bcrypt, Argon2, scrypt and PBKDF2 ids, and not the weak ones.
    pub fn recommended() -> Self {
        Self::preset(Self::builder())
    }

    /// Spring's default: writes `{bcrypt}` at strength 10, and reads all 14 of Spring's ids,
    /// `{noop}` included. Choose it beside a running Spring service, which would otherwise
    /// rewrite every upgraded hash back.
    #[doc(alias = "createDelegatingPasswordEncoder", alias = "PasswordEncoderFactories")]
    pub fn spring() -> Self {
        let config = Config { is_beside_another_service: true, ..Config::recommended() };
        let builder =
            DelegatingBuilder::new(config).encoder("argon2", Argon2PasswordEncoder::spring_v5_2());
        Self::preset(builder.allow_weak_ids().encode_with("bcrypt"))
    }

    /// Reads and writes hashes as the `argon2`, `password-auth` and `bcrypt` crates do, with no id.
    /// Choose it beside a service that uses them.
    ///
    /// It writes `$argon2id$…` at OWASP's minimum, and also reads all that
    /// [`recommended`](Self::recommended) does. A current hash is left alone, with or without
    /// `{argon2}` before it. The ids `argon2` and `bcrypt` hold the settings of both spellings, so for a
    /// service that knows only bcrypt, go on with [`encode_with("bcrypt")`](DelegatingBuilder::encode_with).
    ///
    /// ```
    /// use saltspring::{password::DelegatingPasswordEncoder, prelude::*};
    ///
    /// let stored = DelegatingPasswordEncoder::phc().encode("correct horse")?;
    /// assert!(stored.starts_with("$argon2id$v=19$m=19456,t=2,p=1$"));
    /// # Ok::<(), saltspring::Error>(())
    /// ```
    pub fn phc() -> Self {
        Self::preset(DelegatingBuilder::new(Config::phc()))
    }

    /// Like [`recommended`](Self::recommended), but its hashes take microseconds and protect
    /// nothing. For your test suite.
    pub fn insecure_for_tests() -> Self {
        Self::preset(Self::builder().encoder("argon2", Argon2PasswordEncoder::preset(8, 1)))
    }

    /// A builder that starts from [`recommended`](Self::recommended).
    pub fn builder() -> DelegatingBuilder {
        DelegatingBuilder::new(Config::recommended())
    }

    /// A builder that reads no id until you give it one, as Java's constructor does with its map.
    /// Like every encoder, it knows the reserved id `wrapped`.
    ///
    /// ```
    /// use saltspring::password::{BcryptPasswordEncoder, DelegatingPasswordEncoder};
    ///
    /// let only_bcrypt = DelegatingPasswordEncoder::empty_builder()
    ///     .encoder("bcrypt", BcryptPasswordEncoder::new())
    ///     .encode_with("bcrypt")
    ///     .build()?;
    /// # Ok::<(), saltspring::Error>(())
    /// ```
    pub fn empty_builder() -> DelegatingBuilder {
        let mut config = Config::recommended();
        config.resolver.encoders.clear();
        DelegatingBuilder::new(config)
    }

    /// A builder that starts from this encoder's settings.
    pub fn to_builder(&self) -> DelegatingBuilder {
        DelegatingBuilder::new(self.parts.config.clone())
    }

    /// Checks a login, and makes a better hash if one is due. Pass `None` for an unknown user.
    ///
    /// Every refusal costs one check of each kind of hash that the encoder or its clones have seen, whether
    /// the user is unknown, the password wrong or the stored value unusable.
    ///
    /// A right password normally costs only its own hash. In a busy pool, a worker takes several logins at once and
    /// runs the kinds in a fixed order, so a right password also pays for the kinds that come earlier in that order.
    ///
    /// # Upgrades
    /// A new hash that the next login could not use is withheld. The login still succeeds, and
    /// [`upgrade_error`](Verified::upgrade_error) has the reason.
    ///
    /// A hash in another algorithm than new hashes is replaced, whatever its cost. Within one built-in algorithm, an upgrade
    /// never lowers the time or the memory:
    ///
    /// - A hash that is stronger than your settings stays. If another system wrote it, it only gets the id of new hashes.
    /// - Some hashes cannot simply take a new id, such as those of a pre-hashed password. If your settings meet
    ///   OWASP's minimum, such a hash is made again at no lower cost. Otherwise, and always for
    ///   PBKDF2, it stays.
    /// - A hash below that minimum is replaced if your settings meet it, and they are raised where necessary. For example,
    ///   Argon2 with `m=4096,t=10` becomes `m=19456,t=3`.
    ///
    /// No upgrade loses anything: where a new hash would lack the old one's
    /// [pepper](DelegatingBuilder::drop_pepper), or could hold a slip that the old one overlooked, such as a
    /// typo after bcrypt's 72nd byte, the old one is [wrapped](Self::wrap) if it is weak, and else stays.
    ///
    /// # Errors
    /// [`Mismatch`](crate::ErrorKind::Mismatch) for an unknown user, and for a wrong, empty or over-long
    /// password. Any other kind is about the stored value: log it, and answer the client as you
    /// would a mismatch.
    ///
    /// # Security
    /// The very first login with a new kind of hash takes longer to refuse, unless that kind is
    /// [expected](DelegatingBuilder::expect_hash). So does a kind that is too costly to be learnt.
    pub fn authenticate(
        &self,
        password: impl AsRef<[u8]>,
        stored: Option<&str>,
    ) -> Result<Verified> {
        let login = self.prepare(password.as_ref(), stored, u64::MAX)?;
        let mut result = Err(Error::mismatch());
        self.complete(vec![login], &mut Workspace::default(), |_, answer| result = answer);
        result
    }

    /// Verifies pairs of password and stored value on this thread, and gives their results in
    /// order. Hashes of equal cost are computed side by side, which is up to several times as fast.
    ///
    /// That takes the memory of up to four Argon2 or two scrypt hashes for each call. Fewer run at once
    /// where they would be over 256 MiB, the memory budget, or one core's share of half a container's limit.
    #[must_use]
    pub fn verify_batch(&self, pairs: &[(impl AsRef<[u8]>, impl AsRef<str>)]) -> Vec<Result<()>> {
        let pairs = pairs
            .iter()
            .map(|(password, stored)| (password.as_ref(), self.parse_for_login(stored.as_ref())));
        self.verify_in(pairs, &mut self.parts.config.batch_workspace())
    }

    /// Describes a stored value, without hashing anything.
    ///
    /// # Errors
    /// [`Locked`](crate::ErrorKind::Locked), [`UnknownFormat`](crate::ErrorKind::UnknownFormat),
    /// [`MalformedHash`](crate::ErrorKind::MalformedHash), or why its seal does not open.
    pub fn inspect(&self, stored: &str) -> Result<HashInfo> {
        let stored = self.parse(stored);
        if stored.is_locked() {
            return Err(stored::locked());
        }
        self.describe(&stored)
    }

    /// A made-up hash of the same format and cost as `stored`, without any seal,
    /// for [`expect_hash`](DelegatingBuilder::expect_hash). It holds neither the salt nor the
    /// digest, so it is safe to print. `None` for plain text, which takes no time, and for an
    /// encoder of your own.
    ///
    /// # Errors
    /// As [`inspect`](Self::inspect).
    pub fn sample(&self, stored: &str) -> Result<Option<String>> {
        info::sample(&self.parse(stored).unlocked()?, &self.parts.config)
    }

    /// Hardens a weak hash with no password, by storing Argon2id of its digest in the digest's
    /// place: the new value, or `None` if it needs no wrapping.
    ///
    /// It wraps every [weak](super::Rating::Weak) format, and bcrypt, PBKDF2 and Firebase's scrypt below
    /// OWASP's minimum. The next login replaces the result with a plain hash. Spring does not read it. A
    /// sealed value stays sealed, and a locked one keeps its mark: `!{noop}secret` becomes `!{wrapped}…`. An
    /// unsealed one stays unsealed, even where seals are required.
    ///
    /// ```
    /// use saltspring::{password::DelegatingPasswordEncoder, prelude::*};
    ///
    /// let old = "{MD5}5f4dcc3b5aa765d61d8327deb882cf99";
    /// let new = DelegatingPasswordEncoder::spring().wrap(old)?.expect("MD5 is weak");
    /// assert!(DelegatingPasswordEncoder::recommended().matches("password", &new));
    /// # Ok::<(), saltspring::Error>(())
    /// ```
    ///
    /// The result holds the old text without its digest, and any [salt](super::with_salt) that was given.
    /// A login reads that under the settings of its own day, so a wrong pepper or scheme is mended by
    /// correcting it. Keep each source that wrapped rows need; Spring's ids and the foreign formats need
    /// no allowing.
    ///
    /// # Errors
    /// As [`inspect`](Self::inspect), or if the value is over the limits, or too long without its digest,
    /// or if a login could not use the result. The pool's memory budget counts for the encoder
    /// of a pool, or of a settings file that states it.
    pub fn wrap(&self, stored: &str) -> Result<Option<String>> {
        self.wrap_batch(&[stored]).remove(0)
    }

    /// [Wraps](Self::wrap) each value on this thread, and gives their results in order. That is faster,
    /// as the hashes share their memory and run side by side, as in [`verify_batch`](Self::verify_batch).
    #[must_use]
    pub fn wrap_batch(&self, stored: &[impl AsRef<str>]) -> Vec<Result<Option<String>>> {
        self.rewrite_texts(stored, Rewrite { wrap: true, seal: SealChange::Keep })
    }

    /// Seals `stored` under the primary key, with no password: the new value, or `None` if it is
    /// so sealed already. Run it over the table once, to start sealing. Needs the feature
    /// `keyring`.
    ///
    /// # Security
    /// It vouches for whatever it is given, a row that an intruder planted too. After a key
    /// rotation, use [`reseal`](Self::reseal).
    ///
    /// # Errors
    /// As [`inspect`](Self::inspect), or if the value is over the limits or there is no keyring.
    #[cfg(feature = "keyring")]
    pub fn seal(&self, stored: &str) -> Result<Option<String>> {
        self.rewrite_texts(&[stored], Rewrite { wrap: false, seal: SealChange::Seal }).remove(0)
    }

    /// Moves a sealed value to the primary key, with no password: the new value, or `None` if it is
    /// under that key already. Run it over the table after each rotation. Needs the feature
    /// `keyring`.
    ///
    /// # Errors
    /// [`NotSealed`](crate::ErrorKind::NotSealed) for a value without a seal, which someone may
    /// have planted; [`Locked`](crate::ErrorKind::Locked) for an empty value or a bare lock mark;
    /// or as [`seal`](Self::seal) and [`unseal`](Self::unseal).
    #[cfg(feature = "keyring")]
    pub fn reseal(&self, stored: &str) -> Result<Option<String>> {
        self.rewrite_texts(&[stored], Rewrite { wrap: false, seal: SealChange::Reseal }).remove(0)
    }

    /// Takes the seal off `stored`, with no password: the value inside, or `None` if it is not
    /// sealed. Needs the feature `keyring`.
    ///
    /// # Errors
    /// [`KeyUnavailable`](crate::ErrorKind::KeyUnavailable) if its key is missing;
    /// [`Decryption`](crate::ErrorKind::Decryption) if it was changed.
    #[cfg(feature = "keyring")]
    pub fn unseal(&self, stored: &str) -> Result<Option<String>> {
        self.rewrite_texts(&[stored], Rewrite { wrap: false, seal: SealChange::Unseal }).remove(0)
    }

    fn rewrite_texts(
        &self,
        all: &[impl AsRef<str>],
        rewrite: Rewrite,
    ) -> Vec<Result<Option<String>>> {
        // The parsed values go to the heap, and their unused bytes would take along what the caller left.
        wipe_stack();
        self.parse_and_rewrite(all, rewrite)
    }

    #[inline(never)]
    fn parse_and_rewrite(
        &self,
        all: &[impl AsRef<str>],
        rewrite: Rewrite,
    ) -> Vec<Result<Option<String>>> {
        let all = Vec::from_iter(all.iter().map(|stored| self.parse(stored.as_ref())));
        self.rewrite(&Vec::from_iter(&all), rewrite)
    }

    /// Each pair's result is the best of its readings'.
    fn verify_in<'a>(
        &self,
        pairs: impl Iterator<Item = (&'a [u8], Result<Stored>)>,
        workspace: &mut Workspace,
    ) -> Vec<Result<()>> {
        let config = &self.parts.config;
        let (mut results, mut owners, mut checks) = (Vec::new(), Vec::new(), Vec::new());
        for (index, (password, stored)) in pairs.enumerate() {
            let admitted = stored.and_then(|stored| {
                stored.admit_password(password, config)?;
                config.policy.admit_attempt(password)?;
                Ok(stored)
            });
            results.push(Err(admitted.as_ref().map_or_else(Error::clone, Stored::mismatch)));
            for reading in admitted.iter().flat_map(Stored::readings) {
                owners.push(index);
                checks.push(Ok(Pair {
                    spellings: config.spellings(password),
                    check: reading.check.clone(),
                }));
            }
        }
        for (index, result) in
            owners.into_iter().zip(verify_all(&checks, &config.policy, workspace))
        {
            keep_the_better(&mut results[index], result);
        }
        results
    }

    /// A panic in a user's encoder fails only this value.
    fn parse_for_login(&self, stored: &str) -> Result<Stored> {
        guarded(|| self.parse(stored).for_login(&self.parts.config))
    }

    fn preset(builder: DelegatingBuilder) -> Self {
        builder.build().expect("a preset has valid ids and a built-in writer")
    }
}

/// What the pool and the rules for new passwords ask of an encoder.
impl DelegatingPasswordEncoder {
    /// The memory that every login may take, before any kind is learnt.
    pub(crate) fn login_memory(&self) -> u64 {
        self.parts.kinds.expected_memory().max(self.parts.config.writer.writing_memory())
    }

    pub(crate) fn wrapping_memory(&self) -> u64 {
        self.parts.config.wrapping_memory()
    }

    /// This encoder, giving out nothing that takes over `bytes` to check.
    #[cfg(any(feature = "serde", test))]
    pub(crate) fn within_budget(&self, bytes: u64) -> Self {
        self.within_memory(bytes, bytes)
    }

    /// This encoder in a pool that plans with `budget`, and lets one hash take up to `ceiling`.
    pub(crate) fn within_memory(&self, budget: u64, ceiling: u64) -> Self {
        let config =
            Config { memory_budget: budget, memory_ceiling: ceiling, ..self.parts.config.clone() };
        Self { parts: Arc::new(Parts { config, kinds: self.parts.kinds.clone() }) }
    }

    pub(crate) fn memory_budget(&self) -> u64 {
        self.parts.config.memory_budget
    }

    pub(crate) fn memory_ceiling(&self) -> u64 {
        self.parts.config.memory_ceiling
    }

    /// Learns the kinds of hash that the logins of an `earlier` encoder have brought.
    pub(crate) fn adopt_kinds(&self, earlier: &Self) {
        self.parts.kinds.adopt(&earlier.parts.kinds, &self.parts.config);
    }

    /// Refuses a password that `encode` would refuse whatever the algorithm.
    pub(crate) fn admit_new(&self, password: &[u8]) -> Result<()> {
        self.parts.config.policy.admit_new(password)
    }

    pub(crate) fn encode_in(&self, password: &[u8], workspace: &mut Workspace) -> Result<String> {
        writer::encode(password, &self.parts.config, workspace)
    }

    /// The most bytes of a password that the writer stores whole, as far as is known.
    pub(crate) fn max_password_bytes(&self) -> usize {
        let config = &self.parts.config;
        let held =
            config.writer.scheme().map_or(usize::MAX, |scheme| scheme.format.max_password_bytes());
        held.min(config.policy.limits.password_bytes)
    }

    /// What a new hash of `typed` is made of, if that is not `typed` itself.
    pub(crate) fn respelled(&self, typed: &[u8]) -> Option<Secret> {
        self.parts.config.respelled(typed)
    }
}

/// What the command asks of an encoder. It parses each value once, and passes that to the other calls.
impl DelegatingPasswordEncoder {
    pub(crate) fn parse(&self, stored: &str) -> Stored {
        Stored::parse(stored, &self.parts.config)
    }

    /// As [`parse`](Self::parse), for a value whose seal the user says holds a plain-text password.
    pub(crate) fn parse_as_password(&self, stored: &str) -> Stored {
        self.parse(stored).into_password(&self.parts.config)
    }

    /// As [`inspect`](Self::inspect), and also for the hash behind a lock: a stolen table gives that up like any other.
    pub(crate) fn describe(&self, stored: &Stored) -> Result<HashInfo> {
        HashInfo::of(stored, &self.parts.config)
    }

    /// Refuses a value that has no seal, if the settings require one.
    pub(crate) fn admit_seal(&self, stored: &Stored) -> Result<()> {
        self.parts.config.sealer.admit(stored.seal)
    }

    /// Describes the values that `encode` gives.
    pub(crate) fn describe_new(&self) -> Result<HashInfo> {
        self.inspect(&writer::model(&self.parts.config)?)
    }

    /// The bytes of the value that a login would store in place of `stored`, or 0 if it would store none. For
    /// `None`, they are those of a new password's hash.
    pub(crate) fn length_to_store(&self, stored: Option<&Stored>) -> Result<usize> {
        let Some(stored) = stored else { return Ok(writer::model(&self.parts.config)?.len()) };
        stored.check_limits()?;
        upgrade::length(stored, &self.parts.config)
    }

    /// Checks a password against a value that may still have to be sealed, which a login would refuse.
    pub(crate) fn verify_before_sealing(&self, password: &[u8], stored: Stored) -> Result<()> {
        let stored = stored.unlocked().and_then(|stored| stored.check_limits().map(|()| stored));
        self.verify_in([(password, stored)].into_iter(), &mut Workspace::default()).remove(0)
    }

    /// Each one's new value, or `None` if it needs no change.
    pub(crate) fn rewrite(&self, all: &[&Stored], rewrite: Rewrite) -> Vec<Result<Option<String>>> {
        rewrite.apply(all, &self.parts.config)
    }

    /// Checks that `new` is `old`, wrapped under today's settings. Only `with_digest` takes a hash.
    pub(crate) fn check_wrap(&self, old: &Stored, new: &Stored, with_digest: bool) -> Result<()> {
        wrap::check(old, new, with_digest, &self.parts.config)
    }

    pub(crate) fn has_fallback(&self) -> bool {
        self.parts.config.resolver.fallback.is_some()
    }

    pub(crate) fn has_keyring(&self) -> bool {
        self.parts.config.sealer.has_keyring()
    }

    /// The keyring that seals hashes, if there is one.
    #[cfg(feature = "keyring")]
    pub(crate) fn keyring(&self) -> Option<&crate::encrypt::Keyring> {
        self.parts.config.sealer.keyring.as_ref()
    }

    pub(crate) fn requires_seals(&self) -> bool {
        self.parts.config.sealer.mode == Sealing::Require
    }
}

impl PasswordEncoder for DelegatingPasswordEncoder {
    fn encode_bytes(&self, password: &[u8]) -> Result<String> {
        self.encode_in(password, &mut Workspace::default())
    }

    fn verify_bytes(&self, password: &[u8], stored: &str) -> Result<()> {
        let pair = (password, self.parse_for_login(stored));
        self.verify_in([pair].into_iter(), &mut Workspace::default()).remove(0)
    }

    /// As in Spring: true if the id is not the writing id, or the writing encoder finds the cost
    /// too low. Also true if sealing is due.
    fn upgrade_encoding(&self, stored: &str) -> bool {
        let config = &self.parts.config;
        let stored = self.parse(stored);
        match &stored.lock {
            Some(mark) => !mark.is_empty() || config.sealer.seals_new_values(),
            None => {
                config.sealer.is_due(stored.seal)
                    || upgrade::is_outdated(&stored, stored.first().ok(), config)
            }
        }
    }

    fn memory_cost(&self, stored: Option<&str>) -> u64 {
        match stored {
            Some(stored) => self.parse_for_login(stored).map_or(0, |stored| stored.memory()),
            None => self.parts.config.writer.writing_memory(),
        }
    }
}

impl fmt::Debug for DelegatingPasswordEncoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("DelegatingPasswordEncoder").field(&self.parts.config).finish()
    }
}

/// The properties that the fuzzers check, which need the parsed value.
#[cfg(fuzzing)]
impl DelegatingPasswordEncoder {
    /// Panics unless the hash of a value with an id prints and parses back the same.
    pub fn assert_prints_back(&self, stored: &str) {
        let Ok(stored) = self.parse(stored).unlocked() else { return };
        let reading = &stored.readings()[0];
        if let (Route::Id(id), Some(hash)) = (&reading.route, reading.check.hash()) {
            let format = &self.parts.config.resolver.encoders[id].scheme().unwrap().format;
            assert_eq!(format.parse(&format.print(hash).unwrap()).as_ref(), Ok(hash));
        }
        let hash = reading.check.hash().filter(|hash| {
            matches!(&hash.derivation.kdf, super::algorithms::Kdf::Argon2(kdf) if kdf.data.is_empty())
        });
        if let Some(hash) = hash {
            let outer = super::hash::Hash::of(hash.derivation.clone(), hash.digest.clone());
            self.parts.config.wrapper.0.text_of(&outer).unwrap();
        }
    }

    /// Panics unless `new` is `old`, wrapped.
    pub fn assert_is_wrap(&self, old: &str, new: &str) {
        assert_eq!(self.check_wrap(&self.parse(old), &self.parse(new), true), Ok(()));
    }
}
