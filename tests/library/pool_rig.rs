//! Puts a pool in a known state, so that no test depends on speed.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use saltspring::password::Verified;
use saltspring::pool::*;

use crate::fixtures::*;

pub const HOUR: Duration = Duration::from_secs(3600);

/// A pool that writes with a probe, on one worker unless `configure` says otherwise.
pub fn rig(configure: impl FnOnce(PoolBuilder) -> PoolBuilder) -> (PasswordPool, Probe) {
    let probe = Probe::default();
    let builder = PasswordPool::builder(writing("probe", probe.clone())).workers(1);
    (configure(builder).build().unwrap(), probe)
}

#[track_caller]
pub fn eventually(reached: impl Fn() -> bool) {
    let mut tries = (0..20_000).inspect(|_| std::thread::sleep(Duration::from_millis(1)));
    assert!(tries.any(|_| reached()), "the pool is stuck");
}

/// Occupies a worker, which must be idle, until the probe is opened.
pub fn occupy(pool: &PasswordPool) -> Reply<Verified> {
    let reply = pool.authenticate("block", Some("{probe}probe:block"));
    eventually(|| pool.stats().queued == 0);
    reply
}

pub fn poll<T>(reply: &mut Reply<T>) -> Poll<saltspring::Result<T>> {
    Pin::new(reply).poll(&mut Context::from_waker(Waker::noop()))
}

/// Has `action` run on whichever thread answers `reply`.
pub fn on_answer<T>(reply: &mut Reply<T>, action: impl Fn() + Send + Sync + 'static) {
    struct Action<F>(F);
    impl<F: Fn()> Wake for Action<F> {
        fn wake(self: Arc<Self>) {
            self.0();
        }
    }
    let waker = Waker::from(Arc::new(Action(action)));
    assert!(Pin::new(reply).poll(&mut Context::from_waker(&waker)).is_pending());
}

/// Whether the workers have nothing to do, and keep no memory.
pub fn is_idle(stats: PoolStats) -> bool {
    (stats.queued, stats.running, stats.memory_bytes) == (0, 0, 0)
}
