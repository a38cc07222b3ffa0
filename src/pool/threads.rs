//! The threads that may still give an answer, and waiting for them.

use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread::{self, JoinHandle, ThreadId};

use super::lock;
use crate::{Error, ErrorKind, Result};

#[derive(Default)]
pub(super) struct Threads {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// The pool's own threads until they end, and any other while it closes the pool.
    active: Vec<ThreadId>,
    /// The active ones that have themselves called [`Threads::wait`], from a waker or an encoder.
    waiting: Vec<ThreadId>,
    handles: Vec<JoinHandle<()>>,
}

/// Ends this thread's activity, even if it panics.
struct Leave<'a>(&'a Threads);

impl Threads {
    pub(super) fn spawn(
        self: &Arc<Self>,
        name: &str,
        run: impl FnOnce() + Send + 'static,
    ) -> Result<()> {
        // The lock is taken first, so that the thread cannot leave before it is listed.
        let mut state = lock(&self.state);
        let threads = self.clone();
        let handle = thread::Builder::new().name(name.to_owned()).spawn(move || {
            let _leave = Leave(&threads);
            run();
        });
        let handle = handle.map_err(|cause| {
            Error::new(ErrorKind::System, format!("cannot start a pool thread: {cause}"))
        })?;
        state.active.push(handle.thread().id());
        state.handles.push(handle);
        Ok(())
    }

    /// Runs `work` on this thread, and has others wait for it as for one of the pool's.
    pub(super) fn take_part(&self, work: impl FnOnce()) {
        lock(&self.state).active.push(thread::current().id());
        let _leave = Leave(self);
        work();
    }

    /// Blocks until no thread is active. A caller that is active itself does not wait for others
    /// like it, as they would wait for each other.
    pub(super) fn wait(&self) {
        let this = thread::current().id();
        let mut state = lock(&self.state);
        if state.active.contains(&this) {
            state.waiting.push(this);
            self.changed.notify_all();
            let others_work =
                |state: &mut State| state.active.iter().any(|id| !state.waiting.contains(id));
            drop(self.changed.wait_while(state, others_work));
            return;
        }
        let idle = self.changed.wait_while(state, |state| !state.active.is_empty());
        let handles = std::mem::take(&mut idle.unwrap_or_else(PoisonError::into_inner).handles);
        // A pool thread gets here from the destructor of a thread-local value.
        for handle in handles.into_iter().filter(|handle| handle.thread().id() != this) {
            // A thread that panicked has already failed its callers.
            let _ = handle.join();
        }
    }
}

impl Drop for Leave<'_> {
    fn drop(&mut self) {
        let this = thread::current().id();
        let mut state = lock(&self.0.state);
        // Only one entry goes, as a thread is listed again for each `take_part` that it is in.
        if let Some(index) = state.active.iter().position(|&id| id == this) {
            state.active.swap_remove(index);
        }
        self.0.changed.notify_all();
    }
}
