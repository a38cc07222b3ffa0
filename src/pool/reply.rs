//! The caller's end of a call on the pool.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::pin::Pin;
use std::sync::{Arc, Weak};
use std::task::{Context, Poll, Wake, Waker, ready};
use std::thread::Thread;

use super::answers::{self, Receiver, Sender, shut_down};
use super::queue::Queue;
use crate::{Error, Result};

/// The answer to a call on a [`PasswordPool`](super::PasswordPool): a future, or
/// [`wait`](Self::wait) for it.
///
/// The job is queued already. Dropping the reply takes it off the queue and wipes its password,
/// unless a worker has started on it.
#[must_use = "dropping a reply cancels the call, and nothing has been checked"]
pub struct Reply<T> {
    /// The receiver is `None` once the answer is taken. A panic cannot leave the channel half changed.
    receiver: Option<AssertUnwindSafe<Receiver<T>>>,
    ticket: Option<(Weak<Queue>, u64)>,
}

impl<T> Reply<T> {
    /// Blocks this thread until the answer is there.
    ///
    /// # Errors
    /// Those of the call that made this reply.
    pub fn wait(mut self) -> Result<T> {
        let waker = Waker::from(Arc::new(Unpark(std::thread::current())));
        loop {
            match Pin::new(&mut self).poll(&mut Context::from_waker(&waker)) {
                Poll::Ready(answer) => return answer,
                Poll::Pending => std::thread::park(),
            }
        }
    }

    /// `push` queues a job that owns the sender, and gives its ticket or the call's answer.
    pub(super) fn queued(queue: &Arc<Queue>, push: impl FnOnce(Sender<T>) -> Result<u64>) -> Self {
        let (sender, receiver) = answers::channel();
        match push(sender) {
            Ok(ticket) => Self {
                receiver: Some(AssertUnwindSafe(receiver)),
                ticket: Some((Arc::downgrade(queue), ticket)),
            },
            Err(error) => Self::failed(error),
        }
    }

    fn failed(error: Error) -> Self {
        let (sender, receiver) = answers::channel();
        sender.send(Err(error));
        Self { receiver: Some(AssertUnwindSafe(receiver)), ticket: None }
    }
}

impl<T> Future for Reply<T> {
    type Output = Result<T>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Result<T>> {
        let Some(receiver) = &mut self.receiver else { return Poll::Pending };
        let answer = ready!(Pin::new(receiver).poll(context));
        self.receiver = None;
        self.ticket = None;
        Poll::Ready(answer.unwrap_or_else(|_| Err(shut_down())))
    }
}

impl<T> Drop for Reply<T> {
    fn drop(&mut self) {
        // The receiver goes first, so that cancelling the job wakes nobody.
        self.receiver = None;
        if let Some((queue, ticket)) = &self.ticket
            && let Some(queue) = queue.upgrade()
        {
            queue.cancel(*ticket);
        }
    }
}

impl<T> fmt::Debug for Reply<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reply").finish_non_exhaustive()
    }
}

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}
