//! How an answer reaches its caller: at once, or when the minimum response time has passed.

use std::collections::VecDeque;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use futures_channel::oneshot;

use super::lock;
use crate::error::guarded;
use crate::password::Verified;
use crate::{Error, ErrorKind, Result};

pub(super) type Receiver<T> = oneshot::Receiver<Result<T>>;

/// Answers one reply. Dropped unused, it fails the call, so that no caller waits for ever.
pub(super) struct Sender<T>(Option<oneshot::Sender<Result<T>>>);

pub(super) fn channel<T>() -> (Sender<T>, Receiver<T>) {
    let (sender, receiver) = oneshot::channel();
    (Sender(Some(sender)), receiver)
}

impl<T> Sender<T> {
    pub(super) fn send(mut self, answer: Result<T>) {
        self.answer(|| answer);
    }

    fn answer(&mut self, answer: impl FnOnce() -> Result<T>) {
        let Some(sender) = self.0.take() else { return };
        let answer = answer();
        // This runs the caller's waker, whose panic must stop neither other answers nor a shutdown.
        let _ = guarded(|| {
            // The caller may have dropped its reply.
            let _ = sender.send(answer);
            Ok(())
        });
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        self.answer(|| Err(if std::thread::panicking() { Error::panicked() } else { shut_down() }));
    }
}

pub(super) fn shut_down() -> Error {
    Error::new(ErrorKind::Shutdown, "the password pool has shut down")
}

/// Holds answers back until the minimum response time has passed.
pub(super) struct Timer {
    delay: Duration,
    free_permits: Arc<AtomicUsize>,
    /// The answer that is due soonest comes first. It is `None` once the pool is closed.
    held: Mutex<Option<VecDeque<Held>>>,
    changed: Condvar,
}

/// The right to one held answer. A login has it from its call to its answer, so that the number that is
/// left does not tell how soon an account's hash was done.
pub(super) struct Permit(Arc<AtomicUsize>);

struct Held {
    due: Instant,
    permit: Permit,
    sender: Sender<Verified>,
    answer: Result<Verified>,
}

impl Timer {
    pub(super) fn new(delay: Duration, capacity: usize) -> Self {
        let (held, permits) =
            if delay.is_zero() { (None, usize::MAX) } else { (Some(VecDeque::new()), capacity) };
        let free_permits = Arc::new(AtomicUsize::new(permits));
        Self { delay, free_permits, held: Mutex::new(held), changed: Condvar::new() }
    }

    /// Takes a permit, or gives `None` if every one is taken.
    pub(super) fn reserve(&self) -> Option<Permit> {
        let mut free = self.free_permits.load(SeqCst);
        while let Err(now) =
            self.free_permits.compare_exchange(free, free.checked_sub(1)?, SeqCst, SeqCst)
        {
            free = now;
        }
        Some(Permit(self.free_permits.clone()))
    }

    pub(super) fn held(&self) -> usize {
        lock(&self.held).as_ref().map_or(0, VecDeque::len)
    }

    pub(super) fn send(
        &self,
        started: Instant,
        permit: Permit,
        sender: Sender<Verified>,
        answer: Result<Verified>,
    ) {
        let new = Held { due: started + self.delay, permit, sender, answer };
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

impl Drop for Permit {
    fn drop(&mut self) {
        self.0.fetch_add(1, SeqCst);
    }
}

impl Held {
    fn send(self) {
        // The permit goes first, so that a caller who has its answer finds one free.
        drop(self.permit);
        self.sender.send(self.answer);
    }
}
