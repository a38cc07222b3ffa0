//! The guards that need the whole column.
//!
//! One row cannot show that a keyring, a context, a password, a type or an index's key is wrong. The values
//! that the service has written already can, and then nothing may be written.

use std::sync::Arc;

use super::{Census, Evidence, FEW_VALUES, MIN_PATTERN, OldValues};
use crate::cli::jobs::column::{ColumnJob, Remedies, Target};
use crate::columns::declaration::{Keyrings, OldForm, Stage};
use crate::columns::master::KeySource;
use crate::encrypt::Keyring;

/// Few values tell something only once there are this many rows for each.
const ROWS_EACH: u64 = 4;
/// Between two runs, ordinary use leaves more than this many rows alone for each `from` that it sets to null.
const ROWS_FOR_A_NULL: u64 = 5;

const STALE: &str = "values are under a key that is newer than the primary one, so this copy of the keyring may be \
                     stale. If the rotation was undone on purpose, give --older-key";
const RESPELT: &str = "its old values are not spelt as new ones in the old form would be, in hex or base64: give \
                       `was` a `sample` that the old system has written";

impl Census {
    /// Why the keyring of this column, which is not written itself, must not be used for the columns of `run`.
    #[cfg(feature = "db")]
    pub fn objection_to_keyring(&self, job: &ColumnJob, run: &[&Self]) -> Option<String> {
        let is_shared = job.declaration.tenant.is_none() && run.iter().any(|it| it.changes > 0);
        let mut tenants =
            self.judged(job, run).filter(|(tenant, _)| is_shared || self.is_at_stake(tenant, run));
        let of_tenant = tenants.find_map(|(tenant, evidence)| {
            // Values that name one of the keys show a wrong context, and that is this column's own.
            let is_excused = evidence.misbound >= evidence.foreign()
                || self.opened > 0 && job.goal.accepts_unreadable;
            if outweighs(evidence.foreign(), evidence.opened) && !is_excused {
                return Some(
                    "the column holds the values of another keyring: check that these are the service's \
                     settings and keys",
                );
            }
            undoes_rotation(evidence, job, tenant, |it| it.current).then_some(STALE)
        });
        of_tenant
            .map(str::to_owned)
            .or_else(|| self.objection_of_all_tenants(job, run, Evidence::foreign))
    }

    /// Why none of the changes may be used, if so. `run` has the census of each column that is written with this one,
    /// and its own. Columns share their keys, so one whose values do not open speaks against writing the others too.
    pub fn objection(&self, job: &ColumnJob, run: &[&Self]) -> Option<String> {
        let remedies = Remedies::of(&job.goal);
        let mut tenants = self.judged(job, run).filter(|(tenant, _)| self.is_at_stake(tenant, run));
        let of_tenant = tenants.find_map(|(tenant, evidence)| {
            let objection = objection_of_tenant(evidence, job, tenant, self.opened > 0)?;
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
            .or_else(|| self.objection_of_all_tenants(job, run, |it| it.misbound + it.foreign()))
            .or_else(|| self.objection_to_scheme(job, remedies))
            .or_else(|| self.objection_to_going_back(job, run))
            .or_else(|| self.objection_to_adopting(job))
            .or_else(|| self.objection_to_indexes(job, remedies))
            .or_else(of_values)
    }

    /// The tenants that can be judged each by itself. One whose keys do not load is taken for shredded, unless
    /// another column would encrypt its old values.
    fn judged<'a>(
        &'a self,
        job: &'a ColumnJob,
        run: &'a [&Self],
    ) -> impl Iterator<Item = (&'a String, &'a Evidence)> {
        let adopts =
            |tenant| run.iter().any(|it| it.tenants.get(tenant).is_some_and(|it| it.adopts));
        self.tenants.iter().filter(move |&(tenant, evidence)| {
            !evidence.lacks_keys || !job.goal.accepts_unreadable && adopts(tenant)
        })
    }

    /// Whether this tenant's rows bear on what is to be written. A tenant that has no changes holds up the others
    /// only if none of their values opens either, as all the keys may then be another installation's.
    fn is_at_stake(&self, tenant: &str, run: &[&Self]) -> bool {
        run.iter().any(|it| it.has_changes_for(tenant) || it.changes > 0 && self.opened == 0)
    }

    /// The tenants that have changes may be the few whose values open by coincidence, or that have none yet.
    /// `failed` says how many of a tenant's values speak against the keys.
    fn objection_of_all_tenants(
        &self,
        job: &ColumnJob,
        run: &[&Self],
        failed: impl Fn(&Evidence) -> u64,
    ) -> Option<String> {
        // A tenant's keys are deleted to shred it, so their lack stops no rotation. It may also come from a wrong
        // `tenant` or folder, under which old values must not be encrypted.
        let mut all = run.iter().flat_map(|it| &it.tenants);
        let adopts = all.any(|(tenant, evidence)| !tenant.is_empty() && evidence.adopts);
        let heard = self.tenants.values().filter(|evidence| adopts || !evidence.lacks_keys);
        let failed = heard.map(failed).sum();
        let is_at_stake =
            (adopts || run.iter().any(|it| it.changes > 0)) && !job.goal.accepts_unreadable;
        (is_at_stake && outweighs(failed, self.opened))
            .then(|| about_failures(failed, self.opened, Remedies::of(&job.goal)))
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

    /// A wrong `was` shows in the old values that it does not explain. Columns often share their old password, so one
    /// that contradicts it stops all of `run` from going back.
    pub fn objection_to_going_back(&self, job: &ColumnJob, run: &[&Self]) -> Option<String> {
        let is_at_stake =
            run.iter().any(|census| census.moves_back) && !job.goal.accepts_unreadable;
        if !is_at_stake || job.declaration.stage == Stage::Require || has_sample(job) {
            return None;
        }
        // Each tenant may have an old keyring of its own, and a wrong folder of those lacks most.
        let mut whole = self.old_values();
        let is_own = |old: &KeySource| job.declaration.keyring.iter().all(|it| it.name != old.name);
        if job.declaration.old_keyring.iter().any(|(old, _)| old.is_per_tenant() && is_own(old)) {
            let without_keys = self.tenants.values().filter(|evidence| evidence.lacks_keys);
            whole.strangers += without_keys.map(Evidence::foreign).sum::<u64>();
        }
        let tenants = self.tenants.values().map(|evidence| evidence.old_values);
        let mut all = [whole].into_iter().chain(tenants.filter(|it| it.failed() >= MIN_PATTERN));
        let values = all.find(|values| values.failed() > values.explained)?;
        let about = about_old_values(values.failed(), values.explained);
        Some(format!("{about}. If those values are lost, give --leave-unreadable"))
    }

    /// Now and then, a ciphertext of one block does not look like one, and would be taken for plain text.
    fn objection_to_adopting(&self, job: &ColumnJob) -> Option<String> {
        let OldValues { explained, unexplained, .. } = self.old_values();
        let is_adopting = job.goal.is_declared && matches!(job.goal.target, Target::Keyring);
        let readable = explained + self.counts.keys.values().sum::<u64>();
        (is_adopting && !has_sample(job) && explained > 0 && unexplained > 100 * readable)
            .then(|| about_old_values(unexplained, explained))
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
        let is_stale =
            |other, right| may_be_stale && right > 0 && (other <= right || other < MIN_PATTERN);
        let counts = all.find(|&[other, right]| other > 0 && !is_stale(other, right));
        counts.filter(|_| !job.goal.replaces_indexes).map(|counts| about_indexes(counts, remedies))
    }

    fn objection_to_values(&self, job: &ColumnJob) -> Option<&'static str> {
        if self.wrong_types > 0 {
            Some(
                "some values open, and are not of the column's `type`, so others may be misread: correct `type`",
            )
        } else if self.contradicts_from(job) && !job.goal.trusts_from {
            Some(
                "the column `from` seems to have been emptied, or to hold other values, and syncing would erase \
                 what the ciphertexts hold: check `from`, and if it was emptied, stay at `stage = \"require\"`. \
                 If it is right, give --trust-from, or if it only went stale at that stage, --back --overwrite-from",
            )
        } else if self.named_in_from.repeat_beyond_chance() && !job.goal.trusts_from {
            Some(
                "the column `from` seems to hold the values of another keyring: name that in `was`. If they are \
                 tokens that begin alike, give --trust-from",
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

    fn contradicts_from(&self, job: &ColumnJob) -> bool {
        let writes_from = matches!(job.goal.target, Target::OldForm) && job.goal.moves_values;
        let contested = if writes_from && !job.goal.overwrites_from { self.contested } else { 0 };
        let least = if self.confirmed == 0 { 2 } else { MIN_PATTERN };
        // A table that has been at the stage `require` has no program left that writes only `from`.
        self.replaced + contested >= least.max(self.confirmed)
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

    /// What should be seen to, although it stops no write. `is_whole` says that the rows were not only a shard's.
    pub fn warnings(&self, job: &ColumnJob, is_whole: bool) -> Vec<String> {
        let is_required = job.declaration.stage == Stage::Require;
        let lengths =
            "it has few values, which the lengths of their ciphertexts tell apart: give it `pad`";
        let mut warnings = Vec::from_iter(self.is_told_by_length().then(|| lengths.to_owned()));
        if self.has_respelt && !is_required {
            warnings.push(RESPELT.to_owned());
        }
        if is_required && job.declaration.from.is_some() {
            warnings.push(self.advice_on_from(is_whole));
        }
        warnings
    }

    /// What the column `from` holds at the stage `require`, and whether it can be given up.
    fn advice_on_from(&self, is_whole: bool) -> String {
        let Self { contested, lost_from, with_from, .. } = *self;
        let finding = if contested > 0 {
            format!(
                "in {contested} rows that were written at this stage, the column `from` has another value. If another \
                 program may have written that, keep the column: `check` at the stage \"write\" names the rows"
            )
        } else if with_from == 0 {
            return "the column `from` is missing or holds no value in these rows, so nothing was compared with it, \
                    and an earlier stage would read null: check its name. Only if you have dropped or emptied \
                    it, delete `from`, `stage` and any `was`, and deploy"
                .to_owned();
        } else if lost_from > 0 {
            format!(
                "the column `from` is null in {lost_from} rows, which an earlier stage would read as null. Unless you \
                 emptied it, check its name"
            )
        } else {
            format!(
                "the column `from` still holds {with_from} values in the old form. Keep it while you may go back"
            )
        };
        // A row that has a fault, or is in another shard, may have its only value in `from`.
        match is_whole && self.faults.is_empty() {
            true => {
                finding + ". Otherwise delete `from`, `stage` and any `was`, deploy, and drop it"
            }
            false => finding,
        }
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

/// `has_any_opened` says whether a value of any tenant opens. If none does, no flag overrides that.
fn objection_of_tenant(
    evidence: &Evidence,
    job: &ColumnJob,
    tenant: &str,
    has_any_opened: bool,
) -> Option<String> {
    let remedies = Remedies::of(&job.goal);
    let (opened, failed) = (evidence.opened, evidence.misbound + evidence.foreign());
    if job.declaration.keyring.is_some() && outweighs(failed, opened) {
        if !has_any_opened {
            return Some(format!(
                "the column holds a keyring's values, and none of them opens, so new ones would not open in the \
                 service either: {}. If those values are lost or only look like a keyring's, have the service \
                 store one value first, at the stage \"write\"",
                remedies.keyring
            ));
        }
        if !job.goal.accepts_unreadable {
            return Some(about_failures(failed, opened, remedies));
        }
    }
    let written = |keyrings: Keyrings| match job.goal.target {
        Target::Keyring => keyrings.current,
        _ => keyrings.old.filter(|_| job.goal.moves_values),
    };
    if undoes_rotation(evidence, job, tenant, written) {
        return Some(STALE.to_owned());
    }
    if evidence.has_binary_id && opened == 0 {
        let objection = "its id is bytes, which a service would not spell as 0x and hex: if it is a UUID, \
                         declare it as `id = \"id:uuid\"`";
        return Some(objection.to_owned());
    }
    let counts =
        evidence.indexes.iter().find(|&&[other, right]| other >= MIN_PATTERN && right == 0);
    counts.filter(|_| !job.goal.replaces_indexes).map(|&counts| about_indexes(counts, remedies))
}

/// `written` chooses the one of the tenant's keyrings that values would be written under.
fn undoes_rotation(
    evidence: &Evidence,
    job: &ColumnJob,
    tenant: &str,
    written: impl FnOnce(Keyrings) -> Option<Arc<Keyring>>,
) -> bool {
    let keyring = job.declaration.keyrings(&job.keys, Some(tenant)).ok().and_then(written);
    job.goal.is_declared
        && !job.goal.accepts_older_key
        && keyring.is_some_and(|it| evidence.is_ahead_of(&it))
}

/// Whether so many values that do not open speak against those that do. Those may open by coincidence, as when a
/// row's id equals its owner's.
fn outweighs(failed: u64, opened: u64) -> bool {
    failed > opened && (opened == 0 || failed >= MIN_PATTERN)
}

fn has_sample(job: &ColumnJob) -> bool {
    matches!(&job.declaration.old_form, OldForm::Scheme(scheme) if scheme.has_proof())
}

fn about_failures(failed: u64, opened: u64, remedies: &Remedies) -> String {
    format!(
        "{failed} of the keyring's values do not open, and {opened} do: {}. If those values are lost, give \
         --leave-unreadable",
        remedies.keyring
    )
}

fn about_old_values(failed: u64, opened: u64) -> String {
    format!(
        "{failed} old values are not in the form that `was` gives, and {opened} are: correct `was`, or if it is \
         right, give it a `sample`, or for plain text `lookalikes = true`"
    )
}

fn about_indexes([other, right]: [u64; 2], remedies: &Remedies) -> String {
    format!(
        "{other} rows have another index, and {right} the same: {}. If those indexes are wrong, give --replace",
        remedies.index
    )
}
