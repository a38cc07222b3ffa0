//! The jobs that wait, the workers that take them, and the accounts of their memory.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::answers::{Permit, Sender, Timer, shut_down};
use super::budget::BudgetedEncoder;
use super::lock;
use crate::error::guarded;
use crate::memory::Workspace;
use crate::password::{BatchKey, Login, Verified};
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};

/// A pool's counters. With the feature `serde` it is `Serialize`, for a metrics endpoint.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct PoolStats {
    /// Calls that wait for a worker or for memory.
    pub queued: usize,
    /// Calls that workers have taken. Batched checks can outnumber the workers.
    pub running: usize,
    /// Answers that wait for the [minimum response time](crate::pool::PoolBuilder::min_response_time).
    pub held: usize,
    /// Calls that got [`Busy`](crate::ErrorKind::Busy) since the pool started.
    pub refused: u64,
    /// The part of the memory budget that workers use or keep.
    pub memory_bytes: u64,
    /// Logins whose kind of hash was too costly to learn, so that refusing them takes longer than refusing
    /// an unknown user. If such rows are your own, [expect](crate::password::DelegatingBuilder::expect_hash) them.
    pub uneven_logins: u64,
    /// Logins that succeeded since the pool started.
    pub matches: u64,
    /// Logins that failed for their user, their password or their stored value. Those that the pool had
    /// no room for are in [`refused`](Self::refused) instead.
    pub refusals: u64,
    /// The [matches](Self::matches) that gave a new value to store.
    pub upgrades: u64,
}

/// What a pool's handles and threads all use.
pub(super) struct Shared {
    pub(super) queue: Arc<Queue>,
    pub(super) timer: Timer,
    /// How logins have ended. The queue and the timer have the other counters.
    pub(super) outcomes: Mutex<PoolStats>,
}

impl Shared {
    /// Counts a login, which is a refusal unless it was `verified`.
    pub(super) fn count(&self, verified: Option<&Verified>) {
        let mut outcomes = lock(&self.outcomes);
        outcomes.matches += u64::from(verified.is_some());
        outcomes.refusals += u64::from(verified.is_none());
        outcomes.upgrades += u64::from(verified.and_then(Verified::upgraded).is_some());
    }
}

/// A worker thread's whole life.
pub(super) fn run_worker(shared: &Shared) {
    let mut worker = Worker::default();
    while let Some(batch) = shared.queue.next(&mut worker) {
        // What the worker has kept is no longer counted in the budget.
        if worker.runs_outsize {
            worker.workspace.release();
        }
        // Should a batch's check panic, the tasks that are left fail as they are dropped.
        let _ = guarded(|| {
            perform(batch, shared, &mut worker.workspace);
            Ok(())
        });
    }
}

fn perform(Batch { budgeted, tasks }: Batch, shared: &Shared, workspace: &mut Workspace) {
    let encoder = &budgeted.encoder;
    let started = Instant::now();
    let (mut logins, mut callers) = (Vec::new(), Vec::new());
    for task in tasks {
        match task {
            Task::Encode(password, sender) => {
                sender.send(guarded(|| encoder.encode_in(&password, workspace)))
            }
            Task::Login(login, sender, permit) => {
                logins.push(*login);
                callers.push(Some((sender, permit)));
            }
        }
    }
    encoder.complete(logins, workspace, |index, answer| {
        if let Some((sender, permit)) = callers[index].take() {
            shared.count(answer.as_ref().ok());
            shared.timer.send(started, permit, sender, answer);
        }
    });
}

/// How long an idle worker keeps its Argon2 memory.
const KEEP_MEMORY: Duration = Duration::from_secs(1);
/// How far down the queue a worker looks for logins to take along.
const LOOK_AHEAD: usize = 32;
/// More logins than this delay the whole batch, so they are taken only from a queue that is longer still.
const NARROW_BATCH: usize = 3;

pub(super) enum Task {
    Encode(Secret, Sender<String>),
    Login(Box<Login>, Sender<Verified>, Permit),
}

/// A task, and what it needs to run.
pub(super) struct Job {
    task: Task,
    budgeted: Arc<BudgetedEncoder>,
    /// Its share of the budget.
    memory: u64,
    batch_key: Option<BatchKey>,
    /// Whether it runs beside the budget, so that nobody waits for its memory.
    is_outsize: bool,
}

impl Job {
    pub(super) fn new(task: Task, budgeted: Arc<BudgetedEncoder>) -> Self {
        let (memory, batch_key) = match &task {
            Task::Encode(..) => (budgeted.encode_memory, None),
            Task::Login(login, ..) => (login.memory, login.batch_key()),
        };
        if budgeted.is_outsize(memory) {
            return Self { task, budgeted, memory: 0, batch_key: None, is_outsize: true };
        }
        Self { task, budgeted, memory, batch_key, is_outsize: false }
    }
}

/// One task, or several logins of one encoder that run as a batch.
struct Batch {
    budgeted: Arc<BudgetedEncoder>,
    tasks: Vec<Task>,
}

/// One worker's memory, and its share of the counters.
#[derive(Default)]
struct Worker {
    workspace: Workspace,
    reserved: u64,
    running: usize,
    runs_outsize: bool,
}

pub(super) struct Queue {
    workers: usize,
    capacity: usize,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// The jobs are in the order of their tickets.
    jobs: VecDeque<(u64, Job)>,
    next_ticket: u64,
    busy_workers: usize,
    running: usize,
    refused: u64,
    budget: u64,
    reserved: u64,
    runs_outsize: bool,
    closed: bool,
}

impl Queue {
    pub(super) fn new(workers: usize, capacity: usize, budget: u64) -> Self {
        let state = Mutex::new(State { budget, ..State::default() });
        Self { workers, capacity, state, changed: Condvar::new() }
    }

    /// Makes the budget at least `bytes`. It never falls, so every job that was let in still fits.
    pub(super) fn raise_budget(&self, bytes: u64) -> Result<()> {
        let mut state = lock(&self.state);
        if state.closed {
            return Err(shut_down());
        }
        state.budget = state.budget.max(bytes);
        self.changed.notify_all();
        Ok(())
    }

    /// The counters of work and memory.
    pub(super) fn stats(&self) -> PoolStats {
        let state = lock(&self.state);
        let State { running, refused, reserved: memory_bytes, .. } = *state;
        PoolStats {
            queued: state.jobs.len(),
            running,
            refused,
            memory_bytes,
            ..PoolStats::default()
        }
    }

    /// Queues a job, and gives the ticket to [`cancel`](Self::cancel) it by.
    pub(super) fn push(&self, mut job: Job) -> Result<u64> {
        let mut state = lock(&self.state);
        if state.closed || state.jobs.len() >= self.capacity {
            return Err(state.refuse("too many passwords are queued: try again later"));
        }
        // Outsize logins run one at a time, so they could fill the queue while workers are idle.
        let outsize = state.jobs.iter().filter(|(_, job)| job.is_outsize);
        if job.is_outsize && outsize.count() >= self.capacity.div_ceil(4) {
            return Err(state.refuse("too many costly hashes are queued: try again later"));
        }
        let ticket = state.next_ticket;
        state.next_ticket += 1;
        // In a small container, one hash may take more than all together. It then runs alone.
        job.memory = job.memory.min(state.budget);
        state.jobs.push_back((ticket, job));
        drop(state);
        self.changed.notify_all();
        Ok(ticket)
    }

    /// The error for a call that has no room elsewhere in the pool.
    pub(super) fn refuse(&self, reason: &'static str) -> Error {
        lock(&self.state).refuse(reason)
    }

    pub(super) fn cancel(&self, ticket: u64) {
        let mut state = lock(&self.state);
        let index = state.jobs.binary_search_by_key(&ticket, |&(ticket, _)| ticket);
        let job = index.ok().and_then(|index| state.jobs.remove(index));
        drop(state);
        if job.is_some() {
            self.changed.notify_all();
        }
    }

    pub(super) fn close(&self) {
        let mut state = lock(&self.state);
        state.closed = true;
        let jobs = std::mem::take(&mut state.jobs);
        // Dropping a job wakes its caller, which must not happen under the lock.
        drop(state);
        drop(jobs);
        self.changed.notify_all();
    }

    /// Ends the worker's last tasks and waits for its next; `None` once the pool is closed.
    fn next(&self, worker: &mut Worker) -> Option<Batch> {
        let idle_since = Instant::now();
        if worker.runs_outsize {
            worker.workspace.release();
        }
        let mut state = lock(&self.state);
        if std::mem::take(&mut worker.runs_outsize) {
            state.runs_outsize = false;
            self.changed.notify_all();
        }
        state.busy_workers -= usize::from(worker.running > 0);
        state.running -= std::mem::take(&mut worker.running);
        loop {
            let kept = worker.workspace.bytes();
            if worker.reserved > kept {
                state.reserved -= worker.reserved - kept;
                worker.reserved = kept;
                self.changed.notify_all();
            }
            if !self.is_hoarding(&state, kept)
                && let Some(batch) = self.take(&mut state, worker)
            {
                return Some(batch);
            }
            let time_left = KEEP_MEMORY.saturating_sub(idle_since.elapsed());
            // A job that is still queued now is waiting for memory, perhaps for ours.
            if kept > 0 && (state.closed || time_left.is_zero() || state.first().is_some()) {
                drop(state);
                worker.workspace.release();
                state = lock(&self.state);
            } else if state.closed {
                return None;
            } else if kept > 0 {
                let woken = self.changed.wait_timeout(state, time_left);
                state = woken.unwrap_or_else(PoisonError::into_inner).0;
            } else {
                state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
            }
        }
    }

    /// Whether memory that was kept, and that no batch of the next job could use, keeps others from the queue.
    fn is_hoarding(&self, state: &State, kept: u64) -> bool {
        let Some((_, job)) = state.first() else { return false };
        let batch_key = job.batch_key.as_ref().filter(|_| state.busy_workers + 1 == self.workers);
        let for_batch = batch_key.map_or(0, |key| key.memory_for(usize::MAX, kept));
        kept > job.memory.max(for_batch) && job.memory > state.free()
    }

    /// Takes the first job if its memory is free. Later jobs never overtake it, so it cannot starve.
    fn take(&self, state: &mut State, worker: &mut Worker) -> Option<Batch> {
        let available = worker.reserved + state.free();
        let (first, _) = state.first().filter(|(_, job)| job.memory <= available)?;
        let (_, Job { task, budgeted, batch_key, memory, is_outsize }) =
            state.jobs.remove(first)?;
        worker.runs_outsize = is_outsize;
        state.runs_outsize |= is_outsize;
        let memory = if is_outsize { 0 } else { memory.max(worker.reserved) };
        state.busy_workers += 1;

        let mut tasks = vec![task];
        // A batch takes longer than one hash, so it pays only when no other worker is free.
        let batch_key = batch_key.filter(|_| state.busy_workers == self.workers);
        while tasks.len() < batch_key.as_ref().map_or(1, |key| key.within(available)) {
            if tasks.len() == NARROW_BATCH && state.jobs.len() <= NARROW_BATCH {
                break;
            }
            let fits = |(_, job): &(u64, Job)| {
                job.batch_key == batch_key
                    && job.memory <= memory
                    && Arc::ptr_eq(&job.budgeted, &budgeted)
            };
            let Some(index) = state.jobs.iter().take(LOOK_AHEAD).position(fits) else { break };
            tasks.extend(state.jobs.remove(index).map(|(_, job)| job.task));
        }
        let batch_bytes = batch_key.map_or(0, |key| key.memory_for(tasks.len(), available));
        worker.workspace.batch_bytes = batch_bytes.min(available);
        let memory = memory.max(worker.workspace.batch_bytes);
        state.reserved = state.reserved - worker.reserved + memory;
        worker.reserved = memory;
        worker.running = tasks.len();
        state.running += tasks.len();
        // The next job may suit a worker that this one did not.
        self.changed.notify_all();
        Some(Batch { budgeted, tasks })
    }
}

impl State {
    /// The job whose turn it is, and its position. An outsize one lets others pass while another such runs.
    fn first(&self) -> Option<(usize, &Job)> {
        let mut jobs = self.jobs.iter().map(|(_, job)| job).enumerate();
        jobs.find(|(_, job)| !(job.is_outsize && self.runs_outsize))
    }

    fn free(&self) -> u64 {
        self.budget - self.reserved
    }

    fn refuse(&mut self, reason: &'static str) -> Error {
        if self.closed {
            return shut_down();
        }
        self.refused += 1;
        Error::new(ErrorKind::Busy, reason)
    }
}
