//! Shares tasks out among the cores. The earliest that finds a scheme wins, whichever ends first.

use std::collections::BTreeSet;
use std::fmt;
use std::num::NonZero;
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::Instant;

use super::proof::Login;
use super::scheme::Scheme;
use crate::secret::wiping_stack;
use crate::{Error, Settings};

pub(super) struct Task<'a> {
    topic: Topic,
    /// Gives a scheme that is worth proving.
    run: Box<dyn FnOnce() -> Option<Scheme> + Send + 'a>,
}

/// What a task tries, with the most rounds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Topic {
    Known,
    Catalogue,
    BeforeKnown,
    Digests(u32),
    Hmac,
    Pbkdf2(u32),
    Scrypt,
}

pub(super) struct Search<'a> {
    login: &'a Login<'a>,
    /// The first cost that was refused.
    pub(super) refusal: Option<Error>,
    pub(super) topics: BTreeSet<Topic>,
    pub(super) tried: usize,
    pub(super) is_out_of_time: bool,
}

/// What the threads share.
struct State<'s, 'a, I> {
    search: &'s mut Search<'a>,
    tasks: I,
    /// With its task's number.
    found: Option<(usize, Scheme, Settings)>,
}

impl<'a> Task<'a> {
    pub(super) fn new(topic: Topic, run: impl FnOnce() -> Option<Scheme> + Send + 'a) -> Self {
        Self { topic, run: Box::new(run) }
    }
}

impl<'a> Search<'a> {
    pub(super) fn new(login: &'a Login<'a>) -> Self {
        Self { login, refusal: None, topics: BTreeSet::new(), tried: 0, is_out_of_time: false }
    }

    pub(super) fn run<'t>(
        &mut self,
        tasks: impl Iterator<Item = Task<'t>> + Send,
        deadline: Option<Instant>,
        progress: &mut dyn FnMut(&str),
    ) -> Option<(Scheme, Settings)> {
        let login = self.login;
        let state = Mutex::new(State { search: self, tasks, found: None });
        let lock = || state.lock().unwrap_or_else(PoisonError::into_inner);
        let work = |tell: &mut dyn FnMut(Topic)| loop {
            let Some((number, Task { topic, run })) = lock().next(deadline) else { break };
            tell(topic);
            let Some(scheme) = run() else { continue };
            match login.prove(&scheme) {
                Ok(Some(settings)) => lock().keep(number, scheme, settings),
                Ok(None) => {}
                Err(refusal) => drop(lock().search.refusal.get_or_insert(refusal)),
            }
        };
        thread::scope(|scope| {
            for _ in 1..thread::available_parallelism().map_or(1, NonZero::get) {
                // A thread that cannot start leaves its tasks to the others.
                let _ = thread::Builder::new()
                    .spawn_scoped(scope, || wiping_stack(|| work(&mut |_| ())));
            }
            wiping_stack(|| work(&mut |topic| progress(&topic.to_string())));
        });
        lock().found.take().map(|(_, scheme, settings)| (scheme, settings))
    }
}

impl<'t, I: Iterator<Item = Task<'t>>> State<'_, '_, I> {
    fn next(&mut self, deadline: Option<Instant>) -> Option<(usize, Task<'t>)> {
        if self.found.is_some() {
            return None;
        }
        let task = self.tasks.next()?;
        if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            self.search.is_out_of_time = true;
            return None;
        }
        self.search.tried += 1;
        self.search.topics.insert(task.topic);
        Some((self.search.tried, task))
    }

    fn keep(&mut self, number: usize, scheme: Scheme, settings: Settings) {
        if self.found.as_ref().is_none_or(|(other, ..)| number < *other) {
            self.found = Some((number, scheme, settings));
        }
    }
}

impl fmt::Display for Topic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Known => f.write_str("the known formats"),
            Self::Catalogue => f.write_str("the catalogue"),
            Self::BeforeKnown => {
                f.write_str("a salt, a secret or a digest before the known format")
            }
            Self::Digests(rounds) => write!(f, "digests of up to {rounds} rounds"),
            Self::Hmac => f.write_str("HMAC"),
            Self::Pbkdf2(rounds) => write!(f, "PBKDF2 of up to {rounds} rounds"),
            Self::Scrypt => f.write_str("scrypt"),
        }
    }
}
