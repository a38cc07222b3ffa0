//! Counts what a column's rows hold. `guards` draws the conclusions.

mod evidence;
mod guards;

use std::collections::{BTreeMap, HashMap, HashSet};

use serde::Serialize;

use evidence::{Evidence, NamedKeys, OldValues};

use super::{Finding, HeldIndex, Status};
use crate::cli::tables::rows::{Causes, Row};
use crate::columns::declaration::Form;
use crate::columns::{AsCell, Cell};

const MAX_IDS: usize = 10_000;
/// Fewer odd rows than this show no mistake in the declaration, even if they are all the rows of a tenant.
const MIN_PATTERN: u64 = 3;
/// A column has few values if it has at most this many.
const FEW_VALUES: usize = 32;

/// What `check --json` gives for a column. `rows` is the sum of the next four.
#[derive(Default, Serialize)]
pub struct Counts {
    pub rows: u64,
    pub null: u64,
    pub current: u64,
    pub outdated: u64,
    pub unreadable: u64,
    pub wrong_index: u64,
    /// How many values each key holds, whether or not they open.
    pub keys: BTreeMap<u32, u64>,
    /// The ids of the first unreadable rows.
    pub ids: Vec<String>,
}

#[derive(Default)]
pub struct Census {
    pub counts: Counts,
    /// The rows that have a rewrite, and those of them whose value changes.
    pub changes: u64,
    pub moves: u64,
    /// Whether any value goes back to the old form.
    pub moves_back: bool,
    pub faults: Causes,
    pub beyond_proof: Causes,
    pub empty: u64,
    pub plain: u64,
    pub old_scheme: u64,
    /// The rows in which the column `from` is not null.
    pub with_from: u64,
    /// It is shown so that the user can compare it with the one that the service gives.
    pub first_context: Option<String>,
    /// The most bytes and characters of a new value, and of a new cell for `from`.
    pub longest: [(usize, usize); 2],
    /// At the stage `read`, the width that the column will need.
    pub width: usize,
    /// Whether any new value is raw bytes.
    pub writes_bytes: bool,
    /// Whether any value that was plain text in the column is to be encrypted.
    pub hides_plain_text: bool,
    /// The keys that are named by plaintexts which look encrypted. `None` stands for those that name no key.
    pub inner_keys: HashSet<Option<u32>>,
    old_scheme_failures: u64,
    /// The values that are authentic, and not of the declared type.
    wrong_types: u64,
    /// The rows in which a ciphertext and `from` agree, and those in which they differ and either may be newer.
    confirmed: u64,
    pub contested: u64,
    /// The rows in which the ciphertext gives way to `from`, and those of them in which that is null or empty.
    replaced: u64,
    erased: u64,
    /// The rows that would be null at the stage `write`, although they have a value at `require`.
    lost_from: u64,
    /// The keys that are named by the tokens which are to be copied from `from`.
    named_in_from: NamedKeys,
    /// Whether any value was written at the stage `require`, and so not to `from`.
    has_sole: bool,
    /// How many values of all tenants have opened under the column's keyring.
    opened: u64,
    has_respelt: bool,
    has_other_form: bool,
    /// By the position of each index, how many of its cells hold something that is no digest.
    other_data: BTreeMap<usize, u64>,
    /// Whether a new value would show a length that the old one did not show as a keyring's.
    shows_lengths: bool,
    /// The length of each different plaintext, by its hash, until there are more than a few.
    lengths: HashMap<u64, usize>,
    /// Each tenant has keys of its own, so each is judged alone. The name is empty if there are no tenants.
    tenants: BTreeMap<String, Evidence>,
}

impl Census {
    pub(super) fn add(&mut self, row: &Row, finding: &Finding) {
        self.count(row, finding);
        if let Some(cause) = &finding.fault {
            self.faults.add_row(row.position(), row.live_id(), cause);
        }
        if let Some(cause) = finding.beyond_proof {
            self.beyond_proof.add_row(row.position(), row.live_id(), cause);
        }
        self.with_from += u64::from(finding.has_from);
        self.confirmed += u64::from(finding.agrees_with_from == Some(true));
        self.contested += u64::from(finding.is_contested);
        self.lost_from += u64::from(finding.has_lost_from);
        self.has_sole |= finding.form.is_some_and(Form::is_sole);
        self.opened += u64::from(matches!(finding.form, Some(Form::Keyring { .. })));
        self.inner_keys.extend(finding.is_inner_lookalike.then_some(finding.inner_key));
        self.has_respelt |= finding.is_respelt;
        self.has_other_form |= finding.indexes.contains(&HeldIndex::OtherForm);
        for (position, &held) in finding.indexes.iter().enumerate() {
            if held == HeldIndex::NoDigest {
                *self.other_data.entry(position).or_default() += 1;
            }
        }
        self.width = self.width.max(finding.width);
        if self.lengths.len() <= FEW_VALUES {
            self.lengths.extend(finding.sample);
        }
        self.add_rewrite(finding);
        let tenant = finding.tenant.as_deref().unwrap_or_default();
        // The empty name comes first, and is not looked up, as comparing no bytes is very slow with AVX-512.
        let known = match tenant.is_empty() {
            true => {
                self.tenants.iter_mut().next().filter(|(name, _)| name.is_empty()).map(|it| it.1)
            }
            false => self.tenants.get_mut(tenant),
        };
        match known {
            Some(evidence) => evidence.add(finding),
            None => self.tenants.entry(tenant.to_owned()).or_default().add(finding),
        }
    }

    fn count(&mut self, row: &Row, finding: &Finding) {
        let counts = &mut self.counts;
        counts.rows += 1;
        counts.wrong_index += u64::from(finding.has_wrong_index);
        match finding.status {
            Status::Null => counts.null += 1,
            Status::Empty => self.empty += 1,
            Status::Current => counts.current += 1,
            Status::Outdated => counts.outdated += 1,
            Status::Unreadable => counts.unreadable += 1,
        }
        let is_unreadable = finding.status == Status::Unreadable;
        if is_unreadable && counts.ids.len() < MAX_IDS {
            let parts = if row.id.is_empty() { &row.key } else { row.id.parts() };
            counts.ids.push(parts.join(","));
        }
        if let Some(key) = finding.from_key {
            *counts.keys.entry(key).or_default() += 1;
        }
        for form in finding.forms() {
            match form {
                Form::Keyring { key, .. }
                | Form::OldKeyring { key, .. }
                | Form::Misbound { key } => {
                    *counts.keys.entry(key).or_default() += 1;
                }
                Form::Plain | Form::Lookalike if !is_unreadable => self.plain += 1,
                Form::OldScheme => self.old_scheme += 1,
                Form::OldSchemeFailure => self.old_scheme_failures += 1,
                Form::Plain | Form::Lookalike | Form::Unknown => {}
            }
        }
        self.wrong_types += u64::from(finding.has_wrong_type);
    }

    fn add_rewrite(&mut self, finding: &Finding) {
        let Some(rewrite) = &finding.rewrite else { return };
        self.changes += 1;
        for (longest, cell) in self.longest.iter_mut().zip([&rewrite.value, &rewrite.from]) {
            let Some(bytes) = cell.as_cell() else { continue };
            let characters = str::from_utf8(bytes).map_or(bytes.len(), |text| text.chars().count());
            *longest = (longest.0.max(bytes.len()), longest.1.max(characters));
        }
        let Some(value) = &rewrite.value else { return };
        self.moves += 1;
        self.writes_bytes |= Cell::is_binary(value);
        self.replaced += u64::from(finding.gives_way_to_from());
        self.erased += u64::from(finding.is_erased);
        if let Some(context) = &rewrite.context {
            self.first_context.get_or_insert_with(|| context.clone());
            self.shows_lengths |=
                !matches!(finding.form, Some(Form::Keyring { is_exact: true, .. }));
            let is_copied =
                finding.agrees_with_from != Some(true) && !finding.form.is_some_and(Form::is_sole);
            if is_copied && finding.from_form == Some(Form::Lookalike) {
                self.named_in_from.add(finding.inner_key);
            }
            self.hides_plain_text |= matches!(finding.form, Some(Form::Plain | Form::Lookalike));
        }
    }

    /// How many rows have another index than their first should be, and how many the right one.
    pub fn indexes(&self, position: usize) -> [u64; 2] {
        let each = self.tenants.values().filter_map(|evidence| evidence.indexes.get(position));
        each.fold([0, 0], |sum, counts| [sum[0] + counts[0], sum[1] + counts[1]])
    }

    /// The tenants that have a value. An empty name stands for the rows that have no tenant, or no known one.
    pub fn tenants(&self) -> impl Iterator<Item = &str> {
        self.tenants.keys().map(String::as_str)
    }

    /// Whether the tenant's values show that the keyring is the service's.
    pub fn proves_keyring(&self, tenant: &str) -> bool {
        self.tenants.get(tenant).is_some_and(|evidence| evidence.opened > evidence.foreign())
    }

    pub fn old_values(&self) -> OldValues {
        self.tenants.values().map(|evidence| evidence.old_values).sum()
    }

    pub fn has_changes_for(&self, tenant: &str) -> bool {
        self.tenants.get(tenant).is_some_and(|evidence| evidence.has_changes)
    }
}
