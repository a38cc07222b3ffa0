//! `audit`: counts what a table of hashes holds.

mod relay;
mod report;
mod starter;

use std::collections::{BTreeMap, HashMap};

use saltspring::ErrorKind;
use saltspring::password::{DelegatingPasswordEncoder, HashInfo, HashKind, HashOrigin, Standing};

use crate::paste::Command;
use crate::setup::{self, Setup};
use crate::source::{Salt, Source};
use crate::table::{Causes, Lines, Row};
use crate::{Outcome, Result, output};

/// These bound the memory, whatever the table holds.
const MAX_LINES: usize = 1000;
const MAX_COSTS: usize = 24;
const MAX_KINDS: usize = 32;

/// Count what a user table holds, without hashing anything or printing a hash
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  saltspring audit users.csv
  saltspring audit env:DATABASE_URL --table users
  saltspring audit /etc/shadow --json
  psql -c 'select id, password from users' | saltspring audit -

Exits with 1 if any value is weak, below OWASP's minimum, over the limits, unreadable or empty,
or if an id is repeated.")]
pub struct Args {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    salt: Salt,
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
    let (source, salt) = (&args.source, args.salt.salt_column.as_deref());
    let mut table = source.open(source.wanted(args.id_column.as_deref(), salt), Some(&encoder))?;
    let migrate = source.command("migrate", &table).option("--salt-column", salt);
    let mut tally = Tally {
        column: table.value_column(),
        migrate: args.setup.pass_on(migrate),
        has_settings: args.setup.settings.is_some(),
        ..Tally::default()
    };
    relay::each(&mut table, |row| tally.add(row, &encoder)).map_err(source.about())?;
    if args.id_column.is_some() {
        tally.repeated_ids = Some(table.repeated_ids().map_err(source.about())?);
    }
    let is_clean =
        tally.findings().iter().all(|(.., finding)| finding.count == 0) && tally.repeats() == 0;
    table.notes(!is_clean).iter().for_each(output::note);
    match args.json {
        true => output::line(report::json(&tally)),
        false => output::coloured(&report::text(&tally)),
    }?;
    Ok(if is_clean { Outcome::Success } else { Outcome::Negative })
}

#[derive(Default)]
struct Tally {
    column: String,
    /// The start of the command that migrates these rows.
    migrate: Command,
    rows: u64,
    longest: usize,
    /// Format, then cost.
    formats: BTreeMap<String, BTreeMap<String, Group>>,
    kinds: Vec<Kind>,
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

/// The hashes of one format and cost.
struct Group {
    count: u64,
    /// The worst among them.
    standing: Standing,
}

/// A kind of hash that logins meet.
struct Kind {
    kind: HashKind,
    /// Made up.
    sample: String,
    /// Who reads the sample, if that rests on an assumption.
    assumed: Option<HashOrigin>,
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

    fn add(&mut self, row: &Row, encoder: &DelegatingPasswordEncoder) {
        let (place, line, Row { value, salt, .. }) = (row.place(), row.line, row);
        self.rows += 1;
        let reason = match value {
            Err(reason) => reason.clone(),
            Ok(value) => {
                self.longest = self.longest.max(value.len());
                let is_empty = value.trim().is_empty();
                let value = setup::joined(value, salt.as_deref());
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
        // A sample that may stay commented out cannot stand for another format's hashes.
        let is_known = self.kinds.iter().any(|known| {
            known.kind == *kind
                && known.assumed.as_ref().is_none_or(|origin| *origin == info.origin)
        });
        if is_known || info.plain_text || info.over_limit.is_some() {
            return;
        }
        if self.kinds.len() == MAX_KINDS {
            self.has_more_kinds = true;
        } else if let Some(sample) = sample() {
            let assumed = info.assumes_settings.then(|| info.origin.clone());
            self.kinds.push(Kind { kind: kind.clone(), sample, assumed });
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
        let cost = if has_room { info.cost } else { "other".to_owned() };
        let group = costs.entry(cost).or_insert(Group { count: 0, standing: info.standing });
        group.count += 1;
        if info.standing == Standing::Weak || group.standing == Standing::MeetsMinimum {
            group.standing = info.standing;
        }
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
