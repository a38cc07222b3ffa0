//! A probe that blocks puts the pool in a known state, so nothing here depends on speed.

use std::pin::pin;
use std::task::{Context, Waker};
use std::time::Duration;

use saltspring::ErrorKind::*;
use saltspring::password::legacy::NoOpPasswordEncoder;
use saltspring::password::*;
use saltspring::pool::*;

use crate::common::kind;
use crate::fixtures::*;

fn probed(configure: impl FnOnce(PoolBuilder) -> PoolBuilder) -> (PasswordPool, Probe) {
    let probe = Probe::default();
    let pool = configure(PasswordPool::builder(writing("probe", probe.clone())).workers(1))
        .build()
        .unwrap();
    probe.take_calls();
    (pool, probe)
}

#[track_caller]
fn until(pool: &PasswordPool, reached: impl Fn(PoolStats) -> bool) {
    for _ in 0..60_000 {
        if reached(pool.stats()) {
            return;
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    panic!("stuck at {:?}", pool.stats());
}

/// Occupies one more worker until the probe is opened.
fn block(pool: &PasswordPool) -> Reply<Verified> {
    let before = pool.stats().running;
    let reply = pool.authenticate("block", Some("{probe}probe:block"));
    until(pool, |stats| stats.running > before);
    reply
}

#[tokio::test(flavor = "multi_thread")]
async fn concurrent_logins_each_get_their_own_answer() {
    for encoder in [writing("bcrypt", bcrypt(5)), writing("argon2", argon2(64, 1))] {
        let pool = PasswordPool::builder(encoder).workers(2).queue_capacity(200).build().unwrap();
        let logins = (0..120).map(|user| {
            let pool = pool.clone();
            tokio::spawn(async move {
                let password = format!("password {user}");
                let current = pool.encode(&password).await.unwrap();
                let old = format!("{{bcrypt}}{}", bcrypt(4).encode(&password).unwrap());
                match user % 5 {
                    0 => assert_eq!(
                        pool.authenticate(&password, Some(&current)).await.unwrap().upgraded(),
                        None
                    ),
                    1 => assert!(
                        pool.authenticate(&password, Some(&old))
                            .await
                            .unwrap()
                            .upgraded()
                            .is_some()
                    ),
                    2 => {
                        assert_eq!(kind(pool.authenticate("wrong", Some(&current)).await), Mismatch)
                    }
                    3 => assert_eq!(kind(pool.authenticate(&password, None).await), Mismatch),
                    _ => assert_eq!(kind(pool.authenticate(&password, Some("!")).await), Locked),
                }
            })
        });
        for login in logins.collect::<Vec<_>>() {
            login.await.unwrap();
        }
        // Idle workers give their memory back.
        until(&pool, crate::pool_rig::is_idle);
    }
}

#[test]
fn a_full_queue_is_busy_at_once() {
    let (pool, probe) = probed(|pool| pool.queue_capacity(2));
    let replies = [
        block(&pool),
        pool.authenticate("a", Some("{probe}probe:a")),
        pool.authenticate("b", Some("{probe}probe:b")),
    ];
    assert_eq!(kind(pool.authenticate_blocking("c", None)), Busy);
    assert_eq!(kind(pool.encode_blocking("d")), Busy);
    let stats = pool.stats();
    assert_eq!((stats.queued, stats.running, stats.refused), (2, 1, 2));
    probe.open();
    assert!(replies.into_iter().all(|reply| reply.wait().is_ok()));
}

#[test]
fn a_dropped_reply_frees_its_place_and_is_skipped() {
    let (pool, probe) = probed(|pool| pool.queue_capacity(2));
    let (_blocker, dropped, kept) = (block(&pool), pool.encode("dropped"), pool.encode("kept"));
    drop(dropped);
    let last = pool.encode("last");
    probe.open();
    assert_eq!(
        (kept.wait().unwrap(), last.wait().unwrap()),
        ("{probe}probe:kept".into(), "{probe}probe:last".into())
    );
    assert_eq!(probe.take_calls(), ["verify block", "encode kept", "encode last"]);
}

#[test]
fn a_panic_fails_that_call_alone() {
    let (pool, _) = probed(|pool| pool);
    assert_eq!(kind(pool.encode_blocking("panic")), Panicked);
    assert_eq!(kind(pool.authenticate_blocking("panic", None)), Panicked);
    assert_eq!(kind(pool.encode_blocking("")), InvalidPassword);
    assert!(pool.authenticate_blocking("a", Some("{probe}probe:a")).is_ok());
}

#[test]
fn jobs_wait_for_memory_and_one_over_the_budget_is_refused() {
    let (pool, probe) = probed(|pool| pool.workers(3).memory_budget_bytes(100));
    assert_eq!(kind(pool.authenticate_blocking("a", Some("{probe}probe:a 101"))), LimitExceeded);
    assert_eq!(probe.take_calls(), ["verify a"], "it costs the work of any refusal");

    let replies = [60, 40, 100]
        .map(|bytes| pool.authenticate("block", Some(&format!("{{probe}}probe:x {bytes}"))));
    until(&pool, |stats| (stats.running, stats.queued, stats.memory_bytes) == (2, 1, 100));
    probe.open();
    assert_eq!(replies.map(|reply| kind(reply.wait())), [Mismatch; 3]);
}

#[test]
fn kept_argon2_memory_makes_way_for_a_larger_job() {
    let pool = PasswordPool::builder(writing("argon2", argon2(64, 1)))
        .workers(3)
        .memory_budget_bytes(200 << 10)
        .build()
        .unwrap();
    let stored = [argon2(64, 1), argon2(200, 1), argon2(100, 1)]
        .map(|e| format!("{{argon2}}{}", e.encode("pw").unwrap()));
    let replies: Vec<_> = stored
        .iter()
        .cycle()
        .take(150)
        .map(|stored| pool.authenticate("pw", Some(stored)))
        .collect();
    for reply in replies {
        assert!(pool.stats().memory_bytes <= 200 << 10);
        assert!(reply.wait().is_ok());
    }
    let large = format!("{{scrypt}}{}", scrypt(256, 1).encode("pw").unwrap());
    assert_eq!(kind(pool.authenticate_blocking("pw", Some(&large))), LimitExceeded);
}

#[test]
fn shutdown_answers_or_fails_every_waiter() {
    for explicit in [true, false] {
        let (pool, probe) = probed(|pool| pool.min_response_time(Duration::from_secs(3600)));
        let held = pool.authenticate("a", Some("{probe}probe:a"));
        until(&pool, crate::pool_rig::is_idle);
        let (running, queued) = (block(&pool), pool.encode("queued"));
        let closer = std::thread::spawn(move || {
            if explicit {
                pool.shutdown();
                assert_eq!(kind(pool.encode_blocking("late")), Shutdown);
            }
        });
        assert_eq!(kind(queued.wait()), Shutdown);
        probe.open();
        assert!(running.wait().is_ok() && held.wait().is_ok());
        closer.join().unwrap();
    }
}

#[test]
fn the_minimum_response_time_holds_the_answer_and_no_worker() {
    let (pool, _) = probed(|pool| pool.min_response_time(Duration::from_secs(3600)));
    let replies = [pool.authenticate("a", Some("{noop}a")), pool.authenticate("a", None)];
    assert!(pool.encode_blocking("behind them on the one worker").is_ok());
    for reply in replies {
        assert!(pin!(reply).poll(&mut Context::from_waker(Waker::noop())).is_pending());
    }
    let (pool, _) = probed(|pool| pool.min_response_time(Duration::from_millis(5)));
    assert!(pool.authenticate_blocking("a", Some("{noop}a")).is_ok());
}

#[test]
#[cfg_attr(not(feature = "kernels"), ignore = "only the kernels run batches")]
fn a_busy_pool_takes_logins_together_whatever_their_accounts() {
    /// Notes how many jobs are running when its reply is answered.
    struct Witness(PasswordPool, std::sync::mpsc::Sender<usize>);
    impl std::task::Wake for Witness {
        fn wake(self: std::sync::Arc<Self>) {
            self.1.send(self.0.stats().running).unwrap();
        }
    }
    let probe = Probe::default();
    let encoder =
        writing("bcrypt", bcrypt(4)).to_builder().encoder("probe", probe.clone()).build().unwrap();
    let [four, five] =
        [4, 5].map(|cost| format!("{{bcrypt}}{}", bcrypt(cost).encode("pw").unwrap()));
    let pool = PasswordPool::builder(encoder).workers(1).build().unwrap();
    assert!(pool.encoder().authenticate("pw", Some(&five)).is_ok());
    let _blocker = block(&pool);
    let logins = [
        ("no", Some(&four)),
        ("pw", Some(&five)),
        ("pw", None),
        ("pw", Some(&four)),
        ("pw", Some(&four)),
    ];
    let mut replies =
        logins.map(|(password, stored)| pool.authenticate(password, stored.map(String::as_str)));
    let sizes = replies.each_mut().map(|reply| {
        let (sender, receiver) = std::sync::mpsc::channel();
        let waker = Waker::from(std::sync::Arc::new(Witness(pool.clone(), sender)));
        assert!(pin!(reply).poll(&mut Context::from_waker(&waker)).is_pending());
        receiver
    });
    probe.open();
    assert_eq!(sizes.map(|size| size.recv().unwrap()), [3, 3, 3, 2, 2]);
    assert_eq!(replies.map(|reply| reply.wait().is_ok()), [false, true, false, true, true]);
}

#[test]
fn useless_settings_are_refused() {
    let builder = || PasswordPool::builder(DelegatingPasswordEncoder::recommended());
    for bad in [
        builder().workers(0),
        builder().queue_capacity(0),
        builder().memory_budget_bytes(1 << 20),
        builder().min_response_time(Duration::MAX),
    ] {
        assert_eq!(kind(bad.build()), InvalidConfig);
    }
}

#[test]
fn one_large_hash_does_not_keep_the_budget_to_itself() {
    let pool = PasswordPool::builder(writing("argon2", argon2(64, 1)))
        .workers(1)
        .memory_budget_bytes(200 << 10)
        .build()
        .unwrap();
    let large = format!("{{argon2}}{}", argon2(200, 1).encode("pw").unwrap());
    assert!(pool.authenticate_blocking("pw", Some(&large)).is_ok());
    assert_eq!(kind(pool.authenticate_blocking("pw", None)), Mismatch);
    assert!(pool.stats().memory_bytes <= 64 << 10);
}

#[test]
fn a_login_says_which_kind_of_hash_matched() {
    let encoder = cheap().fallback(NoOpPasswordEncoder::insecure()).build().unwrap();
    let label = |stored: &str| encoder.authenticate("pw", Some(stored)).unwrap().label().to_owned();
    assert_eq!(label(&encoder.encode("pw").unwrap()), "argon2");
    assert_eq!([label("{noop}pw"), label("pw")], ["noop", "fallback"]);
    assert_eq!(label(&encoder.wrap("pw").unwrap().unwrap()), "wrapped");
    #[cfg(feature = "foreign")]
    assert_eq!(label(&format!("bcrypt${}", bcrypt(4).encode("pw").unwrap())), "django-bcrypt");
}

#[test]
fn the_pool_counts_how_logins_end() {
    let pool = PasswordPool::new(cheap().build().unwrap()).unwrap();
    let current = pool.encode_blocking("pw").unwrap();
    assert_eq!(pool.stats().upgrades, 0);
    for stored in [Some(&*current), Some("{noop}pw"), Some("{noop}other"), Some("!"), None] {
        let _ = pool.authenticate_blocking("pw", stored);
    }
    pool.authenticate_blocking("", Some(&current)).unwrap_err();
    let stats = pool.stats();
    assert_eq!([stats.matches, stats.refusals, stats.upgrades, stats.refused], [2, 4, 1, 0]);
    #[cfg(feature = "serde")]
    assert!(
        serde_json::to_string(&stats)
            .unwrap()
            .ends_with(r#""matches":2,"refusals":4,"upgrades":1}"#)
    );
}

#[test]
fn the_pool_gives_its_current_encoder() {
    let pool = PasswordPool::new(cheap().build().unwrap()).unwrap();
    pool.set_encoder(writing("bcrypt", bcrypt(4))).unwrap();
    assert!(pool.encoder().encode("pw").unwrap().starts_with("{bcrypt}"));
}

#[cfg(feature = "serde")]
#[test]
fn pool_stats_serialise() {
    let stats = serde_json::to_string(&saltspring::pool::PoolStats::default()).unwrap();
    assert_eq!(
        stats,
        r#"{"queued":0,"running":0,"held":0,"refused":0,"memory_bytes":0,"uneven_logins":0,"matches":0,"refusals":0,"upgrades":0}"#
    );
}
