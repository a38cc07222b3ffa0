//! What the declared columns that were not chosen say of a keyring, or of an old form.
//!
//! They are read only if the values of the chosen columns have not shown what is to be written to be right.

use std::slice;

use anyhow::{Result, ensure};

use super::Survey;
use crate::cli::jobs::live::{LiveColumn, Server};
use crate::cli::tables::databases;
use crate::cli::terminal::output::note;
use crate::columns::declaration::{Declaration, OldForm, Stage};
use crate::settings::columns::Columns as Declared;

pub fn objections(surveys: &[Survey], declared: &Declared) -> Vec<String> {
    let keyring_of = |it: &Declaration| it.keyring.as_ref().map(|source| source.name.clone());
    let goes_back_unproved = surveys.iter().any(|it| {
        it.census.moves_back
            && it.census.old_values().explained == 0
            && has_unproved_secret(&it.column.rows.declaration)
    });
    let mut objections = Vec::new();
    for other in declared.declarations.values() {
        let shares = |it: &&Survey| keyring_of(&it.column.rows.declaration) == keyring_of(other);
        let sharing = Vec::from_iter(surveys.iter().filter(shares));
        let is_unproved = |tenant: &str| {
            sharing.iter().any(|it| it.census.has_changes_for(tenant))
                && !sharing.iter().any(|it| it.census.proves_keyring(tenant))
        };
        let may_show_keyring = sharing.iter().any(|it| it.census.tenants().any(is_unproved));
        let may_show_old_form =
            goes_back_unproved && other.stage != Stage::Require && has_unproved_secret(other);
        let is_chosen = surveys.iter().any(|it| it.name() == other.name);
        if is_chosen || !may_show_keyring && !may_show_old_form {
            continue;
        }
        let name = &other.name;
        match objection(surveys, &sharing, declared, other) {
            Ok(objection) => objections.extend(objection.map(|it| format!("{name}: {it}"))),
            // At the stage `read` the service encrypts nothing, so the column is unlikely to show the keyring.
            Err(_) if other.stage == Stage::Read && !may_show_old_form => pass_over(other),
            Err(cause) => objections.push(format!(
                "{name}: only its values could show that the keys are the service's: {cause:#}"
            )),
        }
    }
    objections
}

/// Whether the old form has a password or a key, which columns may share, and no `sample` has shown that to be right.
fn has_unproved_secret(declaration: &Declaration) -> bool {
    declaration.old_keyring.is_some()
        || matches!(&declaration.old_form, OldForm::Scheme(scheme) if !scheme.has_proof())
}

/// Reads the column `other`. `sharing` are those of the `surveys` that have its keyring.
fn objection(
    surveys: &[Survey],
    sharing: &[&Survey],
    declared: &Declared,
    other: &Declaration,
) -> Result<Option<String>> {
    let chosen = &surveys[0].column;
    let server = Server { shard: None, ..chosen.rows.server.clone() };
    if !exists(&server, other)? {
        pass_over(other);
        return Ok(None);
    }
    let mut column =
        LiveColumn::open_all(&server, declared, slice::from_ref(&other.name))?.remove(0);
    column.job.goal.accepts_older_key = chosen.job.goal.accepts_older_key;
    column.job.goal.accepts_unreadable = chosen.job.goal.accepts_unreadable;
    let (census, _) = column.pass(None, None, |_, _| Ok(()))?;
    let sharing = Vec::from_iter(sharing.iter().map(|survey| &survey.census));
    let all = Vec::from_iter(surveys.iter().map(|survey| &survey.census));
    let of_keyring = census.objection_to_keyring(&column.job, &sharing);
    Ok(of_keyring.or_else(|| census.objection_to_going_back(&column.job, &all)))
}

/// A column may be in another database, or have yet to be added.
fn exists(server: &Server, other: &Declaration) -> Result<bool> {
    match databases::describe(&server.address, [&*other.table])?.remove(0) {
        Ok(table) => Ok(table.has(&other.column)),
        Err(cause) if cause.is::<databases::Error>() => Err(cause),
        Err(_) => {
            let problem = "this user does not see its table: grant SELECT on that";
            ensure!(!databases::hides_tables(&server.address)?, problem);
            Ok(false)
        }
    }
}

fn pass_over(Declaration { name, .. }: &Declaration) {
    note(format_args!("note: {name} could not be read, so the keys were not tried on it"));
}
