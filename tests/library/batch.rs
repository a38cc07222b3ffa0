//! Hashes that run side by side: when they do, the memory that they take, and that each keeps its answer.

use std::sync::mpsc;

use saltspring::ErrorKind::*;
use saltspring::password::*;
use saltspring::pool::*;

use crate::common::kind;
use crate::fixtures::*;
use crate::pool_rig::{eventually, occupy, on_answer};

/// The memory of one Argon2 hash below.
const HASH: u64 = 64 << 10;

/// How many of three logins run together, given the memory.
fn argon2_batch_size() -> usize {
    if kernels()["argon2id"].is_some() { 3 } else { 1 }
}

/// A pool that writes Argon2, and a stored hash of `pw`.
fn pool(configure: impl FnOnce(PoolBuilder) -> PoolBuilder) -> (PasswordPool, Probe, String) {
    let probe = Probe::default();
    let encoder = cheap().encoder("argon2", argon2(64, 1)).encoder("probe", probe.clone());
    let encoder = encoder.upgrades(false).build().unwrap();
    let stored = encoder.encode("pw").unwrap();
    (configure(PasswordPool::builder(encoder)).build().unwrap(), probe, stored)
}

/// How many calls ran, and the memory that was held, as each of three queued logins was answered.
fn burst(budget: u64) -> [(usize, u64); 3] {
    let (pool, probe, stored) = pool(|pool| pool.workers(1).memory_budget_bytes(budget));
    let _blocker = occupy(&pool);
    let logins = [("pw", Some(&*stored)), ("no", Some(&stored)), ("pw", None)];
    let mut replies = logins.map(|(password, stored)| pool.authenticate(password, stored));
    let seen = replies.each_mut().map(|reply| {
        let ((sender, receiver), pool) = (mpsc::channel(), pool.clone());
        on_answer(reply, move || sender.send(pool.stats()).unwrap());
        receiver
    });
    probe.open();
    let seen = seen.map(|receiver| receiver.recv().unwrap());
    assert_eq!(replies.map(|reply| reply.wait().is_ok()), [true, false, false]);
    seen.map(|stats| (stats.running, stats.memory_bytes))
}

#[test]
fn a_batch_shrinks_to_the_budget() {
    assert_eq!(burst(HASH), [(1, HASH); 3]);
    let size = argon2_batch_size();
    assert_eq!(burst(100 * HASH), [(size, size as u64 * HASH); 3]);
    let size = size.min(2);
    assert_eq!(burst(3 * HASH - 1)[..2], [(size, size as u64 * HASH); 2]);
}

#[test]
fn a_lone_login_waits_for_no_other_and_takes_one_hashs_memory() {
    let (pool, _, stored) = pool(|pool| pool.workers(1));
    let _ = pool.authenticate_blocking("pw", Some(&stored)).unwrap();
    assert!(pool.stats().memory_bytes <= HASH);
}

#[test]
fn a_batch_leaves_a_running_jobs_memory_alone() {
    let (pool, probe, stored) = pool(|pool| pool.workers(2).memory_budget_bytes(3 * HASH));
    // The probe's hash declares its last number as its memory.
    let _blocker = pool.authenticate("block", Some(&format!("{{probe}}probe:block {}", 2 * HASH)));
    eventually(|| pool.stats().running == 1);
    let replies = [(); 30].map(|()| pool.authenticate("pw", Some(&stored)));
    for reply in replies {
        assert!(reply.wait().is_ok());
        let stats = pool.stats();
        assert!(stats.running <= 2 && stats.memory_bytes <= 3 * HASH, "{stats:?}");
    }
    probe.open();
}

#[test]
fn each_kind_of_hash_keeps_its_answer_in_any_batch() {
    let with = |algorithm| pbkdf2(3).to_builder().algorithm(algorithm).build().unwrap();
    let short = argon2(8, 1).to_builder().hash_length(16).build().unwrap();
    let encoder = (cheap().encoder("short", short).encoder("scrypt", scrypt(4, 2)))
        .encoder("bcrypt", bcrypt(4))
        .encoder("sha1", with(Pbkdf2Algorithm::Sha1))
        .encoder("sha512", with(Pbkdf2Algorithm::Sha512));
    let mut rng = fastrand::Rng::with_seed(22);
    let mut logins = Vec::new();
    for id in ["argon2", "short", "scrypt", "bcrypt", "sha1", "sha512", "MD5"] {
        let writer = encoder.clone().encode_with(id).build().unwrap();
        for user in 0..20 {
            let stored = writer.encode(&user.to_string()).unwrap();
            let wrapped = writer.wrap(&stored).unwrap().filter(|_| rng.bool());
            let is_right = rng.bool();
            let typed = (user + u32::from(!is_right)).to_string();
            logins.push(((typed, wrapped.unwrap_or(stored)), is_right));
        }
    }
    rng.shuffle(&mut logins);
    let (pairs, expected): (Vec<_>, Vec<_>) = logins.into_iter().unzip();
    let encoder = encoder.build().unwrap();
    for width in [1, 2, 3, 10, 50, pairs.len()] {
        let results = pairs.chunks(width).flat_map(|pairs| encoder.verify_batch(pairs));
        assert_eq!(Vec::from_iter(results.map(|result| result.is_ok())), expected);
    }
}

#[test]
fn a_batch_wraps_each_value_as_it_would_be_wrapped_alone() {
    let encoder = cheap().build().unwrap();
    let current = encoder.encode("pw").unwrap();
    let olds = ["{noop}0", "damaged", "{noop}2", "!{noop}3", &current, "{noop}5", "!", "{noop}7"];
    for count in 0..=olds.len() {
        let news = encoder.wrap_batch(&olds[..count]);
        assert_eq!(news.len(), count);
        for (index, new) in news.into_iter().enumerate() {
            match index {
                1 => assert_eq!(kind(new), UnknownFormat),
                4 => assert_eq!(new, Ok(None)),
                6 => assert_eq!(kind(new), Locked),
                _ => {
                    let new = new.unwrap().unwrap();
                    assert!(encoder.matches(&index.to_string(), new.trim_start_matches('!')));
                }
            }
        }
    }
    let [first, second] = encoder.wrap_batch(&["{noop}same"; 2]).try_into().unwrap();
    assert_ne!(first, second);
}

#[test]
fn a_worker_keeps_only_argon2s_memory_and_not_for_ever() {
    let encoder = cheap().encoder("argon2", argon2(64, 1)).encoder("probe", Probe::default());
    let pool = PasswordPool::builder(encoder.build().unwrap()).workers(1).build().unwrap();
    let password = format!("pw {}", 3 * HASH);
    let stored = format!("{{probe}}probe:{password}");
    assert!(pool.authenticate_blocking(&password, Some(&stored)).unwrap().upgraded().is_some());
    eventually(|| pool.stats().memory_bytes <= HASH);
    eventually(|| pool.stats().memory_bytes == 0);
}

#[cfg(feature = "foreign")]
#[test]
fn a_login_reserves_the_memory_for_wrapping_only_if_it_may_wrap() {
    let reserved = |typed, upgrades, budget| {
        let probe = Probe::default();
        let encoder = cheap().encoder("argon2", argon2(64, 1)).encoder("probe", probe.clone());
        let encoder = encoder.wrap_with(argon2(256, 1)).upgrades(upgrades).build().unwrap();
        let pool = PasswordPool::builder(encoder).workers(1).memory_budget_bytes(budget);
        let (pool, (sender, seen)) = (pool.build().unwrap(), mpsc::channel());
        let _blocker = occupy(&pool);
        // From WordPress 6.1.9, which overlooks a space around the password.
        let mut reply = pool.authenticate(typed, Some("$P$BFnpsY7Yu5IWEn/B2JjcpUY82AmGYh."));
        let watched = pool.clone();
        on_answer(&mut reply, move || sender.send(watched.stats().memory_bytes).unwrap());
        probe.open();
        seen.recv().unwrap()
    };
    assert_eq!(reserved("secret ", true, 4 * HASH), 4 * HASH);
    assert_eq!(reserved("secret", true, 4 * HASH), HASH);
    assert_eq!(reserved("secret ", false, 4 * HASH), HASH);
    assert_eq!(reserved("secret ", true, 3 * HASH), HASH);
}
