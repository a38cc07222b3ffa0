//! What a successful login stores in place of the old value.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::record::{Record, Route};
use super::writer::Writer;
use crate::memory::Workspace;
use crate::password::hash::Hash;
use crate::secret::SecretText;
use crate::{Error, Result};

/// A successful login.
#[derive(Clone, Debug)]
#[must_use = "store the hash that `upgraded` gives, or old hashes are never replaced"]
pub struct Verified {
    upgraded: Option<SecretText>,
    upgrade_error: Option<Error>,
}

impl Verified {
    pub(super) const AS_IT_IS: Self = Self { upgraded: None, upgrade_error: None };

    /// The value to store in place of the old one, if an upgrade was due. Store it only where the
    /// row still holds the old one, or a password changed meanwhile would be changed back.
    pub fn upgraded(&self) -> Option<&str> {
        self.upgraded.as_deref()
    }

    /// Why an upgrade that was due could not be made, for the logs.
    pub fn upgrade_error(&self) -> Option<&Error> {
        self.upgrade_error.as_ref()
    }
}

/// Never fails the login: an error is kept in the result.
pub(super) fn upgrade(
    record: Record,
    password: &[u8],
    writer: &Writer,
    workspace: &mut Workspace,
) -> Verified {
    let mut verified = Verified::AS_IT_IS;
    let replace = AssertUnwindSafe(|| replacement(&record, password, writer, workspace));
    let replaced = catch_unwind(replace).unwrap_or_else(|_| Err(Error::panicked()));
    let replaced = replaced.unwrap_or_else(|error| {
        verified.upgrade_error = Some(error);
        None
    });
    // The old hash can be sealed even where it cannot be replaced.
    let Record { text, seal, .. } = record;
    if let Some(text) = replaced.or(writer.seals.is_due(seal).then_some(text)) {
        match writer.store(text, seal.is_some() || writer.seals.policy.seals_new_values) {
            Ok(stored) => verified.upgraded = Some(stored.into()),
            Err(error) => verified.upgrade_error = Some(error),
        }
    }
    verified
}

fn replacement(
    record: &Record,
    password: &[u8],
    writer: &Writer,
    workspace: &mut Workspace,
) -> Result<Option<SecretText>> {
    if !writer.is_outdated(&record.text, Some(&record.route)) {
        return Ok(None);
    }
    match record.check.hash().filter(|old| would_weaken(old, writer)) {
        None => writer.hash(password, workspace).map(Some),
        Some(_) if matches!(record.route, Route::Id(_) | Route::Fallback) => Ok(None),
        Some(old) => Ok(relabel(old, writer)),
    }
}

fn would_weaken(old: &Hash, writer: &Writer) -> bool {
    let Some(scheme) = &writer.delegate.scheme else { return false };
    old.inner.is_none() && scheme.settings().kdf.is_cheaper_than(&old.recipe.kdf)
}

/// A hash that is too strong to replace, in the writer's text if that can hold it.
fn relabel(hash: &Hash, writer: &Writer) -> Option<SecretText> {
    let format = &writer.delegate.scheme.as_ref()?.format;
    let text = format.print(hash).ok().filter(|text| format.parse(text).as_ref() == Ok(hash))?;
    Some(writer.with_id(text.into()))
}
