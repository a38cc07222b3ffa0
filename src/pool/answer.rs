//! The pool's end of a reply.

use std::sync::{Arc, Mutex};
use std::task::Waker;

use super::guard::lock;
use crate::{Error, ErrorKind, Result};

pub(super) struct Slot<T> {
    pub(super) answer: Option<Result<T>>,
    pub(super) waker: Option<Waker>,
}

/// Answers one reply. Dropped unused, it fails the call, so that no caller waits for ever.
pub(super) struct Sender<T>(pub(super) Option<Arc<Mutex<Slot<T>>>>);

impl<T> Sender<T> {
    pub(super) fn send(mut self, answer: Result<T>) {
        self.answer(|| answer);
    }

    fn answer(&mut self, answer: impl FnOnce() -> Result<T>) {
        let Some(slot) = self.0.take() else { return };
        let mut slot = lock(&slot);
        slot.answer = Some(answer());
        let waker = slot.waker.take();
        drop(slot);
        if let Some(waker) = waker {
            waker.wake();
        }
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
