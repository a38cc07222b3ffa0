//! Every refusal runs one check of each known kind. Probes count the checks, so no clock is read.

use saltspring::ErrorKind::*;
use saltspring::password::*;
use saltspring::pool::PasswordPool;

use crate::common::{assert_says, kind, vectors};
use crate::fixtures::*;

#[test]
fn each_expected_kind_runs_once_and_a_success_runs_only_its_own() {
    let probes = [(); 3].map(|()| Probe::default());
    let [new, old, stray] = probes.clone();
    let builder = cheap().encoder("new", new).encoder("old", old).encoder("stray", stray);
    let encoder = (builder.encode_with("new").upgrades(false))
        .expect_hash("{old}probe:wrong")
        .expect_hash("{old}probe:again")
        .expect_hash("{noop}wrong")
        .build()
        .unwrap();
    let checks = || probes.each_ref().map(|probe| probe.take_calls().len());
    checks();
    // The password `wrong` matches two of the samples, which must count for nothing.
    for stored in [
        None,
        Some("{new}probe:a"),
        Some("{old}probe:a"),
        Some("{noop}a"),
        Some("!"),
        Some("{old}damaged"),
    ] {
        assert!(encoder.authenticate("wrong", stored).is_err());
        assert_eq!(checks(), [1, 1, 0], "{stored:?}");
    }
    assert_eq!(kind(encoder.authenticate("wrong", Some("{stray}probe:a"))), Mismatch);
    assert_eq!(checks(), [1, 1, 1]);
    for (stored, expected) in [("{old}probe:a", [0, 1, 0]), ("{noop}a", [0, 0, 0])] {
        assert!(encoder.authenticate("a", Some(stored)).is_ok());
        assert_eq!(checks(), expected);
    }
}

#[test]
fn a_kind_is_learnt_before_its_first_check_and_shared_and_kept() {
    let [probe, later] = [(); 2].map(|()| Probe::default());
    let with = |probe: &Probe| cheap().encoder("old", probe.clone()).build().unwrap();
    let encoder = with(&probe);
    let pool = PasswordPool::builder(encoder.clone()).workers(2).build().unwrap();
    let refuse_a_stranger = || kind(pool.authenticate_blocking("a", None));
    assert_eq!((refuse_a_stranger(), probe.take_calls().len()), (Mismatch, 0));

    // The stranger's password is that of the learnt row, which must count for nothing.
    let first = pool.authenticate("block", Some("{old}probe:a"));
    // A stranger who came sooner could join its batch, and wait with it.
    probe.wait_for_a_call();
    assert_eq!([refuse_a_stranger(), kind(encoder.authenticate("a", None))], [Mismatch; 2]);
    probe.open();
    assert_eq!((kind(first.wait()), probe.take_calls().len()), (Mismatch, 3));

    pool.set_encoder(with(&later)).unwrap();
    assert_eq!(refuse_a_stranger(), Mismatch);
    assert_eq!([&probe, &later].map(|probe| probe.take_calls().len()), [0, 1]);
    assert_eq!(pool.stats().uneven_logins, 0);
}

#[test]
fn a_damaged_row_is_not_learnt() {
    let probe = Probe::default();
    let encoder = cheap().encoder("old", probe.clone()).build().unwrap();
    assert_eq!(kind(encoder.authenticate("a", Some("{old}damaged"))), MalformedHash);
    assert_eq!(kind(encoder.authenticate("a", None)), Mismatch);
    assert_eq!(kind(encoder.authenticate("a", Some("{old}probe:b"))), Mismatch);
    assert_eq!(kind(encoder.authenticate("outage", None)), Mismatch);
    assert_eq!(probe.take_calls(), ["verify a", "verify outage"]);
}

#[test]
fn a_damaged_row_makes_no_other_kind_forgotten() {
    let probe = Probe::default();
    let encoder = cheap().encoder("old", probe.clone()).encoder("other", Probe::default());
    let encoder = encoder.build().unwrap();
    for stored in [Some("{old}probe:b"), Some("{other}damaged"), None] {
        assert!(encoder.authenticate("a", stored).is_err());
        assert_eq!(probe.take_calls().len(), 1);
    }
}

#[test]
fn an_encoder_of_ones_own_that_takes_over_a_second_is_never_learnt_again() {
    let probe = Probe::default();
    let pool = PasswordPool::new(cheap().encoder("old", probe.clone()).build().unwrap()).unwrap();
    let slow = pool.authenticate("block", Some("{old}probe:a"));
    probe.wait_for_a_call();
    std::thread::sleep(std::time::Duration::from_millis(1001));
    probe.open();
    assert_eq!(kind(slow.wait()), Mismatch);
    for stored in [Some("{old}probe:b"), None] {
        assert_eq!(kind(pool.authenticate_blocking("a", stored)), Mismatch);
    }
    assert_eq!((probe.take_calls().len(), pool.stats().uneven_logins), (2, 1));
}

#[test]
fn a_decoys_fault_does_not_hide_what_is_wrong_with_the_account() {
    let encoder = writing("probe", Probe::default());
    assert_eq!(kind(encoder.authenticate("outage", None)), System);
    assert_eq!(kind(encoder.authenticate("outage", Some("!"))), Locked);
}

#[test]
fn the_learnt_kinds_are_capped_and_what_is_left_out_is_counted() {
    let probe = Probe::default();
    let encoder = cheap().encoder("probe", probe.clone()).encode_with("probe").build().unwrap();
    let pool = PasswordPool::builder(encoder).workers(1).queue_capacity(100).build().unwrap();
    // With the worker held, each login is only read, and is then taken off the queue again.
    let held = pool.encode("block");
    let is_learnt = |stored: String| {
        let before = pool.stats().uneven_logins;
        drop(pool.authenticate("pw", Some(&stored)));
        pool.stats().uneven_logins == before
    };
    let bcrypt = |cost: u32| format!("{{bcrypt}}$2a${cost:02}${}", ".".repeat(53));
    // bcrypt is reckoned to take 0.41 s at cost 13, and twice that at 14.
    assert_eq!([15, 13, 14, 12, 13].map(bcrypt).map(is_learnt), [false, true, false, true, true]);
    let argon2 =
        |kib: u32| format!("{{argon2}}$argon2id$v=19$m={kib},t=1,p=1$AAAAAAAAAAA$AAAAAAAAAAA");
    assert_eq!((8..80).map(argon2).map(is_learnt).filter(|&learnt| learnt).count(), 62);
    probe.open();
    held.wait().unwrap();
}

#[test]
fn a_mixed_batch_gives_each_login_its_own_answer() {
    let probe = Probe::default();
    let hashes = [
        format!("{{bcrypt}}{}", bcrypt(4).encode("pw").unwrap()),
        format!("{{bcrypt}}{}", bcrypt(5).encode("pw").unwrap()),
        format!("{{argon2}}{}", argon2(8, 1).encode("pw").unwrap()),
        "{probe}probe:pw".to_owned(),
        format!("{{bcrypt}}{}", bcrypt(6).encode("pw").unwrap()),
    ];
    // The samples have the right password, so a decoy's result would let an unknown user in.
    let builder = cheap().encoder("probe", probe.clone());
    let encoder = hashes[..4].iter().fold(builder, |builder, hash| builder.expect_hash(hash));
    let pool = PasswordPool::builder(encoder.build().unwrap()).workers(1).queue_capacity(201);
    let pool = pool.build().unwrap();
    let _blocker = pool.authenticate("block", Some("{probe}probe:block"));

    let mut rng = fastrand::Rng::with_seed(3);
    let logins = (0..200).map(|_| {
        let (password, account) = (rng.choice(["pw", "no"]).unwrap(), rng.usize(..7));
        let stored = hashes.get(account).map(String::as_str);
        (password == "pw" && stored.is_some(), account, pool.authenticate(password, stored))
    });
    let logins: Vec<_> = logins.collect();
    probe.open();
    let mut probe_checks = 1;
    for (is_right, account, reply) in logins {
        assert_eq!(reply.wait().err().map(|error| error.kind()), (!is_right).then_some(Mismatch));
        probe_checks += usize::from(!is_right || account == 3);
    }
    assert_eq!(probe.take_calls().len(), probe_checks);
}

#[test]
fn an_expected_hash_must_be_usable() {
    assert_says(cheap().expect_hash("{noop}x").expect_hash("nonsense").build(), "number 2");
    assert_says(
        cheap().expect_hash(&format!("{{bcrypt}}$2a$17${}", ".".repeat(53))).build(),
        "limit",
    );
    let large = format!("{{argon2}}{}", argon2(2048, 1).encode("pw").unwrap());
    let pool = PasswordPool::builder(cheap().expect_hash(&large).build().unwrap());
    assert_eq!(kind(pool.memory_budget_bytes(1 << 20).build()), InvalidConfig);
}

#[test]
fn a_sample_has_the_kind_of_a_hash_and_nothing_else_of_it() {
    let encoder = cheap().build().unwrap();
    let sample = |stored: &str| encoder.sample(stored).unwrap().unwrap();
    for id in ["bcrypt", "argon2", "scrypt", "pbkdf2", "MD5", "ldap", "sha256"] {
        let writer = encoder.to_builder().encode_with(id).build().unwrap();
        let [a, b] = ["a", "b"].map(|password| writer.encode(password).unwrap());
        assert_eq!(sample(&a), sample(&format!("{b} ")), "{id}");
    }
    assert_eq!(encoder.sample("{noop}secret"), Ok(None));

    let mut hashes = vec![encoder.wrap("{noop}secret").unwrap().unwrap()];
    if cfg!(feature = "foreign") {
        hashes.extend(vectors("foreign-hashes").iter().map(|row| row.text("encoded").to_owned()));
    }
    for stored in hashes {
        let made_up = sample(&stored);
        assert_eq!(encoder.inspect(&made_up), encoder.inspect(&stored));
        assert!(made_up[made_up.len() - 20..].chars().all(|c| "0.A=".contains(c)), "{made_up}");
    }
}
