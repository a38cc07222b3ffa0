//! What a migration does to one row. Each row's value is parsed once, and every question is put to that.

use std::collections::HashSet;
use std::sync::OnceLock;

use anyhow::{Context, anyhow, bail};

use crate::cli::jobs::{Input, Verdict};
use crate::cli::secrets::passwords::login_password;
use crate::cli::tables::changes::{Change, Earlier};
use crate::cli::tables::rows::Row;
use crate::cli::terminal::output;
use crate::password::{DelegatingPasswordEncoder, Rewrite, Route, SealChange, Stored};
use crate::{Error, ErrorKind, Result};

const OTHER_CELLS: &str = "their cells have changed";
const OTHER_SETTINGS: &str = "they were made with other options, settings or keys";
const UNPROVED: &str = "they are not made of their old hashes";
const PLANTED: &str = "it has no seal, and the settings require one, so someone may have planted it: \
                       check the row, and then give --vouch-for ID";
const UNSEALED_PASSWORD: &str = "without its seal it is a plain-text password: add --wrap";
const UNSEALED_UNKNOWN: &str =
    "what its seal holds is not known, and may be a password: give the --settings that read it";
pub const NO_KEYRING: &str = "the table holds plain-text passwords, which are encrypted in the changes file: \
                              give --keyring FILE, which `saltspring keyring new FILE` makes";

pub struct Plan<'a> {
    pub encoder: &'a DelegatingPasswordEncoder,
    pub rewrite: Rewrite,
    /// Who read the row whose login has matched.
    pub proved: Option<Route>,
    /// The ids of the rows to seal although seals are required, with commas between their parts.
    pub vouched_for: HashSet<String>,
    /// The ids of the rows whose seal holds a password that has the shape of a hash.
    pub passwords: HashSet<String>,
}

/// One row of the table, on its way through the run.
pub struct Account {
    pub row: Row,
    /// The change that an interrupted run made to it.
    pub earlier: Option<Earlier>,
    /// The value is parsed by the thread that first needs it.
    stored: OnceLock<Stored>,
}

impl Account {
    pub fn new(row: Row, earlier: Option<Earlier>) -> Self {
        Self { row, earlier, stored: OnceLock::new() }
    }
}

impl Input for Account {
    fn bytes(&self) -> usize {
        self.row.size() + size_of::<Stored>()
    }
}

impl Plan<'_> {
    /// The verdict on each account, in order. An error is not the row's fault, and ends the run.
    pub fn apply(&self, accounts: &[&Account]) -> Vec<Result<Verdict>> {
        let values = accounts.iter().filter_map(|account| Some(self.value(account).ok()?.1));
        let mut news = self.encoder.rewrite(&Vec::from_iter(values), self.rewrite).into_iter();
        let verdict = |account: &&Account| match self.value(account) {
            Ok((old, stored)) => self.verdict(
                &account.row,
                old,
                stored,
                news.next().expect("each value has its result"),
            ),
            Err(reason) => Ok(Verdict::Bad(reason.clone())),
        };
        accounts.iter().map(verdict).collect()
    }

    /// Whether the account takes an Argon2 hash.
    pub fn wraps(&self, account: &Account) -> bool {
        self.rewrite.wrap && self.value(account).is_ok_and(|(_, stored)| stored.is_wrappable())
    }

    /// The account's value as text and parsed, or why its row has none.
    fn value<'a>(
        &self,
        Account { row, stored, .. }: &'a Account,
    ) -> Result<(&'a str, &'a Stored), &'a String> {
        let text = row.value.as_ref()?;
        let parse = || match is_among(row, &self.passwords) {
            true => self.encoder.parse_as_password(&row.stored(text)),
            false => self.encoder.parse(&row.stored(text)),
        };
        Ok((text, stored.get_or_init(parse)))
    }

    fn verdict(
        &self,
        row: &Row,
        old: &str,
        stored: &Stored,
        new: Result<Option<String>>,
    ) -> Result<Verdict> {
        let new = match new {
            Ok(Some(new)) => new,
            Ok(None) => return Ok(Verdict::Unchanged),
            Err(error) if error.kind() == ErrorKind::Locked => return Ok(Verdict::Unchanged),
            Err(error) if error.kind() == ErrorKind::System => return Err(error),
            Err(error) => return Ok(Verdict::Bad(error.to_string())),
        };
        Ok(match self.objection(row, stored) {
            Some(cause) => Verdict::Bad(cause.to_owned()),
            None => {
                Verdict::Changed(Box::new(self.change(row, old, stored, row.for_column(new))?))
            }
        })
    }

    /// Why a row must stay as it is, although the library would change it.
    fn objection(&self, row: &Row, stored: &Stored) -> Option<&'static str> {
        let Rewrite { wrap, seal } = self.rewrite;
        let would_vouch =
            seal == SealChange::Seal && self.encoder.requires_seals() && !stored.is_sealed();
        if would_vouch && !is_among(row, &self.vouched_for) {
            Some(PLANTED)
        } else if row.id.is_empty() {
            Some("its id is empty")
        } else if seal == SealChange::Unseal && !wrap && stored.is_plain_text() {
            Some(UNSEALED_PASSWORD)
        } else if seal == SealChange::Unseal && stored.first().is_err() {
            Some(UNSEALED_UNKNOWN)
        } else {
            None
        }
    }

    /// A plain-text password is encrypted, as it must not lie in a file.
    fn change(&self, row: &Row, old: &str, stored: &Stored, new: String) -> Result<Change> {
        let wrapped = (self.rewrite.wrap && stored.is_wrappable())
            .then(|| self.encoder.describe(stored))
            .transpose()?;
        let assumed = wrapped
            .filter(|info| info.assumes_settings && self.proved.as_ref() != Some(&info.route));
        let change =
            Change { assumed: assumed.map(|info| info.format), ..Change::of(row, old, new) };
        match self.encoder.keyring() {
            _ if !shows_password(stored) => Ok(change),
            Some(keyring) => change.encrypt(keyring),
            None => Err(Error::new(ErrorKind::KeyUnavailable, NO_KEYRING)),
        }
    }

    /// An interrupted run's change, if it is one that this run would make to the account; or else why not.
    pub fn resume(&self, account: &Account, earlier: &Earlier) -> Result<Change, &'static str> {
        let saved = match (earlier.change.encrypted, self.encoder.keyring()) {
            (false, _) => earlier.change.clone(),
            (true, Some(keyring)) => {
                earlier.change.clone().decrypt(keyring).map_err(|_| OTHER_SETTINGS)?
            }
            (true, None) => return Err(OTHER_SETTINGS),
        };
        let row = &account.row;
        let (old, before) = self.value(account).map_err(|_| OTHER_CELLS)?;
        if old != saved.old || row.cells != saved.cells {
            return Err(OTHER_CELLS);
        }
        // What this command writes holds its own salt, and only an unsealed Keycloak row has two parts.
        let after = match row.salt {
            Some(_) => self.encoder.parse(&saved.new),
            None => self.encoder.parse(&row.stored(&saved.new)),
        };
        let rewritten = |stored| self.encoder.rewrite(&[stored], self.rewrite).remove(0);
        let is_allowed = self.objection(row, before).is_none()
            && (self.rewrite.seal != SealChange::Reseal || before.is_sealed());
        let is_final = after.first().is_ok()
            && !shows_password(&after)
            && after.is_sealed() == self.rewrite.leaves_sealed(before)
            && rewritten(&after) == Ok(None);
        if !is_allowed || !is_final {
            return Err(OTHER_SETTINGS);
        }
        if self.wraps(account) {
            self.encoder.check_wrap(before, &after, false).map_err(|_| OTHER_SETTINGS)?;
            if !earlier.is_trusted {
                self.encoder.check_wrap(before, &after, true).map_err(|_| UNPROVED)?;
            }
        } else {
            // Without a wrap, doing it again costs next to nothing.
            let again = rewritten(before).ok().flatten().ok_or(OTHER_SETTINGS)?;
            if !self.encoder.parse(&again).holds_the_same_as(&after) {
                return Err(OTHER_SETTINGS);
            }
        }
        match earlier.change.encrypted {
            true => Ok(earlier.change.clone()),
            false => self.change(row, old, before, saved.new.clone()).map_err(|_| OTHER_SETTINGS),
        }
    }
}

/// Whether anyone who sees the value sees a password.
pub fn shows_password(stored: &Stored) -> bool {
    stored.is_plain_text() && !stored.is_sealed()
}

fn is_among(row: &Row, ids: &HashSet<String>) -> bool {
    !ids.is_empty() && ids.contains(&row.id.parts().join(","))
}

/// Checks one known password, which shows that the settings read its kind of row, and gives who reads that.
pub fn check_login(row: &Row, encoder: &DelegatingPasswordEncoder) -> anyhow::Result<Route> {
    let value = row.value.as_ref().map_err(|reason| anyhow!("--check-login: {reason}"))?;
    let stored = row.stored(value);
    let info = encoder.inspect(&stored).context("--check-login")?;
    match encoder.verify_before_sealing(&login_password(false)?, encoder.parse(&stored)) {
        Ok(()) => output::note(format_args!("the login matched, as {}", info.format)),
        Err(error) if error.kind() == ErrorKind::Mismatch => bail!(
            "--check-login: the password does not match, so nothing was changed. If it is \
                 right, {} was made with other settings: state them with --settings",
            info.format
        ),
        Err(error) => return Err(error.into()),
    }
    Ok(info.route)
}
