//! Counts what a column's rows hold, and holds the guards that need the whole column.
//!
//! One row cannot show that a keyring, a context, a password, a type or an index's key is wrong. The values
//! that the service has written already can, and then nothing may be written.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use serde::Serialize;

use super::{ColumnJob, Finding, HeldIndex, Remedies, Status, Target};
use crate::cli::tables::rows::{Causes, Row};
use crate::columns::declaration::{Form, OldForm, Stage};
use crate::columns::{AsCell, Cell};

const MAX_IDS: usize = 10_000;
/// A column has few values if it has at most this many, and this many rows for each.
const FEW_VALUES: usize = 32;
const ROWS_EACH: u64 = 4;
/// Fewer odd rows than this show no mistake in the declaration, even if they are all the rows of a tenant.
const MIN_PATTERN: u64 = 3;

const RESPELT: &str = "its old values are not spelt as new ones in the old form would be, in hex or base64: give \
                       `was` a `sample` that the old system has written";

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
    old_scheme_failures: u64,
    /// The values that look encrypted, and so were not taken for plain text.
    lookalikes: u64,
    /// The values that are authentic, and not of the declared type.
    wrong_types: u64,
    /// The ciphertexts that are to give way to another value in `from`, or to its null, and those that agree
    /// with it.
    overruled: u64,
    confirmed: u64,
    has_respelt: bool,
    has_other_form: bool,
    /// The positions of the indexes whose columns hold something that is no digest.
    with_other_data: BTreeSet<usize>,
    /// Whether a new value would show a length that the old one did not show as a keyring's.
    shows_lengths: bool,
    /// The length of each different plaintext, by its hash, until there are more than a few.
    lengths: HashMap<u64, usize>,
    /// Each tenant has keys of its own, so each is judged alone. The name is empty if there are no tenants.
    tenants: BTreeMap<String, Evidence>,
}

/// What the rows of one tenant say of the keys and the context.
#[derive(Default)]
struct Evidence {
    has_changes: bool,
    has_unreadable: bool,
    /// The keys under which values have opened, in the context that new ones get.
    keys: BTreeSet<u32>,
    has_misbound: bool,
    has_binary_id: bool,
    /// How many values were suspect, how many of those began as a keyring's do, and the keys that they named.
    suspects: u64,
    prefixed: u64,
    seeming_keys: HashSet<u32>,
    /// For each index, how many rows have another one, and how many the right one.
    indexes: Vec<[u64; 2]>,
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
        self.has_respelt |= finding.is_respelt;
        self.has_other_form |= finding.indexes.contains(&HeldIndex::OtherForm);
        let held = finding.indexes.iter().enumerate();
        self.with_other_data
            .extend(held.filter(|(_, held)| **held == HeldIndex::NoDigest).map(|(at, _)| at));
        self.width = self.width.max(finding.width);
        if self.lengths.len() <= FEW_VALUES {
            self.lengths.extend(finding.sample);
        }
        self.add_rewrite(finding);
        let tenant = finding.tenant.as_deref().unwrap_or_default();
        match self.tenants.get_mut(tenant) {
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
        for form in [finding.form, finding.from_form].into_iter().flatten() {
            match form {
                Form::Keyring { key, .. }
                | Form::OldKeyring { key, .. }
                | Form::Misbound { key } => {
                    *counts.keys.entry(key).or_default() += 1;
                }
                Form::Plain | Form::Lookalike if !is_unreadable => self.plain += 1,
                Form::OldScheme => self.old_scheme += 1,
                Form::OldSchemeFailure => self.old_scheme_failures += 1,
                Form::Lookalike => self.lookalikes += 1,
                Form::Plain | Form::Unknown => {}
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
        self.overruled += u64::from(finding.agrees_with_from == Some(false));
        if let Some(context) = &rewrite.context {
            self.first_context.get_or_insert_with(|| context.clone());
            self.shows_lengths |=
                !matches!(finding.form, Some(Form::Keyring { is_exact: true, .. }));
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

    pub fn has_unreadable(&self, tenant: &str) -> bool {
        self.tenants.get(tenant).is_some_and(|evidence| evidence.has_unreadable)
    }

    pub fn has_opened(&self, tenant: &str) -> bool {
        self.tenants.get(tenant).is_some_and(|evidence| !evidence.keys.is_empty())
    }

    /// Whether the tenant's rows hold a keyring's values, and none that names a key of this one.
    pub fn has_other_keyring(&self, tenant: &str) -> bool {
        self.tenants.get(tenant).is_some_and(|it| it.contradicts_keyring() && !it.has_misbound)
    }

    pub fn has_changes_for(&self, tenant: &str) -> bool {
        self.tenants.get(tenant).is_some_and(|evidence| evidence.has_changes)
    }

    /// Why none of the changes may be used, if so. `has_changes` says whether anything would be written with a
    /// tenant's keys, in any column.
    pub fn objection(&self, job: &ColumnJob, has_changes: impl Fn(&str) -> bool) -> Option<String> {
        let remedies = Remedies::of(&job.goal);
        let mut tenants = self.tenants.iter().filter(|(tenant, _)| has_changes(tenant));
        let of_tenant = tenants.find_map(|(tenant, evidence)| {
            let objection = evidence.objection(job, tenant, remedies)?;
            Some(if tenant.is_empty() {
                objection
            } else {
                format!("for the tenant {tenant:?}, {objection}")
            })
        });
        let of_values =
            || self.objection_to_values(job).filter(|_| self.changes > 0).map(str::to_owned);
        of_tenant
            .or_else(|| self.objection_to_scheme(job, remedies))
            .or_else(|| self.objection_to_old_form(job))
            .or_else(|| self.objection_to_indexes(job, remedies))
            .or_else(of_values)
    }

    fn objection_to_scheme(&self, job: &ColumnJob, remedies: &Remedies) -> Option<String> {
        let OldForm::Scheme(scheme) = &job.declaration.old_form else { return None };
        let (opened, failed) = (self.old_scheme, self.old_scheme_failures);
        let remedy = match scheme.is_text {
            // The sample has proved the scheme, and no value of it is left to be misread.
            _ if scheme.is_authenticated || job.goal.is_declared && opened == 0 => return None,
            true if failed > opened => remedies.text_scheme,
            false if failed > 0 => remedies.binary_scheme,
            _ => return None,
        };
        Some(format!(
            "the scheme is not authenticated, and opened {opened} of {} values: {remedy}",
            opened + failed
        ))
    }

    /// A wrong `was` shows in the old values that it does not explain.
    fn objection_to_old_form(&self, job: &ColumnJob) -> Option<String> {
        let (opened, failed) = match &job.declaration.old_form {
            OldForm::Plain(_) => (self.plain, self.lookalikes),
            OldForm::Scheme(scheme) if !scheme.has_proof() => {
                (self.old_scheme, self.old_scheme_failures)
            }
            _ => return None,
        };
        let is_wrong = match job.goal.target {
            Target::OldForm => self.moves > 0 && failed > opened,
            // Now and then, a ciphertext of one block does not look like one.
            _ => self.plain > 0 && failed > 100 * (self.counts.current + self.counts.outdated),
        };
        (is_wrong && job.goal.is_declared).then(|| {
            format!(
                "{failed} old values are not in the form that `was` gives, and {opened} are: correct `was`, \
                 or if it is right, give it a `sample`, or for plain text `lookalikes = true`"
            )
        })
    }

    /// A key or a form that gives other indexes than the service's would fill the empty ones wrongly too.
    fn objection_to_indexes(&self, job: &ColumnJob, remedies: &Remedies) -> Option<String> {
        if self.with_other_data.iter().any(|&position| self.indexes(position)[1] == 0) {
            return Some(
                "the column of an index holds other data: check the index's `column`".to_owned(),
            );
        }
        // A service that knows nothing of a declared index leaves some rows with a stale one.
        let may_be_stale = job.goal.is_declared && !self.has_other_form;
        let mut all = (0..job.declaration.indexes.len()).map(|position| self.indexes(position));
        let counts = all.find(|&[other, right]| other > 0 && (right == 0 || !may_be_stale));
        counts.filter(|_| !job.goal.replaces_indexes).map(|counts| about_indexes(counts, remedies))
    }

    fn objection_to_values(&self, job: &ColumnJob) -> Option<&'static str> {
        if self.wrong_types > 0 {
            Some(
                "some values open, and are not of the column's `type`, so others may be misread: correct `type`",
            )
        } else if self.overruled >= MIN_PATTERN.max(self.confirmed) && !job.goal.trusts_from {
            Some(
                "the column `from` is null or has another value in most rows, and syncing would erase their \
                 ciphertexts: check `from`, and if it was emptied, stay at `stage = \"require\"`. If it is right, \
                 give --trust-from",
            )
        } else if self.shows_lengths && self.is_told_by_length() {
            Some(
                "it has few values, and the lengths of their ciphertexts would tell them apart: give it \
                 `pad = N` with N as long as the longest, or `pad = false`",
            )
        } else if self.has_respelt
            && job.declaration.stage == Stage::Read
            && matches!(job.goal.target, Target::OldForm)
        {
            Some(RESPELT)
        } else {
            None
        }
    }

    /// What should be seen to, although it stops no write.
    pub fn warnings(&self, job: &ColumnJob) -> impl Iterator<Item = String> {
        let (is_required, with_from) = (job.declaration.stage == Stage::Require, self.with_from);
        let lengths =
            "it has few values, which the lengths of their ciphertexts tell apart: give it `pad`";
        let from = format!(
            "the column `from` still holds {with_from} values in the old form: once you will not go back, \
             delete `from` and `stage`, deploy, and drop it"
        );
        let warnings = [
            (self.has_respelt && !is_required, RESPELT.to_owned()),
            (self.is_told_by_length(), lengths.to_owned()),
            (with_from > 0 && is_required, from),
        ];
        warnings.into_iter().filter_map(|(applies, warning)| applies.then_some(warning))
    }

    /// Whether the column has few values, and a length narrows a row down to one or two of them.
    fn is_told_by_length(&self) -> bool {
        let (lengths, values) = (&self.lengths, self.counts.current + self.counts.outdated);
        let sharing = |length| lengths.values().filter(|&other| other == length).count();
        lengths.len() <= FEW_VALUES
            && values >= ROWS_EACH * lengths.len() as u64
            && lengths.values().map(sharing).any(|count| count <= 2 && count < lengths.len())
    }
}

impl Evidence {
    fn add(&mut self, finding: &Finding) {
        self.has_changes |= finding.rewrite.is_some();
        self.has_unreadable |= finding.status == Status::Unreadable;
        if let Some(Form::Keyring { key, .. }) = finding.form {
            self.keys.insert(key);
        }
        self.has_misbound |= finding.is_misbound;
        self.has_binary_id |= finding.has_binary_id;
        self.suspects += u64::from(finding.form.is_some_and(Form::is_suspect));
        self.prefixed += u64::from(finding.seeming_key.is_some());
        self.seeming_keys.extend(finding.seeming_key);
        self.indexes.resize(self.indexes.len().max(finding.indexes.len()), [0, 0]);
        for (counts, &held) in self.indexes.iter_mut().zip(&finding.indexes) {
            if held != HeldIndex::Nothing {
                counts[usize::from(held == HeldIndex::Right)] += 1;
            }
        }
    }

    fn objection(&self, job: &ColumnJob, tenant: &str, remedies: &Remedies) -> Option<String> {
        if job.declaration.keyring.is_some() && self.contradicts_keyring() {
            return Some(format!(
                "the column holds a keyring's values, and none of them opens, so new ones would not open in the \
                 service either: {}",
                remedies.keyring
            ));
        }
        if self.undoes_rotation(job, tenant) && !job.goal.accepts_older_key {
            let objection = "every value is under a key that is newer than the primary one, so this copy of the \
                             keyring may be stale. If the rotation was undone on purpose, give --older-key";
            return Some(objection.to_owned());
        }
        if self.has_binary_id && self.keys.is_empty() {
            let objection = "its id is bytes, which a service would not spell as 0x and hex: if it is a UUID, \
                             declare it as `id = \"id:uuid\"`";
            return Some(objection.to_owned());
        }
        let counts =
            self.indexes.iter().find(|&&[other, right]| other >= MIN_PATTERN && right == 0);
        counts.filter(|_| !job.goal.replaces_indexes).map(|&counts| about_indexes(counts, remedies))
    }

    /// Whether the values would move to a key that the service has left behind, and may have deleted.
    fn undoes_rotation(&self, job: &ColumnJob, tenant: &str) -> bool {
        if !job.goal.is_declared
            || !matches!(job.goal.target, Target::Keyring)
            || self.keys.is_empty()
        {
            return false;
        }
        let keyrings = job.declaration.keyrings(&job.keys, Some(tenant));
        let keyring = keyrings.ok().and_then(|keyrings| keyrings.current);
        keyring.is_some_and(|keyring| {
            self.keys.iter().all(|&key| keyring.order_to_primary(key).is_gt())
        })
    }

    /// Whether the rows hold a keyring's values, of which none opens with this keyring and context.
    fn contradicts_keyring(&self) -> bool {
        // One random value in 256 begins as a keyring's does, and n of those repeat an id n² / 2³³ times.
        let repeats = self.prefixed - self.seeming_keys.len() as u64;
        let is_beyond_chance =
            16 * self.prefixed > self.suspects || repeats > self.prefixed.saturating_pow(2) >> 29;
        self.keys.is_empty() && (self.has_misbound || is_beyond_chance)
    }
}

fn about_indexes([other, right]: [u64; 2], remedies: &Remedies) -> String {
    format!(
        "{other} rows have another index, and {right} the same: {}. If those indexes are wrong, give --replace",
        remedies.index
    )
}
