//! Holds answers back until the minimum response time has passed.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::answer::Sender;
use super::lock::lock;
use crate::Result;
use crate::password::Verified;

pub(super) struct Timer {
    delay: Duration,
    free_places: Arc<AtomicUsize>,
    /// Soonest first; `None` once closed.
    held: Mutex<Option<VecDeque<Held>>>,
    changed: Condvar,
}

/// Room for one held answer. A login has it from its call to its answer, so that the room that is
/// left does not tell how soon an account's hash was done.
pub(super) struct Place(Arc<AtomicUsize>);

struct Held {
    due: Instant,
    place: Place,
    sender: Sender<Verified>,
    answer: Result<Verified>,
}

impl Timer {
    pub(super) fn new(delay: Duration, capacity: usize) -> Self {
        let (held, places) =
            if delay.is_zero() { (None, usize::MAX) } else { (Some(VecDeque::new()), capacity) };
        let free_places = Arc::new(AtomicUsize::new(places));
        Self { delay, free_places, held: Mutex::new(held), changed: Condvar::new() }
    }

    /// `None` if every place is taken.
    pub(super) fn reserve(&self) -> Option<Place> {
        let mut free = self.free_places.load(SeqCst);
        while let Err(now) =
            self.free_places.compare_exchange(free, free.checked_sub(1)?, SeqCst, SeqCst)
        {
            free = now;
        }
        Some(Place(self.free_places.clone()))
    }

    pub(super) fn held(&self) -> usize {
        lock(&self.held).as_ref().map_or(0, VecDeque::len)
    }

    pub(super) fn send(
        &self,
        started: Instant,
        place: Place,
        sender: Sender<Verified>,
        answer: Result<Verified>,
    ) {
        let new = Held { due: started + self.delay, place, sender, answer };
        if let Some(held) = &mut *lock(&self.held) {
            held.insert(held.partition_point(|other| other.due <= new.due), new);
            return self.changed.notify_one();
        }
        new.send();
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

impl Drop for Place {
    fn drop(&mut self) {
        self.0.fetch_add(1, SeqCst);
    }
}

impl Held {
    fn send(self) {
        // First, so that a caller who has its answer finds the place free.
        drop(self.place);
        self.sender.send(self.answer);
    }
}
