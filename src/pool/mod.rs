//! Worker threads for login handlers: hashing off the async runtime, in bounded memory.
//!
//! One hash blocks its thread for tens of milliseconds and takes megabytes, so a server should not
//! run it in a handler. Put your encoder in a [`PasswordPool`], and await its calls. When too many
//! wait, it answers [`Busy`](crate::ErrorKind::Busy) at once.

mod answers;
mod budget;
mod builder;
mod queue;
mod reply;
mod threads;

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::Result;
use crate::error::guarded;
use crate::password::{DelegatingPasswordEncoder, Verified};
use crate::secret::wipe_stack;
use answers::Sender;
use budget::{Budget, BudgetedEncoder};
pub use builder::PoolBuilder;
pub use queue::PoolStats;
use queue::{Job, Shared, Task};
pub use reply::Reply;
use threads::Threads;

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
pub struct PasswordPool(Arc<Owner>);

/// Closes the pool when the last handle goes.
struct Owner {
    budgeted: Mutex<Arc<BudgetedEncoder>>,
    budget: Budget,
    shared: Arc<Shared>,
    threads: Arc<Threads>,
}

impl PasswordPool {
    /// Queues [`encode`](crate::password::PasswordEncoder::encode).
    ///
    /// # Errors
    /// The encoder's; [`Busy`](crate::ErrorKind::Busy) at once if the queue is full; or
    /// [`Shutdown`](crate::ErrorKind::Shutdown).
    pub fn encode(&self, password: impl AsRef<[u8]>) -> Reply<String> {
        self.submit(|budgeted, sender| {
            budgeted.encoder.admit_new(password.as_ref())?;
            Ok(Job::new(Task::Encode(password.as_ref().into(), sender), budgeted))
        })
    }

    /// Queues [`authenticate`](DelegatingPasswordEncoder::authenticate).
    ///
    /// # Errors
    /// The encoder's; [`Busy`](crate::ErrorKind::Busy) at once if the queue or the
    /// [room for held answers](PoolBuilder::held_capacity) is full;
    /// [`LimitExceeded`](crate::ErrorKind::LimitExceeded) if the stored hash needs more
    /// [memory](PoolBuilder::memory_budget_bytes) than the pool may take; or [`Shutdown`](crate::ErrorKind::Shutdown).
    pub fn authenticate(
        &self,
        password: impl AsRef<[u8]>,
        stored: Option<&str>,
    ) -> Reply<Verified> {
        self.submit(|budgeted, sender| {
            let Shared { queue, timer, outcomes } = &*self.0.shared;
            let login = budgeted.encoder.prepare(
                password.as_ref(),
                stored,
                budgeted.encoder.memory_ceiling(),
            );
            let login = login.inspect_err(|_| self.0.shared.count(None))?;
            lock(outcomes).uneven_logins += u64::from(login.is_uneven);
            let permit = timer.reserve().ok_or_else(|| {
                queue.refuse("too many logins wait for their answers: try again later")
            })?;
            Ok(Job::new(Task::Login(Box::new(login), sender, permit), budgeted))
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

    /// Gives every later call, on any clone, to `encoder`: for new keys or settings without a
    /// restart. A call that is queued or running finishes with the encoder that it began with. The kinds
    /// of hash that logins have brought stay known, so refusals stay even.
    ///
    /// A default [memory budget](PoolBuilder::memory_budget_bytes) grows to suit the new
    /// encoder. It never shrinks, as the hashes that the old one wrote must still be checked.
    ///
    /// ```
    /// use saltspring::{password::DelegatingPasswordEncoder, pool::PasswordPool};
    ///
    /// let pool = PasswordPool::new(DelegatingPasswordEncoder::spring())?;
    /// let earlier = pool.encode("correct horse");
    /// pool.set_encoder(DelegatingPasswordEncoder::recommended())?;
    /// assert!(earlier.wait()?.starts_with("{bcrypt}"));
    /// assert!(pool.encode_blocking("correct horse")?.starts_with("{argon2}"));
    /// # Ok::<(), saltspring::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`InvalidConfig`](crate::ErrorKind::InvalidConfig) if you set a budget that is too small for
    /// the encoder's own hashes, and the pool then keeps the encoder that it has; or
    /// [`Shutdown`](crate::ErrorKind::Shutdown).
    pub fn set_encoder(&self, encoder: DelegatingPasswordEncoder) -> Result<()> {
        let new = Arc::new(BudgetedEncoder::new(
            &encoder,
            self.0.budget,
            self.encoder().memory_budget(),
        )?);
        new.encoder.adopt_kinds(&self.encoder());
        // The budget is raised first, so that no call has the new encoder without it.
        self.0.shared.queue.raise_budget(new.budget)?;
        let old = std::mem::replace(&mut *lock(&self.0.budgeted), new);
        // This can run code of the user's, so it is not done under the lock.
        drop(old);
        Ok(())
    }

    /// The encoder that new calls get, for the calls that need no worker, such as `inspect`. It gives
    /// out nothing that this pool has no memory to check.
    pub fn encoder(&self) -> DelegatingPasswordEncoder {
        lock(&self.0.budgeted).encoder.clone()
    }

    /// The counters at this moment, for metrics.
    pub fn stats(&self) -> PoolStats {
        // They are read in the order that a login moves, so that none is missed on its way.
        let PoolStats { queued, running, refused, memory_bytes, .. } = self.0.shared.queue.stats();
        let held = self.0.shared.timer.held();
        PoolStats { queued, running, held, refused, memory_bytes, ..*lock(&self.0.shared.outcomes) }
    }

    /// Fails every queued and later call with [`Shutdown`](crate::ErrorKind::Shutdown), and blocks
    /// until the running ones have their answers. Dropping the last handle does the same without
    /// blocking. Held answers are given at once.
    ///
    /// Every caller waits, however many there are. Called from a waker or an encoder that the pool
    /// is running, it waits for all but the threads that have made such a call.
    pub fn shutdown(&self) {
        // Closing answers the queued and held calls, so other callers must wait for that too.
        self.0.threads.take_part(|| self.0.close());
        self.0.threads.wait();
    }

    // Nothing else is done here, so that this frame, which the wipe cannot reach, stays small.
    fn submit<T>(
        &self,
        prepare: impl FnOnce(Arc<BudgetedEncoder>, Sender<T>) -> Result<Job>,
    ) -> Reply<T> {
        // The job and its reply go to the heap half empty, and must not take along a key that the
        // caller's last decryption left on the stack.
        wipe_stack();
        self.enqueue(prepare)
    }

    #[inline(never)]
    fn enqueue<T>(
        &self,
        prepare: impl FnOnce(Arc<BudgetedEncoder>, Sender<T>) -> Result<Job>,
    ) -> Reply<T> {
        let queue = &self.0.shared.queue;
        let budgeted = lock(&self.0.budgeted).clone();
        Reply::queued(queue, |sender| queue.push(guarded(|| prepare(budgeted, sender))?))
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

/// No lock here is held while its data is half changed, so poisoning can be ignored.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
