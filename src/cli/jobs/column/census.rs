//! Counts what a column's rows hold, and holds the guards that need the whole column.
//!
//! One row cannot show that a keyring, a context, a password or an index's options are wrong. The values that
//! the service has written already can, and then no change may be used.

use std::collections::{HashMap, HashSet};

use crate::encrypt::{KeyStatus, Keyring};

use super::open::{Content, Opener};
use super::{Goal, OldForm};
use crate::cli::tables::rows::{Causes, Row};

/// What the job learnt of one row.
#[derive(Default)]
pub struct Finding {
    pub content: Content,
    pub is_changed: bool,
    /// The key that a suspect value would name if a keyring had written it.
    pub seeming_key: Option<u32>,
    /// The context that the row's new value is bound to.
    pub new_context: Option<String>,
    /// Why the proof of the old scheme does not reach the row, if it does not.
    pub beyond_proof: Option<&'static str>,
    /// The index that the row is to have.
    pub digest: Option<String>,
    /// Whether the index that the row has is that one, if it has any.
    pub is_index_right: Option<bool>,
}

#[derive(Default)]
pub struct Census {
    pub changes: u64,
    /// The rows that have a value, or may have, and did not open.
    pub unopened: u64,
    pub beyond_proof: Causes,
    /// The report of the rows whose index an earlier row has, if there are any.
    pub repeated_indexes: Option<String>,
    null: u64,
    empty: u64,
    plain: u64,
    by_key: HashMap<u32, u64>,
    old_scheme: u64,
    old_scheme_failures: u64,
    new_scheme: u64,
    right_indexes: u64,
    other_indexes: u64,
    /// It is shown so that the user can compare it with the one that the service gives.
    first_context: Option<String>,
    /// Whether any value has opened under the context that new ones get.
    has_opened: bool,
    /// Whether any value has named one of the keys and failed to open.
    has_misbound: bool,
    /// How many values were suspect, how many of those began as a keyring's do, and the keys that they named.
    suspects: u64,
    prefixed: u64,
    seeming_keys: HashSet<u32>,
}

impl Census {
    pub fn add(&mut self, row: &Row, finding: Finding) {
        match &finding.content {
            Content::Null => self.null += 1,
            Content::Empty => self.empty += 1,
            Content::Plain | Content::Lookalike => self.plain += 1,
            Content::Keyring { key, old_context } => {
                *self.by_key.entry(*key).or_default() += 1;
                self.has_opened |= old_context.is_none();
            }
            Content::Misbound { key } => {
                *self.by_key.entry(*key).or_default() += 1;
                self.has_misbound = true;
                self.unopened += 1;
            }
            Content::OldScheme => self.old_scheme += 1,
            Content::OldSchemeFailure => {
                self.old_scheme_failures += 1;
                self.unopened += 1;
            }
            Content::NewScheme => self.new_scheme += 1,
            Content::Unreadable | Content::Unknown => self.unopened += 1,
        }
        self.changes += u64::from(finding.is_changed);
        self.suspects += u64::from(finding.content.is_suspect());
        self.prefixed += u64::from(finding.seeming_key.is_some());
        self.seeming_keys.extend(finding.seeming_key);
        self.right_indexes += u64::from(finding.is_index_right == Some(true));
        self.other_indexes += u64::from(finding.is_index_right == Some(false));
        self.first_context = self.first_context.take().or(finding.new_context);
        if let Some(cause) = finding.beyond_proof {
            self.beyond_proof.add_row(row.position(), row.live_id(), cause);
        }
    }

    /// Why none of the changes may be used, if so.
    pub fn objection(&self, opener: &Opener, goal: &Goal) -> Option<String> {
        if opener.keyring.is_some() && self.changes > 0 && self.contradicts_keyring() {
            let objection = "the column holds a keyring's values, and none of them opens, so new ones would not \
                             open in the service either: check --keyring, --context and --encoding";
            return Some(objection.to_owned());
        }
        if let OldForm::Scheme(scheme) = &opener.old_form
            && let Some(objection) = scheme.objection(self.old_scheme, self.old_scheme_failures)
        {
            return Some(objection);
        }
        // Options that give other indexes than the service's would fill the empty ones wrongly too.
        let Self { right_indexes, other_indexes, .. } = *self;
        matches!(goal, Goal::Index(index) if other_indexes > 0 && !index.replaces).then(|| format!(
            "{other_indexes} rows have another index, and {right_indexes} the same: check --index-key, --field, \
             --trim and --lowercase against the service, or if those indexes are wrong, give --replace"
        ))
    }

    /// Whether the column holds a keyring's values, of which none opens with this keyring and context.
    fn contradicts_keyring(&self) -> bool {
        // One random value in 256 begins as a keyring's does, and n of those repeat an id n² / 2³³ times.
        let repeats = self.prefixed - self.seeming_keys.len() as u64;
        let is_beyond_chance =
            16 * self.prefixed > self.suspects || repeats > self.prefixed.saturating_pow(2) >> 29;
        !self.has_opened && (self.has_misbound || is_beyond_chance)
    }

    /// A line by which the user can see that the goal is the one that was meant.
    pub fn describe_goal(&self, goal: &Goal) -> Option<String> {
        let Self { first_context, new_scheme, right_indexes, other_indexes, .. } = self;
        Some(match goal {
            Goal::Keyring => format!("the first new context is {:?}", first_context.as_ref()?),
            Goal::Spring(_) => format!("the new scheme holds {new_scheme} values"),
            Goal::Index(_) => format!(
                "{right_indexes} rows have the right index already, and {other_indexes} have another"
            ),
        })
    }

    /// Says how many values each key and each other form holds. `is_whole` says that every value of the column
    /// was counted.
    pub fn describe_forms(&self, opener: &Opener, is_whole: bool) -> Vec<String> {
        let Self { plain, null, empty, old_scheme, .. } = *self;
        let mut lines = Vec::new();
        if let Some(keyring) = &opener.keyring {
            lines.extend(self.describe_keys(keyring, is_whole));
        }
        if let OldForm::Scheme(scheme) = &opener.old_form {
            lines.push(format!("the old scheme holds {old_scheme} values"));
            if scheme.lacks_proof() && old_scheme > 0 {
                let advice = "it is not authenticated, so its changes are marked `assumed`, which `apply` \
                              refuses: run this with --check-value ID, and give that row's plaintext";
                lines.push(advice.to_owned());
            }
        }
        if matches!(opener.old_form, OldForm::Plain { .. }) || plain > 0 {
            let bound = if is_whole { "" } else { "at least " };
            lines.push(format!("{bound}{plain} values are plain; {null} are null, and stay so"));
        }
        if empty > 0 {
            lines.push(format!(
                "{empty} values are empty text, which no key opens: --scheme plain encrypts them"
            ));
        }
        lines
    }

    fn describe_keys(&self, keyring: &Keyring, is_whole: bool) -> impl Iterator<Item = String> {
        // A column without values may be the wrong one, or an export that failed, so it frees no key.
        let can_free = is_whole && !self.by_key.is_empty();
        keyring.keyset().keys().into_iter().map(move |key| {
            let values = self.by_key.get(&key.id).copied().unwrap_or(0);
            let remark = match key.status {
                KeyStatus::Primary => " (primary)",
                KeyStatus::Enabled if values == 0 && can_free => " (not needed for this column)",
                KeyStatus::Enabled => "",
                _ => " (not enabled)",
            };
            let bound = if is_whole { "" } else { "at least " };
            format!("key {} holds {bound}{values} values{remark}", key.id)
        })
    }
}
