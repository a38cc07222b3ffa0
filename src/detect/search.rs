//! Shares tasks out among the cores. The earliest that finds a scheme wins, whichever ends first, so
//! that the result does not depend on the machine.

use std::collections::BTreeSet;
use std::fmt;
use std::num::NonZero;
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::Instant;

use super::login::{Login, Proved};
use super::scheme::Scheme;
use crate::Error;
use crate::secret::wiping_stack;

/// What a task tries, as progress and failure report it. A number is the most rounds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Category {
    Known,
    Catalogue,
    BeforeKnown,
    Digests(u32),
    Hmac,
    Pbkdf2(u32),
    Scrypt,
}

/// What has been tried so far.
#[derive(Default)]
pub(super) struct Search {
    /// The first cost that was refused.
    pub(super) refusal: Option<Error>,
    pub(super) categories: BTreeSet<Category>,
    pub(super) tried: usize,
    pub(super) is_out_of_time: bool,
}

/// What the threads share.
struct Queue<'a, I, T> {
    search: &'a mut Search,
    tasks: I,
    /// The earliest task that has succeeded, after its number.
    best: Option<(usize, T, Proved)>,
}

impl Search {
    /// The first task for which `propose` gives a scheme that `login` proves.
    pub(super) fn run<T: Send>(
        &mut self,
        login: &Login,
        tasks: impl Iterator<Item = (Category, T)> + Send,
        propose: impl Fn(&T) -> Option<Scheme> + Sync,
        deadline: Option<Instant>,
        progress: &mut dyn FnMut(&str),
    ) -> Option<(T, Proved)> {
        let queue = Mutex::new(Queue { search: self, tasks, best: None });
        let lock = || queue.lock().unwrap_or_else(PoisonError::into_inner);
        let work = |report: &mut dyn FnMut(Category)| loop {
            let Some((number, category, task)) = lock().next(deadline) else { break };
            report(category);
            let Some(scheme) = propose(&task) else { continue };
            match login.prove(scheme) {
                Ok(Some(proved)) => lock().offer(number, task, proved),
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
            wiping_stack(|| work(&mut |category| progress(&category.to_string())));
        });
        lock().best.take().map(|(_, task, proved)| (task, proved))
    }
}

impl<I: Iterator<Item = (Category, T)>, T> Queue<'_, I, T> {
    fn next(&mut self, deadline: Option<Instant>) -> Option<(usize, Category, T)> {
        if self.best.is_some() {
            return None;
        }
        let (category, task) = self.tasks.next()?;
        if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            self.search.is_out_of_time = true;
            return None;
        }
        self.search.tried += 1;
        self.search.categories.insert(category);
        Some((self.search.tried, category, task))
    }

    fn offer(&mut self, number: usize, task: T, proved: Proved) {
        if self.best.as_ref().is_none_or(|(other, ..)| number < *other) {
            self.best = Some((number, task, proved));
        }
    }
}

impl fmt::Display for Category {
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
