//! A rolling deploy: the PHC preset and the usual crates read each other's hashes.

use argon2::{Argon2, PasswordHasher, PasswordVerifier};
use saltspring::password::{BcryptPasswordEncoder, DelegatingPasswordEncoder};
use saltspring::prelude::*;

const PASSWORD: &str = "correct hörse";

fn assert_the_argon2_crates_read(stored: &str) {
    for (password, is_right) in [(PASSWORD, true), ("wrong", false)] {
        assert_eq!(password_auth::verify_password(password, stored).is_ok(), is_right);
        assert_eq!(
            Argon2::default().verify_password(password.as_bytes(), stored).is_ok(),
            is_right
        );
    }
    assert_eq!(password_auth::is_hash_obsolete(stored), Ok(false));
}

#[test]
fn they_read_what_it_writes() {
    assert_the_argon2_crates_read(&DelegatingPasswordEncoder::phc().encode(PASSWORD).unwrap());
}

#[test]
fn it_reads_their_current_hashes_and_leaves_them_alone() {
    let by_argon2 = Argon2::default().hash_password(PASSWORD.as_bytes()).unwrap().to_string();
    for stored in [by_argon2, password_auth::generate_hash(PASSWORD)] {
        let encoder = DelegatingPasswordEncoder::phc();
        assert_eq!(encoder.authenticate(PASSWORD, Some(&stored)).unwrap().upgraded(), None);
        assert!(!encoder.matches("wrong", &stored));
    }
}

#[test]
fn the_bcrypt_crates_hash_becomes_one_that_they_read() {
    for password in [PASSWORD, &"x".repeat(80)] {
        assert!(
            DelegatingPasswordEncoder::phc().matches(password, &bcrypt::hash(password, 4).unwrap())
        );
    }
    let old = bcrypt::hash(PASSWORD, 4).unwrap();
    let verified = DelegatingPasswordEncoder::phc().authenticate(PASSWORD, Some(&old)).unwrap();
    assert_the_argon2_crates_read(verified.upgraded().unwrap());
}

#[test]
fn it_can_stay_with_bcrypt() {
    let strength = |cost| BcryptPasswordEncoder::builder().strength(cost).build().unwrap();
    let builder = DelegatingPasswordEncoder::phc().to_builder().encoder("bcrypt", strength(5));
    let encoder = builder.encode_with("bcrypt").build().unwrap();
    assert!(bcrypt::verify(PASSWORD, &encoder.encode(PASSWORD).unwrap()).unwrap());
    let upgrade = |cost| {
        encoder.authenticate(PASSWORD, Some(&bcrypt::hash(PASSWORD, cost).unwrap())).unwrap()
    };
    assert!(bcrypt::verify(PASSWORD, upgrade(4).upgraded().unwrap()).unwrap());
    assert_eq!((upgrade(5).upgraded(), upgrade(6).upgraded()), (None, None));
}

#[test]
fn the_way_back_is_to_drop_the_id() {
    let stored = DelegatingPasswordEncoder::recommended().encode(PASSWORD).unwrap();
    assert!(password_auth::verify_password(PASSWORD, &stored).is_err());
    // What the manual's `substr(password, 9)` leaves.
    assert_the_argon2_crates_read(&stored[8..]);
}
