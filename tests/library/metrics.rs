//! What a service reports of its logins.

use saltspring::password::legacy::NoOpPasswordEncoder;
use saltspring::pool::PasswordPool;
use saltspring::prelude::*;

use crate::fixtures::*;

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
