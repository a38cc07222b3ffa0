use std::sync::Arc;
use std::time::Instant;

use super::queue::{Batch, Desk, Queue, Task};
use super::stats::Outcomes;
use super::timer::Timer;
use crate::error::guarded;
use crate::memory::Workspace;

/// What a pool's handles and threads all use.
pub(super) struct Shared {
    pub(super) queue: Arc<Queue>,
    pub(super) timer: Timer,
    pub(super) outcomes: Outcomes,
}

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
            shared.outcomes.add(&answer);
            shared.timer.send(started, place, sender, answer);
        }
    });
}
