//! What an audit has found in the rows so far.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::time::Duration;

use crate::ErrorKind;
use crate::password::{
    DelegatingPasswordEncoder, ForeignFormat, HashInfo, HashKind, HashSource, PHC, Rating, Route,
};

use crate::cli::tables::rows::record::Width;
use crate::cli::tables::rows::{Causes, Lines, Row};
use crate::cli::terminal::paste::Command;

/// These bound the memory, whatever the table holds.
const MAX_LINES: usize = 1000;
const MAX_COSTS: usize = 24;
const MAX_KINDS: usize = 32;

/// How many rows are put to the whole catalogue, which is slow.
const MAX_ROWS_TO_FIT: u64 = 1000;

/// A check is costly above the default memory budget of a pool, or above twice what `tune` aims at.
const COSTLY_MEMORY: u64 = 256 << 20;
const COSTLY_TIME: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Summary {
    pub column: String,
    /// The start of the command that migrates these rows.
    pub migrate: Command,
    pub rows: u64,
    pub longest: usize,
    /// The room in a live table's column, if that is bounded.
    pub width: Option<Width>,
    /// The longest value that a login or a new password will store, as far as `width` makes that matter.
    pub longest_to_store: usize,
    /// The formats, costs and lengths of the rows that `longest_to_store` was found from.
    pub measured: HashSet<(String, String, usize)>,
    /// The hashes by format, and then by cost.
    pub formats: BTreeMap<String, BTreeMap<String, Group>>,
    pub kinds: Vec<Kind>,
    pub has_more_kinds: bool,
    pub has_settings: bool,
    pub has_keyring: bool,
    /// Whether the settings fail to read a row that the PHC preset would.
    pub has_unread_phc: bool,
    /// What the settings write, or else `recommended()`.
    pub writes: Option<HashInfo>,
    /// Who reads the hashes.
    pub routes: HashSet<Route>,
    /// The catalogue's systems whose values look like some row that no source reads.
    pub fitting_systems: BTreeSet<&'static str>,
    pub wrappable: u64,
    /// The rows that logins will not give a new hash, by the reason.
    pub staying: BTreeMap<&'static str, u64>,
    /// The wrapped rows whose source the settings lack.
    pub lacking_source: u64,
    pub sealed: u64,
    /// Whether `migrate` would ask for a keyring, to encrypt plain text in its changes file.
    pub needs_keyring: bool,
    /// The part of `empty` that is a lock mark.
    pub locked: u64,
    pub weak: Finding,
    pub below_minimum: Finding,
    pub over_limits: Finding,
    pub costly: Finding,
    pub unreadable: Finding,
    pub empty: Finding,
    /// Why rows are unreadable.
    pub causes: Causes,
    /// `None` unless an id column was named.
    pub repeated_ids: Option<Lines>,
}

/// The hashes of one format and cost.
pub struct Group {
    pub count: u64,
    /// The worst rating among the hashes.
    pub rating: Rating,
}

/// A kind of hash that logins meet.
pub struct Kind {
    pub kind: HashKind,
    /// A made-up hash of this kind.
    pub sample: String,
}

#[derive(Default)]
pub struct Finding {
    pub count: u64,
    pub lines: Vec<u64>,
    /// The ids of those rows, as far as a live table gave ids that may be shown.
    ids: Vec<String>,
}

impl Summary {
    /// Each finding with its JSON key and its label.
    pub fn findings(&self) -> [(&'static str, &'static str, &Finding); 6] {
        [
            ("weak", "weak", &self.weak),
            ("below_minimum", "below OWASP's minimum", &self.below_minimum),
            ("over_limits", "over the limits", &self.over_limits),
            ("costly", "costly to check", &self.costly),
            ("unreadable", "unreadable", &self.unreadable),
            ("empty", "empty or locked", &self.empty),
        ]
    }

    /// A cost up to that of the settings' own hashes was chosen, and so is not a finding.
    pub fn is_costly(&self, kind: &HashKind) -> bool {
        let chosen = self.writes.as_ref().and_then(|info| info.kind.as_ref());
        let (memory, time) =
            chosen.map(|it| (it.memory_bytes(), it.estimated_time())).unwrap_or_default();
        kind.memory_bytes() > memory.max(COSTLY_MEMORY)
            || kind.estimated_time() > time.max(COSTLY_TIME)
    }

    pub fn repeats(&self) -> u64 {
        self.repeated_ids.as_ref().map_or(0, |lines| lines.count)
    }

    pub fn add(&mut self, row: &Row, encoder: &DelegatingPasswordEncoder) {
        self.rows += 1;
        let result = row
            .value
            .as_ref()
            .map_err(String::clone)
            .and_then(|text| self.add_value(row, text, encoder));
        if let Err(reason) = result {
            self.unreadable.add(row);
            self.causes.add_row(row.position(), row.live_id(), &reason);
        }
    }

    /// The error says why the value cannot be read.
    fn add_value(
        &mut self,
        row: &Row,
        text: &str,
        encoder: &DelegatingPasswordEncoder,
    ) -> Result<(), String> {
        self.longest = self.longest.max(text.len());
        let value = row.stored(text);
        let stored = encoder.parse(&value);
        self.needs_keyring |= stored.is_plain_text() && !self.has_keyring;
        match encoder.describe(&stored) {
            // Nobody logs in with a hash behind a lock, but a thief can crack it.
            info if stored.is_locked() => {
                self.locked += u64::from(!text.trim().is_empty());
                self.empty.add(row);
                info.iter().for_each(|info| self.rate(row, info));
            }
            Err(error) if error.kind() == ErrorKind::Locked => {
                self.locked += 1;
                self.empty.add(row);
            }
            Ok(info) => {
                encoder.admit_seal(&stored).map_err(|error| error.to_string())?;
                // Some systems give a known format something else than the password.
                if matches!(info.route, Route::Foreign(_)) && !self.routes.contains(&info.route) {
                    self.fitting_systems.extend(HashSource::systems_fitting(text));
                }
                self.measure(&info, value.len(), || {
                    encoder.length_to_store(Some(&stored)).unwrap_or(0)
                });
                if !stored.is_plain_text() {
                    self.add_kind(&info, || encoder.sample(&value).ok().flatten());
                }
                self.add_hash(row, info);
            }
            Err(error) => {
                if self.unreadable.count < MAX_ROWS_TO_FIT {
                    self.fitting_systems.extend(HashSource::systems_fitting(text));
                }
                self.has_unread_phc = self.has_unread_phc || is_bare_phc(text);
                return Err(error.to_string());
            }
        }
        Ok(())
    }

    /// The column, if it cannot hold what will be stored.
    pub fn too_narrow(&self) -> Option<&Width> {
        self.width.as_ref().filter(|width| width.most < self.longest_to_store)
    }

    fn measure(&mut self, info: &HashInfo, length: usize, length_to_store: impl FnOnce() -> usize) {
        if self.width.is_none() {
            return;
        }
        let alike = (info.format.clone(), info.cost.clone(), length);
        if !self.measured.contains(&alike) {
            self.longest_to_store = self.longest_to_store.max(length_to_store());
            self.measured.extend((self.measured.len() < MAX_LINES).then_some(alike));
        }
    }

    fn add_kind(&mut self, info: &HashInfo, sample: impl FnOnce() -> Option<String>) {
        let Some(kind) = &info.kind else { return };
        let is_known = self.kinds.iter().any(|known| known.kind == *kind);
        if is_known || info.over_limit.is_some() {
            return;
        }
        if self.kinds.len() == MAX_KINDS {
            self.has_more_kinds = true;
        } else if let Some(sample) = sample() {
            self.kinds.push(Kind { kind: kind.clone(), sample });
        }
    }

    fn rate(&mut self, row: &Row, info: &HashInfo) {
        match info.rating {
            _ if info.over_limit.is_some() => self.over_limits.add(row),
            Rating::Weak => self.weak.add(row),
            Rating::BelowMinimum => self.below_minimum.add(row),
            _ => {}
        }
        self.wrappable += u64::from(info.wrappable && info.over_limit.is_none());
        self.sealed += u64::from(info.sealed);
        if !self.routes.contains(&info.route) {
            self.routes.insert(info.route.clone());
        }
    }

    fn add_hash(&mut self, row: &Row, info: HashInfo) {
        self.rate(row, &info);
        self.lacking_source += u64::from(info.lacks_source);
        if let Some(reason) = info.stays_because {
            *self.staying.entry(reason).or_default() += 1;
        }
        if info.over_limit.is_none() && info.kind.as_ref().is_some_and(|kind| self.is_costly(kind))
        {
            self.costly.add(row);
        }
        let costs = self.formats.entry(info.format).or_default();
        let has_room = costs.len() < MAX_COSTS || costs.contains_key(&info.cost);
        let cost = if has_room { info.cost } else { "other".to_owned() };
        let group = costs.entry(cost).or_insert(Group { count: 0, rating: info.rating });
        group.count += 1;
        if info.rating == Rating::Weak || group.rating == Rating::MeetsMinimum {
            group.rating = info.rating;
        }
    }
}

impl Finding {
    fn add(&mut self, row: &Row) {
        self.count += 1;
        if self.lines.len() < MAX_LINES {
            self.lines.push(row.line);
            self.ids.extend(row.live_id());
        }
    }

    /// The ids of the first rows, if every one of them has one.
    pub fn ids(&self) -> Option<&[String]> {
        Some(&self.ids[..]).filter(|ids| !ids.is_empty() && ids.len() == self.lines.len())
    }
}

/// Whether `value` is a sound hash of a format that the PHC preset reads without an id.
fn is_bare_phc(value: &str) -> bool {
    let format = ForeignFormat::recognise(value).filter(|format| PHC.contains(format));
    format.and_then(|format| format.parse(value)).is_some_and(|hash| hash.is_ok())
}
