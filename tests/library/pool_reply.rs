//! What a reply promises as a future, whichever channel carries it.

use std::cell::Cell;
use std::marker::PhantomPinned;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use saltspring::pool::Reply;

use crate::pool_rig::*;

const _: () = {
    const fn has_auto_traits<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    // The answer's type need only be `Send`.
    has_auto_traits::<Reply<(Cell<u8>, PhantomPinned, &mut u8)>>();
};

#[test]
fn a_reply_gives_its_answer_once_and_is_then_pending() {
    let (pool, _) = rig(|pool| pool);
    let replies = [pool.encode("answered"), pool.encode("")];
    pool.encode_blocking("behind them").unwrap();
    for mut reply in replies {
        assert!(poll(&mut reply).is_ready());
        assert!(poll(&mut reply).is_pending());
    }
}

#[test]
fn a_waker_that_panics_loses_no_answer_and_no_worker() {
    let (pool, probe) = rig(|pool| pool);
    let mut reply = occupy(&pool);
    on_answer(&mut reply, || panic!("the waker was asked to panic"));
    probe.open();
    assert!(pool.encode_blocking("next").is_ok());
    assert!(reply.wait().is_ok());
}

#[test]
fn a_dropped_reply_lets_its_waker_go_unwoken() {
    let (pool, probe) = rig(|pool| pool);
    let woken = Arc::new(AtomicBool::new(false));
    for mut reply in [occupy(&pool), pool.authenticate("queued", None)] {
        let woken = woken.clone();
        on_answer(&mut reply, move || woken.store(true, SeqCst));
    }
    assert_eq!((Arc::strong_count(&woken), woken.load(SeqCst)), (1, false));
    probe.open();
}
