mod builder;
mod check;
#[cfg(fuzzing)]
mod fuzzing;
mod ids;
mod inspect;
mod login;
mod read;
mod seal;
mod wrap;

use std::fmt;

use builder::Config;
pub use builder::DelegatingBuilder;
use check::Check;
use ids::Delegate;
pub use inspect::HashInfo;
pub(crate) use login::Login;
pub use login::Verified;

use super::encoders::batch::{Admitted, verify_all};
use super::encoders::scheme::Policy;
use super::{Argon2PasswordEncoder, PasswordEncoder};
use crate::Result;
use crate::memory::Workspace;
use crate::secret::SecretText;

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
    config: Config,
    policy: Policy,
    writer: Delegate,
    /// What a login without a usable hash is checked against.
    decoy: Check,
}

impl DelegatingPasswordEncoder {
    /// Writes `{argon2}` at [OWASP's minimum](Argon2PasswordEncoder::owasp), which Spring's default
    /// encoder reads. Reads Spring's bcrypt, Argon2, scrypt and PBKDF2 ids, and not the weak ones.
    pub fn recommended() -> Self {
        Self::preset(Self::builder())
    }

    /// Spring's default: writes `{bcrypt}` at strength 10, and reads all 14 of Spring's ids,
    /// `{noop}` included. Choose it beside a running Spring service, which would otherwise
    /// rewrite every upgraded hash back.
    #[doc(alias = "createDelegatingPasswordEncoder", alias = "PasswordEncoderFactories")]
    pub fn spring() -> Self {
        let builder = Self::builder().encoder("argon2", Argon2PasswordEncoder::spring_v5_2());
        Self::preset(builder.allow_weak_ids().encode_with("bcrypt"))
    }

    /// Like [`recommended`](Self::recommended), but its hashes take microseconds and protect
    /// nothing. For your test suite.
    pub fn insecure_for_tests() -> Self {
        Self::preset(Self::builder().encoder("argon2", Argon2PasswordEncoder::preset(8, 1)))
    }

    /// A builder that starts from [`recommended`](Self::recommended).
    pub fn builder() -> DelegatingBuilder {
        DelegatingBuilder::new()
    }

    /// A builder that starts from this encoder's settings.
    pub fn to_builder(&self) -> DelegatingBuilder {
        DelegatingBuilder(self.config.clone())
    }

    /// Verifies pairs of password and stored value on this thread, and gives their results in
    /// order. bcrypt hashes of equal cost are computed side by side, which is about twice as fast.
    #[must_use]
    pub fn verify_batch(&self, pairs: &[(impl AsRef<[u8]>, impl AsRef<str>)]) -> Vec<Result<()>> {
        verify_all(pairs, |password, stored| match self.admit(password, stored)? {
            Check::Hash(hash) => Ok(Admitted::Pending(hash)),
            custom => custom.run(password, &mut Workspace::default()).map(|()| Admitted::Matched),
        })
    }

    /// Refuses a password that `encode` would refuse whatever the algorithm.
    pub(crate) fn admit_new(&self, password: &[u8]) -> Result<()> {
        self.policy.admit_new(password)
    }

    pub(crate) fn encode_in(&self, password: &[u8], workspace: &mut Workspace) -> Result<String> {
        self.store(self.write(password, workspace)?, self.seals_new_values())
    }

    /// A new `{id}hash`, not yet sealed.
    fn write(&self, password: &[u8], workspace: &mut Workspace) -> Result<SecretText> {
        self.admit_new(password)?;
        Ok(self.with_writing_id(self.writer.write(password, workspace)?))
    }

    fn with_writing_id(&self, text: SecretText) -> SecretText {
        match &self.config.writing_id {
            Some(id) => self.config.label(id, &text),
            None => text,
        }
    }

    fn admit(&self, password: &[u8], stored: &str) -> Result<Check> {
        let check = self.read_for_login(stored)?.check;
        self.policy.admit_attempt(password)?;
        Ok(check)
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
        self.admit(password, stored)?.run(password, &mut Workspace::default())
    }

    /// As in Spring: true if the id is not the writing id, or the writing encoder finds the cost
    /// too low. Also true if sealing is due.
    fn upgrade_encoding(&self, stored: &str) -> bool {
        self.open(stored)
            .is_ok_and(|opened| self.is_seal_due(opened.seal) || self.is_outdated(&opened.text))
    }

    fn memory_cost(&self, stored: Option<&str>) -> u64 {
        match stored {
            Some(stored) => self.read_for_login(stored).map_or(0, |record| record.check.memory()),
            None => self.writer.encoder().memory_cost(None),
        }
    }
}

impl fmt::Debug for DelegatingPasswordEncoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("DelegatingPasswordEncoder").field(&self.config).finish()
    }
}
