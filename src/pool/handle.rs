use std::fmt;
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use super::answer::Sender;
use super::guard::{guarded, lock};
use super::queue::{PoolStats, Task};
use super::reply::Reply;
use super::worker::Shared;
use crate::Result;
use crate::password::Verified;
use crate::secret::wipe_stack;

/// Runs an encoder on a fixed set of threads, behind a bounded queue and a memory budget.
///
/// It works with any async runtime, or none. Clones share the threads, which stop when the last
/// clone is dropped.
///
/// ```
/// use saltspring::{password::DelegatingPasswordEncoder, pool::PasswordPool};
///
/// # #[tokio::main] async fn main() -> saltspring::Result<()> {
/// let pool = PasswordPool::new(DelegatingPasswordEncoder::recommended())?;
/// let stored = pool.encode("correct horse").await?;
/// let verified = pool.authenticate("correct horse", Some(&stored)).await?;
/// # assert_eq!(verified.upgraded(), None); Ok(()) }
/// ```
#[derive(Clone)]
pub struct PasswordPool(pub(super) Arc<Owner>);

/// Closes the pool when the last handle goes.
pub(super) struct Owner {
    pub(super) shared: Arc<Shared>,
    pub(super) threads: Mutex<Vec<JoinHandle<()>>>,
}

impl PasswordPool {
    /// Queues [`encode`](crate::password::PasswordEncoder::encode).
    ///
    /// # Errors
    /// The encoder's; [`Busy`](crate::ErrorKind::Busy) at once if the queue is full; or
    /// [`Shutdown`](crate::ErrorKind::Shutdown).
    pub fn encode(&self, password: impl AsRef<[u8]>) -> Reply<String> {
        let Shared { encoder, encode_memory, .. } = &*self.0.shared;
        self.submit(|sender| {
            encoder.admit_new(password.as_ref())?;
            Ok((Task::Encode(password.as_ref().into(), sender), *encode_memory, None))
        })
    }

    /// Queues [`authenticate`](crate::password::DelegatingPasswordEncoder::authenticate).
    ///
    /// # Errors
    /// The encoder's; [`Busy`](crate::ErrorKind::Busy) at once if the queue is full;
    /// [`LimitExceeded`](crate::ErrorKind::LimitExceeded) if the stored hash needs more than the
    /// whole memory budget; or [`Shutdown`](crate::ErrorKind::Shutdown).
    pub fn authenticate(
        &self,
        password: impl AsRef<[u8]>,
        stored: Option<&str>,
    ) -> Reply<Verified> {
        let Shared { encoder, queue, .. } = &*self.0.shared;
        self.submit(|sender| {
            let login = encoder.prepare(password.as_ref(), stored, queue.budget())?;
            let (memory, lane_cost) = (login.memory, encoder.lane_cost(&login));
            Ok((Task::Login(Box::new(login), sender), memory, lane_cost))
        })
    }

    /// [`encode`](Self::encode), blocking this thread.
    ///
    /// # Errors
    /// As [`encode`](Self::encode).
    pub fn encode_blocking(&self, password: impl AsRef<[u8]>) -> Result<String> {
        self.encode(password).wait()
    }

    /// [`authenticate`](Self::authenticate), blocking this thread.
    ///
    /// # Errors
    /// As [`authenticate`](Self::authenticate).
    pub fn authenticate_blocking(
        &self,
        password: impl AsRef<[u8]>,
        stored: Option<&str>,
    ) -> Result<Verified> {
        self.authenticate(password, stored).wait()
    }

    /// The counters at this moment, for metrics.
    pub fn stats(&self) -> PoolStats {
        self.0.shared.queue.stats()
    }

    /// Fails every queued and later call with [`Shutdown`](crate::ErrorKind::Shutdown), and blocks
    /// until the running ones have their answers. Dropping the last handle does the same without
    /// blocking.
    pub fn shutdown(&self) {
        self.0.close();
        let threads = std::mem::take(&mut *lock(&self.0.threads));
        for thread in threads.into_iter().filter(|t| t.thread().id() != std::thread::current().id())
        {
            // A thread that panicked has already failed its callers.
            let _ = thread.join();
        }
    }

    /// `prepare` gives the task, its memory and its lane cost.
    fn submit<T>(
        &self,
        prepare: impl FnOnce(Sender<T>) -> Result<(Task, u64, Option<u32>)>,
    ) -> Reply<T> {
        // The job and its reply go to the heap half empty, and must not take along a key that the
        // caller's last decryption left on the stack.
        wipe_stack();
        let queue = &self.0.shared.queue;
        Reply::queued(queue, |sender| {
            let (task, memory, lane_cost) = guarded(|| prepare(sender))?;
            queue.push(task, memory, lane_cost)
        })
    }
}

impl fmt::Debug for PasswordPool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("PasswordPool").field(&self.stats()).finish()
    }
}

impl Owner {
    fn close(&self) {
        self.shared.queue.close();
        self.shared.timer.close();
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        self.close();
    }
}
