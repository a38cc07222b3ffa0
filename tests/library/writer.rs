//! Whatever is given out can be read back by the same settings.

use saltspring::ErrorKind::*;
use saltspring::password::legacy::*;
use saltspring::password::*;
use saltspring::pool::PasswordPool;

use crate::common::{assert_says, kind};
use crate::fixtures::*;

#[test]
fn a_general_limit_leaves_an_encoders_other_limits_alone() {
    let with_limit = |cost| bcrypt(4).to_builder().limits(Limits::default().max_bcrypt_cost(cost));
    let stored = |cost| format!("{{bcrypt}}$2a${cost:02}${}", ".".repeat(53));
    let is_within = |own, general: Limits, cost| {
        let encoder = cheap().encoder("bcrypt", with_limit(own).build().unwrap()).limits(general);
        encoder.build().unwrap().inspect(&stored(cost)).unwrap().over_limit.is_none()
    };
    for other in [Limits::default().max_password_bytes(99), Limits::default().max_rounds(9)] {
        assert!(is_within(18, other.clone(), 18) && !is_within(18, other.clone(), 19));
        assert!(is_within(5, other.clone(), 5) && !is_within(5, other, 6));
    }
    // The same limit, stated for every format, comes first: even where that is the default.
    let general = Limits::default().max_bcrypt_cost(16);
    assert!(is_within(5, general.clone(), 16) && !is_within(18, general.clone(), 17));
    assert_eq!(general, Limits::default());

    let strict = cheap().encoder("bcrypt", with_limit(5).build().unwrap());
    assert!(strict.clone().expect_hash(&stored(16)).build().is_ok());
    assert_says(strict.expect_hash(&stored(17)).build(), "expect_hashes");
}

#[cfg(feature = "foreign")]
#[test]
fn a_hash_gets_no_id_whose_limits_it_is_over() {
    let strict = argon2(8, 1).to_builder().limits(Limits::default().max_memory_bytes(8 << 10));
    let encoder = cheap().encoder("argon2", strict.build().unwrap()).build().unwrap();
    let verified = encoder.authenticate("pw", Some(&argon2(64, 1).encode("pw").unwrap())).unwrap();
    assert_eq!(verified.upgraded(), None);
    assert_eq!(verified.upgrade_error().unwrap().kind(), LimitExceeded);
}

#[cfg(feature = "serde")]
#[test]
fn settings_wrap_nothing_that_their_pool_cannot_check() {
    let toml = "weak_ids = 'all'\nencoders.argon2.memory_kib = 8\npool.memory_budget_bytes = 65536";
    let load =
        |kib| saltspring::Settings::from_toml(&format!("{toml}\nwrap_with.memory_kib = {kib}"));
    let (fits, over) = (load(64).unwrap(), load(65).unwrap());
    let wrapped = fits.encoder().wrap("{noop}pw").unwrap().unwrap();
    assert!(fits.pool().unwrap().authenticate_blocking("pw", Some(&wrapped)).is_ok());
    for encoder in [
        over.encoder(),
        over.encoder().to_builder().build().unwrap(),
        over.pool().unwrap().encoder(),
    ] {
        assert_says(encoder.wrap("{noop}pw"), "memory budget of 65536");
    }
}

#[test]
fn a_default_budget_has_room_for_a_wrapped_hash() {
    let encoder = cheap().wrap_with(argon2(257 << 10, 1)).build().unwrap();
    let wrapped = encoder.wrap("{noop}pw").unwrap().unwrap();
    assert!(
        PasswordPool::new(encoder).unwrap().authenticate_blocking("pw", Some(&wrapped)).is_ok()
    );
}

#[cfg(feature = "foreign")]
#[test]
fn an_upgrade_wraps_nothing_that_its_pool_cannot_check() {
    let rows = crate::common::vectors("foreign-hashes");
    let row = rows.iter().find(|row| row.text("encoded").starts_with("$P$")).unwrap();
    let pool = PasswordPool::builder(cheap().wrap_with(argon2(65, 1)).build().unwrap());
    let pool = pool.memory_budget_bytes(64 << 10).build().unwrap();
    let typed = format!("{} ", row.text("password"));
    let verified = pool.authenticate_blocking(typed, Some(row.text("encoded"))).unwrap();
    assert_eq!(verified.upgraded(), None);
    assert_eq!(verified.upgrade_error().unwrap().kind(), LimitExceeded);
}

#[cfg(feature = "foreign")]
#[test]
fn what_a_source_would_claim_is_not_written() {
    // Both are 48 bytes in base64, though only a real hash of the fallback's shows it.
    let fallback = pbkdf2(1).to_builder().encoding(TextEncoding::Base64).build().unwrap();
    let encoder = cheap().fallback(fallback).encode_with_fallback().source(HashSource::jasypt());
    let encoder = encoder.build().unwrap();
    assert_says(encoder.encode("pw"), r#"the source "jasypt" would take it"#);
    let verified = encoder.authenticate("pw", Some("{noop}pw")).unwrap();
    assert!(verified.upgraded().is_none() && verified.upgrade_error().is_some());
}

#[test]
fn plain_text_is_written_only_if_it_stays_plain_text() {
    let encoder = cheap().fallback(NoOpPasswordEncoder::insecure()).encode_with_fallback();
    let encoder = encoder.build().unwrap();
    assert_eq!(encoder.encode("!secret").unwrap(), "!secret");
    for password in ["!", "*LOCKED*", "{noop}other", "{bcrypt}x", "$salted$v1$AA$other"] {
        assert_eq!(kind(encoder.encode(password)), InvalidPassword, "{password}");
    }
}

#[cfg(feature = "keyring")]
#[test]
fn what_cannot_be_read_is_not_resealed() {
    let mut keyring = saltspring::encrypt::Keyring::generate().unwrap();
    let sealed = cheap().sealing(keyring.clone(), Sealing::Read).build().unwrap().seal("{noop}pw");
    crate::common::rotate(&mut keyring);
    let encoder = cheap().remove("noop").sealing(keyring, Sealing::Read).build().unwrap();
    let sealed = sealed.unwrap().unwrap();
    for stored in [format!("!{sealed}"), sealed] {
        assert_eq!(kind(encoder.reseal(&stored)), UnknownFormat);
    }
}
