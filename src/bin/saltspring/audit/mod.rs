mod report;
mod starter;

use std::collections::{BTreeMap, HashMap};

use saltspring::ErrorKind;
use saltspring::password::{DelegatingPasswordEncoder, HashInfo, HashKind, HashOrigin, Standing};

use crate::output::about;
use crate::setup::{self, Setup};
use crate::source::Source;
use crate::table::{Causes, Lines, Row};
use crate::{Outcome, Result, output};

/// These bound the memory, whatever the table holds.
const MAX_LINES: usize = 1000;
const MAX_COSTS: usize = 24;
const MAX_KINDS: usize = 32;

/// Count what an exported user table holds, without hashing anything or printing a hash
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  saltspring audit users.csv
  saltspring audit /etc/shadow --json
  psql -c 'select id, password from users' | saltspring audit -

Exits with 1 if any value is weak, below OWASP's minimum, over the limits, unreadable or empty,
or if an id is repeated.")]
pub struct Args {
    #[command(flatten)]
    source: Source,
    /// Also report the rows that repeat an id in this column, given by name or number
    #[arg(long, value_name = "NAME")]
    id_column: Option<String>,
    #[command(flatten)]
    setup: Setup,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let encoder = args.setup.encoder()?;
    let mut table = args.source.open(args.id_column.as_deref(), &encoder)?;
    let mut tally = Tally {
        column: table.value_column(),
        has_settings: args.setup.settings.is_some(),
        ..Tally::default()
    };
    for row in &mut table {
        tally.add(row.map_err(about(&args.source.file))?, &encoder);
    }
    if args.id_column.is_some() {
        tally.repeated_ids = Some(table.repeated_ids().map_err(about(&args.source.file))?);
    }
    table.notes().iter().for_each(output::note);
    output::line(if args.json { report::json(&tally).to_string() } else { report::text(&tally) })?;
    let is_clean =
        tally.findings().iter().all(|(.., finding)| finding.count == 0) && tally.repeats() == 0;
    Ok(if is_clean { Outcome::Success } else { Outcome::Negative })
}

#[derive(Default)]
struct Tally {
    column: String,
    rows: u64,
    longest: usize,
    /// Format, then cost.
    formats: BTreeMap<String, BTreeMap<String, u64>>,
    /// Each kind of hash that logins meet, with a made-up sample of it.
    kinds: Vec<(HashKind, String)>,
    has_more_kinds: bool,
    has_settings: bool,
    /// Who reads the hashes, and whether with settings that nobody has confirmed.
    origins: HashMap<HashOrigin, bool>,
    wrappable: u64,
    sealed: u64,
    /// The part of `empty` that is a lock mark.
    locked: u64,
    weak: Finding,
    below_minimum: Finding,
    over_limits: Finding,
    unreadable: Finding,
    empty: Finding,
    /// Why rows are unreadable.
    causes: Causes,
    /// `None` unless an id column was named.
    repeated_ids: Option<Lines>,
}

#[derive(Default)]
struct Finding {
    count: u64,
    lines: Vec<u64>,
}

impl Tally {
    /// Each finding with its JSON key and its label.
    fn findings(&self) -> [(&'static str, &'static str, &Finding); 5] {
        [
            ("weak", "weak", &self.weak),
            ("below_minimum", "below OWASP's minimum", &self.below_minimum),
            ("over_limits", "over the limits", &self.over_limits),
            ("unreadable", "unreadable", &self.unreadable),
            ("empty", "empty or locked", &self.empty),
        ]
    }

    fn repeats(&self) -> u64 {
        self.repeated_ids.as_ref().map_or(0, |lines| lines.count)
    }

    fn add(&mut self, row: Row, encoder: &DelegatingPasswordEncoder) {
        let (place, Row { line, value, salt, .. }) = (row.place(), row);
        self.rows += 1;
        let reason = match value {
            Err(reason) => reason,
            Ok(value) => {
                self.longest = self.longest.max(value.len());
                let is_empty = value.trim().is_empty();
                let value = setup::joined(&value, salt.as_deref());
                match encoder.inspect(&value) {
                    Ok(info) => {
                        self.add_kind(&info, || encoder.sample(&value).ok().flatten());
                        return self.add_hash(line, info);
                    }
                    Err(error) if error.kind() == ErrorKind::Locked => {
                        self.locked += u64::from(!is_empty);
                        if let Some(info) = encoder.inspect_locked(&value) {
                            self.judge(line, &info);
                        }
                        return self.empty.add(line);
                    }
                    Err(error) => error.to_string(),
                }
            }
        };
        self.unreadable.add(line);
        self.causes.add(place, &reason);
    }

    fn add_kind(&mut self, info: &HashInfo, sample: impl FnOnce() -> Option<String>) {
        let Some(kind) = &info.kind else { return };
        let is_known = self.kinds.iter().any(|(known, _)| known == kind);
        if is_known || info.plain_text || info.over_limit.is_some() {
            return;
        }
        if self.kinds.len() == MAX_KINDS {
            self.has_more_kinds = true;
        } else if let Some(sample) = sample() {
            self.kinds.push((kind.clone(), sample));
        }
    }

    /// A hash behind a lock is judged too: nobody logs in with it, but a thief can crack it.
    fn judge(&mut self, line: u64, info: &HashInfo) {
        match info.standing {
            _ if info.over_limit.is_some() => self.over_limits.add(line),
            Standing::Weak => self.weak.add(line),
            Standing::BelowMinimum => self.below_minimum.add(line),
            _ => {}
        }
        self.wrappable += u64::from(info.wrappable && info.over_limit.is_none());
        self.sealed += u64::from(info.sealed);
        if !self.origins.contains_key(&info.origin) {
            self.origins.insert(info.origin.clone(), info.assumes_settings);
        }
    }

    fn add_hash(&mut self, line: u64, info: HashInfo) {
        self.judge(line, &info);
        let costs = self.formats.entry(info.format).or_default();
        let has_room = costs.len() < MAX_COSTS || costs.contains_key(&info.cost);
        *costs.entry(if has_room { info.cost } else { "other".to_owned() }).or_default() += 1;
    }
}

impl Finding {
    fn add(&mut self, line: u64) {
        self.count += 1;
        if self.lines.len() < MAX_LINES {
            self.lines.push(line);
        }
    }
}
