//! Holds answers back until the minimum response time has passed.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::answer::Sender;
use super::guard::{guarded, lock};
use crate::Result;
use crate::password::Verified;

pub(super) struct Timer {
    delay: Duration,
    /// Soonest first; `None` once closed.
    held: Mutex<Option<VecDeque<Held>>>,
    changed: Condvar,
}

struct Held {
    due: Instant,
    sender: Sender<Verified>,
    answer: Result<Verified>,
}

impl Timer {
    pub(super) fn new(delay: Duration) -> Self {
        let held = (!delay.is_zero()).then(VecDeque::new);
        Self { delay, held: Mutex::new(held), changed: Condvar::new() }
    }

    pub(super) fn send(
        &self,
        started: Instant,
        sender: Sender<Verified>,
        answer: Result<Verified>,
    ) {
        let due = started + self.delay;
        if let Some(held) = &mut *lock(&self.held) {
            held.insert(
                held.partition_point(|other| other.due <= due),
                Held { due, sender, answer },
            );
            return self.changed.notify_one();
        }
        sender.send(answer);
    }

    /// Sends every held answer now, and later ones at once.
    pub(super) fn close(&self) {
        let held = lock(&self.held).take();
        self.changed.notify_one();
        held.into_iter().flatten().for_each(Held::send);
    }

    pub(super) fn run(&self) {
        let mut guard = lock(&self.held);
        while let Some(held) = &mut *guard {
            guard = match held
                .front()
                .map(|first| first.due.saturating_duration_since(Instant::now()))
            {
                Some(Duration::ZERO) => {
                    let first = held.pop_front();
                    drop(guard);
                    first.into_iter().for_each(Held::send);
                    lock(&self.held)
                }
                Some(left) => {
                    self.changed.wait_timeout(guard, left).unwrap_or_else(PoisonError::into_inner).0
                }
                None => self.changed.wait(guard).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }
}

impl Held {
    /// A waker that panics must not take the other answers with it.
    fn send(self) {
        let _ = guarded(|| {
            self.sender.send(self.answer);
            Ok(())
        });
    }
}
