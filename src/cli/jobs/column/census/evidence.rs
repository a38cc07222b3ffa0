//! What the rows of one tenant say of its keys, of the context and of the old form.

use std::collections::{BTreeSet, HashSet};
use std::iter::Sum;

use super::MIN_PATTERN;
use crate::cli::jobs::column::{Finding, HeldIndex, Status};
use crate::columns::declaration::Form;
use crate::encrypt::Keyring;

#[derive(Default)]
pub struct Evidence {
    pub has_changes: bool,
    /// Whether a value is to be encrypted that has not opened under the keyring, and so does not vouch for it.
    pub adopts: bool,
    pub has_binary_id: bool,
    pub lacks_keys: bool,
    /// How many values open under the keyring and the context that new ones get.
    pub opened: u64,
    /// How many name a key of that keyring, and do not open.
    pub misbound: u64,
    pub old_values: OldValues,
    /// For each index, how many rows have another one, and how many the right one.
    pub indexes: Vec<[u64; 2]>,
    /// The keys under which values have opened, in the old form too.
    keys: BTreeSet<u32>,
    /// How many values were suspect, and those of them that began as a keyring's do.
    suspects: u64,
    prefixed: NamedKeys,
}

/// How many values seemed to name a key, and the keys that they named.
#[derive(Default)]
pub struct NamedKeys {
    values: u64,
    keys: HashSet<u32>,
}

/// The values that are not the keyring's own. A blank one shows nothing, and is not counted.
#[derive(Clone, Copy, Default)]
pub struct OldValues {
    /// These show `was` to be right.
    pub explained: u64,
    /// These look encrypted, and not by a keyring, or are in `from` and do not open.
    pub unexplained: u64,
    /// These may be under another keyring or context.
    pub strangers: u64,
}

impl Evidence {
    pub fn add(&mut self, finding: &Finding) {
        self.has_changes |= finding.rewrite.is_some();
        self.has_binary_id |= finding.has_binary_id;
        self.lacks_keys |= finding.lacks_keys;
        let has_opened = matches!(finding.form, Some(Form::Keyring { .. }));
        self.opened += u64::from(has_opened);
        self.adopts |= !has_opened && finding.status == Status::Outdated;
        self.misbound += u64::from(finding.is_misbound);
        self.suspects +=
            u64::from(finding.lacks_keys || finding.form.is_some_and(Form::is_suspect));
        self.prefixed.add(finding.seeming_key);
        for form in finding.forms() {
            if let Form::Keyring { key, .. } | Form::OldKeyring { key, .. } = form {
                self.keys.insert(key);
            }
            self.old_values.add(form, finding);
        }
        self.indexes.resize(self.indexes.len().max(finding.indexes.len()), [0, 0]);
        for (counts, &held) in self.indexes.iter_mut().zip(&finding.indexes) {
            if held != HeldIndex::Nothing {
                counts[usize::from(held == HeldIndex::Right)] += 1;
            }
        }
    }

    /// How many values some keyring has written that name no key of this one.
    pub fn foreign(&self) -> u64 {
        let values = self.prefixed.values;
        // One random value in 128 begins as a keyring's does.
        if 16 * values > self.suspects || self.prefixed.repeat_beyond_chance() { values } else { 0 }
    }

    /// Whether writing under `keyring` would move values to a key that the service has left behind, and may have
    /// deleted.
    pub fn is_ahead_of(&self, keyring: &Keyring) -> bool {
        self.keys.iter().any(|&key| keyring.order_to_primary(key).is_gt())
    }
}

impl NamedKeys {
    pub fn add(&mut self, key: Option<u32>) {
        self.values += u64::from(key.is_some());
        self.keys.extend(key);
    }

    /// Among n random values, an id is repeated n² / 2³³ times.
    pub fn repeat_beyond_chance(&self) -> bool {
        self.values - self.keys.len() as u64 > self.values.saturating_pow(2) >> 29
    }
}

impl OldValues {
    fn add(&mut self, form: Form, finding: &Finding) {
        match form {
            // The column `from` holds nothing but the old form.
            Form::Unknown | Form::Misbound { .. } if finding.from_form.is_some() => {
                self.unexplained += 1
            }
            Form::Lookalike | Form::OldSchemeFailure if finding.is_unopened => {
                match finding.seeming_key {
                    Some(_) => self.strangers += 1,
                    None => self.unexplained += 1,
                }
            }
            Form::Unknown | Form::Misbound { .. } => self.strangers += 1,
            Form::Plain | Form::Lookalike | Form::OldScheme | Form::OldKeyring { .. } => {
                // Any text fits a plain form, also one that was put in `from` to fill it.
                let is_filler = form == Form::Plain && finding.is_contested;
                self.explained += u64::from(!finding.is_blank && !is_filler);
            }
            Form::Keyring { .. } | Form::OldSchemeFailure => {}
        }
    }

    /// How many speak against `was`. One or two strangers are more likely damaged, or of a lost key.
    pub fn failed(self) -> u64 {
        self.unexplained + if self.strangers >= MIN_PATTERN { self.strangers } else { 0 }
    }
}

impl Sum for OldValues {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |sum, more| Self {
            explained: sum.explained + more.explained,
            unexplained: sum.unexplained + more.unexplained,
            strangers: sum.strangers + more.strangers,
        })
    }
}
