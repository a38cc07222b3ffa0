//! What happens at a login. The public type is thin: `reader` parses a stored value into a
//! `record`, once, and `login`, `upgrade`, `rewriter` and `info` each work from that.

mod advice;
mod builder;
mod config;
mod decoys;
#[cfg(fuzzing)]
mod fuzzing;
mod gate;
mod info;
mod locks;
mod login;
mod reader;
mod record;
mod resolver;
mod rewriter;
mod sample;
mod schedule;
mod seals;
mod spelling;
mod upgrade;
mod wrapped;
mod wrapping;
mod writer;

use std::fmt;
use std::sync::Arc;

use super::encoders::verify::{Pair, keep_the_better, verify_all};
use super::formats::source;
use super::{Argon2PasswordEncoder, PasswordEncoder};
use crate::container::Room;
use crate::error::guarded;
use crate::memory::Workspace;
use crate::secret::{Secret, wipe_stack};
use crate::{Error, Result};
pub use builder::DelegatingBuilder;
use config::Config;
use decoys::Kinds;
pub use info::{HashInfo, HashOrigin};
pub(crate) use login::{Lanes, Login};
use record::Reading;
pub use upgrade::Verified;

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
    /// A failed upgrade does not fail the login, and no upgrade lowers the time or memory cost within one of this
    /// crate's algorithms. A hash below OWASP's minimum is lifted, if the writing encoder
    /// meets that. No upgrade loses anything: where a new hash would lack the old one's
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
        let pairs = pairs.iter().map(|(password, stored)| (password.as_ref(), stored.as_ref()));
        self.verify_in(pairs, &mut self.parts.config.batch_workspace())
    }

    /// SourceFormat a stored value, without hashing anything.
    ///
    /// # Errors
    /// [`Locked`](crate::ErrorKind::Locked), [`UnknownFormat`](crate::ErrorKind::UnknownFormat),
    /// [`MalformedHash`](crate::ErrorKind::MalformedHash), or why its seal does not open.
    pub fn inspect(&self, stored: &str) -> Result<HashInfo> {
        let (config, delimiters) = (&self.parts.config, self.parts.config.delimiters());
        if config.sealing.is_opaque(source::split_salt(stored).0, delimiters) {
            return Ok(HashInfo::of_seal(delimiters));
        }
        Ok(HashInfo::of(&reader::read(stored, config)?, config))
    }

    /// SourceFormat the values that `encode` gives, without hashing anything, unless an encoder of your own
    /// writes them.
    ///
    /// # Errors
    /// If such a value could not be read back.
    pub fn inspect_new(&self) -> Result<HashInfo> {
        let config = &self.parts.config;
        let model = writer::with_id(config.writer()?.decoy()?, config);
        Ok(HashInfo { sealed: config.sealing.seals_new_values, ..self.inspect(&model.text)? })
    }

    /// The bytes of the value that a login would store in place of `stored`, or 0 if it would store none.
    /// For `None`, those of a new password's hash. It hashes nothing, unless an encoder of your own writes.
    ///
    /// # Errors
    /// As [`inspect`](Self::inspect).
    pub fn length_to_store(&self, stored: Option<&str>) -> Result<usize> {
        let config = &self.parts.config;
        if let Some(stored) = stored {
            return upgrade::length(&reader::read_within_limits(stored, config)?, config);
        }
        let model = writer::with_id(config.writer()?.decoy()?, config);
        Ok(gate::release(model, config.sealing.seals_new_values, config)?.len())
    }

    /// SourceFormat the hash behind a lock, such as that of `!{noop}secret`: a stolen table gives it up
    /// like any other. `None` if `stored` is not locked, or holds no hash that can be read.
    pub fn inspect_locked(&self, stored: &str) -> Option<HashInfo> {
        let (_, behind) = reader::unlock(stored, &self.parts.config).ok()??;
        self.inspect(&behind).ok()
    }

    /// A made-up hash of the same format and [kind](HashInfo::kind) as `stored`, without any seal,
    /// for [`expect_hash`](DelegatingBuilder::expect_hash). It holds neither the salt nor the
    /// digest, so it is safe to print. `None` for plain text, which takes no time, and for an
    /// encoder of your own.
    ///
    /// # Errors
    /// As [`inspect`](Self::inspect).
    pub fn sample(&self, stored: &str) -> Result<Option<String>> {
        sample::make(stored, &self.parts.config)
    }

    /// Hardens a weak hash with no password, by storing Argon2id of its digest in the digest's
    /// place: the new value, or `None` if it needs no wrapping.
    ///
    /// It wraps every [weak](super::Standing::Weak) format, and bcrypt, PBKDF2 and Firebase's scrypt below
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
        // Its plans go to the heap, and their unused bytes would take along what the caller left.
        wipe_stack();
        rewriter::wrap_all(stored, &self.parts.config)
    }

    /// How many threads may [`wrap`](Self::wrap) at once, within half of the container's memory limit.
    /// It is at least 1. Count a [batch](Self::wrap_batch) as one thread for each of its values, up to four.
    ///
    /// # Errors
    /// [`System`](crate::ErrorKind::System) if the container has no room even for one.
    pub fn max_wrapping_threads(&self) -> Result<usize> {
        let (room, needed) = (Room::find(), self.wrapping_memory());
        if needed > room.alone {
            return Err(Error::out_of_memory(needed));
        }
        Ok((room.together / needed).try_into().unwrap_or(usize::MAX).max(1))
    }

    /// Checks that `new` is `old`, wrapped under this encoder's settings for it, with the same lock, and
    /// sealed if `old` was. That takes one Argon2 hash and no password.
    ///
    /// # Errors
    /// [`Mismatch`](crate::ErrorKind::Mismatch) if it is not; or as [`wrap`](Self::wrap).
    pub fn check_wrap(&self, old: &str, new: &str) -> Result<()> {
        rewriter::check_wrap(old, new, &self.parts.config)
    }

    /// Checks that `new` has the old text, the salt and the settings that [`wrap`](Self::wrap) would give
    /// `old` now. It hashes nothing, and so says nothing of the digest: it is for resuming
    /// work of your own.
    ///
    /// # Errors
    /// As [`check_wrap`](Self::check_wrap).
    pub fn check_wrap_settings(&self, old: &str, new: &str) -> Result<()> {
        rewriter::check_wrap_settings(old, new, &self.parts.config)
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
        rewriter::rewrite(stored, rewriter::seal, &self.parts.config)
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
        rewriter::rewrite(stored, rewriter::reseal, &self.parts.config)
    }

    /// Takes the seal off `stored`, with no password: the value inside, or `None` if it is not
    /// sealed. Needs the feature `keyring`.
    ///
    /// # Errors
    /// [`KeyUnavailable`](crate::ErrorKind::KeyUnavailable) if its key is missing;
    /// [`Decryption`](crate::ErrorKind::Decryption) if it was changed.
    #[cfg(feature = "keyring")]
    pub fn unseal(&self, stored: &str) -> Result<Option<String>> {
        rewriter::rewrite(stored, rewriter::unseal, &self.parts.config)
    }

    /// The keyring and the mode that the builder's `sealing` was given, if it was. Needs the feature `keyring`.
    #[cfg(feature = "keyring")]
    pub fn sealing(&self) -> Option<(&crate::encrypt::Keyring, super::Sealing)> {
        let policy = &self.parts.config.sealing;
        let mode = match (policy.is_required, policy.seals_new_values) {
            (true, _) => super::Sealing::Require,
            (false, true) => super::Sealing::Write,
            (false, false) => super::Sealing::Read,
        };
        Some((&policy.sealer.as_ref()?.keyring, mode))
    }

    #[cfg(feature = "serde")]
    pub(crate) fn has_keyring(&self) -> bool {
        self.parts.config.sealing.sealer.is_some()
    }

    /// Refuses a password that `encode` would refuse whatever the algorithm.
    pub(crate) fn admit_new(&self, password: &[u8]) -> Result<()> {
        self.parts.config.policy.admit_new(password)
    }

    /// The most bytes of a password that the writer stores whole, as far as is known.
    pub(super) fn max_password_bytes(&self) -> usize {
        let scheme = self.parts.config.writer().ok().and_then(|writer| writer.scheme.as_ref());
        let held = scheme.map_or(usize::MAX, |scheme| scheme.format.max_password_bytes());
        held.min(self.parts.config.policy.limits.password_bytes)
    }

    /// What a new hash of `typed` is made of, if that is not `typed` itself.
    pub(super) fn respelled(&self, typed: &[u8]) -> Option<Secret> {
        self.parts.config.spelling.other(typed)
    }

    pub(crate) fn encode_in(&self, password: &[u8], workspace: &mut Workspace) -> Result<String> {
        writer::encode(password, &self.parts.config, workspace)
    }

    /// Each pair's result is the best of its readings'.
    fn verify_in<'a>(
        &self,
        pairs: impl Iterator<Item = (&'a [u8], &'a str)>,
        workspace: &mut Workspace,
    ) -> Vec<Result<()>> {
        let config = &self.parts.config;
        let (mut results, mut owners, mut checks) = (Vec::new(), Vec::new(), Vec::new());
        for (index, (password, stored)) in pairs.enumerate() {
            let record = guarded(|| reader::read_for_password(stored, password, config));
            match record.and_then(|record| config.policy.admit_attempt(password).map(|()| record)) {
                Ok(record) => {
                    results.push(Err(record.mismatch()));
                    for Reading { check, .. } in record.readings {
                        owners.push(index);
                        checks.push(Ok(Pair { spellings: config.spellings(password), check }));
                    }
                }
                Err(error) => results.push(Err(error)),
            }
        }
        for (index, result) in
            owners.into_iter().zip(verify_all(&checks, &config.policy, workspace))
        {
            keep_the_better(&mut results[index], result);
        }
        results
    }

    fn preset(builder: DelegatingBuilder) -> Self {
        builder.build().expect("a preset has valid ids and a built-in writer")
    }
}

impl PasswordEncoder for DelegatingPasswordEncoder {
    fn encode_bytes(&self, password: &[u8]) -> Result<String> {
        self.encode_in(password, &mut Workspace::default())
    }

    fn verify_bytes(&self, password: &[u8], stored: &str) -> Result<()> {
        self.verify_in([(password, stored)].into_iter(), &mut Workspace::default()).remove(0)
    }

    /// As in Spring: true if the id is not the writing id, or the writing encoder finds the cost
    /// too low. Also true if sealing is due.
    fn upgrade_encoding(&self, stored: &str) -> bool {
        let config = &self.parts.config;
        let Ok((text, seal)) = reader::open(stored, config) else { return false };
        let route = reader::read(stored, config).ok().map(|record| record.first().route.clone());
        config.sealing.is_due(seal) || writer::is_outdated(&text, route.as_ref(), config)
    }

    fn memory_cost(&self, stored: Option<&str>) -> u64 {
        match stored {
            Some(stored) => reader::read_for_login(stored, &self.parts.config)
                .map_or(0, |record| record.memory()),
            None => self.parts.config.writing_memory(),
        }
    }
}

impl fmt::Debug for DelegatingPasswordEncoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("DelegatingPasswordEncoder").field(&self.parts.config).finish()
    }
}
