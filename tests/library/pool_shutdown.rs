//! Who waits for whom when a pool shuts down.

use std::sync::{Arc, Barrier, mpsc};
use std::thread;
use std::time::Duration;

use saltspring::ErrorKind::Shutdown;
use saltspring::pool::{PasswordPool, Reply};

use crate::common::kind;
use crate::pool_rig::*;

/// The time that a wrong return is given to show itself. A right pool passes with any.
const GRACE: Duration = Duration::from_millis(200);
/// Reached only by a deadlock.
const PATIENCE: Duration = Duration::from_secs(20);

/// An action that shuts the pool down, and then says so.
fn closer(pool: &PasswordPool, done: &mpsc::Sender<()>) -> impl Fn() + Send + Sync + use<> {
    let (pool, done) = (pool.clone(), done.clone());
    move || {
        pool.shutdown();
        done.send(()).unwrap();
    }
}

fn expect_returns(returned: &mpsc::Receiver<()>, count: usize) {
    (0..count).for_each(|_| returned.recv_timeout(PATIENCE).unwrap());
}

fn is_answered<T>(mut reply: Reply<T>) -> bool {
    poll(&mut reply).is_ready()
}

#[test]
fn every_caller_waits_for_the_running_login() {
    let (pool, probe) = rig(|pool| pool);
    let (running, (done, returned)) = (occupy(&pool), mpsc::channel());
    for _ in 0..4 {
        thread::spawn(closer(&pool, &done));
    }
    assert!(returned.recv_timeout(GRACE).is_err());
    probe.open();
    expect_returns(&returned, 1);
    assert!(is_answered(running));
    expect_returns(&returned, 3);
}

#[test]
fn a_second_caller_waits_for_the_answers_that_the_first_is_giving() {
    let (pool, _) = rig(|pool| pool.min_response_time(HOUR));
    let [mut first, second] = [(); 2].map(|()| pool.authenticate("a", None));
    pool.encode_blocking("behind them").unwrap();
    let (gate, (done, returned)) = (Arc::new(Barrier::new(2)), mpsc::channel());
    let waker_gate = gate.clone();
    on_answer(&mut first, move || {
        waker_gate.wait();
        waker_gate.wait();
    });
    thread::spawn(closer(&pool, &done));
    gate.wait();
    thread::spawn(closer(&pool, &done));
    assert!(returned.recv_timeout(GRACE).is_err());
    gate.wait();
    expect_returns(&returned, 1);
    assert!(is_answered(second));
    expect_returns(&returned, 1);
}

#[test]
fn wakers_may_shut_the_pool_down_on_any_thread() {
    let (pool, probe) = rig(|pool| pool.workers(2));
    let (done, returned) = mpsc::channel();
    // Two are answered by the workers, and the queued one by the first caller of `shutdown`.
    let mut replies = [occupy(&pool), occupy(&pool), pool.authenticate("queued", None)];
    replies.iter_mut().for_each(|reply| on_answer(reply, closer(&pool, &done)));
    thread::spawn(closer(&pool, &done));
    eventually(|| pool.stats().queued == 0);
    assert!(returned.recv_timeout(GRACE).is_err());
    probe.open();
    expect_returns(&returned, 4);
    assert_eq!(replies.map(|reply| reply.wait().is_ok()), [true, true, false]);
}

#[test]
fn a_caller_waits_even_if_a_pool_thread_shut_down_first() {
    let (pool, probe) = rig(|pool| pool.min_response_time(Duration::from_millis(1)));
    let (gate, (done, returned)) = (Arc::new(Barrier::new(2)), mpsc::channel());
    let (mut reply, close, waker_gate) = (occupy(&pool), closer(&pool, &done), gate.clone());
    on_answer(&mut reply, move || {
        close();
        waker_gate.wait();
    });
    probe.open();
    expect_returns(&returned, 1);
    thread::spawn(closer(&pool, &done));
    assert!(returned.recv_timeout(GRACE).is_err());
    gate.wait();
    expect_returns(&returned, 1);
}

#[test]
fn a_waker_that_panics_does_not_stop_a_shutdown() {
    let (pool, probe) = rig(|pool| pool.min_response_time(HOUR));
    let (running, mut queued) = (occupy(&pool), pool.encode("queued"));
    on_answer(&mut queued, move || {
        probe.open();
        panic!("the waker was asked to panic");
    });
    pool.shutdown();
    assert!(is_answered(running));
    assert_eq!(kind(queued.wait()), Shutdown);
}

#[test]
fn no_thread_outlives_a_shutdown() {
    struct Slow(mpsc::Sender<()>);
    impl Drop for Slow {
        fn drop(&mut self) {
            thread::sleep(GRACE);
            let _ = self.0.send(());
        }
    }
    thread_local!(static LOCAL: std::cell::Cell<Option<Slow>> = const { std::cell::Cell::new(None) });

    let ((pool, probe), (sender, ended)) = (rig(|pool| pool), mpsc::channel());
    let mut running = occupy(&pool);
    on_answer(&mut running, move || LOCAL.set(Some(Slow(sender.clone()))));
    probe.open();
    pool.shutdown();
    assert_eq!(ended.try_recv(), Ok(()));
}
