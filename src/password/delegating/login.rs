use std::panic::{AssertUnwindSafe, catch_unwind};

use super::DelegatingPasswordEncoder;
use super::check::Check;
use super::read::Record;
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
    /// not fail the login, and no upgrade lowers the time or memory cost within one algorithm.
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
        self.check_for(login).hash()?.lane_cost()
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
        let failure = outcome.as_ref().err().filter(|error| error.kind() != ErrorKind::Mismatch);
        match (login.account, failure) {
            (Ok(record), _) if outcome.is_ok() => {
                Ok(self.upgrade(record, &login.password, workspace))
            }
            (Ok(_), None) => Err(Error::mismatch()),
            (Ok(_), Some(failure)) => {
                // An encoder of the user's finds a damaged value only now, and may have done no work.
                let _ = self.decoy.run(&login.password, workspace);
                Err(failure.clone())
            }
            // What the encoder says of this password, it would have said to a real account too.
            (Err(refusal), Some(failure)) if refusal.kind() == ErrorKind::Mismatch => {
                Err(failure.clone())
            }
            (Err(refusal), _) => Err(refusal),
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
            let due = self.is_outdated(&record.opened.text) && !self.would_weaken(&record);
            due.then(|| self.write(password, workspace)).transpose()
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

    fn would_weaken(&self, record: &Record) -> bool {
        let old = record.check.hash().filter(|hash| hash.inner.is_none());
        old.zip(self.decoy.hash())
            .is_some_and(|(old, new)| new.recipe.kdf.is_cheaper_than(&old.recipe.kdf))
    }
}
