//! `check`: whether every value of the declared columns opens, is as its stage wants, and has the right indexes.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use anyhow::Result;
use serde::Serialize;

use crate::Settings;
use crate::cli::flags::declared::DeclaredFlags;
use crate::cli::jobs::column::{Census, Counts};
use crate::cli::jobs::live::LiveColumn;
use crate::cli::terminal::Outcome;
use crate::cli::terminal::output::{self, note};
use crate::encrypt::{KeyStatus, Keyring};

/// See whether the declared columns are in the state that the settings give
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  saltspring check env:DATABASE_URL --settings saltspring.toml --json

It only reads, so it also runs on a replica or a restored backup. It says which keys no column needs.
Exits with 1 unless every value opens, is as its stage wants, and has the right indexes.")]
pub struct Args {
    #[command(flatten)]
    declared: DeclaredFlags,
    /// Print one JSON object
    ///
    /// It has `ok`, and in `columns` an object for each name, with the fields below. If it read every row
    /// and column, `unneeded_keys` lists the `keyring` and the `id` of each key that no column needs. That
    /// leaves out the primary key and the enabled ones after it, the keys of `[sealing]`, those of a
    /// keyring that holds no value, and those whose values seem to have been encrypted again. It is empty
    /// while any row is reported, or a column `from` may hold more than the ciphertexts.
    ///
    /// - rows: the sum of null, current, outdated and unreadable
    /// - current, outdated: the values that open, and are or are not as the stage wants
    /// - unreadable, ids: the values that the service cannot open, and the first 10,000 of their ids. A
    ///   composite id has commas between its parts.
    /// - wrong_index: the rows in which an index is missing or wrong
    /// - keys: the number of values under each key's id
    #[arg(long, verbatim_doc_comment)]
    json: bool,
}

#[derive(Serialize)]
struct Report {
    ok: bool,
    columns: BTreeMap<String, Counts>,
    /// It is left out unless every row of every column was read.
    #[serde(skip_serializing_if = "Option::is_none")]
    unneeded_keys: Option<Vec<UnneededKey>>,
}

#[derive(Serialize)]
struct UnneededKey {
    keyring: String,
    id: u32,
}

/// The keyrings that the columns use, and what is known of the need for their keys.
#[derive(Default)]
struct KeyUse {
    keyrings: BTreeMap<String, Arc<Keyring>>,
    /// A row with a fault may hold a value from another column or tenant, so it might need any key.
    has_faults: bool,
    needed: HashSet<u32>,
    /// As [`Census::inner_keys`]. A value that was encrypted twice can be mended for as long as both keys exist.
    inner: HashSet<Option<u32>>,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let (settings, columns) = args.declared.open()?;
    let is_whole =
        !args.declared.has_shard() && columns.len() == settings.columns.declarations.len();
    let mut report = Report { ok: true, columns: BTreeMap::new(), unneeded_keys: None };
    let mut key_use = KeyUse::default();
    for mut column in columns {
        let (census, table) = column.pass(None, None, |_, _| Ok(()))?;
        key_use.add(&column, &census);
        if let Some(history) = column.job.count_history(column.rows.source(None), &table)? {
            key_use.add(&column, &history);
        }
        let name = &column.rows.declaration.name;
        let faults = Vec::from_iter(census.faults.describe());
        faults.iter().for_each(|fault| note(format_args!("{name}: {fault}")));
        for warning in census.warnings(&column.job, !args.declared.has_shard()) {
            note(format_args!("note: {name}: {warning}"));
        }
        if let Some(objection) = census.objection(&column.job, &[&census]) {
            note(format_args!("note: {name}: `sync` would refuse it: {objection}"));
        }
        let Counts { outdated, unreadable, wrong_index, .. } = census.counts;
        report.ok &= faults.is_empty() && outdated + unreadable + wrong_index == 0;
        report.columns.insert(name.clone(), census.counts);
    }
    report.unneeded_keys = is_whole.then(|| key_use.unneeded(&settings));
    output::line(if args.json { serde_json::to_string(&report)? } else { report.describe() })?;
    Ok(if report.ok { Outcome::Success } else { Outcome::Negative })
}

impl KeyUse {
    fn add(&mut self, LiveColumn { job, .. }: &LiveColumn, census: &Census) {
        self.needed.extend(census.counts.keys.keys());
        self.inner.extend(&census.inner_keys);
        let may_miss_from = job.declaration.from.is_some()
            && job.declaration.old_keyring.is_some()
            && census.with_from == 0;
        self.has_faults |= !census.faults.is_empty() || census.contested > 0 || may_miss_from;
        let old = job.declaration.old_keyring.iter().map(|(source, _)| source);
        for source in job.declaration.keyring.iter().chain(old) {
            for tenant in census.tenants() {
                let named = Some(tenant).filter(|tenant| !tenant.is_empty());
                let Ok(own) = source.of(named) else { continue };
                if let Some(keyring) = job.keys.loaded_keyring(&own.name) {
                    self.keyrings.insert(own.name, keyring);
                }
            }
        }
    }

    fn unneeded(&self, settings: &Settings) -> Vec<UnneededKey> {
        if self.has_faults {
            return Vec::new();
        }
        // Sealed hashes are in no declared column, so nothing is known of their keys.
        let encoder = settings.encoder();
        let is_for_seals = |id| encoder.keyring().is_some_and(|keyring| keyring.has_key(id));
        let mut unneeded = Vec::new();
        for (name, keyring) in &self.keyrings {
            // A keyring that holds no value may be for another database, or for a backup that failed.
            if !keyring.keys().iter().any(|key| self.needed.contains(&key.id)) {
                continue;
            }
            // A key that comes after the primary one may be about to be promoted.
            let keys = keyring.keys().into_iter().filter(|key| match key.status {
                KeyStatus::Enabled => keyring.order_to_primary(key.id).is_lt(),
                status => status == KeyStatus::Disabled,
            });
            let ids = keys
                .map(|key| key.id)
                .filter(|&id| !self.needed.contains(&id) && !is_for_seals(id));
            for id in ids {
                if self.inner.contains(&Some(id).filter(|&id| !keyring.is_raw(id))) {
                    note(format_args!(
                        "note: key {id} of {name} may be needed, as some plaintexts look like its values"
                    ));
                } else {
                    unneeded.push(UnneededKey { keyring: name.clone(), id });
                }
            }
        }
        unneeded
    }
}

impl Report {
    fn describe(&self) -> String {
        const MAX_KEYS: usize = 10;
        let mut lines = Vec::new();
        for (name, Counts { rows, null, current, outdated, unreadable, wrong_index, keys, .. }) in
            &self.columns
        {
            lines.push(format!(
                "{name}: {rows} rows: {current} current, {outdated} outdated, {unreadable} unreadable, {null} null; \
                 {wrong_index} with a wrong index"
            ));
            match keys.len() {
                ..=MAX_KEYS => lines.extend(
                    keys.iter().map(|(id, values)| format!("  key {id} holds {values} values")),
                ),
                count => lines.push(format!("  {count} keys hold values, which --json lists")),
            }
        }
        for UnneededKey { keyring, id } in self.unneeded_keys.iter().flatten() {
            lines.push(format!("key {id} of {keyring} is not needed by any column"));
        }
        if self.columns.values().any(|counts| counts.unreadable > 0) {
            lines.push("any key may be needed while a row is unreadable".to_owned());
        }
        let can_sync = self.columns.values().any(|counts| counts.outdated + counts.wrong_index > 0);
        lines.push(String::from(match (self.ok, can_sync) {
            (true, _) => "every value is as declared",
            (false, true) => "not every value is as declared: run `saltspring sync`",
            (false, false) => "not every value is as declared",
        }));
        lines.join("\n")
    }
}
