//! One login: the cheap part that reads the stored value, and then the work.

use std::sync::Arc;

use super::check::Check;
use super::reader::Reader;
use super::record::Record;
use super::upgrade::{Upgrader, Verified};
use super::writer::Writer;
use crate::memory::Workspace;
use crate::password::hash::Hash;
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

/// A login whose stored value has been read, and whose work is still to do.
pub(crate) struct Login {
    password: Secret,
    /// The account, or the answer to give once the decoy has been checked.
    account: Result<Record>,
    /// The most that the check or an upgrade takes.
    pub(crate) memory: u64,
}

pub(super) struct Logins {
    pub(super) reader: Arc<Reader>,
    pub(super) writer: Arc<Writer>,
    /// What a login without a usable hash is checked against.
    pub(super) decoy: Check,
    /// `None` if upgrades are off.
    pub(super) upgrader: Option<Upgrader>,
}

impl Logins {
    /// Does all that is cheap. An error depends on the password alone, never on the account.
    pub(super) fn prepare(
        &self,
        password: &[u8],
        stored: Option<&str>,
        budget: u64,
    ) -> Result<Login> {
        self.writer.policy.admit_attempt(password).map_err(|_| Error::mismatch())?;
        let mut memory = self.writer.delegate.encoder().memory_cost(None);
        let account = stored.ok_or_else(Error::mismatch).and_then(|stored| {
            let record = self.reader.read_for_login(stored)?;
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

    pub(super) fn lane_cost(&self, login: &Login) -> Option<u32> {
        let hash = self.check_for(login).hash().filter(|hash| hash.lanes() > 1)?;
        u32::try_from(hash.recipe.cost().bcrypt).ok()
    }

    pub(super) fn check_together(
        &self,
        logins: &[&Login],
        workspace: &mut Workspace,
    ) -> Vec<Result<()>> {
        let pairs =
            logins.iter().map(|login| Some((&*login.password, self.check_for(login).hash()?)));
        Hash::verify_together(&pairs.collect::<Option<Vec<_>>>().unwrap_or_default(), workspace)
    }

    pub(super) fn complete(
        &self,
        login: Login,
        outcome: Option<Result<()>>,
        workspace: &mut Workspace,
    ) -> Result<Verified> {
        let outcome =
            outcome.unwrap_or_else(|| self.check_for(&login).run(&login.password, workspace));
        let record = login.account;
        let failure = match outcome {
            Ok(()) => {
                let record = record?;
                return Ok(match &self.upgrader {
                    Some(upgrader) => upgrader.upgrade(record, &login.password, workspace),
                    None => Verified::AS_IT_IS,
                });
            }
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
}
