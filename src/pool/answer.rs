//! The pool's end of a reply.

use futures_channel::oneshot;

use crate::error::guarded;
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
