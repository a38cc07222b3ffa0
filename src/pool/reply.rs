use std::fmt;
use std::pin::Pin;
use std::sync::{Arc, Mutex, Weak};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::Thread;

use super::answer::{Sender, Slot};
use super::guard::lock;
use super::queue::Queue;
use crate::Result;

/// The answer to a call on a [`PasswordPool`](super::PasswordPool): a future, or
/// [`wait`](Self::wait) for it.
///
/// The job is queued already. Dropping the reply takes it off the queue and wipes its password,
/// unless a worker has started on it.
#[must_use = "dropping a reply cancels the call, and nothing has been checked"]
pub struct Reply<T> {
    slot: Arc<Mutex<Slot<T>>>,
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
    // Not inlined, so that its values are made on the stack that the caller has wiped.
    #[inline(never)]
    pub(super) fn queued(queue: &Arc<Queue>, push: impl FnOnce(Sender<T>) -> Result<u64>) -> Self {
        let slot = Arc::new(Mutex::new(Slot { answer: None, waker: None }));
        let ticket =
            push(Sender(Some(slot.clone()))).map_err(|error| lock(&slot).answer = Some(Err(error)));
        Self { slot, ticket: ticket.ok().map(|ticket| (Arc::downgrade(queue), ticket)) }
    }
}

impl<T> Future for Reply<T> {
    type Output = Result<T>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Result<T>> {
        let mut slot = lock(&self.slot);
        let Some(answer) = slot.answer.take() else {
            slot.waker = Some(context.waker().clone());
            return Poll::Pending;
        };
        drop(slot);
        self.ticket = None;
        Poll::Ready(answer)
    }
}

impl<T> Drop for Reply<T> {
    fn drop(&mut self) {
        let waker = lock(&self.slot).waker.take();
        drop(waker);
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
