//! A login: the cheap part that reads the stored value, and then the work.

use std::sync::Arc;

use super::decoys::Decoys;
use super::reader::Reader;
use super::record::Record;
use super::schedule::{Attempt, Step};
use super::upgrade::{Upgrader, Verified};
use super::writer::Writer;
use crate::memory::Workspace;
use crate::password::HashKind;
use crate::password::encoders::check::Check;
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

/// A login whose stored value has been read, and whose work is still to do.
pub(crate) struct Login {
    password: Secret,
    /// The account, or the answer to give once the decoys have run.
    account: Result<Record>,
    /// The most that any of its checks or an upgrade takes.
    pub(crate) memory: u64,
}

/// Logins with equal `Lanes` gain by running as one batch.
#[derive(Clone, PartialEq)]
pub(crate) struct Lanes {
    /// The most logins in a batch.
    pub(crate) width: usize,
    /// `None` where every login has the same lanes.
    kind: Option<HashKind>,
}

pub(super) struct Logins {
    pub(super) reader: Arc<Reader>,
    pub(super) writer: Arc<Writer>,
    pub(super) decoys: Decoys,
    /// `None` if upgrades are off.
    pub(super) upgrader: Option<Upgrader>,
}

impl Logins {
    /// The memory that any login may take, whatever its account.
    pub(super) fn memory(&self) -> u64 {
        self.decoys.memory().max(self.writer.delegate.encoder().memory_cost(None))
    }

    pub(super) fn prepare(
        &self,
        password: &[u8],
        stored: Option<&str>,
        budget: u64,
    ) -> Result<Login> {
        self.writer.policy.admit_attempt(password).map_err(|_| Error::mismatch())?;
        let mut memory = self.memory();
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
            let upgrade = self.upgrader.as_ref().map_or(0, |own| own.memory(&record, password));
            memory = memory.max(needed).max(upgrade);
            Ok(record)
        });
        Ok(Login { password: password.into(), account, memory })
    }

    pub(super) fn lanes(&self, login: &Login) -> Option<Lanes> {
        let lanes = match self.decoys.all() {
            [only] => {
                let check = login.account.as_ref().map_or(only, |record| &record.check);
                Lanes { width: check.lanes(), kind: check.hash().map(HashKind::of) }
            }
            // On a mixed table, the batch that a login joins must not depend on its account.
            several => Lanes { width: several.iter().map(Check::lanes).max()?, kind: None },
        };
        (lanes.width > 1).then_some(lanes)
    }

    /// Gives `answer` each login's place in `logins` and its result.
    pub(super) fn complete(
        &self,
        logins: Vec<Login>,
        workspace: &mut Workspace,
        mut answer: impl FnMut(usize, Result<Verified>),
    ) {
        if !logins.is_empty() {
            self.decoys.reserve(workspace);
        }
        let (mut attempts, mut passwords) = (Vec::new(), Vec::new());
        for (index, Login { password, account, .. }) in logins.into_iter().enumerate() {
            let spellings = self.writer.spellings(&password);
            attempts.push(Attempt::new(index, spellings, account, &self.decoys));
            passwords.push(password);
        }
        while let Some(step) = Step::next(&attempts, &self.decoys) {
            step.run(&mut attempts, workspace);
        }
        // Nobody is answered sooner, or a user's own login would time the accounts in its batch.
        // Refusals go first, so that they wait for no upgrade.
        attempts.sort_by_key(Attempt::has_matched);
        for attempt in attempts {
            let index = attempt.index;
            answer(index, self.finish(attempt, &passwords[index], workspace));
        }
    }

    fn finish(
        &self,
        attempt: Attempt,
        password: &[u8],
        workspace: &mut Workspace,
    ) -> Result<Verified> {
        let record = attempt.finish()?;
        Ok(match &self.upgrader {
            Some(upgrader) => upgrader.upgrade(record, password, workspace),
            None => Verified::AS_IT_IS,
        })
    }
}
