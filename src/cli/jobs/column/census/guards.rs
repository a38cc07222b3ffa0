//! The guards that need the whole column.
//!
//! One row cannot show that a keyring, a context, a password, a type or an index's key is wrong. The values
//! that the service has written already can, and then nothing may be written.

use super::{Census, Evidence, FEW_VALUES};
use crate::cli::jobs::column::{ColumnJob, Goal, Remedies, Target};
use crate::columns::declaration::{OldForm, Stage};

/// Few values tell something only once there are this many rows for each.
const ROWS_EACH: u64 = 4;
/// Fewer odd rows than this show no mistake in the declaration, even if they are all the rows of a tenant.
const MIN_PATTERN: u64 = 3;

/// Between two runs, ordinary use leaves more than this many rows alone for each `from` that it sets to null.
const ROWS_FOR_A_NULL: u64 = 5;

const STALE: &str = "values are under a key that is newer than the primary one, so this copy of the keyring may be \
                     stale. If the rotation was undone on purpose, give --older-key";
const RESPELT: &str = "its old values are not spelt as new ones in the old form would be, in hex or base64: give \
                       `was` a `sample` that the old system has written";

impl Census {
    /// Why the keyring of this column, which is not written itself, must not be used for the columns of `run`.
    #[cfg(feature = "db")]
    pub fn objection_to_keyring(&self, job: &ColumnJob, run: &[&Self]) -> Option<&'static str> {
        let mut tenants = self.tenants.iter().filter(|(tenant, _)| {
            self.is_at_stake(tenant, run) || job.declaration.tenant.is_none()
        });
        tenants.find_map(|(tenant, evidence)| {
            // A value that names one of the keys shows a wrong context, and that is this column's own.
            if evidence.contradicts_keyring() && !evidence.has_misbound {
                return Some(
                    "the column holds the values of another keyring: check that these are the service's \
                     settings and keys",
                );
            }
            evidence.undoes_rotation(job, tenant).then_some(STALE)
        })
    }

    /// Why none of the changes may be used, if so. `run` has the census of each column that is written with this one,
    /// and its own. Columns share their keys, so one whose values do not open speaks against writing the others too.
    pub fn objection(&self, job: &ColumnJob, run: &[&Self]) -> Option<String> {
        let remedies = Remedies::of(&job.goal);
        let mut tenants = self.tenants.iter().filter(|(tenant, _)| self.is_at_stake(tenant, run));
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
        self.objection_to_index_column(job)
            .or(of_tenant)
            .or_else(|| self.objection_to_scheme(job, remedies))
            .or_else(|| self.objection_to_old_form(job, run))
            .or_else(|| self.objection_to_indexes(job, remedies))
            .or_else(of_values)
    }

    /// Whether this tenant's rows bear on what is to be written. A tenant that has no changes holds up the others
    /// only if none of their values opens either, as all the keys may then be another installation's.
    fn is_at_stake(&self, tenant: &str, run: &[&Self]) -> bool {
        run.iter().any(|it| it.has_changes_for(tenant) || it.changes > 0 && !self.has_any_opened)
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
    fn objection_to_old_form(&self, job: &ColumnJob, run: &[&Self]) -> Option<String> {
        if matches!(&job.declaration.old_form, OldForm::Scheme(scheme) if scheme.has_proof()) {
            return None;
        }
        let (opened, mut failed) = (self.explained, self.unexplained);
        let is_wrong = match job.goal.target {
            // Columns often share their old password, so one that contradicts it stops them all.
            Target::OldForm => {
                failed += self.under_other_keys(job);
                failed > opened
                    && run.iter().any(|census| census.moves > 0)
                    && job.goal.moves_values
            }
            // Now and then, a ciphertext of one block does not look like one.
            _ => opened > 0 && failed > 100 * (opened + self.counts.keys.values().sum::<u64>()),
        };
        (is_wrong && job.goal.is_declared).then(|| {
            format!(
                "{failed} old values are not in the form that `was` gives, and {opened} are: correct `was`, \
                 or if it is right, give it a `sample`, or for plain text `lookalikes = true`, or mend those rows"
            )
        })
    }

    /// How many values suggest that the old form is another keyring or context than `was` gives. One or two are
    /// more likely damaged, or of a lost key.
    fn under_other_keys(&self, job: &ColumnJob) -> u64 {
        let misbound = if job.declaration.old_keyring.is_some() { self.misbound } else { 0 };
        Some(self.strangers + misbound).filter(|&count| count >= MIN_PATTERN).unwrap_or(0)
    }

    /// The service overwrites a wrong column too, so a few right digests do not show that it is meant for them.
    fn objection_to_index_column(&self, job: &ColumnJob) -> Option<String> {
        let is_in_use = |(&position, &cells): (&usize, &u64)| {
            let [_, right] = self.indexes(position);
            right == 0 || cells >= MIN_PATTERN.max(right)
        };
        (job.goal.is_declared && self.other_data.iter().any(is_in_use)).then(|| {
            "the column of an index holds other data: check the index's `column`, or empty it"
                .to_owned()
        })
    }

    /// A key or a form that gives other indexes than the service's would fill the empty ones wrongly too.
    fn objection_to_indexes(&self, job: &ColumnJob, remedies: &Remedies) -> Option<String> {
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
        } else if self.contradicts_from() && !job.goal.trusts_from {
            Some(
                "the column `from` seems to have been emptied, or to hold other values, and syncing would erase \
                 what the ciphertexts hold: check `from`, and if it was emptied, stay at `stage = \"require\"`. \
                 If it is right, give --trust-from",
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

    fn contradicts_from(&self) -> bool {
        let least = if self.confirmed == 0 { 2 } else { MIN_PATTERN };
        // A table that has been at the stage `require` has no program left that writes only `from`.
        self.overruled >= least.max(self.confirmed)
            || self.has_sole && self.replaced > 0
            || self.erased >= self.too_many_nulls()
    }

    /// A program that knows only `from` sets it to null in a row now and then, but not in this many.
    fn too_many_nulls(&self) -> u64 {
        MIN_PATTERN.max(self.confirmed / ROWS_FOR_A_NULL)
    }

    /// The most ciphertexts that may give way to `from` in a later pass. More would show that it is being emptied.
    #[cfg(feature = "db")]
    pub fn max_replaced(&self) -> u64 {
        self.replaced + if self.has_sole { 0 } else { self.too_many_nulls() - 1 }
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
    fn objection(&self, job: &ColumnJob, tenant: &str, remedies: &Remedies) -> Option<String> {
        if job.declaration.keyring.is_some() && self.contradicts_keyring() {
            return Some(format!(
                "the column holds a keyring's values, and none of them opens, so new ones would not open in the \
                 service either: {}",
                remedies.keyring
            ));
        }
        if self.undoes_rotation(job, tenant) {
            return Some(STALE.to_owned());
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
        let Goal { is_declared, accepts_older_key, target, .. } = &job.goal;
        if !is_declared || *accepts_older_key || !matches!(target, Target::Keyring) {
            return false;
        }
        let keyrings = job.declaration.keyrings(&job.keys, Some(tenant));
        let keyring = keyrings.ok().and_then(|keyrings| keyrings.current);
        keyring.is_some_and(|keyring| {
            self.keys.iter().any(|&key| keyring.order_to_primary(key).is_gt())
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
