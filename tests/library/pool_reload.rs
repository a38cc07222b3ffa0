//! Swapping a pool's encoder while it works.

use std::sync::{Arc, mpsc};

use saltspring::ErrorKind::*;
use saltspring::password::*;

use crate::common::{assert_says, kind};
use crate::fixtures::*;
use crate::pool_rig::*;

#[test]
fn queued_calls_finish_with_the_encoder_that_they_began_with() {
    let (pool, probe) = rig(|pool| pool);
    let _blocker = occupy(&pool);
    let login = || pool.authenticate("a", Some("{probe}probe:a"));
    let (logins, hash) = ([(); 20].map(|()| login()), pool.encode("a"));

    pool.clone().set_encoder(writing("bcrypt", bcrypt(4))).unwrap();
    let (later_login, later_hash) = (login(), pool.encode("a"));
    assert_eq!(pool.stats().queued, 23);
    probe.open();
    for login in logins {
        assert_eq!(login.wait().unwrap().upgraded(), None);
    }
    assert_eq!(hash.wait().unwrap(), "{probe}probe:a");
    assert_eq!(kind(later_login.wait()), UnknownFormat);
    assert!(later_hash.wait().unwrap().starts_with("{bcrypt}"));
}

#[cfg(feature = "keyring")]
#[test]
fn a_key_is_rotated_under_queued_logins() {
    let probe = Probe::default();
    let sealing = |keyring: &saltspring::encrypt::Keyring| {
        let builder = cheap().encoder("probe", probe.clone());
        builder.sealing(keyring.clone(), Sealing::Write).build().unwrap()
    };
    let mut keyring = saltspring::encrypt::Keyring::generate().unwrap();
    let pool =
        saltspring::pool::PasswordPool::builder(sealing(&keyring)).workers(1).build().unwrap();
    let stored = pool.encode_blocking("pw").unwrap();
    let _blocker = occupy(&pool);
    let earlier = pool.authenticate("pw", Some(&stored));

    let old = keyring.keyset().primary_id();
    crate::common::rotate(&mut keyring);
    pool.set_encoder(sealing(&keyring)).unwrap();
    let later = pool.authenticate("pw", Some(&stored));
    crate::common::disable(&mut keyring, old);
    pool.set_encoder(sealing(&keyring)).unwrap();
    probe.open();

    assert_eq!(earlier.wait().unwrap().upgraded(), None);
    assert!(pool.authenticate_blocking("pw", later.wait().unwrap().upgraded()).is_ok());
    assert_eq!(kind(pool.authenticate_blocking("pw", Some(&stored))), KeyUnavailable);
}

#[test]
#[cfg_attr(not(feature = "kernels"), ignore = "only the kernels run batches")]
fn logins_of_different_encoders_share_no_batch() {
    let (pool, probe) = rig(|pool| pool);
    let _blocker = occupy(&pool);
    let stored = format!("{{bcrypt}}{}", bcrypt(4).encode("pw").unwrap());
    let (sender, batch_sizes) = mpsc::channel();
    let mut replies = Vec::new();
    for (strength, count) in [(4, 1), (5, 2)] {
        pool.set_encoder(writing("bcrypt", bcrypt(strength))).unwrap();
        for _ in 0..count {
            let mut reply = pool.authenticate("pw", Some(&stored));
            let (pool, sender) = (pool.clone(), sender.clone());
            on_answer(&mut reply, move || sender.send(pool.stats().running).unwrap());
            replies.push(reply);
        }
    }
    probe.open();
    assert_eq!(batch_sizes.iter().take(3).collect::<Vec<_>>(), [1, 2, 2]);
    let upgraded = replies.into_iter().map(|reply| reply.wait().unwrap().upgraded().is_some());
    assert_eq!(upgraded.collect::<Vec<_>>(), [false, true, true]);
}

#[test]
fn an_encoder_over_a_set_budget_is_refused_and_the_old_one_stays() {
    let (pool, _) = rig(|pool| pool.memory_budget_bytes(64 << 10));
    let refused = pool.set_encoder(writing("argon2", argon2(128, 1)));
    assert_eq!(kind(refused.clone()), InvalidConfig);
    assert_says(refused, "65536 bytes, and one new hash needs 131072");
    assert_eq!(pool.encode_blocking("a").unwrap(), "{probe}probe:a");

    pool.set_encoder(writing("argon2", argon2(64, 1))).unwrap();
    pool.shutdown();
    assert_eq!(kind(pool.set_encoder(writing("argon2", argon2(64, 1)))), Shutdown);
}

/// The MiB of its budget that the pool gives to a hash which needs `mib`, and which it must check.
fn reserved_for(mib: u64, pool: &saltspring::pool::PasswordPool, probe: &Probe) -> u64 {
    let reply = pool.authenticate("block", Some(&needing(mib)));
    eventually(|| pool.stats().running == 1);
    let reserved = pool.stats().memory_bytes >> 20;
    probe.open();
    assert_eq!(kind(reply.wait()), Mismatch);
    reserved
}

fn needing(mib: u64) -> String {
    format!("{{probe}}probe:x {}", mib << 20)
}

#[test]
fn a_hash_over_half_of_the_default_budget_holds_up_no_other_login() {
    for mib in [129, 256, 300] {
        let (pool, probe) = rig(|pool| pool.workers(2).queue_capacity(8));
        let outsize = || pool.authenticate("block", Some(&needing(mib)));
        let mut replies = vec![outsize()];
        eventually(|| pool.stats().running == 1);
        replies.extend([outsize(), outsize()]);
        assert_eq!(kind(outsize().wait()), Busy);

        assert_eq!(kind(pool.authenticate_blocking("a", Some(&needing(128)))), Mismatch);
        eventually(|| (pool.stats().running, pool.stats().queued) == (1, 2));
        assert_eq!(pool.stats().memory_bytes, 0);
        probe.open();
        replies.into_iter().for_each(|reply| assert_eq!(kind(reply.wait()), Mismatch));
        if cfg!(target_os = "linux") {
            assert_eq!(
                kind(pool.authenticate_blocking("a", Some(&needing(1 << 40)))),
                LimitExceeded
            );
        }
    }
}

#[test]
fn the_default_budget_grows_with_the_encoder_and_never_shrinks() {
    let (pool, probe) = rig(|pool| pool.workers(2));
    // No login runs under the large one, so nothing of its size is allocated.
    pool.set_encoder(writing("argon2", argon2(300 << 10, 1))).unwrap();
    pool.set_encoder(writing("probe", probe.clone())).unwrap();
    assert_eq!(reserved_for(300, &pool, &probe), 300);
}

#[test]
fn the_old_encoder_is_dropped_after_its_last_job() {
    let (pool, probe) = rig(|pool| pool);
    let _blocker = occupy(&pool);
    let old = Arc::new(Probe::default());
    pool.set_encoder(writing("probe", old.clone())).unwrap();
    let reply = pool.encode("a");
    pool.set_encoder(writing("bcrypt", bcrypt(4))).unwrap();
    assert!(Arc::strong_count(&old) > 1);
    probe.open();
    assert!(reply.wait().is_ok());
    eventually(|| Arc::strong_count(&old) == 1);
}

#[test]
fn the_default_budget_has_room_for_a_wrapped_hash() {
    let (pool, probe) = rig(|pool| pool.workers(2));
    let wrapping = writing("probe", probe.clone()).to_builder().wrap_with(argon2(300 << 10, 1));
    pool.set_encoder(wrapping.build().unwrap()).unwrap();
    assert_eq!(reserved_for(300, &pool, &probe), 300);
}
