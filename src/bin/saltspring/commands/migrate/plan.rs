//! What a migration does to one row.

use std::collections::HashMap;

use saltspring::password::{DelegatingPasswordEncoder, HashInfo, HashOrigin};
use saltspring::{ErrorKind, Result};

use super::assumptions::{Assumption, Proof};
use crate::secrets::settings::joined;
use crate::tables::changes::Change;
use crate::tables::rows::Row;

pub struct Plan<'a> {
    pub encoder: &'a DelegatingPasswordEncoder,
    pub wrap: bool,
    pub seal: bool,
    pub reseal: bool,
    pub unseal: bool,
    pub proved: Option<Proof>,
}

/// For each origin, whether an interrupted run wrapped it under today's settings.
pub type CheckedWraps = HashMap<HashOrigin, bool>;

pub enum Verdict {
    Changed(Change),
    Unchanged,
    Bad(String),
}

impl Plan<'_> {
    /// An error is the machine's fault, not the row's, and ends the run.
    pub fn apply(&self, row: &Row) -> Result<Verdict> {
        let old = match &row.value {
            Ok(old) => old,
            Err(reason) => return Ok(Verdict::Bad(reason.clone())),
        };
        Ok(match self.transform(&joined(old, row.salt.as_deref())) {
            Ok(None) => Verdict::Unchanged,
            Ok(Some(_)) if row.id.is_empty() => Verdict::Bad("its id is empty".to_owned()),
            Ok(Some(new)) => Verdict::Changed(Change {
                id: row.id.clone(),
                old: old.clone(),
                new,
                assumed: self.assumption(row).map(|assumption| assumption.format),
                binary: false,
            }),
            Err(error) if error.kind() == ErrorKind::Locked => Verdict::Unchanged,
            Err(error) if error.kind() == ErrorKind::System => return Err(error),
            Err(error) => Verdict::Bad(error.to_string()),
        })
    }

    /// Whether an interrupted run's `change` is one that this run would make to `row`. That run
    /// may have had other options, other settings, or another keyring.
    pub fn still_holds(&self, change: &Change, row: &Row, checked: &mut CheckedWraps) -> bool {
        if change.id != row.id || row.value.as_ref() != Ok(&change.old) {
            return false;
        }
        let stored = joined(&change.old, row.salt.as_deref());
        let (Some(old), Some(new)) = (self.inspect(&stored), self.inspect(&change.new)) else {
            return false;
        };
        // The check costs as much as a wrap, so the first of each origin stands for the rest.
        let check = || {
            let unsealed = self.unseal.then(|| self.encoder.unseal(&stored).ok()?).flatten();
            self.encoder.check_wrap(unsealed.as_ref().unwrap_or(&stored), &change.new).is_ok()
        };
        new.wrapped == (old.wrapped || self.wrap && old.wrappable)
            && new.sealed == (self.seal || old.sealed && !self.unseal)
            && change.assumed == self.assumption(row).map(|assumption| assumption.format)
            && self.transform(&change.new) == Ok(None)
            && (new.wrapped == old.wrapped || *checked.entry(old.origin).or_insert_with(check))
    }

    /// What wrapping the row would record that nothing has confirmed.
    pub fn assumption(&self, row: &Row) -> Option<Assumption> {
        let value = row.value.as_ref().ok().filter(|_| self.wrap)?;
        let info = self.inspect(&joined(value, row.salt.as_deref()))?;
        Assumption::of(row, info, self.encoder, self.proved.as_ref())
    }

    fn inspect(&self, value: &str) -> Option<HashInfo> {
        self.encoder.inspect(value).ok().or_else(|| self.encoder.inspect_locked(value))
    }

    fn transform(&self, old: &str) -> Result<Option<String>> {
        type Step = fn(&DelegatingPasswordEncoder, &str) -> Result<Option<String>>;
        let steps: [(bool, Step); 4] = [
            // First, so that no other step touches a row that it refuses.
            (self.reseal, DelegatingPasswordEncoder::reseal),
            (self.wrap, DelegatingPasswordEncoder::wrap),
            (self.seal, DelegatingPasswordEncoder::seal),
            (self.unseal, DelegatingPasswordEncoder::unseal),
        ];
        let mut new = None;
        for (_, step) in steps.into_iter().filter(|(wanted, _)| *wanted) {
            new = step(self.encoder, new.as_deref().unwrap_or(old))?.or(new);
        }
        Ok(new)
    }
}
