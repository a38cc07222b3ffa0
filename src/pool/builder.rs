//! A pool's settings, and starting its threads.

use std::num::NonZero;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::answers::Timer;
use super::budget::{Budget, BudgetedEncoder};
use super::queue::{self, Queue, Shared};
use super::{Owner, PasswordPool};
use crate::Result;
use crate::error::check_range;
use crate::password::DelegatingPasswordEncoder;

/// The settings of a [`PasswordPool`].
#[derive(Clone, Debug)]
#[must_use]
pub struct PoolBuilder {
    encoder: DelegatingPasswordEncoder,
    workers: usize,
    queue_capacity: Option<usize>,
    memory_budget: Option<u64>,
    min_response_time: Duration,
    held_capacity: usize,
}

impl PasswordPool {
    /// Starts a pool with the [default settings](PoolBuilder).
    ///
    /// # Errors
    /// If a thread cannot be started.
    pub fn new(encoder: DelegatingPasswordEncoder) -> Result<Self> {
        Self::builder(encoder).build()
    }

    /// A builder, to change those settings.
    pub fn builder(encoder: DelegatingPasswordEncoder) -> PoolBuilder {
        PoolBuilder {
            encoder,
            workers: std::thread::available_parallelism().map_or(1, NonZero::get),
            queue_capacity: None,
            memory_budget: None,
            min_response_time: Duration::ZERO,
            held_capacity: 65_536,
        }
    }
}

impl PoolBuilder {
    /// The threads that hash. Default: the available cores.
    pub fn workers(self, workers: usize) -> Self {
        Self { workers, ..self }
    }

    /// The calls that may wait for a worker before one gets [`Busy`](crate::ErrorKind::Busy). Default: 64
    /// for each worker, so the longest wait is that of 64 hashes.
    pub fn queue_capacity(self, capacity: usize) -> Self {
        Self { queue_capacity: Some(capacity), ..self }
    }

    /// The memory that all running hashes may take together; a job waits until its share is free.
    /// Default: 256 MiB, or one new hash for each worker, or one wrapped hash, if that is more. The
    /// default grows with the hashes of a [new encoder](PasswordPool::set_encoder); a budget set here
    /// never changes.
    ///
    /// Logins run side by side only where it has room, so four hashes for each worker make a burst faster.
    ///
    /// A stored hash that is over a budget set here is refused. With the default budget, one that needs over half
    /// of it runs beside it, if it is within the [`Limits`](crate::password::Limits) and, on Linux, the two together
    /// take at most half of the machine's or the container's memory. That room shrinks as the budget grows. Such
    /// logins run one at a time, and all get [`Busy`](crate::ErrorKind::Busy) while they fill a quarter of the queue.
    /// If such hashes are usual in your table, [expect](crate::password::DelegatingBuilder::expect_hash) them, and
    /// the default grows to suit.
    ///
    /// In a container, the default is at most half of its memory limit. The encoder's own hashes may take
    /// seven eighths of that limit, and then run alone.
    pub fn memory_budget_bytes(self, bytes: u64) -> Self {
        Self { memory_budget: Some(bytes), ..self }
    }

    /// Holds each login's answer until this long after its work began, without holding a worker.
    /// Default: none.
    ///
    /// It hides one login's time, but not the pool's throughput in a burst, nor a check that a long
    /// password stretches past it. Refusals take the same time without it, as the encoder
    /// [sees to that](crate::password::DelegatingPasswordEncoder::authenticate).
    pub fn min_response_time(self, min_response_time: Duration) -> Self {
        Self { min_response_time, ..self }
    }

    /// The answers that the [minimum response time](Self::min_response_time) may hold. A login
    /// takes its place when it is queued, whatever the account, and one that finds none gets
    /// [`Busy`](crate::ErrorKind::Busy) at once. Default: 65,536. Without such a time it has no effect.
    pub fn held_capacity(self, capacity: usize) -> Self {
        Self { held_capacity: capacity, ..self }
    }

    /// The encoder, which gives out nothing that a budget set here would refuse.
    #[cfg(feature = "serde")]
    pub(crate) fn encoder(&self) -> DelegatingPasswordEncoder {
        self.encoder.within_budget(self.memory_budget.unwrap_or(u64::MAX))
    }

    /// Starts the threads.
    ///
    /// # Errors
    /// [`InvalidConfig`](crate::ErrorKind::InvalidConfig) for no workers, no queue, no room for
    /// held answers, a budget too small for the encoder's own hashes, or a response time over an
    /// hour;
    /// [`System`](crate::ErrorKind::System) if a thread cannot be started.
    pub fn build(self) -> Result<PasswordPool> {
        let Self { encoder, workers, min_response_time, held_capacity, .. } = self;
        check_range("the number of workers", workers, 1..=4096)?;
        let capacity = self.queue_capacity.unwrap_or(64 * workers);
        check_range("the queue's capacity", capacity, 1..=usize::MAX)?;
        check_range("the capacity for held answers", held_capacity, 1..=usize::MAX)?;
        check_range("the minimum response time in seconds", min_response_time.as_secs(), 0..=3600)?;
        let budget = self.memory_budget.map_or_else(|| Budget::for_workers(workers), Budget::Fixed);
        let budgeted = BudgetedEncoder::new(&encoder, budget, 0)?;

        let queue = Arc::new(Queue::new(workers, capacity, budgeted.budget));
        let timer = Timer::new(min_response_time, held_capacity);
        let shared = Arc::new(Shared { queue, timer, outcomes: Default::default() });
        let budgeted = Mutex::new(Arc::new(budgeted));
        let owner = Owner { budgeted, budget, shared, threads: Arc::default() };
        for _ in 0..workers {
            let shared = owner.shared.clone();
            owner.threads.spawn("saltspring-hash", move || queue::run_worker(&shared))?;
        }
        if !min_response_time.is_zero() {
            let shared = owner.shared.clone();
            owner.threads.spawn("saltspring-wait", move || shared.timer.run())?;
        }
        Ok(PasswordPool(Arc::new(owner)))
    }
}
