//! The order in which home-grown schemes are tried.
//!
//! A try's level is its oddness, plus one for each fivefold of its cost. Each level takes several times as
//! long as the last, so a plain scheme with many rounds and an odd one with few are reached together.

use super::inputs::{Ingredient, Wrapper};
use super::line::{Again, FEWEST_STATED_ROUNDS, Line, Method};
use super::proof::Login;
use super::readings::{self, Reading};
use super::search::Task;
use crate::password::{Digest, MAX_ROUNDS, Standing};
use crate::{Error, ErrorKind};

const MAX_ODDNESS: u32 = 5;
const DIGEST_ROUNDS: [u32; 4] = [4, 130, 1100, 10_001];
const PBKDF2_ROUNDS: [u32; 4] = [2048, 20_000, 131_072, 1_000_000];
/// Each with how odd it is.
const HMACS: [(Digest, u32); 6] = [
    (Digest::Sha256, 0),
    (Digest::Sha1, 0),
    (Digest::Sha512, 0),
    (Digest::Sha384, 1),
    (Digest::Md5, 1),
    (Digest::Sha224, 1),
];
/// The defaults of libraries and OWASP's settings, as log₂N, r and p.
const SCRYPTS: [[u32; 3]; 12] = [
    [14, 8, 1],
    [15, 8, 1],
    [14, 16, 1],
    [16, 8, 1],
    [17, 8, 1],
    [10, 8, 1],
    [12, 8, 1],
    [13, 8, 1],
    [14, 8, 5],
    [15, 8, 3],
    [16, 8, 2],
    [13, 8, 10],
];

pub(super) struct Plan<'a> {
    login: &'a Login<'a>,
    lines: Vec<Line>,
}

impl<'a> Plan<'a> {
    pub(super) fn new(login: &'a Login<'a>) -> Self {
        let mut plan = Self { login, lines: Vec::new() };
        if let Some((reading, info)) = readings::as_known(login) {
            let level = level(info.kind.map_or(0, |kind| kind.estimated_time().as_micros() as u64));
            let of_hmac =
                HMACS.map(|(digest, oddness)| (Method::KnownOfHmac(digest), level + oddness));
            plan.add(
                reading,
                Wrapper::for_known(),
                [&[(Method::Known, level)], &of_hmac[..]].concat(),
            );
            // Only the texts of weak formats are simple enough for others to have invented too.
            if info.standing != Standing::Weak && !info.algorithm.starts_with("pbkdf2") {
                return plan;
            }
        }
        for reading in readings::as_digest(login) {
            for digest in
                Digest::ALL.into_iter().filter(|digest| digest.size() == reading.target.len())
            {
                plan.add(
                    reading.clone(),
                    Wrapper::for_digests(Some(digest)),
                    digest_methods(digest, &reading),
                );
            }
            plan.add(reading.clone(), Wrapper::for_digests(None), slow_methods(&reading));
        }
        plan
    }

    /// A cost that the text may state, and that is over the limits.
    pub(super) fn refusal(&self) -> Option<Error> {
        let mut numbers = self.lines.iter().flat_map(|line| &line.reading.numbers);
        let (_, rounds) = numbers.find(|(_, number)| *number > MAX_ROUNDS)?;
        let message =
            format!("the value may state {rounds} rounds, over the limit of {MAX_ROUNDS}");
        Some(Error::new(ErrorKind::LimitExceeded, message))
    }

    pub(super) fn tasks(&self) -> impl Iterator<Item = Task<'_>> + Send {
        let mut stages = Vec::new();
        for line in &self.lines {
            for &(method, level) in &line.methods {
                stages.extend((0..=MAX_ODDNESS).map(|oddness| {
                    (level + line.reading.oddness + oddness, oddness, line, method)
                }));
            }
        }
        // Within a level, the least odd inputs are the fewest.
        stages.sort_by_key(|&(level, oddness, ..)| (level, oddness));
        stages
            .into_iter()
            .flat_map(|(_, oddness, line, method)| line.tasks(method, oddness, self.login))
    }

    fn add(&mut self, reading: Reading, wrappers: Vec<Wrapper>, methods: Vec<(Method, u32)>) {
        let login = self.login;
        // A known format has a salt of its own, so another may well be left over.
        let omission = Some(u32::from(!reading.target.is_empty()));
        let given = [
            (readings::salt_name(login), reading.salt.as_deref(), None),
            ("salt", login.salt.filter(|salt| !salt.is_empty()), omission),
            ("secret", login.secret, omission),
        ];
        let others = given.into_iter().filter_map(|(name, bytes, omission)| {
            Some(Ingredient::other(name, bytes?, omission, &wrappers))
        });
        let (password, others) =
            (Ingredient::password(login.password, &wrappers), others.collect());
        self.lines.push(Line { reading, password, others, wrappers, methods });
    }
}

/// 0 for a try of up to 20 µs.
fn level(microseconds: u64) -> u32 {
    (microseconds / 20).checked_ilog(5).map_or(0, |log| log + 1)
}

/// Each number of rounds to count to, with its level at `nanoseconds` a round. What the text states is likely.
fn depths(usual: [u32; 4], reading: &Reading, nanoseconds: u64) -> Vec<(u32, u32)> {
    let level_of = |rounds: u32| level(u64::from(rounds) * nanoseconds / 1000);
    let stated = reading
        .numbers
        .iter()
        .map(|&(_, number)| number)
        .filter(|number| (FEWEST_STATED_ROUNDS..=MAX_ROUNDS).contains(number));
    let stated = stated.map(|rounds| (rounds + 1, level_of(rounds).saturating_sub(2)));
    stated.chain(usual.map(|rounds| (rounds, level_of(rounds)))).collect()
}

fn digest_methods(digest: Digest, reading: &Reading) -> Vec<(Method, u32)> {
    let rarity = u32::from(digest == Digest::Md4);
    let mut methods = vec![(Method::Hmac(digest), rarity)];
    for (rounds, level) in depths(DIGEST_ROUNDS, reading, 200) {
        let agains = [(Again::Nothing, 0), (Again::Input, 1), (Again::Ingredients, 2)];
        methods.extend(agains.map(|(again, oddness)| {
            (Method::Digest(digest, again, rounds), level + oddness + rarity)
        }));
    }
    methods
}

fn slow_methods(reading: &Reading) -> Vec<(Method, u32)> {
    let mut methods = Vec::new();
    for (rounds, level) in depths(PBKDF2_ROUNDS, reading, 1000) {
        methods.extend(
            HMACS.map(|(digest, oddness)| (Method::Pbkdf2(digest, rounds), level + oddness)),
        );
    }
    let level_of =
        |[n, r, p]: [u32; 3]| level(u64::from(n).saturating_mul(u64::from(r) * u64::from(p)) / 3);
    for (index, [log_n, r, p]) in SCRYPTS.into_iter().enumerate() {
        let settings = [1 << log_n, r, p];
        methods.push((
            Method::Scrypt(settings, None),
            level_of(settings).max(5) + u32::from(index >= 5),
        ));
    }
    for (index, &(place, first)) in reading.numbers.iter().enumerate() {
        let (r, p, places) = match reading.numbers[index + 1..] {
            [(second, r @ 1..=64), (third, p @ 1..=64), ..] => (r, p, Some([place, second, third])),
            _ => (8, 1, None),
        };
        let stated = match first {
            4..=24 => Some(([1 << first, r, p], None)),
            // Alone, such a number is more likely some other count of rounds.
            _ => (first.is_power_of_two() && (places.is_some() || first <= 1 << 20))
                .then_some(([first, r, p], places)),
        };
        methods.extend(stated.map(|(settings, places)| {
            (Method::Scrypt(settings, places), level_of(settings).min(5).saturating_sub(1))
        }));
    }
    methods
}
