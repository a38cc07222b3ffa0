use super::DelegatingPasswordEncoder;
use super::read::{Record, Route};
use crate::Result;
use crate::memory::Workspace;
use crate::password::hash::Hash;
use crate::password::{Standing, formats::wrapped};

impl DelegatingPasswordEncoder {
    /// Hardens a weak hash with no password, by storing Argon2id of its digest in the digest's
    /// place: the new value, or `None` if it needs no wrapping.
    ///
    /// It wraps every [weak](Standing::Weak) format, and bcrypt and PBKDF2 below OWASP's minimum.
    /// Every delegating encoder reads the result with the same password, and replaces it with a
    /// plain hash at the next login; Spring does not read it. A sealed value stays sealed.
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
    /// The result records the settings that this encoder has for the value's id, so they must be
    /// the ones that wrote it. A site-wide secret is not recorded: keep its encoder registered.
    ///
    /// # Errors
    /// As [`inspect`](Self::inspect), or if the value is over the limits or its salt is over 128
    /// bytes.
    pub fn wrap(&self, stored: &str) -> Result<Option<String>> {
        let record = self.read(stored)?;
        self.check_limits(&record)?;
        let Some(old) = record.wrappable() else { return Ok(None) };
        // Once wrapped, it no longer has the allowance for what its own encoder writes.
        self.policy.limits.check_cost(&old.recipe, &Default::default())?;
        let owner = if let Route::Id(id) = &record.route { id } else { "" };
        let header = wrapped::header(old, owner)?;
        let outer = self.config.wrapper.0.write(&old.digest, &mut Workspace::default())?;
        let text = self.config.label(wrapped::ID, &(header + &outer));
        self.store(text, record.opened.seal.is_some()).map(Some)
    }
}

impl Record {
    pub(super) fn wrappable(&self) -> Option<&Hash> {
        self.check.hash().filter(|hash| {
            hash.recipe.kdf.standing() != Standing::MeetsMinimum
                && hash.recipe.kdf.wrapped_name().is_some()
        })
    }
}
