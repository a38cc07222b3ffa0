//! What a migration does to one row. All its questions to the library about a stored value are here.

use std::borrow::Cow;
use std::collections::HashSet;

use crate::encrypt::Keyring;
use crate::password::{DelegatingPasswordEncoder, HashInfo, HashOrigin, Sealing};
use crate::prelude::*;
use crate::{Error, ErrorKind, Result};
use zeroize::Zeroizing;

use crate::cli::jobs::Verdict;
use crate::cli::secrets::passwords::login_password;
use crate::cli::tables::changes::{Change, Earlier};
use crate::cli::tables::rows::Row;
use crate::cli::terminal::{self, output};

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
    pub wrap: bool,
    pub seal: bool,
    pub reseal: bool,
    pub unseal: bool,
    /// Who read the row whose login has matched.
    pub proved: Option<HashOrigin>,
    /// The ids of the rows to seal although seals are required, with commas between their parts.
    pub vouched_for: HashSet<String>,
    /// The ids of the rows whose seal holds a password that has the shape of a hash.
    pub passwords: HashSet<String>,
}

/// A new value, or `None` if the old one stays.
type Transformed = Result<Option<String>>;

impl Plan<'_> {
    /// The verdict on each row, in order. An error is not the row's fault, and ends the run.
    pub fn apply(&self, rows: &[&Row]) -> Vec<Result<Verdict>> {
        let values = rows.iter().filter_map(|row| Some((row, row.value.as_ref().ok()?)));
        let (marked, olds): (Vec<_>, Vec<_>) = values
            .map(|(row, value)| {
                let marked = self.marked_as_password(row, value);
                (marked.clone(), marked.map_or_else(|| row.stored(value), Cow::Owned))
            })
            .unzip();
        let news = self.transform_all(&olds).into_iter().zip(marked);
        let mut news = news.map(|(new, marked)| Ok(new?.or(marked)));
        let verdict = |row: &&Row| match &row.value {
            Ok(old) => self.verdict(row, old, news.next().expect("each value has its result")),
            Err(reason) => Ok(Verdict::Bad(reason.clone())),
        };
        rows.iter().map(verdict).collect()
    }

    /// The row's value with `{noop}` inside its seal, if the user says that it is a password.
    fn marked_as_password(&self, row: &Row, value: &str) -> Option<String> {
        let is_refused = || {
            self.encoder.inspect(value).is_err_and(|error| error.kind() == ErrorKind::UnknownFormat)
        };
        if self.passwords.is_empty()
            || !self.passwords.contains(&row.id.parts().join(","))
            || !is_refused()
        {
            return None;
        }
        let password = Zeroizing::new(self.encoder.unseal(value).ok()??);
        self.encoder.seal(&Zeroizing::new(["{noop}", &password].concat())).ok()?
    }

    /// Whether the row takes an Argon2 hash.
    pub fn wraps(&self, row: &Row) -> bool {
        self.to_wrap(row).is_some_and(|info| info.wrappable)
    }

    fn verdict(&self, row: &Row, old: &str, new: Transformed) -> Result<Verdict> {
        Ok(match new {
            Ok(Some(_)) if self.may_be_planted(row, old) => Verdict::Bad(PLANTED.to_owned()),
            Ok(None) => Verdict::Unchanged,
            Ok(Some(_)) if row.id.is_empty() => Verdict::Bad("its id is empty".to_owned()),
            Ok(Some(new)) if self.unseal && self.shows_password(&new) => {
                Verdict::Bad(UNSEALED_PASSWORD.to_owned())
            }
            Ok(Some(new)) if self.unseal && self.inspect(&row.stored(&new)).is_none() => {
                Verdict::Bad(UNSEALED_UNKNOWN.to_owned())
            }
            Ok(Some(new)) => {
                Verdict::Changed(Box::new(self.change(row, old, row.for_column(new))?))
            }
            Err(error) if error.kind() == ErrorKind::Locked => Verdict::Unchanged,
            Err(error) if error.kind() == ErrorKind::System => return Err(error),
            Err(error) => Verdict::Bad(error.to_string()),
        })
    }

    /// An interrupted run's change, if it is one that this run would make to `row`; or else why not.
    pub fn resume(
        &self,
        row: &Row,
        earlier: &Earlier,
    ) -> std::result::Result<Change, &'static str> {
        let saved = match (earlier.change.encrypted, self.encoder.sealing()) {
            (false, _) => earlier.change.clone(),
            (true, Some((keyring, _))) => {
                earlier.change.clone().decrypt(keyring).map_err(|_| OTHER_SETTINGS)?
            }
            (true, None) => return Err(OTHER_SETTINGS),
        };
        let Change { old, new, cells, .. } = &saved;
        if row.value.as_ref() != Ok(old) || row.cells != *cells {
            return Err(OTHER_CELLS);
        }
        // What this command writes holds its own salt, and only an unsealed Keycloak row has two parts.
        let (before, after) =
            (row.stored(old), if row.salt.is_some() { new.into() } else { row.stored(new) });
        let (was, is) = self.inspect(&before).zip(self.inspect(&after)).ok_or(OTHER_SETTINGS)?;
        let is_refused =
            self.reseal && self.encoder.reseal(&before).is_err() || self.may_be_planted(row, old);
        if is_refused
            || self.shows_password(new)
            || is.sealed != (self.seal || was.sealed && !self.unseal)
            || self.transform(&after) != Ok(None)
        {
            return Err(OTHER_SETTINGS);
        }
        let (open_before, open_after) = (self.unsealed(&before), self.unsealed(&after));
        if self.wrap && was.wrappable {
            self.encoder
                .check_wrap_settings(&open_before, &open_after)
                .map_err(|_| OTHER_SETTINGS)?;
            if !earlier.is_trusted {
                self.encoder.check_wrap(&open_before, &open_after).map_err(|_| UNPROVED)?;
            }
        } else {
            // Without a wrap, doing it again costs next to nothing.
            let again = self.transform(&before).ok().flatten();
            if again.is_none_or(|again| self.unsealed(&again) != open_after) {
                return Err(OTHER_SETTINGS);
            }
        }
        match earlier.change.encrypted {
            true => Ok(earlier.change.clone()),
            false => self.change(row, old, new.clone()).map_err(|_| OTHER_SETTINGS),
        }
    }

    /// A plain-text password is encrypted, as it must not lie in a file.
    fn change(&self, row: &Row, old: &str, new: String) -> Result<Change> {
        let is_assumed = |info: &HashInfo| {
            info.wrappable && info.assumes_settings && self.proved.as_ref() != Some(&info.origin)
        };
        let assumed = self.to_wrap(row).filter(is_assumed).map(|info| info.format);
        let change = Change { assumed, ..Change::of(row, old, new) };
        match self.encoder.sealing() {
            _ if !self.shows_password(old) => Ok(change),
            Some((keyring, _)) => change.encrypt(keyring),
            None => Err(Error::new(ErrorKind::KeyUnavailable, NO_KEYRING)),
        }
    }

    pub fn shows_password(&self, value: &str) -> bool {
        self.inspect(value).is_some_and(|info| info.plain_text && !info.sealed)
    }

    /// Whether this run would seal a row that the service refuses for having no seal.
    fn may_be_planted(&self, row: &Row, old: &str) -> bool {
        self.seal
            && self.encoder.sealing().is_some_and(|(_, mode)| mode == Sealing::Require)
            && self.inspect(&row.stored(old)).is_none_or(|info| !info.sealed)
            && !self.vouched_for.contains(&row.id.parts().join(","))
    }

    fn unsealed(&self, value: &str) -> String {
        self.encoder.unseal(value).ok().flatten().unwrap_or_else(|| value.to_owned())
    }

    /// What the row holds, if this run wraps.
    fn to_wrap(&self, row: &Row) -> Option<HashInfo> {
        let value = row.value.as_ref().ok().filter(|_| self.wrap)?;
        self.inspect(&row.stored(value))
    }

    fn inspect(&self, value: &str) -> Option<HashInfo> {
        self.encoder.inspect(value).ok().or_else(|| self.encoder.inspect_locked(value))
    }

    fn transform(&self, old: &str) -> Transformed {
        self.transform_all(&[old]).remove(0)
    }

    fn transform_all(&self, olds: &[impl AsRef<str>]) -> Vec<Transformed> {
        type Step = fn(&DelegatingPasswordEncoder, &[&str]) -> Vec<Transformed>;
        let steps: [(bool, Step); 4] = [
            // First, so that no other step touches a row that it refuses.
            (self.reseal, |encoder, all| all.iter().map(|one| encoder.reseal(one)).collect()),
            (self.wrap, |encoder, all| encoder.wrap_batch(all)),
            (self.seal, |encoder, all| all.iter().map(|one| encoder.seal(one)).collect()),
            (self.unseal, |encoder, all| all.iter().map(|one| encoder.unseal(one)).collect()),
        ];
        let mut news: Vec<Transformed> = vec![Ok(None); olds.len()];
        for (_, step) in steps.into_iter().filter(|(wanted, _)| *wanted) {
            let current = news.iter().zip(olds).filter_map(|(new, old)| {
                Some(new.as_ref().ok()?.as_deref().unwrap_or(old.as_ref()))
            });
            let results = step(self.encoder, &Vec::from_iter(current));
            for (new, result) in news.iter_mut().filter(|new| new.is_ok()).zip(results) {
                if !matches!(result, Ok(None)) {
                    *new = result;
                }
            }
        }
        news
    }
}

/// Checks one known password, which shows that the settings read its kind of row, and gives who reads that.
pub fn check_login(row: &Row, encoder: &DelegatingPasswordEncoder) -> terminal::Result<HashOrigin> {
    let value = row.value.as_ref().map_err(|reason| format!("--check-login: {reason}"))?;
    let stored = row.stored(value);
    let info = encoder.inspect(&stored).map_err(|cause| format!("--check-login: {cause}"))?;
    // The row may be one that is still to be sealed, which `Sealing::Require` would refuse.
    let checker = encoder.to_builder();
    let checker = match info.sealed {
        true => checker.build()?,
        false => checker.sealing(Keyring::generate()?, Sealing::Read).build()?,
    };
    match checker.verify_bytes(&login_password(false)?, &stored) {
        Ok(()) => output::note(format_args!("the login matched, as {}", info.format)),
        Err(error) if error.kind() == ErrorKind::Mismatch => {
            return Err(format!(
                "--check-login: the password does not match, so nothing was changed. If it is \
                 right, {} was made with other settings: state them with --settings",
                info.format
            )
            .into());
        }
        Err(error) => return Err(error.into()),
    }
    Ok(info.origin)
}
