use std::panic::{AssertUnwindSafe, catch_unwind};

use super::DelegatingPasswordEncoder;
use super::check::Check;
use super::read::{Record, Route};
use crate::memory::Workspace;
use crate::password::hash::Hash;
use crate::secret::{Secret, SecretText};
use crate::{Error, ErrorKind, Result};

/// A successful login.
#[derive(Clone, Debug)]
#[must_use = "store the hash that `upgraded` gives, or old hashes are never replaced"]
pub struct Verified {
    upgraded: Option<SecretText>,
    upgrade_error: Option<Error>,
}

impl Verified {
    /// The value to store in place of the old one, if an upgrade was due. Store it only where the
    /// row still holds the old one, or a password changed meanwhile would be changed back.
    pub fn upgraded(&self) -> Option<&str> {
        self.upgraded.as_deref()
    }

    /// Why an upgrade that was due could not be made, for the logs.
    pub fn upgrade_error(&self) -> Option<&Error> {
        self.upgrade_error.as_ref()
    }
}

/// A login whose stored value has been read, and whose work is still to do.
pub(crate) struct Login {
    password: Secret,
    /// The account, or the answer to give once the decoy has been checked.
    account: Result<Record>,
    /// The most that the check or an upgrade takes.
    pub(crate) memory: u64,
}

impl DelegatingPasswordEncoder {
    /// Checks a login, and makes a better hash if one is due. Pass `None` for an unknown user.
    ///
    /// An unknown user costs one verification at the current settings, and gets the error of a
    /// wrong password. A stored value that cannot be used costs the same. A failed upgrade does
    /// not fail the login, and no upgrade lowers the time or memory cost within one of this
    /// crate's algorithms. A wrapped hash always gives way to a plain one.
    ///
    /// # Errors
    /// [`Mismatch`](ErrorKind::Mismatch) for an unknown user, and for a wrong, empty or over-long
    /// password. Any other kind is about the stored value: log it, and answer the client as you
    /// would a mismatch.
    ///
    /// # Security
    /// An account whose hash has another cost than the current one takes another time to refuse.
    /// A pool's [minimum response time](crate::pool::PoolBuilder::min_response_time) hides that.
    pub fn authenticate(
        &self,
        password: impl AsRef<[u8]>,
        stored: Option<&str>,
    ) -> Result<Verified> {
        let login = self.prepare(password.as_ref(), stored, u64::MAX)?;
        self.complete(login, None, &mut Workspace::default())
    }

    /// Does all that is cheap. An error depends on the password alone, never on the account.
    pub(crate) fn prepare(
        &self,
        password: &[u8],
        stored: Option<&str>,
        budget: u64,
    ) -> Result<Login> {
        self.policy.admit_attempt(password).map_err(|_| Error::mismatch())?;
        let mut memory = self.writer.encoder().memory_cost(None);
        let account = stored.ok_or_else(Error::mismatch).and_then(|stored| {
            let record = self.read_for_login(stored)?;
            let needed = record.check.memory();
            if needed > budget {
                let message = format!(
                    "the hash needs {needed} bytes, over the pool's whole memory budget of \
                     {budget}: raise the budget"
                );
                return Err(Error::new(ErrorKind::LimitExceeded, message));
            }
            memory = memory.max(needed);
            Ok(record)
        });
        Ok(Login { password: password.into(), account, memory })
    }

    /// The bcrypt cost, if `login` can be checked together with others of that cost.
    pub(crate) fn lane_cost(&self, login: &Login) -> Option<u32> {
        let hash = self.check_for(login).hash().filter(|hash| hash.lanes() > 1)?;
        u32::try_from(hash.recipe.cost().bcrypt).ok()
    }

    /// The outcome of each login's check, to pass to [`complete`](Self::complete); none at all
    /// unless every one has a [`lane_cost`](Self::lane_cost).
    pub(crate) fn check_together(
        &self,
        logins: &[&Login],
        workspace: &mut Workspace,
    ) -> Vec<Result<()>> {
        let pairs =
            logins.iter().map(|login| Some((&*login.password, self.check_for(login).hash()?)));
        Hash::verify_together(&pairs.collect::<Option<Vec<_>>>().unwrap_or_default(), workspace)
    }

    /// Runs the check unless its `outcome` is known, and then any upgrade.
    pub(crate) fn complete(
        &self,
        login: Login,
        outcome: Option<Result<()>>,
        workspace: &mut Workspace,
    ) -> Result<Verified> {
        let outcome =
            outcome.unwrap_or_else(|| self.check_for(&login).run(&login.password, workspace));
        let record = login.account;
        let failure = match outcome {
            Ok(()) => return Ok(self.upgrade(record?, &login.password, workspace)),
            Err(failure) => failure,
        };
        if record.is_ok() && failure.kind() != ErrorKind::Mismatch {
            // It was refused only now, as by an encoder of the user's, and may have cost nothing.
            let _ = self.decoy.run(&login.password, workspace);
        }
        // Only some accounts' encoders refuse a given password, which would tell them apart.
        let is_about_password =
            matches!(failure.kind(), ErrorKind::Mismatch | ErrorKind::InvalidPassword);
        match record {
            Err(refusal) if refusal.kind() != ErrorKind::Mismatch => Err(refusal),
            _ if is_about_password => Err(Error::mismatch()),
            _ => Err(failure),
        }
    }

    fn check_for<'a>(&'a self, login: &'a Login) -> &'a Check {
        login.account.as_ref().map_or(&self.decoy, |record| &record.check)
    }

    fn upgrade(&self, record: Record, password: &[u8], workspace: &mut Workspace) -> Verified {
        let mut verified = Verified { upgraded: None, upgrade_error: None };
        if !self.config.upgrades {
            return verified;
        }
        let rehash = AssertUnwindSafe(|| {
            if !self.is_outdated(&record.opened.text) {
                Ok(None)
            } else if self.would_weaken(&record) {
                Ok(self.relabel(&record))
            } else {
                self.write(password, workspace).map(Some)
            }
        });
        let rehashed = catch_unwind(rehash).unwrap_or_else(|_| Err(Error::panicked()));
        let rehashed = rehashed.unwrap_or_else(|error| {
            verified.upgrade_error = Some(error);
            None
        });
        // The old hash can be sealed even where it cannot be replaced.
        let seal = record.opened.seal;
        if let Some(text) = rehashed.or(self.is_seal_due(seal).then_some(record.opened.text)) {
            match self.store(text, seal.is_some() || self.seals_new_values()) {
                Ok(stored) => verified.upgraded = Some(stored.into()),
                Err(error) => verified.upgrade_error = Some(error),
            }
        }
        verified
    }

    /// A foreign hash that is too strong to replace, in the writer's text if that can hold it.
    fn relabel(&self, record: &Record) -> Option<SecretText> {
        let format = &self.writer.scheme.as_ref()?.format;
        let hash = record
            .check
            .hash()
            .filter(|_| !matches!(record.route, Route::Id(_) | Route::Fallback))?;
        let text =
            format.print(hash).ok().filter(|text| format.parse(text).as_ref() == Ok(hash))?;
        Some(self.with_writing_id(text.into()))
    }

    fn would_weaken(&self, record: &Record) -> bool {
        let old = record.check.hash().filter(|hash| hash.inner.is_none());
        old.zip(self.decoy.hash())
            .is_some_and(|(old, new)| new.recipe.kdf.is_cheaper_than(&old.recipe.kdf))
    }
}
