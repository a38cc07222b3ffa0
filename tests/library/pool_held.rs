//! The answers that wait for a minimum response time.

use std::task::Poll;
use std::time::Duration;

use saltspring::ErrorKind::*;
use saltspring::password::DelegatingPasswordEncoder;
use saltspring::pool::PasswordPool;

use crate::common::kind;
use crate::pool_rig::*;

fn is_busy(pool: &PasswordPool, stored: Option<&str>) -> bool {
    let answer = poll(&mut pool.authenticate("a", stored));
    matches!(answer, Poll::Ready(Err(error)) if error.kind() == Busy)
}

#[test]
fn fewer_than_100_000_answers_are_held_by_default() {
    let (pool, _) = rig(|pool| pool.min_response_time(HOUR).queue_capacity(usize::MAX));
    let _replies: Vec<_> = (0..99_999).map(|_| pool.authenticate("a", None)).collect();
    assert_eq!(pool.stats().refused, 99_999 - 65_536);
}

#[test]
fn held_answers_are_counted_and_one_more_is_busy_before_any_work() {
    let (pool, probe) = rig(|pool| pool.min_response_time(HOUR).held_capacity(2));
    let right = pool.authenticate("a", Some("{probe}probe:a"));
    let unknown = pool.authenticate("a", None);
    eventually(|| pool.stats().held == 2 && is_idle(pool.stats()));
    probe.take_calls();

    // Hanging up frees no place: that would tell a hash that is done from one that is running.
    drop(unknown);
    for stored in [Some("{probe}probe:a"), Some("{probe}probe:b"), Some("!"), Some("?"), None] {
        assert!(is_busy(&pool, stored), "{stored:?}");
    }
    assert!(pool.encode_blocking("never held").is_ok());
    assert_eq!(probe.take_calls(), ["encode never held"]);
    assert_eq!((pool.stats().held, pool.stats().refused), (2, 5));

    pool.shutdown();
    assert!(right.wait().is_ok());
    assert_eq!(pool.stats().held, 0);
}

#[test]
fn a_login_has_its_place_from_its_call_until_it_is_answered_or_cancelled() {
    let (pool, probe) = rig(|pool| pool.min_response_time(HOUR).held_capacity(2));
    let (_running, queued) = (occupy(&pool), pool.authenticate("a", None));
    assert!(is_busy(&pool, None) && pool.stats().held == 0);
    drop(queued);
    assert!(!is_busy(&pool, None));
    probe.open();

    let (pool, _) = rig(|pool| pool.min_response_time(Duration::from_millis(1)).held_capacity(1));
    for _ in 0..20 {
        assert_eq!(kind(pool.authenticate_blocking("a", None)), Mismatch);
    }
}

#[test]
fn the_capacity_cannot_be_zero_and_binds_only_with_a_response_time() {
    let builder = PasswordPool::builder(DelegatingPasswordEncoder::insecure_for_tests());
    assert_eq!(kind(builder.held_capacity(0).build()), InvalidConfig);
    let (pool, probe) = rig(|pool| pool.held_capacity(1));
    let _running = occupy(&pool);
    assert!(!is_busy(&pool, None));
    probe.open();
}

#[test]
fn held_answers_leave_in_the_order_of_their_calls() {
    let (pool, _) = rig(|pool| pool.min_response_time(HOUR));
    let (sender, order) = std::sync::mpsc::channel();
    let _replies = [0, 1, 2].map(|call| {
        let (mut reply, sender) = (pool.authenticate("a", None), sender.clone());
        on_answer(&mut reply, move || sender.send(call).unwrap());
        reply
    });
    eventually(|| pool.stats().held == 3);
    pool.shutdown();
    assert_eq!(Vec::from_iter(order.try_iter()), [0, 1, 2]);
}
