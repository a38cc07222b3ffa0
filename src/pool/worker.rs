use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::lock::lock;
use super::queue::{Batch, Desk, Queue, Task};
use super::stats::PoolStats;
use super::timer::Timer;
use crate::error::guarded;
use crate::memory::Workspace;
use crate::password::Verified;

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
pub(super) fn run(shared: &Shared) {
    let mut desk = Desk::default();
    while let Some(batch) = shared.queue.next(&mut desk) {
        // Should a batch's check panic, the tasks that are left fail as they are dropped.
        let _ = guarded(|| {
            perform(batch, shared, &mut desk.workspace);
            Ok(())
        });
    }
}

fn perform(Batch { settings, tasks }: Batch, shared: &Shared, workspace: &mut Workspace) {
    let encoder = &settings.encoder;
    let started = Instant::now();
    let (mut logins, mut callers) = (Vec::new(), Vec::new());
    for task in tasks {
        match task {
            Task::Encode(password, sender) => {
                sender.send(guarded(|| encoder.encode_in(&password, workspace)))
            }
            Task::Login(login, sender, place) => {
                logins.push(*login);
                callers.push(Some((sender, place)));
            }
        }
    }
    encoder.complete(logins, workspace, |index, answer| {
        if let Some((sender, place)) = callers[index].take() {
            shared.count(answer.as_ref().ok());
            shared.timer.send(started, place, sender, answer);
        }
    });
}
