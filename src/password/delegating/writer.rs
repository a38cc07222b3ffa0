//! From a password to the value to store.

use super::delegate::Delegate;
use super::ids::Delimiters;
use super::record::Route;
use super::seals::Seals;
use super::spelling::Spelling;
use crate::Result;
use crate::memory::Workspace;
use crate::password::encoders::scheme::Policy;
use crate::secret::{Secret, SecretText};

pub(super) struct Writer {
    pub(super) delegate: Delegate,
    /// An id, or the fallback.
    pub(super) route: Route,
    pub(super) delimiters: Delimiters,
    pub(super) seals: Seals,
    pub(super) policy: Policy,
    pub(super) spelling: Spelling,
}

impl Writer {
    pub(super) fn encode(&self, password: &[u8], workspace: &mut Workspace) -> Result<String> {
        self.store(self.hash(password, workspace)?, self.seals.policy.seals_new_values)
    }

    /// A new `{id}hash`, not yet sealed.
    pub(super) fn hash(&self, password: &[u8], workspace: &mut Workspace) -> Result<SecretText> {
        Ok(self.with_id(self.delegate.write(&self.admit(password)?, workspace)?))
    }

    /// What a new hash of `typed` is made of. A login may bring either, so both must be allowed.
    pub(super) fn admit(&self, typed: &[u8]) -> Result<Secret> {
        self.policy.admit_new(typed)?;
        let password = self.spelling.other(typed).unwrap_or_else(|| typed.into());
        self.policy.admit_new(&password)?;
        Ok(password)
    }

    /// What a login tries: `typed`, and its other spelling if there is one within the limits.
    pub(super) fn spellings(&self, typed: &[u8]) -> Vec<Secret> {
        let other = self.spelling.other(typed);
        let other = other.filter(|other| self.policy.admit_attempt(other).is_ok());
        [typed.into()].into_iter().chain(other).collect()
    }

    pub(super) fn with_id(&self, text: SecretText) -> SecretText {
        match &self.route {
            Route::Id(id) => self.delimiters.label(id, &text),
            _ => text,
        }
    }

    /// The value to store for `text`.
    pub(super) fn store(&self, text: SecretText, sealed: bool) -> Result<String> {
        self.policy.release(if sealed { self.seals.put(&text)? } else { text })
    }

    /// Spring's `upgradeEncoding`, for an unsealed `text` that went by `route` if it could be read.
    pub(super) fn is_outdated(&self, text: &str, route: Option<&Route>) -> bool {
        let encoder = self.delegate.encoder();
        match (&self.route, self.delimiters.split(text)) {
            // LDAP's `{ARGON2}` differs from Spring's id only in case.
            _ if matches!(route, Some(Route::Foreign(_) | Route::Source(_))) => true,
            (Route::Id(own), Some((id, rest))) if id.eq_ignore_ascii_case(own) => {
                encoder.upgrade_encoding(rest)
            }
            (Route::Fallback, _) if route == Some(&Route::Fallback) => {
                encoder.upgrade_encoding(text)
            }
            _ => !text.is_empty(),
        }
    }
}
